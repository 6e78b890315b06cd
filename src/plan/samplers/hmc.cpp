// The keys of the Hamiltonian samplers, and which of them go together.
#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "plan/samplers/registry.hpp"

namespace lockstep {
namespace {

constexpr int kMostSteps = 1'000'000;
/// About what a tuned trajectory takes on a posterior of ordinary difficulty.
constexpr double kUsualLeapfrogs = 16;

// Each of these reads `keys`, which for auto are empty, so that it gets the defaults.

void declare_reflection(Declaration& own, Split split) {
  const bool possible = own.sampler.metric_kind <= MetricKind::kDiagonal && split != Split::kGaussian;
  own.sampler.reflects = own.keys.flag("reflect", own.model.bounds && possible);
  own.config.setting("kReflects", own.sampler.reflects);
  if (own.sampler.reflects && !own.model.bounds)
    refuse("{}: reflect needs bounds, and {} has none. Add them with {} lower=... {} upper=...", option::kSampler,
           own.model.name, option::kSet, option::kSet);
  if (own.sampler.reflects && !possible)
    refuse(
        "{}: reflect works on straight paths along the axes, so it excludes a dense or low-rank metric and "
        "split=gaussian.",
        option::kSampler);
}

void declare_integrator(Declaration& own, Settings& keys, bool isokinetic = false) {
  const auto integrator = static_cast<Integrator>(
      keys.choice("integrator", {"leapfrog", "fourth", "two-stage", "euler", "symplectic-euler"}));
  const bool euler = integrator >= Integrator::kEuler;
  if (euler && !own.traced)
    refuse(
        "{}: the Euler integrators are not reversible, so they cannot sample. Compare their paths with lockstep "
        "trajectory.",
        option::kSampler);
  auto split = static_cast<Split>(keys.choice("split", {"none", "gaussian", "nested", "subsets"}));
  if (keys.flag("approximate", false)) {
    if (split != Split::kNone)
      refuse("{}: approximate and split exclude each other. split=nested also uses the approximation.",
             option::kSampler);
    split = Split::kApproximate;
  }
  if (euler && (split != Split::kNone || own.model.bounds))
    refuse("{}: the Euler integrators take no split, approximation or bounds.", option::kSampler);
  if (integrator == Integrator::kTwoStage && split != Split::kNone)
    refuse("{}: the two-stage integrator takes no split or approximation.", option::kSampler);
  if (isokinetic && integrator == Integrator::kFourth) keys.refuse_value("integrator", "leapfrog or two-stage");
  if ((split == Split::kApproximate || split == Split::kNested) && !own.model.approximation)
    refuse("{}: this needs a cheap approximation of the potential, and {} has none. Pass {} FORMULA.", option::kSampler,
           own.model.name, option::kApproximation);
  if (split == Split::kSubsets && !own.model.parts)
    refuse("{}: split=subsets needs a density that comes in parts, as logistic does, and {} does not.",
           option::kSampler, own.model.name);
  own.config.setting("kIntegrator", integrator);
  own.config.setting("kSplit", split);
  own.sampler.has_energy = !isokinetic;
  own.config.member(fmt::format("using Kinetic = {};", isokinetic ? "Isokinetic" : "Newtonian"));
  own.config.setting("kLimitsDrifts", own.model.solves && own.sampler.follows_metric);
  const double stages = integrator == Integrator::kFourth ? 3 : (integrator == Integrator::kTwoStage ? 2 : 1);
  own.sampler.usual_evaluations *= stages;
  own.sampler.most_evaluations *= stages;
  if (split == Split::kNested) own.config.tuning("inner_steps", keys.whole("inner", 4, 1, 10'000));
  if (split == Split::kSubsets) own.config.tuning("subsets", keys.whole("subsets", 4, 1, 10'000));
  declare_reflection(own, split);
}

/// Returns the number of leapfrogs, or 0 if a duration decides it.
int declare_length(Declaration& own, Settings& keys) {
  if (keys.has("duration") && keys.has("leapfrogs"))
    refuse("{}: give duration or leapfrogs, not both.", option::kSampler);
  own.sampler.tunes_duration = own.sampler.tunes_step && !keys.has("leapfrogs") && !keys.has("duration");
  const bool timed = own.sampler.tunes_duration || keys.has("duration");
  const int leapfrogs = timed ? 0 : keys.whole("leapfrogs", 10, 1, kMostSteps);
  own.config.setting("kChees", timed);
  if (timed) {
    own.config.tuning("duration", keys.number("duration", 2, kPositive));
  } else {
    own.config.tuning("leapfrogs", leapfrogs);
  }
  own.sampler.usual_evaluations = timed ? kUsualLeapfrogs : leapfrogs;
  own.sampler.most_evaluations = timed ? kMaxLeapfrogs : leapfrogs;
  constexpr int kLongTrajectory = 20;  // On most targets, so many steps of a tuned size cross the bulk.
  own.sampler.long_steps = own.sampler.tunes_duration || leapfrogs >= kLongTrajectory;
  return leapfrogs;
}

bool declare_window(Scope& config, Settings& keys, int leapfrogs) {
  const int window = keys.whole("window", 1, 1, 1000);
  if (leapfrogs > 0 && window > leapfrogs) keys.refuse_value("window", "at most leapfrogs");
  config.setting("kWindow", window);
  if (window == 1) return false;
  std::vector<double> weights = keys.list("weights", window, 1, kPositive);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  config.tuning("window_weights", weights);
  return true;
}

bool declare_shortcut(Scope& config, Settings& keys) {
  const auto shortcut = static_cast<Shortcut>(keys.choice("shortcut", {"none", "stop", "reverse"}));
  config.setting("kShortcut", shortcut);
  if (shortcut == Shortcut::kNone) return false;
  const double limit = keys.number("limit", 2, kPositive);
  config.tuning("energy_limit", limit);
  if (shortcut == Shortcut::kStop) return true;
  config.tuning("energy_floor", keys.number("floor", 0, {0, limit}));
  config.tuning("group_steps", keys.whole("group", 1, 1, kMostSteps));
  return true;
}

void declare_retries(Declaration& own, Settings& keys) {
  own.config.tuning("retries", keys.whole("retries", 0, 0, kMostRetries));
  own.config.setting("kRetries", own.sampler.tunes_retries || keys.has("retries"));
  constexpr double kTrajectoriesOfRetry = 4;  // The first, one of twice its steps, and the way back.
  if (own.sampler.tunes_retries || keys.has("retries")) own.sampler.most_evaluations *= kTrajectoriesOfRetry;
  for (const char* key : {"window", "shortcut", "temper", "length_jitter", "persistence", "approximate"})
    if (keys.has("retries") && keys.has(key)) refuse("{}: retries excludes {}.", option::kSampler, key);
}

/// For samplers that take only some of hmc's keys.
Settings only(Declaration& own, std::initializer_list<const char*> names) {
  std::map<std::string, std::string> given;
  for (const char* name : names)
    if (const std::optional<std::string> value = own.keys.text(name)) given[name] = *value;
  return {given, option::kSampler, "key"};
}

void declare_hamiltonian(Declaration& own, Settings& keys, const StepDefaults& step, bool isokinetic = false) {
  own.implement("hamiltonian/hmc", "Hmc");
  own.require_gradient(isokinetic ? "mams" : "hmc");
  own.declare_step(step);
  const int leapfrogs = declare_length(own, keys);
  declare_integrator(own, keys, isokinetic);
  declare_retries(own, keys);
  Scope& config = own.config;
  const bool windowed = declare_window(config, keys, leapfrogs);
  const bool shortcut = declare_shortcut(config, keys);

  config.tuning("length_jitter", keys.number("length_jitter", 0, {0, 0.999}));
  config.tuning("temper", keys.number("temper", 1, kPositive));
  config.tuning("persistence", keys.number("persistence", 0, {-1, 1, true}));
  config.setting("kRandomLength", keys.has("length_jitter"));
  config.setting("kTempered", keys.has("temper"));
  config.setting("kPersistent", keys.has("persistence"));
  if (keys.has("persistence")) config.state("momentum", own.model.dim);
  const bool varied = keys.has("temper") || keys.has("length_jitter");
  if ((windowed && shortcut) || (windowed && varied) || (shortcut && varied))
    refuse(
        "{}: window, shortcut, and temper or length_jitter each shape the trajectory in their own way. Choose one, or "
        "combine samplers with mix.",
        option::kSampler);
  if (keys.has("temper") && own.sampler.tunes_step)
    refuse("{}: a tempered trajectory's acceptance does not measure its step, so give step and leapfrogs.",
           option::kSampler);
}

/// Bounds and temperatures are given in the model's own coordinates, as is a metric or a step that the user chose.
bool may_learn_geometry(Declaration& own) {
  const bool is_left_to_auto = !own.keys.has("metric") && !own.keys.has("scales") && !own.keys.has("scale_by");
  const bool moves_all = own.alone && own.free_count() == own.model.dim;
  return is_left_to_auto && moves_all && !own.model.bounds && !own.model.tempered && !own.traced &&
         own.inputs.conventions().learns_geometry;
}

}  // namespace

void declare_auto(Declaration& own) {
  if (own.keys.has("step")) refuse("{}: auto chooses its own step. To give one, use hmc.", option::kSampler);
  Settings defaults({}, "auto");
  if (own.inputs.conventions().small_steps_for_retries) {
    own.config.setting("kSometimesSmaller", true);
  } else {
    own.sampler.tunes_retries = true;
  }
  own.sampler.learns_geometry = may_learn_geometry(own);
  own.sampler.favours_means = own.alone && !own.model.tempered && !own.keys.has("acceptance");
  // Between hmc's rate and Stan's 0.8, since a harmonic mean is already the more cautious.
  declare_hamiltonian(own, defaults, {0.75});
  if (own.sampler.learns_geometry) {
    constexpr int kVectorsOfCentring = 6;
    own.implement("hamiltonian/hmc", "RecentredHmc");
    own.sampler.vectors += kVectorsOfCentring;
  }
  own.sampler.harmonic = true;
}

void declare_mams(Declaration& own) {
  if (own.free_count() < 2)
    refuse("{}: mams only turns the momentum, so it needs at least two coordinates. Use auto.", option::kSampler);
  Settings keys = only(own, {"leapfrogs", "duration", "integrator", "retries"});
  const bool resonates = keys.has("leapfrogs") && !own.keys.has("step");
  // It passes by a narrow neck without a divergence, so nothing else would show that it had.
  own.sampler.tunes_retries = !own.keys.has("step") && !keys.has("retries");
  declare_hamiltonian(own, keys, {0.9, resonates ? 0.2 : 0}, true);  // The rate that its authors advise.
  own.config.tuning("free_count", own.free_count());
}

void declare_nuts(Declaration& own) {
  own.implement("hamiltonian/nuts", "Nuts");
  own.require_gradient("nuts");
  for (const char* key : {"jitter", "scale_by"})
    if (own.keys.has(key)) refuse("{}: nuts takes no {}.", option::kSampler, key);
  own.declare_step({0.8});  // Stan's.
  Settings keys = only(own, {"integrator"});
  const int depth = own.keys.whole("depth", 10, 1, 15);
  own.sampler.tree_depth = depth;
  own.sampler.most_evaluations = 1 << depth;
  own.sampler.usual_evaluations = std::min(2 * kUsualLeapfrogs, own.sampler.most_evaluations);
  declare_integrator(own, keys);
  // By itself, a chain whose tree has ended may run so many transitions ahead of the others.
  const int ahead = own.alone ? 8 : 1;
  own.config.setting("kDepth", depth);
  own.config.setting("kAhead", ahead);
  constexpr int kVectorsOfTree = 12;  // Its two ends, its two samples and its totals.
  own.sampler.vectors += 3 * depth + 2 * ahead + kVectorsOfTree;
  own.sampler.long_steps = true;
}

void declare_hmc(Declaration& own) {
  // The best rate in many dimensions (Neal, section 4.4). A fixed length and a tuned step could resonate with the
  // target, so the step is then jittered by 20%, as in his section 3.3.
  declare_hamiltonian(own, own.keys, {0.651, own.keys.has("leapfrogs") && !own.keys.has("step") ? 0.2 : 0});
}

}  // namespace lockstep
