#include "run/measurement.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "backend/mpi/ranks.hpp"
#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"

namespace lockstep {
namespace {

/// Queues a launch that observes the first `chains`, and traces `traced` of them. With a `shift`, it records them too.
Array queue_observation(Ensemble& ensemble, u64 step, u64 chains, u32 traced, const double* shift) {
  const Kernel& kernel = ensemble.kernel();
  Array trace = ensemble.allocate(cell_of(kernel.precision), kernel.channels, traced);
  Recording recording{};
  recording.channels = kernel.channels;
  recording.measured = kernel.measured;
  recording.shift = shift;
  recording.first_recorded = shift != nullptr ? 0 : 1;
  recording.spacing = 1;
  recording.term_rows = shift != nullptr ? kernel.measured : 0;
  recording.traced = ensemble.share_of(traced);
  recording.trace = trace.grid;
  recording.ensemble = chains;
  ensemble.launch({Mode::kObserve, step, 1, chains, recording.term_rows, recording});
  return trace;
}

/// With many series nothing stays in a cache, and a longer launch at least fetches their correlators less often.
u32 steps_that_fit(const Ensemble& ensemble, const Budget& budget, u32 traced) {
  const Kernel& kernel = ensemble.kernel();
  const u64 per_step = u64{traced} * kernel.channels * bytes_of(kernel.precision) +
                       u64{budget.batched} * kernel.series() * 8 / kBatchSteps;
  const u64 room = ensemble.capacity().buffer_bytes;
  return static_cast<u32>(
      std::clamp<u64>(room / per_step, std::clamp<u64>(8 * room / per_step, 1, 32), Stage::kMostLaunchSteps));
}

u32 recorded_that_fit(const Ensemble& ensemble) {
  constexpr u64 kMostSums = 1 << 17;  // Of blocks, which wait in a cache to be added up.
  constexpr u64 kFewChannels = 4;
  constexpr u64 kFewSteps = 8;  // A cheap chain takes so many in the time that it takes to fetch.
  constexpr u64 kMostRecorded = 1024;
  const Kernel& kernel = ensemble.kernel();
  const u64 sums = blocks_of(ensemble.chains()) * kernel.measured * 3 + kernel.categories;
  const u64 by_sums = std::max(kMostSums / sums, kernel.measured <= kFewChannels ? kFewSteps : 1);
  const u64 by_terms = ensemble.capacity().term_bytes / (kernel.measured * bytes_of(kernel.precision));
  // A block that is not full leaves room.
  const u64 least = ensemble.chains() < kBlock ? kFewSteps : 1;
  return static_cast<u32>(std::clamp(std::min(by_terms, by_sums), least, kMostRecorded));
}

}  // namespace

std::vector<double> observe(Ensemble& ensemble, u64 step, u32 chains, Audience audience) {
  const Array trace = queue_observation(ensemble, step, chains, chains, nullptr);
  return unpack_reals(ensemble.fetch({trace.grid, 0, trace.grid.rows, chains}, audience), ensemble.kernel().precision);
}

Measurement::Measurement(Ensemble& ensemble, u64 chains, u64 steps, u32 draw_chains, bool pilot)
    : Stage("measuring", after(steps), ensemble),
      kernel_(ensemble.kernel()),
      budget_(kernel_, chains, pilot),
      record_{chains, steps, kernel_.measured, kernel_.categories, budget_.tracked},
      draw_chains_(draw_chains),
      traced_(std::max({budget_.watched, budget_.counted, draw_chains})),
      most_steps_(static_cast<u32>(std::min<u64>(steps_that_fit(ensemble, budget_, traced_), steps))),
      most_recorded_(std::min(recorded_that_fit(ensemble), most_steps_)),
      sample_(chains * steps, budget_.sample),
      first_chain_(steps, budget_.first_chain),
      path_sums_(u64{budget_.tracked} * Record::kPaths),
      correlators_(ensemble, budget_, steps, most_steps_) {
  if (budget_.counted > 0) record_.counts = std::make_shared<QuantileCounts>(kernel_.measured);
  const CellType real = cell_of(kernel_.precision);
  const std::vector<u64>& draws = sample_.indices();
  trace_ = ensemble.allocate(real, most_steps_ * kernel_.channels, traced_);
  sampled_ = ensemble.allocate_shared(real, static_cast<u32>(draws.size() * kernel_.measured));
  ensemble.reserve(most_recorded_ * kernel_.measured, u64{sampled_.grid.rows} * bytes_of(real));
  if (draws.size() == record_.chains * steps) return;
  // No two sampled draws share their high bits, so those index a table that is at most a few times the sample's length.
  u64 gap = ~0ULL;
  for (std::size_t k = 1; k < draws.size(); ++k) gap = std::min(gap, draws[k] - draws[k - 1]);
  slot_bits_ = std::bit_width(gap) - 1;
  std::vector<u32> slots((draws.back() >> slot_bits_) + 1);
  for (u32 k = 0; k < draws.size(); ++k) slots[draws[k] >> slot_bits_] = k;
  ensemble.share(slots_, CellType::kU32, bytes_in(slots));
}

/// Launches end at powers of two, where the spacing changes and where moments are kept.
u32 Measurement::launch_length(u64 first, u64 most) const {
  const u64 end = std::max(std::bit_ceil(done() + 1), std::min<u64>(record_.split() / 2, 2ULL * budget_.per_octave));
  u64 length = std::min({most, u64{most_steps_}, most_recorded_ * budget_.spacing(done() + 1)});
  if (length >= 16 && length < most)
    length -= (first + length) % 16;  // So many steps may draw their random numbers together.
  return static_cast<u32>(std::min(length, end - done()));
}

Recording Measurement::recording(u32 steps) const {
  const u64 spacing = budget_.spacing(done() + 1);
  const u64 until_recorded = spacing - 1 - done() % spacing;
  const u64 recorded = until_recorded < steps ? (steps - 1 - until_recorded) / spacing + 1 : 0;
  return {.channels = kernel_.channels,
          .measured = kernel_.measured,
          .shift = shifts_.get<double>(),
          .sums_row = kernel_.sums["sums"].row,
          .squares_row = kernel_.sums["squares"].row,
          .first_recorded = static_cast<u32>(std::min(until_recorded, kMostLaunchSteps)),
          .spacing = static_cast<u32>(std::min(spacing, kMostLaunchSteps)),
          .term_rows = static_cast<u32>(recorded * kernel_.measured),
          .traced = ensemble_.share_of(traced_),
          .trace = trace_.grid,
          .first_batch_end = static_cast<u32>(kBatchSteps - 1 - done() % kBatchSteps),
          .batched = ensemble_.share_of(budget_.batched),
          .batches = correlators_.room_for_batches(),
          .first_draw = done() * record_.chains,
          .ensemble = record_.chains,
          .sample_limit = sample_.limit(),
          .slots = slots_.get<u32>(),
          .slot_bits = slot_bits_,
          .sample = sampled_.grid.cells};
}

void Measurement::share_shifts() { ensemble_.share(shifts_, CellType::kF64, bytes_in(record_.shifts)); }

u64 Measurement::queue(u64 first, u64 most) {
  if (done() == 0) {
    // Sums are taken about a typical value, so that a large mean does not swamp a small variance.
    record_.shifts = observe(ensemble_, first, 1);
    record_.shifts.resize(kernel_.measured);
    for (double& value : record_.shifts) value = std::isfinite(value) ? value : 0;
    share_shifts();
  }
  const u32 steps = launch_length(first, most);
  const Recording wanted = recording(steps);
  ensemble_.launch({Mode::kMeasure, first, steps, ensemble_.chains(), wanted.term_rows, wanted});
  if (wanted.term_rows > 0) queue_ensemble_sums(wanted.term_rows);
  queue_first_chains(steps);
  if (record_.counts) queue_counts(steps);
  correlators_.queue(wanted, done(), steps);
  if (const u64 now = done() + steps; std::has_single_bit(now) && now >= record_.split() / 2) queue_moments(now);
  ensemble_.catch_up();
  return steps;
}

void Measurement::queue_first_chains(u32 steps) {
  const u32 chains = std::max(record_.path_count(), draw_chains_);
  const auto read = [&](u32 first, u32 count, u32 rows) {
    ensemble_.read({trace_.grid, first * kernel_.channels, rows, chains}, Audience::kLeader,
                   [this, chains, before = done() + first, count](const std::string& bytes) {
                     follow_first_chains(unpack_reals(bytes, kernel_.precision), chains, before, count);
                   });
  };
  if (draw_chains_ > 0 || budget_.tracked >= kernel_.measured) return read(0, steps, steps * kernel_.channels);
  // The other channels are only wanted for the first chain's sample.
  for (u32 step = 0; step < steps; ++step)
    read(step, 1, first_chain_.is_kept(done() + step) ? kernel_.measured : budget_.tracked);
}

void Measurement::queue_counts(u32 steps) {
  for (u32 step = 0; step < steps; ++step) {
    const u64 weight = budget_.counted_weight(done() + step);
    if (weight == 0) continue;
    const Slice values{trace_.grid, step * kernel_.channels, kernel_.measured, budget_.counted};
    ensemble_.read(values, Audience::kLeader, [this, weight](const std::string& bytes) {
      if (kernel_.precision == Precision::kF64)
        record_.counts->add(view_as<double>(bytes), weight, ensemble_.pool());
      else
        record_.counts->add(unpack_reals(bytes, kernel_.precision), weight, ensemble_.pool());
    });
    ensemble_.catch_up();
  }
}

void Measurement::queue_ensemble_sums(u32 rows) {
  const Reduction reduction{Reduction::Kind::kMoments, rows, nullptr, kernel_.measured, shifts_.get<double>(),
                            kernel_.categories};
  ensemble_.reduce(reduction, record_.chains, Audience::kLeader, [this, reduction](const std::string& bytes) {
    const std::span<const double> totals = view_as<double>(bytes);
    const auto counts = totals.begin() + static_cast<long>(reduction.sums());
    record_.ensemble_sums.insert(record_.ensemble_sums.end(), totals.begin(), counts);
    record_.census.insert(record_.census.end(), counts, totals.end());
  });
}

void Measurement::queue_moments(u64 steps) {
  for (const auto& [name, part] : {std::pair{"sums", &Moments::sums}, {"squares", &Moments::squares}}) {
    Slice slice = ensemble_.sums(kernel_.sums[name]);
    slice.chains = record_.chains;
    ensemble_.read(slice, Audience::kLeader, [this, steps, into = part](const std::string& bytes) {
      record_.moments[steps].*into = copy_as<double>(bytes);
    });
  }
  for (const std::string& name : kernel_.compared_sums) {
    const bool is_first = &name == kernel_.compared_sums.data();
    ensemble_.read(ensemble_.sums(kernel_.sums[name]), Audience::kLeader,
                   [this, steps, is_first](const std::string& bytes) {
                     std::vector<double>& others = record_.moments[steps].others;
                     if (is_first) others.clear();
                     others.insert(others.end(), view_as<double>(bytes).begin(), view_as<double>(bytes).end());
                   });
  }
}

void Measurement::queue_sample(u64 steps) {
  const auto values = static_cast<u32>(sample_.kept_among(steps * record_.chains) * kernel_.measured);
  record_.sample.clear();
  if (ranks::leads()) record_.sample.reserve(values);
  // In pieces, so that the host never holds a second copy.
  const auto piece = static_cast<u32>(std::min<u64>(ensemble_.capacity().buffer_bytes / sizeof(double), values));
  for (u32 first = 0; first < values; first += piece) {
    ensemble_.read_merged({sampled_.grid, first, std::min(piece, values - first), 1},
                          [this](const std::vector<double>& items) {
                            record_.sample.insert(record_.sample.end(), items.begin(), items.end());
                          });
    ensemble_.catch_up();
  }
}

/// `values` are one step's, as [channel][chain].
void Measurement::add_to_paths(const double* values, u64 stride, bool sums, bool recorded) {
  const std::size_t index = record_.recorded_steps.size() - 1;
  if (recorded) record_.paths.resize(record_.path_cell(index + 1, 0, 0));
  for (u32 series = 0; series < record_.tracked; ++series) {
    for (u32 chain = 0; chain < record_.path_count(); ++chain) {
      const double value = series < kernel_.measured ? values[series * stride + chain] - record_.shifts[series]
                                                     : static_cast<double>(values[chain] == series - kernel_.measured);
      double& sum = path_sums_[series * Record::kPaths + chain];
      if (sums) sum += value;
      if (!recorded) continue;
      record_.paths[record_.path_cell(index, series, chain)] = value;
      record_.paths[record_.path_cell(index, series, chain) + 1] = sum;
    }
  }
}

void Measurement::follow_first_chains(const std::vector<double>& trace, u64 stride, u64 before, u32 steps) {
  const std::vector<u64>& kept = first_chain_.indices();
  const u64 spacing = budget_.spacing(before + 1);
  for (u64 step = before, next = first_chain_.kept_among(before); step < before + steps; ++step) {
    const double* values = &trace[(step - before) * kernel_.channels * stride];
    const bool recorded = ((step + 1) & (spacing - 1)) == 0;
    if (recorded) record_.recorded_steps.push_back(step + 1);
    add_to_paths(values, stride, true, recorded);
    if (spool_ != nullptr) spool_->append(values, stride, step + 1);
    if (next == kept.size() || kept[next] != step) continue;
    for (u64 channel = 0; channel < kernel_.measured; ++channel)
      record_.first_chain.push_back(values[channel * stride]);
    ++next;
  }
  if (spool_ != nullptr) spool_->flush();
}

Record Measurement::controls(u64 step) {
  const u64 all = ensemble_.chains();
  Record controls{all - record_.chains, done(), kernel_.measured, kernel_.categories, 0, record_.shifts};
  if (controls.chains == 0) return controls;
  for (const auto& [name, part] : {std::pair{"sums", &Moments::sums}, {"squares", &Moments::squares}}) {
    const std::string bytes = ensemble_.fetch(ensemble_.sums(kernel_.sums[name]), Audience::kLeader);
    const std::span<const double> rows = view_as<double>(bytes);
    for (u64 row = 0; row < rows.size(); row += all)
      for (const double value : rows.subspan(row + record_.chains, controls.chains))
        (controls.moments[done()].*part).push_back(value);
  }
  const std::vector<double> last = observe(ensemble_, step, static_cast<u32>(all), Audience::kLeader);
  for (u64 control = 0; control < controls.chains && !last.empty(); ++control)
    for (const u64 chain : {control % record_.chains, record_.chains + control})
      for (u64 channel = 0; channel < kernel_.measured; ++channel)
        controls.last_values.push_back(last[channel * all + chain]);
  return controls;
}

Record Measurement::finish(u64 step) {
  Record unfinished = record_;
  // The last step is always recorded. It is added only now, so that a run that is extended need not take it out.
  const bool extra = done() % budget_.spacing(done()) != 0;
  const u32 chains = budget_.last_chains;
  const Array last = queue_observation(ensemble_, step, extra ? record_.chains : chains, chains,
                                       extra ? shifts_.get<double>() : nullptr);
  if (extra) queue_ensemble_sums(kernel_.measured);
  ensemble_.read({last.grid, 0, kernel_.measured, chains}, Audience::kLeader, [&](const std::string& bytes) {
    const std::vector<double> values = unpack_reals(bytes, kernel_.precision);
    for (u64 chain = 0; chain < chains; ++chain)
      for (u64 channel = 0; channel < kernel_.measured; ++channel)
        record_.last_values.push_back(values[channel * chains + chain]);
    if (extra) record_.recorded_steps.push_back(done());
    add_to_paths(values.data(), chains, false, extra);
  });
  queue_moments(done());
  queue_sample(done());
  record_.sampled_draws = sample_.indices();
  correlators_.queue_levels(done(), record_.levels);
  ensemble_.wait();
  return std::exchange(record_, std::move(unfinished));
}

void Measurement::serialize(Archive& archive) {
  Stage::serialize(archive);
  if (done() > record_.steps)
    refuse("the run has already taken {} measured steps, and {} counts them all.", done(), option::kSteps);
  if (done() == 0) return;
  if (archive.saving()) queue_sample(done());
  ensemble_.wait();
  correlators_.serialize(archive, done());
  if (archive.saving() && !ranks::leads()) return;
  const auto sized = [&](const std::string& name, std::vector<double>& values, u64 count, const Archive::Shape& item) {
    values.resize(std::accumulate(item.begin(), item.end(), count, std::multiplies()));
    archive.fixed("record." + name, values, item);
  };
  sized("shifts", record_.shifts, kernel_.measured, {});
  for (u64 steps = std::max<u64>(record_.split() / 2, 1); steps <= done(); steps *= 2) {
    sized(fmt::format("sums.{}", steps), record_.moments[steps].sums, kernel_.series(), {record_.chains});
    sized(fmt::format("squares.{}", steps), record_.moments[steps].squares, kernel_.measured, {record_.chains});
    const std::string others = fmt::format("record.others.{}", steps);
    if (archive.has(others) || !record_.moments[steps].others.empty())
      archive.growing(others, record_.moments[steps].others);
  }
  archive.growing("record.recorded_steps", record_.recorded_steps);
  const u64 recorded = record_.recorded_steps.size();
  archive.require(recorded > 0, "it has no recorded steps");
  sized("ensemble_sums", record_.ensemble_sums, recorded, {kernel_.measured, 3});
  sized("census", record_.census, recorded, {kernel_.categories});
  sized("paths", record_.paths, recorded, {record_.tracked, Record::kPaths, 2});
  sized("path_sums", path_sums_, record_.tracked, {Record::kPaths});
  first_chain_.serialize(archive, "record.first_chain", done(), kernel_.measured, record_.first_chain);
  sample_.serialize(archive, "record.sample", done() * record_.chains, kernel_.measured, record_.sample);
  if (!archive.saving() && !QuantileCounts::is_in(archive)) record_.counts.reset();  // An earlier format kept none.
  if (record_.counts) record_.counts->serialize(archive);
  if (archive.saving()) return;
  share_shifts();
  if (ranks::leads()) ensemble_.share(sampled_, sampled_.grid.cell, pack_reals(record_.sample, kernel_.precision));
}

}  // namespace lockstep
