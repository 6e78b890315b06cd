// All that lockstep knows of checkpoints in format 1, which stored raw structs and rows by their place.
#include "run/format1.hpp"

#include <bit>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "run/budget.hpp"
#include "stats/record.hpp"

namespace lockstep {
namespace {

class Migration {
 public:
  Migration(Archive& archive, const Plan& plan, u64 chains)
      : archive_(archive), plan_(plan), kernel_(plan.kernel), chains_(chains), budget_(kernel_, chains) {}

  void run() {
    rename("run.warmed", "warm-up.done");
    split(take("run.seconds"), 8, {"seconds.compile", "seconds.warmup", "seconds.sampling", "seconds.total"});
    migrate_state();
    migrate_moments("run.moments", "sums.sums", "sums.squares");
    if (plan_.tallies)
      split(take("run.counters"), 8 * chains_,
            {"sums.proposed", "sums.accepted", "sums.diverged", "sums.non_finite", "sums.gradients"});
    // It had no control chains, and did not note which checks failed.
    put("controls", std::string(8, 0));
    put("sums.fault", std::string(8 * chains_, 0));
    if (plan_.sampler && plan_.sampler->is_adapted()) migrate_tuner();
    const u64 done = number(take("recorder.done"), 0);
    put("measuring.done", bytes_in(std::vector{done}));
    if (done > 0) migrate_recorder(done);
  }

 private:
  std::string take(const std::string& key) {
    std::string bytes = archive_.entry(key).bytes;
    archive_.entries().erase(key);
    return bytes;
  }
  void put(const std::string& key, std::string_view bytes) { archive_.entries()[key] = {"", std::string(bytes)}; }
  void rename(const std::string& from, const std::string& to) { put(to, take(from)); }

  std::string_view part(std::string_view bytes, u64 from, u64 size) const {
    archive_.require(from + size <= bytes.size(), "one of its parts is too short");
    return bytes.substr(from, size);
  }
  u64 number(std::string_view bytes, u64 index) const {
    return view_as<u64>(std::string(part(bytes, 8 * index, 8)))[0];
  }
  void split(std::string_view bytes, u64 each, const std::vector<std::string>& keys) {
    for (u64 k = 0; k < keys.size(); ++k) put(keys[k], part(bytes, k * each, each));
  }

  void migrate_state() {
    const std::string rows = take("run.state");
    if (plan_.lattice) return put("state.spins", rows);  // Bytes, as in format 2.
    u64 at = 0;
    const auto next = [&](const std::string& name, bool was_stored) {
      const u64 size = (kernel_.state.has(name) ? kernel_.state[name].size : 1) * chains_ * bytes_of(kernel_.precision);
      if (was_stored) put("state." + name, part(rows, std::exchange(at, at + size), size));
    };
    for (const char* name : {"x", "previous", "state", "position", "log_density", "gradient"})
      next(name, kernel_.state.has(name));
    for (std::size_t k = 0; plan_.sampler && k < plan_.sampler->components.size(); ++k) {
      const Component& sampler = plan_.sampler->components[k];
      next(sampler.prefix + "step_scale", sampler.is_adapted());  // Even if it had no step.
      next(sampler.prefix + "momentum", kernel_.state.has(sampler.prefix + "momentum"));
    }
  }

  /// Each channel's row of sums was followed by its squares, and the visits to states came last.
  void migrate_moments(const std::string& from, const std::string& sums_key, const std::string& squares_key) {
    const std::string rows = take(from);
    std::string sums;
    std::string squares;
    for (u64 row = 0; row < kernel_.measured + kernel_.series(); ++row)
      (row < 2ULL * kernel_.measured && row % 2 == 1 ? squares : sums) += part(rows, 8 * row * chains_, 8 * chains_);
    put(sums_key, sums);
    put(squares_key, squares);
  }

  void migrate_tuner() {
    split(take("tuner.state"), 8,
          {"position_limit", "gradient_limit", "own_steps", "metric.gathered", "metric.window", "top_variance",
           "recovered"});
    for (const std::string name : {"centre", "factor", "scatter"}) rename("tuner." + name, "metric." + name);
    split(std::string(16, 0), 8, {"doubt.chains", "doubt.depth"});
    put("doubt.centre", std::string(8 * plan_.coordinate_names.size(), 0));
    rename("tuner.direction", "direction");
    std::string earlier = archive_.has("tuner.earlier") ? take("tuner.earlier") : "";
    earlier.resize(8 * chains_);  // It is empty or absent where no round of restarts will read it.
    put("sums.earlier_log_density", earlier);
    const std::string steps = take("tuner.steps");
    const std::string durations = take("tuner.durations");
    for (std::size_t k = 0; k < plan_.sampler->components.size(); ++k) {
      const std::string step = plan_.sampler->components[k].prefix + "step";
      const std::string duration = plan_.sampler->components[k].prefix + "duration";
      rename(fmt::format("tuner.step.{}", k), step);
      rename(fmt::format("tuner.duration.{}", k), duration);
      split(part(steps, 32 * k, 32), 8, {step + ".origin", step + ".count", step + ".error", step + ".average"});
      split(part(durations, 32 * k, 32), 8,
            {duration + ".count", duration + ".squares", duration + ".log_ratio", duration + ".average"});
    }
  }

  void migrate_recorder(u64 done) {
    rename("recorder.shift", "record.shifts");
    for (const std::string name : {"path_sums", "sample", "sample.indices", "first_chain", "first_chain.indices"})
      rename("recorder." + name, "record." + name);
    for (u64 steps = 1; steps != 0 && steps <= done; steps *= 2)
      if (const std::string key = fmt::format("recorder.moments.{}", steps); archive_.has(key))
        migrate_moments(key, fmt::format("record.sums.{}", steps), fmt::format("record.squares.{}", steps));
    // A finished run had its last step among the recorded ones. That one is now added for the summary alone.
    const std::string steps = take("recorder.frame_steps");
    archive_.require(steps.size() >= 8, "it has no recorded steps");
    const u64 last = number(steps, steps.size() / 8 - 1);
    const u64 kept = steps.size() / 8 - (last % budget_.spacing(last) == 0 ? 0 : 1);
    put("record.recorded_steps", part(steps, 0, 8 * kept));
    put("record.ensemble_sums", part(take("recorder.frames"), 0, 8 * kept * kernel_.measured * 3));
    put("record.census", part(take("recorder.census"), 0, 8 * kept * kernel_.categories));
    put("record.paths", part(take("recorder.paths"), 0, 8 * kept * budget_.tracked * Record::kPaths * 2));
    rename("recorder.last_marks", "correlator.batch_starts");
    migrate_correlators("recorder.fine", "correlator.steps", budget_.watched, done, Budget::kFineLevels);
    migrate_correlators("recorder.coarse", "correlator.batches", budget_.batched, done / kBatchSteps, 64);
  }

  /// There was an entry for each series and block of chains. Each of its levels had ten totals, each spread over eight
  /// lanes, and then a ring of the last eight values of every chain. A lane's totals go to the first chain in that
  /// lane.
  void migrate_correlators(const std::string& from, const std::string& to, u64 chains, u64 seen, u64 most_levels) {
    const u64 levels = std::min<u64>(std::bit_width(seen), most_levels);
    std::vector<double> history(levels * budget_.tracked * 8 * chains);
    std::vector<double> totals(levels * budget_.tracked * 10 * chains);
    for (u64 index = 0; index < budget_.tracked * blocks_of(chains); ++index) {
      const std::vector<double> old = copy_as<double>(take(fmt::format("{}.{}", from, index)));
      const u64 first = index % blocks_of(chains) * kBlock;
      const u64 count = std::min<u64>(kBlock, chains - first);
      const u64 padded = (count + 7) / 8 * 8;
      archive_.require(old.empty() || old.size() == levels * (80 + 8 * padded), "a correlator has the wrong size");
      for (u64 level = 0; !old.empty() && level < levels; ++level) {
        const double* own = &old[level * (80 + 8 * padded)];
        const u64 row = level * budget_.tracked + index / blocks_of(chains);
        for (u64 k = 0; k < 10; ++k)
          std::copy_n(own + 8 * k, std::min<u64>(count, 8), &totals[(row * 10 + k) * chains + first]);
        for (u64 k = 0; k < 8; ++k)
          std::copy_n(own + 80 + ((seen >> level) + k) % 8 * padded, count, &history[(row * 8 + k) * chains + first]);
      }
    }
    put(to + ".history", bytes_in(history));
    put(to + ".totals", bytes_in(totals));
  }

  Archive& archive_;
  const Plan& plan_;
  const Kernel& kernel_;
  u64 chains_;
  Budget budget_;
};

}  // namespace

void migrate_format1(Archive& archive, const Plan& plan, u64 chains) { Migration(archive, plan, chains).run(); }

}  // namespace lockstep
