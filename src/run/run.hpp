// One job, from its start or from a checkpoint to its summary.
#pragma once

#include "base/system.hpp"
#include "plan/plan.hpp"
#include "run/annealing.hpp"
#include "run/folder.hpp"
#include "run/measurement.hpp"
#include "run/sizes.hpp"

namespace lockstep {

class Run {
 public:
  /// Plans the job and checks that it fits. Nothing is compiled, allocated or written yet.
  /// One that is to be restored from `stored` is planned as it was then: whether it keeps draws, and how it reads.
  Run(Job job, const Execution& execution, Hardware hardware, const Archive* stored = nullptr);

  const Job& job() const { return job_; }
  const Plan& plan() const { return plan_; }
  /// Compiles the kernel and draws the starts.
  void start();
  /// Takes up where `archive` left off. The job must have come from it, with at most more steps.
  void restore(Archive& archive, const Folder& folder);
  /// Runs to the end, keeping a checkpoint in `folder` if there is one. Only the leading rank's summary has figures.
  Summary finish(const Folder* folder = nullptr);
  /// After `finish`: writes the draws, or hands them over, if the run keeps any.
  void write_draws(const Folder* folder = nullptr) const;
  double device_seconds() const { return ensemble_->device_seconds(); }

 private:
  /// The registers of chains that it steps together on a CPU.
  int in_flight() const;
  void require_memory() const;
  void prepare();
  void begin_warmup(Adaptation adaptation);
  void begin_measurement();
  /// Sets up what the sizes call for next. Returns false if that is nothing.
  bool go_on(const Summary& summary, const Folder* folder);
  u32 draw_chains() const;
  void open_spool(const Folder* folder);
  void serialize(Archive& archive);
  void save(const Folder& folder);
  u64 done() const { return sizes_.earlier + warmup_->done() + measurement_->done(); }
  void run_stage(Stage& stage, double& seconds, const Folder* folder);
  void report_progress(const Stage& stage);
  Summary summarise_run();

  Stopwatch watch_;
  Job job_;
  const Execution& execution_;
  Hardware hardware_;
  bool keeps_draws_;
  Reading reading_;
  Plan plan_;
  Sizes sizes_;
  std::optional<Ensemble> ensemble_;
  std::unique_ptr<Warmup> warmup_;
  Annealing* annealing_ = nullptr;  ///< The warm-up, if it is that.
  std::optional<Measurement> measurement_;
  std::optional<Spool> spool_;
  Summary::Seconds seconds_;
  Stopwatch since_resumed_;
  Stopwatch since_saved_;
  u64 resumed_at_ = 0;
};

/// From its start to its end, with no folder.
Summary run_through(Run& run);
/// A run that keeps nothing on disk but its draws.
Summary run_on(const Hardware& hardware, const Job& job, const Execution& execution = {});

}  // namespace lockstep
