// A run is a start, and then stages in turn: warm-up, and measurement.
#pragma once

#include "backend/ensemble.hpp"
#include "base/archive.hpp"

namespace lockstep {

/// Given the steps that a stage has taken, how many more it may take before the rule is asked again. 0 ends the stage.
using StopRule = std::function<u64(u64 done)>;

inline StopRule after(u64 steps) {
  return [steps](u64 done) { return steps - std::min(done, steps); };
}

class Stage {
 public:
  /// Longer launches would gain nothing.
  static constexpr u64 kMostLaunchSteps = 1 << 16;

  Stage(const char* name, StopRule rule, Ensemble& ensemble)
      : ensemble_(ensemble), name_(name), rule_(std::move(rule)) {}
  virtual ~Stage() = default;

  const char* name() const { return name_; }
  u64 done() const { return done_; }
  u64 allowed() const { return rule_(done_); }
  /// Queues `steps` steps, of which the first is the run's step `first`.
  void advance(u64 first, u64 steps);
  /// Every rank calls it, with nothing queued. Only the leader's archive is whole.
  virtual void serialize(Archive& archive) { archive(std::string(name_) + ".done", done_); }

 protected:
  /// Queues from 1 to `most` steps, and returns how many.
  virtual u64 queue(u64 first, u64 most) = 0;

  Ensemble& ensemble_;

 private:
  const char* name_;
  StopRule rule_;
  u64 done_ = 0;
};

/// Saves or restores rows of the engines' memory, as [row][chain]. Every rank calls it.
void serialize_slice(Archive& archive, const std::string& key, Ensemble& ensemble, const Slice& slice,
                     FieldType type = FieldType::kReal);

}  // namespace lockstep
