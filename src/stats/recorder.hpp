// Streams a run's measured steps into statistics. What it holds after n steps does not depend on how the steps were
// cut into launches, nor on whether the run was first planned to be shorter.
#pragma once

#include <map>

#include "backend/ensemble.hpp"
#include "stats/correlator.hpp"
#include "stats/even_sample.hpp"

namespace lockstep {

/// A series is a measured channel or, after those, the indicator of a state.
class Recorder {
 public:
  static constexpr u32 kPaths = 5;

  /// Launches also return every value of the first `draw_chains`.
  Recorder(const Kernel& kernel, u64 chains, u64 steps, u32 draw_chains);

  const Kernel& kernel() const { return kernel_; }
  u64 done() const { return done_; }
  /// Takes up to `steps` more steps, of which the first is the run's step `warmup + done()`.
  void advance(Ensemble& ensemble, u64 warmup, u64 steps);
  const Request& last_request() const { return request_; }
  const Harvest& last_harvest() const { return harvest_; }
  void serialize(Archive& archive);
  /// An upper bound on the host memory that recording and summarising will take.
  double bytes() const;

  /// Drift is judged between the steps [split / 2, split) and those after. It is a power of two, so that a longer run
  /// needs no earlier moments than a shorter one has kept.
  u64 split() const;
  /// The moments of every chain after so many steps: 0, or half of `split`, or `split`. Empty for 0.
  const std::vector<double>& moments_at(u64 steps) const;

  double shift(u32 series) const { return series < kernel_.measured ? shift_[series] : 0; }
  bool is_tracked(u32 series) const { return series < tracked_; }
  std::vector<LevelSums> levels(u32 series) const;
  std::vector<double> sample(u32 channel) const { return sample_.column(channel); }
  std::vector<double> first_chain(u32 channel) const { return first_chain_.column(channel); }
  std::vector<double> last_values(u32 channel) const;

  const std::vector<Count>& frame_steps() const { return frame_steps_; }
  /// The count, sum and sum of squares of a series over the ensemble, less its shift.
  std::array<double, 3> frame(std::size_t index, u32 series) const;
  u32 paths() const { return std::min(kPaths, watched_); }
  /// One of the first chains at a frame: its value, and its sum so far, both less the shift.
  std::array<double, 2> path(std::size_t index, u32 series, u32 chain) const;

 private:
  bool is_frame(u64 step) const;
  u32 launch_length(u64 warmup, u64 wanted) const;
  void plan_request(u64 warmup, u32 steps);
  void absorb(ThreadPool& pool);
  void correlate(u32 series, u32 group);
  void correlate_marks(u32 series, u32 group);
  void follow_paths(u32 series, std::size_t first_frame);
  double leader_value(u32 step, u32 series, u32 chain) const;
  void resize_frames(std::size_t count);

  const Kernel& kernel_;
  u64 chains_;
  u64 steps_;
  u32 tracked_;  ///< The series that get autocorrelations and paths.
  u32 watched_;  ///< The chains whose every step is correlated.
  u32 marked_;   ///< The chains whose means over `kMarkSteps` are correlated.
  u32 frames_per_octave_;
  u32 last_chains_;

  u64 done_ = 0;
  std::vector<double> shift_;
  std::map<u64, std::vector<double>> moments_;
  std::vector<Count> frame_steps_;
  std::vector<double> frames_;
  std::vector<double> census_;
  std::vector<double> paths_;
  std::vector<double> path_sums_;
  std::vector<Correlator> fine_;
  std::vector<Correlator> coarse_;
  std::vector<double> last_marks_;
  EvenSample sample_;
  EvenSample first_chain_;
  std::vector<double> last_;

  Request request_;
  std::vector<u64> picks_;
  Harvest harvest_;
};

}  // namespace lockstep
