#include "run/warmup.hpp"

#include "base/bytes.hpp"
#include "base/limits.hpp"

namespace lockstep {

Warmup::Warmup(Ensemble& ensemble, u64 steps, Adaptation adaptation, bool open)
    : Stage(
          "warm-up", [this](u64 /*done*/) { return left(); }, ensemble),
      adaptation_(std::move(adaptation)),
      steps_(steps),
      open_(open) {
  if (adaptation_.samplers.empty()) return;
  ensemble.reserve(adaptation_.terms.rows(), 0);
  adapters_ = make_adapters(adaptation_);
  Warmup::publish();
}

void Warmup::begin_again(u64 steps, const Adaptation& adaptation) {
  begun_ = steps;
  repeated_ = 0;
  if (!adapts()) return;
  adaptation_ = adaptation;
  adapters_ = make_adapters(adaptation_);
}

u64 Warmup::queue(u64 first, u64 most) {
  if (adapters_.empty()) {
    ensemble_.launch({Mode::kAdvance, first, static_cast<u32>(most), size()});
    return most;
  }
  Iteration next = calendar().iteration(number());
  next.may_lengthen = open_ && repeated_ < 4 * steps_;
  iterate(next, first);
  if (next.lengthens) repeated_ += calendar().lengthening();
  if (next.is_last) publish();
  return 1;
}

void Warmup::iterate(Iteration& iteration, u64 step) {
  std::vector<Sum*> wanted;
  std::vector<RowPair> pairs;
  for (const auto& adapter : adapters_) {
    for (Sum* each : adapter->sums(iteration)) {
      wanted.push_back(each);
      pairs.insert(pairs.end(), each->pairs.begin(), each->pairs.end());
    }
  }
  adaptation_.tuning["own_steps"] = iteration.is_early() ? 1 : 0;
  publish();
  const std::vector<double> totals = sum_after(
      [&] {
        ensemble_.launch(
            {.mode = Mode::kAdapt, .step = step, .steps = 1, .chains = size(), .term_rows = adaptation_.terms.rows()});
      },
      std::min<u64>(size(), kAdaptedChains), pairs);
  for (const double* next = totals.data(); Sum * each : wanted) {
    each->values.assign(next, next + each->pairs.size());
    next += each->pairs.size();
  }
  for (const auto& adapter : adapters_) adapter->update(iteration, *this);
  for (const auto& adapter : adapters_) adapter->conclude(iteration);
}

std::vector<double> Warmup::sum_after(const std::function<void()>& launch, u64 chains,
                                      const std::vector<RowPair>& pairs) {
  ensemble_.share(pairs_, CellType::kU32, bytes_in(pairs));
  launch();
  std::vector<double> totals;
  if (pairs.empty()) return totals;
  ensemble_.reduce({Reduction::Kind::kProducts, static_cast<u32>(pairs.size()), pairs_.get<RowPair>()}, chains,
                   Audience::kAll, [&](const std::string& bytes) { totals = copy_as<double>(bytes); });
  ensemble_.wait();
  return totals;
}

std::vector<double> Warmup::sum(const Pass& pass, u64 chains, const std::vector<RowPair>& pairs,
                                const std::vector<double>& given) {
  const u32 rows = pairs.empty() ? 0 : adaptation_.terms.rows();
  return sum_after([&] { ensemble_.launch(pass, chains, rows, given); }, chains, pairs);
}

std::vector<double> Warmup::labels(const Field& field, u64 chains) {
  if (chains == 0) return {};
  const std::string bytes = ensemble_.fetch({ensemble_.sums(field).grid, field.row, 1, chains, 1});
  return {view_as<u8>(bytes).begin(), view_as<u8>(bytes).end()};
}

std::vector<double> Warmup::read(const Field& field, u64 chains) {
  Slice slice = ensemble_.state(field);
  slice.chains = chains;
  return unpack_reals(ensemble_.fetch(slice), ensemble_.kernel().precision);
}

void Warmup::serialize(Archive& archive) {
  Stage::serialize(archive);
  if (archive.saving() || archive.has("warm-up.repeated")) {
    archive("warm-up.begun", begun_);
    archive("warm-up.repeated", repeated_);
  }
  archive.require(begun_ <= done() && repeated_ <= done() - begun_ && left() <= 5 * limits::kSteps,
                  "it is past its own warm-up");
  for (const auto& adapter : adapters_) adapter->serialize(archive);
  if (!archive.saving()) publish();
}

}  // namespace lockstep
