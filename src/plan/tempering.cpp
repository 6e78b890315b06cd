#include "plan/tempering.hpp"

#include <algorithm>
#include <bit>

#include "adapt/reference.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "plan/target.hpp"

namespace lockstep {
namespace {

/// A scout takes about a thousand gradients, so together they take a few seconds of one core at the most.
u64 affordable_scouts(const ModelTraits& traits) {
  constexpr double kOperationsOfAll = 1 << 23;    // For one gradient of each.
  constexpr double kOperationsOfCoordinate = 50;  // The sampler's and the survey's share.
  constexpr double kMost = 1 << 15;
  const double each = traits.operations + kOperationsOfCoordinate * traits.dim;
  return std::bit_floor(static_cast<u64>(std::min(kOperationsOfAll / each, kMost)));
}

}  // namespace

void temper_target(Planning& planning, Target& target, Plan& plan) {
  ModelTraits& traits = target.traits;
  if (traits.dim == 0) refuse("{} has no parameters, so there is nothing to temper.", traits.name);
  if (!planning.job.approximation.empty())
    refuse("{} is of the target alone, and does not hold at other temperatures.", option::kApproximation);
  TemperingPlan& tempering = plan.tempering.emplace();
  tempering.log_hidden_mass = target.log_hidden_mass;
  tempering.dense = traits.dim <= 64;
  const std::size_t reals = reference_numbers(traits.dim, tempering.dense);
  plan.kernel.prepend(std::vector<double>(reals));
  plan.kernel.tuning.add("beta", {1});
  plan.kernel.source += include("targets/tempered");
  plan.kernel.vectors += 4;
  target.type =
      fmt::format("Tempered<{}, MetricKind::k{}, {}>", target.type, tempering.dense ? "Dense" : "Diagonal", reals);
  traits.conditionals = traits.approximation = traits.parts = false;
  plan.notes.insert(plan.notes.end(), target.evidence_notes.begin(), target.evidence_notes.end());
  const bool cheap = traits.operations < 2000 && traits.dim <= 64;
  tempering.scouts = cheap ? 1024 : 256;
  tempering.most_scouts = std::max(tempering.scouts, affordable_scouts(traits));
  plan.default_chains = planning.job.temper ? (cheap ? 256 : 64) : (cheap ? 16384 : 2048);
}

std::string declare_rungs(Planning& planning, Plan& plan, const std::string& chain, u32 most_rungs, int default_moves) {
  const Job& job = planning.job;
  Kernel& kernel = plan.kernel;
  TemperingPlan& tempering = plan.tempering ? *plan.tempering : plan.tempering.emplace();
  const Count chains = job.chains.value_or(plan.default_chains);
  if (job.anneal && (chains % kBlock != 0 || chains < 2 * kBlock))
    refuse(
        "{} resamples within islands of {} chains, and its errors come from comparing them. Give {} a multiple of {}, "
        "at least {} and better 2048.",
        option::kAnneal, kBlock, option::kChains, kBlock, 2 * kBlock);
  if (chains < 8) refuse("{} spaces its rungs by comparing chains, so it needs at least 8.", option::kTemper);
  tempering.ladder = job.temper;
  tempering.most_rungs = job.temper ? most_rungs : 1;
  tempering.moves = planning.settings.whole("moves", default_moves, 1, 1'000'000);

  Scope config(kernel, "TemperingConfig", "tempering.");
  if (!kernel.tuning.has("beta")) kernel.tuning.add("beta", {1});
  config.member("LOCKSTEP_FN Scalar beta() const { return numbers[0]; }");
  config.tuning("rungs", 1);
  config.tuning("log_ratio", 0);  // Roughly, of the next rung's Z to this one's.
  config.tuning("energy_scale", -tempering.beta * tempering.sites);
  config.state("potential", plan.sampler ? 1 : 4);  // A lattice writes all its channels there.
  config.state("heading");
  tempering.rung_rows = kernel.state.rows();
  config.setting("kRungRows", static_cast<int>(tempering.rung_rows));
  config.setting("kRungTuning", static_cast<int>(kernel.tuning.numbers().size()));
  kernel.state.add({.name = "rungs", .size = (tempering.most_rungs - 1) * tempering.rung_rows, .stored = false});
  for (const char* name : {"swaps", "upward", "downward"}) config.sum(name, tempering.most_rungs);
  config.sum("round_trips");
  if (job.temper) kernel.compared_sums = {"tempering.upward", "tempering.downward"};
  kernel.sums.add({.name = "islands", .stored = false});
  if (!plan.sampler) kernel.sums.add({.name = "source", .type = FieldType::kInteger, .stored = false});
  kernel.source += include("processes/tempering") + config.definition();
  kernel.working_values *= 2;
  plan.subjects.shared_starts = plan.sizes_itself = false;
  return fmt::format("Tempering<{}, TemperingConfig>", chain);
}

}  // namespace lockstep
