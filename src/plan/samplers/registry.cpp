#include "plan/samplers/registry.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "io/table.hpp"

namespace lockstep {
namespace {

/// Up to here a dense metric costs little beside a gradient, and a thousand chains estimate it at once.
constexpr int kDenseByDefault = 64;

int free_count(const Move& move) { return static_cast<int>(std::count(move.free.begin(), move.free.end(), true)); }

/// Splits "[a, b[1,2]]" at its outer commas.
std::vector<std::string> items_of(std::string_view text) {
  if (!text.starts_with('[') || !text.ends_with(']')) return split(text, '+');
  std::vector<std::string> items(1);
  int depth = 0;
  for (const char c : text.substr(1, text.size() - 2)) {
    depth += c == '[' ? 1 : (c == ']' ? -1 : 0);
    c == ',' && depth == 0 ? items.push_back("") : items.back().push_back(c);
  }
  return items;
}

/// A variable, one of its elements, or a range such as x[2:5].
std::vector<int> find_coordinates(std::string name, const ModelTraits& model) {
  std::erase(name, ' ');
  const std::vector<std::string> names = model.coordinate_names();
  const auto place = [&](const std::string& wanted) {
    return static_cast<int>(std::find(names.begin(), names.end(), wanted) - names.begin());
  };
  int first = place(name);
  int last = first;
  if (const std::size_t colon = name.find(':'); colon != std::string::npos) {
    first = place(name.substr(0, colon) + "]");
    last = place(name.substr(0, name.find('[') + 1) + name.substr(colon + 1));
  }
  std::vector<std::string> variables;
  for (const Variable& variable : model.parameters) {
    variables.push_back(variable.name);
    if (variable.name == name)
      std::tie(first, last) = std::pair(variable.offset, variable.offset + variable.size() - 1);
  }
  if (first > last || last >= model.dim)
    refuse("--sampler: {} has no parameter {}. It has {}.", model.name, quote(name), list_some(variables, 8));
  std::vector<int> found;
  for (int k = first; k <= last; ++k) found.push_back(k);
  return found;
}

void configure_block(Move& move, Settings& keys, const ModelTraits& model) {
  const std::optional<std::string> block = keys.text("on");
  move.free.assign(model.dim, !block);
  for (const std::string& item : block ? items_of(*block) : std::vector<std::string>())
    for (const int k : find_coordinates(item, model)) move.free[k] = true;
}

/// Valid only if this move leaves the coordinate alone, so that the reverse move has the same step (Neal, 4.5).
void configure_scale_by(Move& move, Settings& keys, const ModelTraits& model) {
  const std::optional<std::string> name = keys.text("scale_by");
  if (!name) return;
  const std::vector<int> found = find_coordinates(*name, model);
  if (found.size() != 1 || move.free[found[0]]) keys.refuse_value("scale_by", "one parameter that on= leaves out");
  const auto owner = std::find_if(model.parameters.rbegin(), model.parameters.rend(),
                                  [&](const auto& variable) { return variable.offset <= found[0]; });
  move.options["kScaleBy"] = std::to_string(found[0]);
  move.options["kScaleIsLog"] = owner->logarithmic ? "true" : "false";
}

HostFrame read_frame(const std::string& file, const MoveContext& context) {
  const auto dim = static_cast<std::size_t>(context.model.dim);
  const Table table = read_table(context.inputs.text(file), file, {.square = true});
  HostFrame frame = HostFrame::unit(context.model.dim, false);
  if (table.values.size() == dim &&
      std::all_of(table.values.begin(), table.values.end(), [](double variance) { return variance > 0; })) {
    std::transform(table.values.begin(), table.values.end(), frame.factor.begin(),
                   [](double variance) { return std::sqrt(variance); });
    return frame;
  }
  if (table.rows == dim && table.columns == dim) frame = HostFrame::from_covariance(table.values, context.model.dim);
  if (!frame.dense || frame.factor.empty())
    refuse("{0} must hold {1} positive variances, or a symmetric, positive definite covariance matrix of {1} x {1}.",
           file, dim);
  return frame;
}

/// `follows` is whether the metric is tuned when none is named.
void configure_metric(Move& move, Settings& keys, const MoveContext& context, bool follows) {
  const int dim = context.model.dim;
  const bool whole = free_count(move) == dim;
  move.frame = HostFrame::unit(dim, false);
  const std::optional<std::string> named = keys.text("metric");
  if (keys.has("scales")) {
    if (named) refuse("--sampler: scales gives the metric, so leave metric out.");
    move.frame.factor = keys.list("scales", dim, 1, kPositive);
    move.metric = MetricKind::kDiagonal;
  } else if (named && named->find('.') != std::string::npos) {
    move.frame = read_frame(*named, context);
    move.metric = move.frame.dense ? MetricKind::kDense : MetricKind::kDiagonal;
  } else if (named) {
    move.metric = named == "diag" ? MetricKind::kDiagonal
                                  : static_cast<MetricKind>(keys.choice("metric", {"unit", "diagonal", "dense"}));
    move.follows_frame = move.metric != MetricKind::kUnit;
  } else if (follows) {
    const bool dense =
        dim > 1 && dim <= kDenseByDefault && whole && !context.model.bounds && (context.chains >= 16 || dim <= 16);
    move.metric = dense ? MetricKind::kDense : MetricKind::kDiagonal;
    move.follows_frame = true;
  }
  if (move.metric == MetricKind::kDense && !whole)
    refuse("--sampler: on= needs a unit or diagonal metric, not a dense one.");
  if (move.metric == MetricKind::kDense && dim > limits::kDenseDimension)
    refuse("--sampler: a dense metric is limited to {} dimensions, and there are {}. Use metric=diagonal.",
           limits::kDenseDimension, dim);
  if (move.metric == MetricKind::kUnit && !whole) move.metric = MetricKind::kDiagonal;
}

void random_walk(Move& move, Settings& keys, const MoveContext& context) {
  move.header = "samplers/random_walk";
  move.method = "RandomWalk";
  constexpr std::array kProposals = {"Proposal::kGaussian", "Proposal::kUniform", "Proposal::kCauchy"};
  move.options["kProposal"] = kProposals.at(keys.choice("proposal", {"gaussian", "uniform", "cauchy"}));
  constexpr std::array kBestRates = {0.44, 0.35, 0.32, 0.28, 0.234};  // By dimension; the last is the limit.
  configure_step(move, keys, context, kBestRates.at(std::min(free_count(move), 5) - 1));
}

void independence(Move& move, Settings& keys, const MoveContext& context) {
  move.header = "samplers/independence";
  move.method = "Independence";
  move.options["kProposal"] =
      keys.choice("proposal", {"gaussian", "cauchy"}) == 0 ? "Proposal::kGaussian" : "Proposal::kCauchy";
  const bool fixed = keys.has("step") || keys.has("mean");
  configure_metric(move, keys, context, !fixed);
  if (move.follows_frame && keys.has("mean"))
    refuse("--sampler: a tuned metric brings its own mean, so leave mean out.");
  move.frame.centre = keys.list("mean", context.model.dim, 0, {-1e300, 1e300});
  // A proposal must be wider than the target, and the margin that can be afforded shrinks with the dimension.
  move.knobs[kStep] = keys.number("step", fixed ? 1 : 1 + 0.5 / std::sqrt(free_count(move)), kPositive);
  move.knobs[kInner] = free_count(move);
  move.options["kPaced"] = "false";
  move.needs_spread = true;
}

void mala(Move& move, Settings& keys, const MoveContext& context) {
  move.header = "samplers/langevin";
  move.method = "Langevin";
  require_gradient(move, context, "a Langevin sampler");
  configure_step(move, keys, context, 0.574);
}

void ula(Move& move, Settings& keys, const MoveContext& context) {
  if (!keys.has("step"))
    refuse("--sampler: ula accepts every proposal, so there is nothing to tune on. Give it a step.");
  if (context.model.bounds) refuse("--sampler: ula cannot keep to bounds, since it never rejects. Use mala.");
  mala(move, keys, context);
  move.options["kAdjusted"] = "false";
  move.biased = true;
}

void malta(Move& move, Settings& keys, const MoveContext& context) {
  mala(move, keys, context);
  move.options["kTruncated"] = "true";
  move.knobs[kLimit] = keys.number("limit", 3 * std::sqrt(free_count(move)), kPositive);
}

void coordinatewise(Move& move, Settings& keys, const MoveContext& context, bool exact) {
  move.header = "samplers/gibbs";
  move.method = "Gibbs";
  move.options["kRandomScan"] = keys.choice("scan", {"deterministic", "random"}) == 1 ? "true" : "false";
  move.options["kExact"] = exact ? "true" : "false";
  move.knobs[kInner] = free_count(move);
  for (int k = 0; k < context.model.dim; ++k)
    if (move.free[k]) move.extras.push_back(k);
  move.frame = HostFrame::unit(context.model.dim, false);
  if (exact) return;
  move.follows_frame = !keys.has("width");
  move.metric = move.follows_frame ? MetricKind::kDiagonal : MetricKind::kUnit;
  move.knobs[kStep] = keys.number("width", 3, kPositive);
  move.options["kPaced"] = "false";
}

void gibbs(Move& move, Settings& keys, const MoveContext& context) {
  coordinatewise(move, keys, context, context.model.conditionals && !keys.has("width"));
}
void slice(Move& move, Settings& keys, const MoveContext& context) { coordinatewise(move, keys, context, false); }

}  // namespace

void require_gradient(Move& move, const MoveContext& context, std::string_view sampler) {
  if (!context.model.gradient)
    refuse("--sampler: {} needs a gradient, and {} has none. Add one, or use rwm or slice.", sampler,
           context.model.name);
  move.uses_gradient = true;
}

void configure_step(Move& move, Settings& keys, const MoveContext& context, double rate, double jitter) {
  move.tunes_step = !keys.has("step");
  move.knobs[kStep] = keys.number("step", 0.5 / std::pow(free_count(move), 0.25), kPositive);
  if (!move.tunes_step && keys.has("acceptance"))
    refuse("--sampler: a given step turns tuning off, so acceptance would have no effect.");
  move.knobs[kTargetRate] = keys.number("acceptance", rate, {0, 1, true});
  move.knobs[kJitter] = keys.number("jitter", jitter, {0, 1});
  if (keys.has("jitter") || jitter > 0) move.options["kJittered"] = "true";
  configure_scale_by(move, keys, context.model);
  configure_metric(move, keys, context, move.tunes_step && !keys.has("scale_by"));
}

const std::vector<SamplerEntry>& sampler_registry() {
  const std::string step = "step acceptance jitter metric scales on scale_by";
  static const std::vector<SamplerEntry> kRegistry = {
      {"auto", "ChEES-HMC, tuned across the ensemble", "acceptance metric on", configure_auto},
      {"hmc", "Hamiltonian Monte Carlo and its variants",
       step + " leapfrogs length_jitter duration integrator=leapfrog|fourth reflect persistence window weights temper "
              "approximate "
              "split=gaussian|nested|subsets inner subsets shortcut=stop|reverse limit floor group",
       configure_hmc},
      {"rwm", "random-walk Metropolis", step + " proposal=gaussian|uniform|cauchy", random_walk},
      {"mala", "Metropolis-adjusted Langevin, preconditioned by its metric", step, mala},
      {"malta", "MALA with a truncated drift", step + " limit", malta},
      {"ula", "unadjusted Langevin: BIASED", "step jitter metric scales on scale_by", ula},
      {"independence", "proposals from one fixed law", "mean step metric scales on proposal=gaussian|cauchy",
       independence},
      {"gibbs", "exact conditionals where the model has them, and otherwise slice",
       "on scan=deterministic|random width", gibbs},
      {"slice", "slice sampling, a coordinate at a time", "on scan=deterministic|random width", slice}};
  return kRegistry;
}

std::string sampler_help() {
  std::string text = "Samplers, as NAME(key=value, ...), with their keys. A given step turns tuning off.\n";
  for (const SamplerEntry& entry : sampler_registry()) {
    text += fmt::format("  {:14}{}", entry.name, entry.summary);
    std::size_t column = SIZE_MAX;
    for (const std::string& key : split(entry.keys, ' ')) {
      const bool wraps = column > 78 - key.size();
      text += fmt::format("{} {}", wraps ? fmt::format("\n{:17}", "") : "", key);
      column = (wraps ? 0 : column) + key.size() + 1;
    }
    text += '\n';
  }
  return text +
         "  mix           one of several at random: mix(0.9: rwm(step=0.1), 0.1: rwm(step=5))\n"
         "  cycle         several in turn: cycle(hmc(on=theta), gibbs(on=tau))\n";
}

Move make_move(const Spec& spec, const MoveContext& context) {
  std::vector<std::string> names = {"mix", "cycle"};
  for (const SamplerEntry& entry : sampler_registry()) {
    names.push_back(entry.name);
    if (entry.name != spec.name) continue;
    Move move;
    Settings keys(spec.keys, "--sampler " + spec.name, "key");
    configure_block(move, keys, context.model);
    entry.configure(move, keys, context);
    keys.finish();
    return move;
  }
  const std::string hint = suggestion(spec.name, names);
  refuse("unknown sampler {}.{}", quote(spec.name), hint.empty() ? " There are " + list_some(names, 20) + "." : hint);
}

}  // namespace lockstep
