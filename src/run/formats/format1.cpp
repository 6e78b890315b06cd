// All that lockstep knows of checkpoints in format 1, which stored raw structs and rows by their place.
#include "run/formats/format1.hpp"

#include <algorithm>
#include <bit>

#include "base/error.hpp"
#include "run/formats/entries.hpp"

namespace lockstep {
namespace {

constexpr u64 kNumber = Entries::kBytesOfNumber;

/// How much of a run format 1 recorded. These numbers are frozen, whatever becomes of `Budget`.
struct BudgetOfFormat1 {
  static constexpr u64 kPaths = 5;
  static constexpr u64 kFineLevels = 5;
  static constexpr u64 kStepsOfBatch = 32;

  BudgetOfFormat1(const Kernel& kernel, u64 chains)
      : tracked(std::min<u64>(kernel.categories > 256 ? kernel.measured : kernel.series(), 4096)),
        watched(std::min(chains, items(kernel.categories > 0 ? 1 << 12 : 1 << 15, tracked, 16, 256))),
        batched(std::min(chains, items(1 << 16, kernel.series(), 16, 4096))),
        per_octave(items(1 << 15, kernel.series(), 8, 512)) {}

  static u64 items(u64 numbers, u64 series, u64 fewest, u64 most) {
    return std::clamp(std::bit_floor(numbers / std::max<u64>(series, 1)), fewest, most);
  }
  u64 spacing(u64 step) const { return std::bit_floor(std::max<u64>(step / per_octave, 1)); }

  u64 tracked;
  u64 watched;
  u64 batched;
  u64 per_octave;
};

class Format1Migration : private Entries {
 public:
  Format1Migration(Archive& archive, const Plan& plan)
      : Entries(archive),
        plan_(plan),
        kernel_(plan.kernel),
        chains_(plan.sizes.chains.measured),
        budget_(kernel_, chains_) {}

  void run(bool is_stan_program) {
    rename("run.warmed", "warm-up.done");
    split(take("run.seconds"), 1, {"seconds.compile", "seconds.warmup", "seconds.sampling", "seconds.total"});
    migrate_state();
    migrate_moments("run.moments", "sums.sums", "sums.squares");
    if (plan_.has_tallies)
      split(take("run.counters"), chains_,
            {"sums.proposed", "sums.accepted", "sums.diverged", "sums.non_finite", "sums.gradients"});
    if (plan_.sampler && plan_.sampler->is_adapted()) migrate_tuner();

    // It had no control chains, did not note which checks failed, and left other constants out of a log density.
    put_number("controls", 0);
    put_zeros("sums.fault", chains_);
    put_number("log_densities_are_stale", is_stan_program ? 1 : 0);

    rename("recorder.done", "measuring.done");
    if (const u64 done = number("measuring.done"); done > 0) migrate_recorder(done);
  }

 private:
  /// Makes an entry of so many `numbers` for each key.
  void split(std::string_view bytes, u64 numbers, const std::vector<std::string>& keys) {
    for (u64 k = 0; k < keys.size(); ++k) put(keys[k], part(bytes, k * numbers * kNumber, numbers * kNumber));
  }

  void migrate_state() {
    const std::string rows = take("run.state");
    if (plan_.lattice) return put("state.spins", rows);  // Bytes, as in format 2.
    u64 offset = 0;
    const auto take_next = [&](const std::string& name) {
      const u64 field_rows = kernel_.state.has(name) ? kernel_.state[name].size : 1;
      const u64 size = field_rows * chains_ * bytes_of(kernel_.precision);
      put("state." + name, part(rows, offset, size));
      offset += size;
    };
    for (const char* name : {"x", "previous", "state", "position", "log_density", "gradient"})
      if (kernel_.state.has(name)) take_next(name);
    if (!plan_.sampler) return;
    for (const Component& sampler : plan_.sampler->components) {
      if (sampler.is_adapted()) take_next(sampler.prefix + "step_scale");  // Even if it had no step.
      if (kernel_.state.has(sampler.prefix + "momentum")) take_next(sampler.prefix + "momentum");
    }
  }

  /// Each channel's row of sums was followed by its squares, and the visits to states came last.
  void migrate_moments(const std::string& from, const std::string& sums_key, const std::string& squares_key) {
    const std::string rows = take(from);
    const u64 row_bytes = kNumber * chains_;
    std::string sums;
    std::string squares;
    for (u64 row = 0; row < kernel_.measured + kernel_.series(); ++row) {
      const bool holds_squares = row < 2ULL * kernel_.measured && row % 2 == 1;
      std::string& into = holds_squares ? squares : sums;
      into += part(rows, row * row_bytes, row_bytes);
    }
    put(sums_key, sums);
    put(squares_key, squares);
  }

  void migrate_tuner() {
    split(take("tuner.state"), 1,
          {"position_limit", "gradient_limit", "own_steps", "metric.gathered", "metric.window", "top_variance",
           "recovered"});
    for (const std::string name : {"centre", "factor", "scatter"}) rename("tuner." + name, "metric." + name);
    rename("tuner.direction", "direction");
    put_zeros("doubt.chains", 1);
    put_zeros("doubt.depth", 1);
    put_zeros("doubt.centre", plan_.density.coordinate_names.size());

    std::string earlier = has("tuner.earlier") ? take("tuner.earlier") : "";
    earlier.resize(kNumber * chains_);  // It is empty or absent where no round of restarts will read it.
    put("sums.earlier_log_density", earlier);

    constexpr u64 kBytesOfSampler = 4 * kNumber;
    const std::string steps = take("tuner.steps");
    const std::string durations = take("tuner.durations");
    for (std::size_t k = 0; k < plan_.sampler->components.size(); ++k) {
      const std::string& prefix = plan_.sampler->components[k].prefix;
      const std::string step = prefix + "step";
      const std::string duration = prefix + "duration";
      rename(fmt::format("tuner.step.{}", k), step);
      rename(fmt::format("tuner.duration.{}", k), duration);
      split(part(steps, k * kBytesOfSampler, kBytesOfSampler), 1,
            {step + ".origin", step + ".count", step + ".error", step + ".average"});
      split(part(durations, k * kBytesOfSampler, kBytesOfSampler), 1,
            {duration + ".count", duration + ".squares", duration + ".log_ratio", duration + ".average"});
      for (const char* name : {"retries", "retries.tried", "retries.rescued"}) put_zeros(prefix + name, 1);
    }
  }

  void migrate_recorder(u64 done) {
    rename("recorder.shift", "record.shifts");
    for (const std::string name : {"path_sums", "sample", "sample.indices", "first_chain", "first_chain.indices"})
      rename("recorder." + name, "record." + name);
    for (u64 steps = 1; steps != 0 && steps <= done; steps *= 2) {
      const std::string key = fmt::format("recorder.moments.{}", steps);
      if (has(key)) migrate_moments(key, fmt::format("record.sums.{}", steps), fmt::format("record.squares.{}", steps));
    }
    migrate_curves();
    rename("recorder.last_marks", "correlator.batch_starts");
    constexpr u64 kAllLevels = 64;
    migrate_correlators("recorder.fine", "correlator.steps", budget_.watched, done, BudgetOfFormat1::kFineLevels);
    migrate_correlators("recorder.coarse", "correlator.batches", budget_.batched, done / BudgetOfFormat1::kStepsOfBatch,
                        kAllLevels);
  }

  /// A finished run had its last step among the recorded ones. That one is now added for the summary alone.
  void migrate_curves() {
    const std::string steps = take("recorder.frame_steps");
    const u64 stored = steps.size() / kNumber;
    require(stored > 0, "it has no recorded steps");
    const u64 last = number_in(steps, stored - 1);
    const u64 kept = last % budget_.spacing(last) == 0 ? stored : stored - 1;
    const auto keep = [&](const std::string& key, std::string_view bytes, u64 numbers_of_step) {
      put(key, part(bytes, 0, kNumber * kept * numbers_of_step));
    };
    keep("record.recorded_steps", steps, 1);
    keep("record.ensemble_sums", take("recorder.frames"), 3ULL * kernel_.measured);
    keep("record.census", take("recorder.census"), kernel_.categories);
    keep("record.paths", take("recorder.paths"), 2ULL * budget_.tracked * BudgetOfFormat1::kPaths);
  }

  /// There was an entry for each series and block of chains. Each of its levels had its totals, each spread over eight
  /// lanes, and then a ring of the last values of every chain. A lane's totals go to the first chain in that lane.
  void migrate_correlators(const std::string& from, const std::string& to, u64 chains, u64 seen, u64 most_levels) {
    constexpr u64 kLanes = 8;
    constexpr u64 kTotals = 10;
    constexpr u64 kRing = 8;
    const u64 levels = std::min<u64>(std::bit_width(seen), most_levels);
    const u64 blocks = blocks_of(chains);
    std::vector<double> history(levels * budget_.tracked * kRing * chains);
    std::vector<double> totals(levels * budget_.tracked * kTotals * chains);

    for (u64 index = 0; index < budget_.tracked * blocks; ++index) {
      const std::vector<double> old = copy_as<double>(take(fmt::format("{}.{}", from, index)));
      if (old.empty()) continue;
      const u64 first_chain = index % blocks * kBlock;
      const u64 count = std::min<u64>(kBlock, chains - first_chain);
      const u64 padded = (count + kLanes - 1) / kLanes * kLanes;
      const u64 numbers_of_level = kTotals * kLanes + kRing * padded;
      require(old.size() == levels * numbers_of_level, "a correlator has the wrong size");

      for (u64 level = 0; level < levels; ++level) {
        const double* old_totals = &old[level * numbers_of_level];
        const double* ring = old_totals + kTotals * kLanes;
        const u64 row = level * budget_.tracked + index / blocks;
        for (u64 k = 0; k < kTotals; ++k)
          std::copy_n(old_totals + k * kLanes, std::min(count, kLanes),
                      &totals[(row * kTotals + k) * chains + first_chain]);
        for (u64 k = 0; k < kRing; ++k) {
          const u64 place_in_ring = ((seen >> level) + k) % kRing;
          std::copy_n(ring + place_in_ring * padded, count, &history[(row * kRing + k) * chains + first_chain]);
        }
      }
    }
    put(to + ".history", bytes_in(history));
    put(to + ".totals", bytes_in(totals));
  }

  const Plan& plan_;
  const Kernel& kernel_;
  u64 chains_;
  BudgetOfFormat1 budget_;
};

}  // namespace

void migrate_format1(Archive& archive, const Job& job, const Plan& plan) {
  Format1Migration(archive, plan).run(job.subject.ends_with(".stan"));
}

}  // namespace lockstep
