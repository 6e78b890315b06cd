// All the chains of a run, on whatever back end and over however many ranks.
#pragma once

#include "backend/cpu/engine.hpp"
#include "backend/cuda/gpu.hpp"

namespace lockstep {

struct Hardware {
  std::shared_ptr<Gpu> gpu;  ///< Null for the CPU.
  int threads = 1;
  int team = 0;  ///< GPU threads for each chain; 0 lets `choose_team` decide.
};

/// Every rank makes the same calls in the same order. Results reach all ranks unless a method says otherwise.
class Ensemble {
 public:
  /// `kernel` must outlive the ensemble. An `entry` runs on the CPU in place of the kernel's source.
  Ensemble(const Kernel& kernel, u64 chains, u64 seed, const Hardware& hardware, CpuEntry entry = {});

  const Kernel& kernel() const { return kernel_; }
  u64 chains() const { return chains_; }
  ThreadPool& pool() { return pool_; }
  u32 most_steps() const { return most_steps_; }
  double device_seconds() const { return engine_->device_seconds(); }

  void set_tuning(const std::vector<double>& tuning) { engine_->set_tuning(tuning); }
  void launch(Mode mode, u64 step = 0, u32 steps = 0) { engine_->launch(mode, step, steps); }
  std::vector<double> observe_first(u64 step);
  /// One step of tuning. Returns each pair's sum of products over the first `chains`.
  std::vector<double> survey(u64 step, u32 chains, const std::vector<RowPair>& pairs);
  /// Runs an errand of the search for stragglers, and returns its results summed over the blocks.
  std::vector<double> triage(const Triage& triage, const std::vector<double>& centres);
  /// Only the leader's harvest is complete.
  void measure(const Request& request, Harvest& harvest);

  /// Rows of the state as [row][chain].
  std::vector<double> read_state(u32 first_row, u32 rows);
  void write_state(u32 first_row, const std::vector<double>& values);
  /// Overwrites the state of each chain in `to` with that of one in `from`, taking those evenly.
  void copy_chains(const std::vector<u64>& from, const std::vector<u64>& to);
  /// The rows of the first chain's state, on the leader.
  std::string read_first_state();
  /// Rows as raw bytes, [row][chain]. Other ranks than the leader get nothing unless `everywhere` is set.
  std::string read_bytes(Array array, u32 first_row, u32 rows, bool everywhere);
  void write_bytes(Array array, u32 first_row, std::string_view bytes);
  /// The counters or the moments, on the leader.
  std::vector<double> read_sums(Array array);

 private:
  Shard shard_of(int rank) const;

  const Kernel& kernel_;
  u64 chains_;
  u64 seed_;
  ThreadPool pool_;
  u32 most_steps_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace lockstep
