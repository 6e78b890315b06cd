// What --temper and --anneal add to the plan of a sampler or a lattice. Both follow the path log q + beta (log p - log
// q) from a reference q, at beta = 0, to the target p, at beta = 1.
#pragma once

#include <functional>
#include <optional>

#include "compile/kernel.hpp"

namespace lockstep {

struct Plan;
struct Planning;
struct Target;

/// The name of the kernel's data that hold a density's `reference`.
inline constexpr const char* kReferenceData = "ReferenceData";

/// How a density's modes are looked for, so that a reference can be fitted to them.
struct ScoutingPlan {
  u64 warmup = 0;       ///< Scouts take the early phase of a warm-up of this length.
  u64 scouts = 0;       ///< The fewest. With fewer chains than this, they look again from new starts.
  u64 most_scouts = 0;  ///< What the work allows.
  bool dense = false;   ///< Whether the reference's components have whole covariance matrices.
};

/// A lattice's reference is uniform, and its path runs from 0 to the job's own beta.
struct LatticePath {
  double beta;
  double sites;
  double log_states;      ///< Of the whole lattice, which is log Z at the reference.
  std::string data_type;  ///< The name of the kernel's data that hold its `rules`.
  std::function<std::vector<int>(double beta)> rule;
  std::function<double(double beta)> exact_log_z;  ///< NaN where it is not known.
};

struct TemperingPlan {
  u32 most_rungs = 1;          ///< 1 for annealing.
  bool long_steps = false;     ///< A chain crosses its own mode in a few steps.
  double log_hidden_mass = 0;  ///< The part of the target's log Z that belongs to no parameter.
  std::optional<ScoutingPlan> scouting{};
  std::optional<LatticePath> lattice{};

  // `add_temperatures` fills these in.
  bool ladder = false;  ///< Parallel tempering, and not annealing.
  u64 moves = 0;        ///< The steps at each temperature.
  u32 rung_rows = 0;    ///< The rows of the state that one rung has.
};

/// Puts the target on the path from a reference. It comes before the sampler is planned.
void temper_target(Planning& planning, Target& target);
/// For a target that has been put on its path, once its sampler is planned.
TemperingPlan plan_for_density(const Job& job, const Target& target, const Plan& plan);

/// Gives the plan its temperatures, once the C++ type `chain` has all its fields. Returns the type of the whole.
std::string add_temperatures(Planning& planning, TemperingPlan tempering, const std::string& chain, Plan& plan);

}  // namespace lockstep
