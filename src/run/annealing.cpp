#include "run/annealing.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "adapt/reference.hpp"
#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "run/temperatures.hpp"

namespace lockstep {
namespace {

constexpr u64 kSurveyPoints = 8192;  ///< Of the fewest scouts together.
/// Where the work allows, so many look before the search may end. They find a mode that draws one start in 2,000 in 98
/// runs of 100.
constexpr u64 kPatientScouts = 8192;
constexpr u64 kMostScoutingRounds = 128;  ///< Each has the host's share of a warm-up, however few its chains.
/// The rejection rate between one temperature and the next. The weights then keep 97% of the sample, which islands as
/// small as a block need.
constexpr double kCoolingRejection = 0.1;
/// Between rungs it is then about 0.4. Syed and others find 0.5 best, and the loss below that slight.
constexpr double kRungRejection = 0.35;
constexpr u64 kTuningRounds = 8;  ///< Of the moves that a temperature gets, once the target is reached.

}  // namespace

Annealing::Annealing(Ensemble& ensemble, const TemperingPlan& plan, u64 settling, Adaptation adaptation, bool open)
    : Warmup(ensemble, plan.scouting, adaptation, true),
      plan_(plan),
      untuned_(std::move(adaptation)),
      settling_(settling),
      open_(open),
      phase_(plan.scouting > 0 ? Phase::kScouting : Phase::kCooling),
      beta_(plan.scouting > 0 ? 1 : 0),
      log_weights_(blocks_of(ensemble.chains())) {
  ensemble.reserve(TryGaps::kGaps + 1, 0);
  const Slice sources = ensemble.sums(adaptation_.sums["source"]);
  ensemble.write(sources, bytes_in(std::vector(sources.chains, kNoSource)));
  publish();
}

u64 Annealing::size() const { return std::min(ensemble_.chains(), phase_ < Phase::kCooling ? plan_.scouts : ~0ULL); }

u64 Annealing::left() const {
  switch (phase_) {
    case Phase::kScouting:
      return calendar().early_steps() - number();
    case Phase::kSurveying:
      return kSurveyPoints / plan_.scouts * plan_.moves - in_phase_;
    case Phase::kCooling:
      return (beta_ == 0 ? 1 : plan_.moves) - in_phase_;
    case Phase::kTuning:
      return kTuningRounds * plan_.moves - in_phase_;
    default:
      return settling_ - in_phase_;
  }
}

void Annealing::enter(Phase phase) {
  phase_ = phase;
  in_phase_ = 0;
  publish();
}

/// One step, in which the adapters follow a target that changes.
void Annealing::track(u64 first) {
  if (!adapts() || beta_ == 0) return ensemble_.launch({Mode::kAdvance, first, 1, size()});
  Iteration following{.phase = lockstep::Phase::kTracking};
  iterate(following, first);
}

u64 Annealing::queue(u64 first, u64 most) {
  u64 taken = 1;
  if (phase_ == Phase::kScouting) {
    taken = Warmup::queue(first, 1);
  } else if (phase_ == Phase::kSettling || (!adapts() && phase_ != Phase::kSurveying)) {
    ensemble_.launch({Mode::kAdvance, first, static_cast<u32>(taken = most), size()});
  } else {
    track(first);
  }
  in_phase_ += taken;
  if (phase_ == Phase::kScouting) {
    if (left() > 1) return taken;
    adaptation_.unproven = {};  // The starts were wild on purpose.
    adaptation_.recovered = 0;
    enter(Phase::kSurveying);
    return taken;
  }
  if (phase_ == Phase::kSurveying && in_phase_ % plan_.moves == 0) survey();
  if (left() > 0) return taken;
  if (phase_ == Phase::kSurveying) {
    scouted_ += size();
    if (wants_more_scouts())
      scout_again(first + taken, done() + taken);
    else
      set_reference();
  } else if (phase_ == Phase::kCooling) {
    cool(first + taken);
  } else if (phase_ == Phase::kTuning) {
    // A replica needs about twice as many steps as there are rungs to get from one end to the other.
    if (plan_.ladder && open_) settling_ = std::max<u64>(settling_, 20ULL * rungs());
    enter(Phase::kSettling);
  }
  return taken;
}

/// Keeps the positions of the scouts that have moved.
void Annealing::survey() {
  const Field& position = adaptation_.state["position"];
  const std::vector<double> rows = read(position, size());
  const std::vector<double> log_densities = read(adaptation_.state["log_density"], size());
  const u64 width = position.size + 1;
  const u64 before = points_.size();
  for (u64 chain = 0; chain < size(); ++chain) {
    for (u64 row = 0; row < position.size; ++row) points_.push_back(rows[row * size() + chain]);
    const bool still = in_phase_ == plan_.moves || points_[before - (size() - chain) * width] == rows[chain];
    points_.push_back(still ? -INFINITY : log_densities[chain]);
  }
}

void Annealing::scout_again(u64 step, u64 done) {
  begin_again(done, untuned_);
  enter(Phase::kScouting);
  ensemble_.launch({.mode = Mode::kStart, .step = step, .chains = size()});
}

std::vector<Track> Annealing::tracks() const {
  const u64 dim = adaptation_.state["position"].size;
  const u64 width = dim + 1;
  double best = -INFINITY;
  for (u64 at = dim; at < points_.size(); at += width) best = std::fmax(best, points_[at]);
  // A mode further down would have no mass even if it were a thousand times as wide in every direction.
  const double least = best - 20 - 7.0 * static_cast<double>(dim);

  const u64 points_of_round = kSurveyPoints / plan_.scouts * size();
  std::vector<Track> all(scouted_);
  for (u64 point = 0; point < points_.size() / width; ++point) {
    const double* position = &points_[point * width];
    Track& track = all.at(point / points_of_round * size() + point % size());
    if (position[dim] > least) track.insert(track.end(), position, position + width);
  }
  std::erase_if(all, [](const Track& track) { return track.empty(); });
  return all;
}

/// Their number doubles for as long as the newer half finds something new.
bool Annealing::wants_more_scouts() const {
  const u64 most = std::max(plan_.scouts, std::min(plan_.most_scouts, kMostScoutingRounds * size()));
  if (scouted_ >= most) return false;
  const bool has_doubled = std::bit_floor(scouted_) > scouted_ - size();
  if (scouted_ < kPatientScouts || !has_doubled) return true;
  return later_scouts_found_more(tracks(), static_cast<int>(adaptation_.state["position"].size), plan_.dense);
}

void Annealing::set_reference() {
  const u32 dim = adaptation_.state["position"].size;
  const std::vector<Track> found = tracks();
  if (found.empty() || (found.size() == 1 && found[0].size() == dim + 1))
    fail("the chains did not move, so there is nothing to fit a reference to. Use a tuned sampler.");
  Reference reference = fit_reference(found, static_cast<int>(dim), plan_.dense);
  reference_ = std::move(reference.numbers);
  overflows_ = reference.lumps_modes && (reference.is_full || plan_.long_steps) ? 1 : 0;
  ensemble_.write_reals(0, reference_);
  points_.clear();
  beta_ = 0;
  enter(Phase::kCooling);
}

std::pair<double, double> Annealing::choose_gap(double rejection) {
  std::vector<RowPair> pairs;
  for (u32 row = 0; row <= TryGaps::kGaps; ++row) pairs.push_back({0, row});
  const Pass pass = TryGaps{adaptation_.state["tempering.potential"].row, 1 - beta_};
  const std::vector<double> sums =
      sum_after([&] { ensemble_.launch(pass, kAdaptedChains, TryGaps::kGaps + 1); }, kAdaptedChains, pairs);
  if (sums[0] == 0) fail("no two chains have a finite density at beta = {:.3g}, so they cannot be cooled.", beta_);
  u32 quarters = 0;
  while (quarters + 1 < TryGaps::kGaps && sums[1 + quarters] > rejection * sums[0]) ++quarters;
  const double rate = sums[1 + quarters] / sums[0];
  if (quarters == 0) return {1 - beta_, rate};
  const double part = std::clamp((rejection - rate) / (sums[quarters] / sums[0] - rate), 0.0, 1.0);
  return {(1 - beta_) * std::pow(0.25, quarters) * (1 + 3 * std::fmax(part, 0)), rejection};
}

void Annealing::leave_rung() {
  const double log_z = log_mean_exp(log_weights_);
  adaptation_.tuning["tempering.log_ratio"] = 0;
  const std::vector<double>& numbers = adaptation_.tuning.numbers();
  if (rungs() > 0)
    rungs_[rungs_.size() - numbers.size() + adaptation_.tuning.row("tempering.log_ratio")] = log_z - rung_log_z_;
  rung_log_z_ = log_z;
  since_rung_ = 0;
  if (beta_ == 1) return;
  rungs_.insert(rungs_.end(), numbers.begin(), numbers.end());
  const Grid state = ensemble_.state(adaptation_.state["rungs"]).grid;
  ensemble_.launch(Gather{state, state, {}, 0, plan_.rung_rows, rungs() * plan_.rung_rows}, ensemble_.chains());
}

void Annealing::cool(u64 step) {
  if (plan_.ladder && (beta_ == 0 || since_rung_ >= kRungRejection) && rungs() + 1 < plan_.most_rungs) leave_rung();
  const auto [gap, rejection] = choose_gap(kCoolingRejection);
  const Field& sources = adaptation_.sums["source"];
  const Field& figures = adaptation_.sums["islands"];
  const Field& potential = adaptation_.state["tempering.potential"];
  ensemble_.launch(ResampleIslands{potential.row, sources.row, figures.row, gap, step}, ensemble_.chains());
  const Grid state = ensemble_.state(potential).grid;
  ensemble_.launch(Gather{state, state, ensemble_.sums(sources).grid, sources.row, plan_.rung_rows},
                   ensemble_.chains());
  std::vector<double> islands = copy_as<double>(ensemble_.fetch(ensemble_.sums(figures)));
  islands.resize(log_weights_.size() * kBlock);
  for (u64 k = 0; k < log_weights_.size(); ++k) log_weights_[k] += islands[k * kBlock];
  beta_ = gap >= 1 - beta_ ? 1 : std::max(beta_ + gap, 1e-30);
  since_rung_ += rejection;
  if (!plan_.ladder) note_temperature(beta_, log_weights_, islands, history_);
  if (beta_ < 1) return enter(Phase::kCooling);
  plan_.ladder ? leave_rung() : resample_islands(step);
  enter(Phase::kTuning);
}

/// Whole islands, by their weights, so that every chain counts the same from here on.
void Annealing::resample_islands(u64 step) {
  const double mean = log_mean_exp(log_weights_);
  std::vector<u64> extra;
  std::vector<u64> vacant;
  Arguments address{};
  address.seed = ensemble_.seed();
  double reach = ResampleIslands{0, 0, 0, 0, step + 1}.uniform(address, 0);
  for (u64 k = 0, given = 0; k < log_weights_.size(); ++k) {
    reach += std::exp(log_weights_[k] - mean);
    const u64 upto = k + 1 == log_weights_.size() ? k + 1 : std::min<u64>(static_cast<u64>(reach), log_weights_.size());
    upto == given ? vacant.push_back(k) : void(extra.insert(extra.end(), upto - given - 1, k));
    given = upto;
  }
  ancestors_.resize(log_weights_.size());
  std::iota(ancestors_.begin(), ancestors_.end(), 0);
  std::vector<long long> sources(ensemble_.chains(), kNoSource);
  for (u64 k = 0; k < vacant.size(); ++k) {
    ancestors_[vacant[k]] = extra[k];
    std::iota(&sources[vacant[k] * kBlock], &sources[vacant[k] * kBlock] + kBlock, extra[k] * kBlock);
  }
  ensemble_.write(ensemble_.sums(adaptation_.sums["source"]), bytes_in(sources));
  ensemble_.gather(adaptation_.sums["source"]);
}

void Annealing::publish() {
  Tuning& tuning = adaptation_.tuning;
  const bool swaps = phase_ == Phase::kSettling;
  tuning["beta"] = beta_;
  tuning["tempering.rungs"] = swaps ? rungs() + 1 : 1;
  std::vector<double> all = tuning.numbers();
  if (swaps) all.insert(all.end(), rungs_.begin(), rungs_.end());
  ensemble_.set_tuning(all);
  std::vector<int> tables;
  for (u64 at = 0; plan_.table && at < all.size(); at += tuning.numbers().size())
    for (const int word : plan_.table(all[at] * plan_.beta)) tables.push_back(word);
  if (plan_.table) ensemble_.write_ints(plan_.table_offset, tables);
}

std::vector<std::size_t> Annealing::families() const {
  std::vector<std::size_t> families;
  for (const u64 ancestor : ancestors_) families.insert(families.end(), kBlock, ancestor);
  return families;
}

void Annealing::conclude(const Record& record, Summary& summary, Warnings& warnings) {
  if (overflows_ != 0)
    warnings.add(
        WarningCode::kLogZ,
        "the scouts found more modes than the reference can hold, so log_z may count only some of them and be too low.",
        "If they are copies of one another, keep one by a constraint, and add the log of their number.");
  if (!plan_.ladder) return describe_schedule(plan_, history_, log_weights_, summary, warnings);
  LadderSums sums;
  const u64 width = adaptation_.tuning.numbers().size();
  for (u64 at = 0; at < rungs_.size(); at += width) {
    sums.betas.push_back(rungs_[at]);
    sums.log_ratios.push_back(rungs_[at + adaptation_.tuning.row("tempering.log_ratio")]);
  }
  for (const auto& [name, values] : {std::pair{"swaps", &sums.swaps},
                                     {"upward", &sums.upward},
                                     {"downward", &sums.downward},
                                     {"round_trips", &sums.round_trips}})
    *values = copy_as<double>(
        ensemble_.fetch(ensemble_.sums(adaptation_.sums[std::string("tempering.") + name]), Audience::kLeader));
  if (sums.round_trips.empty()) return;
  if (record.split() > 0) sums.earlier_bridges = record.moments.at(record.split()).others;
  describe_ladder(plan_, sums, summary, warnings);
}

void Annealing::review_settling(Warnings& warnings) const {
  if (plan_.ladder || !warnings.has(WarningCode::kDrifting) || warnings.has(WarningCode::kLogZ)) return;
  warnings.add(WarningCode::kLogZ, "log_z has not settled: the ensemble was still changing after it had been cooled.",
               fmt::format("Take more steps at each temperature, with {} moves={}.", option::kSet, 4 * plan_.moves));
}

void Annealing::serialize(Archive& archive) {
  auto phase = static_cast<u64>(phase_);
  archive("annealing.phase", phase);
  archive.require(phase <= static_cast<u64>(Phase::kSettling), "its annealing is in no known phase");
  phase_ = static_cast<Phase>(phase);
  archive("annealing.in_phase", in_phase_);
  archive("annealing.scouted", scouted_);
  if (archive.saving() || archive.has("annealing.overflows")) archive("annealing.overflows", overflows_);
  archive("annealing.settling", settling_);
  archive("annealing.beta", beta_);
  archive("annealing.since_rung", since_rung_);
  archive("annealing.rung_log_z", rung_log_z_);
  archive.fixed("annealing.log_weights", log_weights_);
  for (const auto& [name, values] :
       {std::pair{"points", &points_}, {"reference", &reference_}, {"history", &history_}, {"rungs", &rungs_}})
    archive.growing(std::string("annealing.") + name, *values);
  archive.growing("annealing.ancestors", ancestors_);
  archive.require(rungs_.size() == rungs() * adaptation_.tuning.numbers().size() && rungs() < plan_.most_rungs &&
                      reference_.size() <= ensemble_.kernel().reals.size() &&
                      history_.size() % kTemperatureNumbers == 0 &&
                      (ancestors_.empty() ||
                       (ancestors_.size() == log_weights_.size() && std::ranges::max(ancestors_) < ancestors_.size())),
                  "its temperatures do not fit the job");
  Slice left_behind = ensemble_.state(adaptation_.state["rungs"]);
  left_behind.rows = rungs() * plan_.rung_rows;
  if (rungs() > 0) serialize_slice(archive, "state.rungs", ensemble_, left_behind);
  if (!archive.saving() && !reference_.empty()) ensemble_.write_reals(0, reference_);
  Warmup::serialize(archive);
}

}  // namespace lockstep
