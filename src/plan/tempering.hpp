// What --temper and --anneal add to the plan of a sampler or a lattice.
#pragma once

#include <functional>

#include "compile/kernel.hpp"

namespace lockstep {

struct Plan;
struct Planning;
struct Target;

struct TemperingPlan {
  bool ladder = false;
  u32 most_rungs = 1;
  u32 rung_rows = 0;
  u64 moves = 0;               ///< At each temperature.
  u64 scouting = 0;            ///< The length of the warm-up whose early part looks for modes, for a density.
  u64 scouts = 0;              ///< The fewest. With fewer chains than this, they look again from new starts.
  u64 most_scouts = 0;         ///< What the work allows.
  bool long_steps = false;     ///< A scout crosses its own mode in a few steps.
  bool dense = false;          ///< Of the reference's components.
  double log_hidden_mass = 0;  ///< Is taken out of log Z at the target.

  // For a lattice, the path runs from beta = 0 to the job's.
  double beta = 1;
  double sites = 0;
  double log_reference = 0;  ///< The log of the number of its states.
  std::size_t table_offset = 0;
  std::function<std::vector<int>(double beta)> table{};  ///< One rung's, in the integer data.
  std::function<double(double beta)> exact_log_z{};
};

/// Puts the target on a path from a reference. It comes before the sampler is planned.
void temper_target(Planning& planning, Target& target, Plan& plan);
/// Declares the rungs, once the chain has all its fields, and returns the C++ type of the whole.
std::string declare_rungs(Planning& planning, Plan& plan, const std::string& chain, u32 most_rungs, int default_moves);

}  // namespace lockstep
