// The keys of hmc and auto, and which of them go together.
#include <numeric>

#include "base/error.hpp"
#include "plan/samplers/registry.hpp"

namespace lockstep {
namespace {

constexpr int kMostSteps = 1'000'000;

void begin_hmc(Move& move, const MoveContext& context) {
  move.header = "hamiltonian/hmc";
  move.method = "Hmc";
  require_gradient(move, context, "hmc");
}

void configure_reflection(Move& move, Settings& keys, const MoveContext& context, bool rotates) {
  const bool possible = move.metric != MetricKind::kDense && !rotates;
  if (!keys.flag("reflect", context.model.bounds && possible)) return;
  if (!context.model.bounds)
    refuse("--sampler: reflect needs bounds, and {} has none. Add them with --set lower=... --set upper=...",
           context.model.name);
  if (!possible)
    refuse(
        "--sampler: reflect works on straight paths along the axes, so it excludes a dense metric and split=gaussian.");
  move.options["kReflects"] = "true";
}

void configure_integrator(Move& move, Settings& keys, const MoveContext& context) {
  constexpr std::array kNames = {"Integrator::kLeapfrog", "Integrator::kFourth", "Integrator::kEuler",
                                 "Integrator::kSymplecticEuler"};
  const std::size_t scheme = keys.choice("integrator", {"leapfrog", "fourth", "euler", "symplectic-euler"});
  if (scheme >= 2 && !context.traced)
    refuse(
        "--sampler: the Euler integrators are not reversible, so they cannot sample. Compare their paths with lockstep "
        "trajectory.");
  move.options["kIntegrator"] = kNames.at(scheme);

  constexpr std::array kSplits = {"Split::kNone", "Split::kGaussian", "Split::kNested", "Split::kSubsets"};
  const std::size_t split = keys.choice("split", {"none", "gaussian", "nested", "subsets"});
  const bool approximate = keys.flag("approximate", false);
  if (approximate && split != 0)
    refuse("--sampler: approximate and split exclude each other. split=nested also uses the approximation.");
  if (scheme >= 2 && (approximate || split != 0 || context.model.bounds))
    refuse("--sampler: the Euler integrators take no split, approximation or bounds.");
  if ((approximate || split == 2) && !context.model.approximation)
    refuse(
        "--sampler: this needs a cheap approximation of the potential, and {} has none. Pass --approximation FORMULA.",
        context.model.name);
  if (split == 3 && !context.model.parts)
    refuse("--sampler: split=subsets needs a density that comes in parts, as logistic does, and {} does not.",
           context.model.name);
  move.options["kSplit"] = approximate ? "Split::kApproximate" : kSplits.at(split);
  if (split >= 2) move.knobs[kInner] = keys.whole(split == 2 ? "inner" : "subsets", 4, 1, 10'000);
  configure_reflection(move, keys, context, split == 1);
}

void configure_window(Move& move, Settings& keys) {
  const int window = keys.whole("window", 1, 1, 1000);
  if (!move.tunes_duration && move.knobs[kLeapfrogs] > 0 && window > move.knobs[kLeapfrogs])
    keys.refuse_value("window", "at most leapfrogs");
  move.options["kWindow"] = std::to_string(window);
  if (window == 1) return;
  move.extras = keys.list("weights", window, 1, kPositive);
  const double total = std::accumulate(move.extras.begin(), move.extras.end(), 0.0);
  for (double& weight : move.extras) weight /= total;
}

void configure_shortcut(Move& move, Settings& keys) {
  const std::size_t shortcut = keys.choice("shortcut", {"none", "stop", "reverse"});
  if (shortcut == 0) return;
  move.options["kShortcut"] = shortcut == 1 ? "Shortcut::kStop" : "Shortcut::kReverse";
  move.knobs[kLimit] = keys.number("limit", 2, kPositive);
  if (shortcut == 1) return;
  move.knobs[kFloor] = keys.number("floor", 0, {0, move.knobs[kLimit]});
  move.knobs[kShare] = keys.whole("group", 1, 1, kMostSteps);
}

void configure_length(Move& move, Settings& keys) {
  if (keys.has("duration") && keys.has("leapfrogs")) refuse("--sampler: give duration or leapfrogs, not both.");
  move.tunes_duration = move.tunes_step && !keys.has("leapfrogs") && !keys.has("duration");
  if (move.tunes_duration || keys.has("duration")) {
    move.options["kChees"] = "true";
    move.knobs[kDuration] = keys.number("duration", 2, kPositive);
  } else {
    move.knobs[kLeapfrogs] = keys.whole("leapfrogs", 10, 1, kMostSteps);
  }
}

}  // namespace

void configure_auto(Move& move, Settings& keys, const MoveContext& context) {
  if (keys.has("step")) refuse("--sampler: auto chooses its own step. To give one, use hmc.");
  begin_hmc(move, context);
  configure_step(move, keys, context, 0.75);
  move.harmonic = move.tunes_duration = true;
  move.options["kCautious"] = "true";
  move.options["kChees"] = "true";
  move.knobs[kDuration] = 2;
  configure_reflection(move, keys, context, false);
}

void configure_hmc(Move& move, Settings& keys, const MoveContext& context) {
  begin_hmc(move, context);
  // A fixed length and a tuned step could resonate with the target, so the step is then jittered.
  configure_step(move, keys, context, 0.651, keys.has("leapfrogs") && !keys.has("step") ? 0.2 : 0);
  configure_length(move, keys);
  configure_integrator(move, keys, context);
  configure_window(move, keys);
  configure_shortcut(move, keys);

  move.knobs[kLengthJitter] = keys.number("length_jitter", 0, {0, 0.999});
  move.knobs[kTemper] = keys.number("temper", 1, kPositive);
  move.knobs[kPersistence] = keys.number("persistence", 0, {-1, 1, true});
  move.persistent = keys.has("persistence");
  for (const auto& [key, option] :
       {std::pair{"length_jitter", "kRandomLength"}, {"temper", "kTempered"}, {"persistence", "kPersistent"}})
    if (keys.has(key)) move.options[option] = "true";
  const int shapes = (move.extras.empty() ? 0 : 1) + (move.options.contains("kShortcut") ? 1 : 0) +
                     (keys.has("temper") || keys.has("length_jitter") ? 1 : 0);
  if (shapes > 1)
    refuse(
        "--sampler: window, shortcut, and temper or length_jitter each shape the trajectory in their own way. Choose "
        "one, or combine samplers with mix.");
  if (keys.has("temper") && move.tunes_step)
    refuse("--sampler: a tempered trajectory's acceptance does not measure its step, so give step and leapfrogs.");
}

}  // namespace lockstep
