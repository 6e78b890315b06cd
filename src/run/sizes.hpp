// How long a run is, where its job leaves that open. A run goes in rounds: warm-up, and then a measurement that is
// judged. docs/methods.md gives the rules. They see only the job and its figures, so no device or clock changes them.
#pragma once

#include "base/archive.hpp"
#include "plan/plan.hpp"

namespace lockstep {

class Sizes {
 public:
  enum class Next : char {
    kFinish,
    kWarmUp,   ///< Again, and for longer. The measured steps become part of the warm-up.
    kMeasure,  ///< Afresh, now that a pilot has said for how long.
    kExtend,
  };

  /// Checks what the job gives.
  Sizes(const Job& job, const Plan& plan);

  /// Whether the measurement is to be judged before the run may end.
  bool is_open() const { return open_warmup || open_steps_; }
  /// Decides from the figures of the measurement that has just ended. It `warmed` for so many steps before it.
  Next judge(const Summary& summary, const Plan& plan, u64 warmed);
  /// Says what was chosen, and where the run fell short of its aim.
  void review(const Plan& plan, Summary& summary, Warnings& warnings) const;
  /// The job, with every size that gives the same run when it is spelled out.
  Job spelled_out(Job job, u64 warmed) const;
  /// Restoring heeds steps that the job has been given since.
  void serialize(Archive& archive, const Job& job);

  u64 chains;
  u64 warmup;  ///< Of this round. With `open_warmup`, its first part goes on for as long as the chains climb.
  u64 steps;
  u64 earlier = 0;  ///< The steps of the rounds before.
  bool open_warmup;
  bool pilot;  ///< This measurement will be discarded.

 private:
  Next warm_up_again(u64 warmed);
  u64 steps_needed(const Summary& summary, const Plan& plan) const;

  u64 ess_;
  u64 final_steps_;  ///< The job's, or 0.
  u64 least_steps_;
  bool open_steps_;
  bool budgeted_;  ///< The aim was chosen for a costly model.
  u64 rounds_ = 0;
};

}  // namespace lockstep
