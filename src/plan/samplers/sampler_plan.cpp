#include "plan/samplers/sampler_plan.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "plan/samplers/registry.hpp"

namespace lockstep {
namespace {

const char* metric_name(MetricKind metric) {
  return metric == MetricKind::kUnit ? "MetricKind::kUnit"
                                     : (metric == MetricKind::kDense ? "MetricKind::kDense" : "MetricKind::kDiagonal");
}

template <class Visit>
void each_single(Spec& spec, const Visit& visit) {
  if (!spec.is_composition()) visit(spec);
  for (Spec& part : spec.parts) each_single(part, visit);
}

/// Folds a composition into pairs. A mix's chances go to the end of the tuning array, which begins at `offset`.
struct Composer {
  int offset;
  int singles = 0;
  std::vector<double> chances{};

  std::string type_of(const Spec& spec, const std::vector<Move>& moves, std::size_t first = 0) {
    if (!spec.is_composition()) {
      const int site = singles++;
      return fmt::format("Single<SharedState, {}, Options{}>", moves[site].method, site);
    }
    std::string head = type_of(spec.parts[first], moves);
    if (first + 1 == spec.parts.size()) return head;
    const std::string tail = type_of(spec, moves, first + 1);
    if (spec.name == "cycle") return fmt::format("Cycle<{}, {}>", head, tail);
    double total = 0;
    for (std::size_t k = first; k < spec.parts.size(); ++k) total += spec.parts[k].weight;
    chances.push_back(spec.parts[first].weight / total);
    return fmt::format("Mix<{}, {}, {}, {}>", limits::kSamplers + chances.size(), offset + chances.size() - 1, head,
                       tail);
  }
};

template <class Test>
bool any_move(const std::vector<Move>& moves, Test test) {
  return std::any_of(moves.begin(), moves.end(), std::mem_fn(test));
}

void require_all_moved(const SamplerPlan& plan, const ModelTraits& model) {
  std::vector<std::string> still;
  const std::vector<std::string> names = model.coordinate_names();
  for (int k = 0; k < plan.dim; ++k)
    if (std::none_of(plan.moves.begin(), plan.moves.end(), [&](const Move& move) { return move.free[k]; }))
      still.push_back(names[k]);
  if (!still.empty())
    refuse("--sampler: nothing updates {}, which would stay at its start. Add a sampler for it with cycle(...).",
           list_some(still));
}

}  // namespace

std::vector<std::string> ModelTraits::coordinate_names() const {
  std::vector<std::string> names;
  for (const Variable& variable : parameters)
    for (std::string& element : variable.element_names()) names.push_back(std::move(element));
  return names;
}

bool SamplerPlan::is_tuned() const { return any_move(moves, &Move::is_tuned); }
bool SamplerPlan::is_biased() const { return any_move(moves, &Move::biased); }
bool SamplerPlan::keeps_gradient() const { return any_move(moves, &Move::uses_gradient); }
bool SamplerPlan::takes_long_steps() const {
  return std::all_of(moves.begin(), moves.end(),
                     [](const Move& move) { return move.tunes_duration || move.knobs[kLeapfrogs] >= 20; });
}

u32 SamplerPlan::state_rows() const {
  int rows = 1 + dim * (keeps_gradient() ? 2 : 1);
  for (const Move& move : moves) rows += (move.is_tuned() ? 1 : 0) + (move.persistent ? dim : 0);
  return rows;
}

u32 SamplerPlan::survey_rows() const {
  return is_tuned() ? kSurveyRows + static_cast<u32>(moves.size()) * kMoveRows + 2 * dim : 0;
}

std::string SamplerPlan::definitions(const std::string& model) const {
  std::string includes = "#include \"kernels/samplers/sampling.hpp\"\n";
  std::string text;
  int offset = kSurveyKnobs + dim + frame_size(geometry, dim);
  for (std::size_t site = 0; site < moves.size(); ++site) {
    const Move& move = moves[site];
    includes += fmt::format("#include \"kernels/{}.hpp\"\n", move.header);
    std::map<std::string, std::string> options = move.options;
    options.insert({{"kSite", std::to_string(site)},
                    {"kOffset", std::to_string(offset)},
                    {"kMetric", metric_name(move.metric)},
                    {"kTuned", move.is_tuned() ? "true" : "false"}});
    text += fmt::format("struct Options{} : DefaultOptions {{\n", site);
    for (const auto& [name, value] : options) text += fmt::format("static constexpr auto {} = {};\n", name, value);
    text += "};\n";
    offset += move.size();
  }
  return fmt::format("{}namespace lockstep {{\n{}using SharedState = Shared<{}, {}>;\nusing Sampler = {};\n}}\n",
                     includes, text, model, keeps_gradient(), Composer{offset}.type_of(spec, moves));
}

std::string SamplerPlan::chain_type(int diagnostics_row) const {
  return fmt::format("Sampling<SharedState, Sampler, {}, {}, {}>", metric_name(geometry), is_tuned() ? moves.size() : 0,
                     diagnostics_row);
}

std::vector<double> SamplerPlan::tuning(const std::array<double, kSurveyKnobs>& survey,
                                        const std::vector<double>& direction, const HostFrame& frame) const {
  std::vector<double> numbers(survey.begin(), survey.end());
  numbers.insert(numbers.end(), direction.begin(), direction.end());
  frame.append_to(numbers);
  for (const Move& move : moves) {
    numbers.insert(numbers.end(), move.knobs.begin(), move.knobs.end());
    HostFrame own = !move.follows_frame ? move.frame : (move.metric == MetricKind::kDense ? frame : frame.marginal());
    for (int k = 0; !own.dense && k < dim; ++k) own.factor[k] *= move.free[k] ? 1 : 0;
    own.append_to(numbers);
    numbers.insert(numbers.end(), move.extras.begin(), move.extras.end());
  }
  Composer composer{0};
  composer.type_of(spec, moves);
  numbers.insert(numbers.end(), composer.chances.begin(), composer.chances.end());
  return numbers;
}

std::string SamplerPlan::describe() const {
  Spec described = spec;
  auto move = moves.begin();
  each_single(described, [&](Spec& single) {
    if (move->tunes_step) single.keys["step"] = fmt::format("{:.4g}", move->knobs[kStep]);
    if (move->tunes_duration) single.keys["duration"] = fmt::format("{:.4g}", move->knobs[kDuration]);
    if (move->follows_frame) single.keys["metric"] = move->metric == MetricKind::kDense ? "dense" : "diagonal";
    ++move;
  });
  return described.text();
}

SamplerPlan plan_sampler(const std::string& text, const ModelTraits& model, Inputs& inputs, u64 chains, bool traced) {
  SamplerPlan plan{.spec = parse_spec(text), .dim = model.dim, .has_gradient = model.gradient, .moves = {}};
  each_single(plan.spec, [&](Spec& single) {
    if (single.name == "auto" && !model.gradient) single.name = "rwm";
    if (std::cmp_equal(plan.moves.size(), limits::kSamplers))
      refuse("--sampler combines more than {} samplers, which is the limit.", limits::kSamplers);
    plan.moves.push_back(make_move(single, {model, inputs, chains, traced}));
    if (plan.moves.back().follows_frame && plan.moves.back().metric == MetricKind::kDense)
      plan.geometry = MetricKind::kDense;
  });
  require_all_moved(plan, model);
  return plan;
}

}  // namespace lockstep
