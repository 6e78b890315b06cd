#include "plan/observed.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/shown.hpp"

namespace lockstep {
namespace {

std::vector<language::Formula> observed_formulas(const Job& job) {
  std::vector<language::Formula> formulas;
  for (const std::string& given : job.observe) {
    const std::size_t equals = given.find('=');
    const std::string name(trim(std::string_view(given).substr(0, equals)));
    if (equals == std::string::npos || !is_identifier(name) || name[0] == '_' || name.ends_with("__") ||
        given[equals + 1] == '=')
      refuse("{} {} must be NAME=FORMULA, with a name of letters, digits and underscores.", option::kObserve,
             quote(given));
    formulas.push_back({fmt::format("{} {}", option::kObserve, name), given.substr(equals + 1), name});
  }
  return formulas;
}

/// The label of the state at position x, as a formula, or nothing unless every label is a number.
std::string numeric_label(const std::vector<std::string>& labels) {
  std::vector<double> numbers;
  std::vector<std::string> literals;
  for (const std::string& label : labels) {
    const double number = to_number(label).value_or(NAN);
    if (!std::isfinite(number)) return "";
    const bool is_int = number == std::floor(number) && std::abs(number) < 1e9;
    numbers.push_back(number);
    literals.push_back(is_int ? fmt::format("{:.0f}", number) : fmt::format("{:.17e}", number));
  }
  // A table has to be searched at every step, which consecutive numbers do not need.
  const auto is_gap = [](double before, double after) { return after != before + 1; };
  if (std::adjacent_find(numbers.begin(), numbers.end(), is_gap) == numbers.end())
    return fmt::format("x - 1 + ({})", literals[0]);
  return fmt::format("{{{}}}[x]", join(literals, ", "));
}

/// The formulas of a finite chain see `state`, the indicators, which the states' labels index. They also see `x`, which
/// is the label if all are numbers, and otherwise the position.
std::vector<language::Formula> state_formulas(const Plan& plan, const std::vector<language::Formula>& formulas,
                                              Reading reading, language::Constants& constants) {
  for (std::size_t k = 0; k < plan.states.size(); ++k) {
    const auto uses = [&](const language::Formula& formula) { return language::uses(formula, plan.states[k]); };
    if (is_identifier(plan.states[k]) && std::any_of(formulas.begin(), formulas.end(), uses))
      constants[plan.states[k]] = static_cast<double>(k + 1);
  }
  std::vector<language::Formula> helpers = {
      {option::kObserve, "state + 1", "x", true},
      {option::kObserve, fmt::format("one_hot_vector({}, x)", plan.states.size()), "state", true}};
  if (reading == Reading::kOfFormat2) return helpers;
  helpers.back().labels = plan.states;
  if (const std::string label = numeric_label(plan.states); !label.empty())
    helpers.push_back({option::kObserve, label, "x", true});
  return helpers;
}

/// The generated quantities, and the formulas that use them or each other.
std::vector<Variable> fragile_variables(const Job& job, const Plan& plan, int first_fragile) {
  const std::vector<language::Formula> formulas = observed_formulas(job);
  const std::size_t first_formula = plan.variables.size() - formulas.size();
  std::vector<Variable> fragile;
  for (std::size_t k = 0; k < plan.variables.size(); ++k) {
    const auto is_used = [&](const Variable& other) { return language::uses(formulas[k - first_formula], other.name); };
    const Variable& variable = plan.variables[k];
    if (k < first_formula ? variable.offset >= first_fragile : std::any_of(fragile.begin(), fragile.end(), is_used))
      fragile.push_back(variable);
  }
  return fragile;
}

}  // namespace

void add_channels(Plan& plan, const std::vector<Variable>& variables) {
  for (const Variable& variable : variables) {
    plan.variables.push_back(variable);
    for (std::string& name : variable.element_names()) plan.channel_names.push_back(std::move(name));
  }
}

std::string add_observed(Planning& planning, Plan& plan) {
  std::vector<language::Formula> formulas = observed_formulas(planning.job);
  if (formulas.empty()) return "";
  const std::vector<Variable> inputs = shown_variables(plan);
  std::set<std::string> taken;
  for (const Variable& variable : inputs) taken.insert(variable.name);
  for (const language::Formula& formula : formulas)
    if (!taken.insert(formula.name).second)
      refuse("{}: there is already an observable named {}.", option::kObserve, quote(formula.name));

  language::Constants numbers = planning.constants(formulas);
  if (!plan.states.empty()) {
    const std::vector<language::Formula> helpers = state_formulas(plan, formulas, planning.inputs.reading(), numbers);
    formulas.insert(formulas.begin(), helpers.begin(), helpers.end());
  }
  const auto first = static_cast<int>(plan.channel_names.size());
  const auto observed = language::compile_formulas(formulas, inputs, numbers, first, "Observed");
  std::string derive = fmt::format("team_sync(); Observed::report(data.skip({}, {}), rows, stream, rows);",
                                   plan.kernel.reals.size(), plan.kernel.ints.size());
  add_code(plan.kernel, observed.code);
  add_channels(plan, observed.results);
  // A formula such as x > 0 would go on counting a chain that has blown up. NaN times 0 is NaN.
  if (plan.blows_up)
    derive += fmt::format(" for (int k = {}; k < {}; ++k) rows.put(k, fma(rows[0], 0, rows[k]));", first,
                          plan.channel_names.size());
  return derive;
}

std::string add_failure_marker(const Job& job, Plan& plan) {
  if (!plan.first_fragile) return "";
  Failures& failures = plan.subjects.failures;
  std::vector<std::pair<int, int>> ranges;
  for (const Variable& variable : fragile_variables(job, plan, *plan.first_fragile)) {
    for (int element = 0; element < variable.size(); ++element) failures.fragile.push_back(variable.offset + element);
    if (ranges.empty() || ranges.back().second != variable.offset)
      ranges.emplace_back(variable.offset, variable.offset);
    ranges.back().second += variable.size();
  }
  if (failures.fragile.empty()) return "";

  failures.marker = static_cast<u32>(plan.channel_names.size());
  add_channels(plan, {{.name = "failed__", .offset = static_cast<int>(failures.marker), .hidden = true}});
  std::string is_fragile = "false";
  for (const auto& [first, end] : ranges) is_fragile += fmt::format(" || (k >= {} && k < {})", first, end);
  return fmt::format("static constexpr int kFailed = {};\nstatic LOCKSTEP_FN bool is_fragile(int k) {{ return {}; }}",
                     failures.marker, is_fragile);
}

}  // namespace lockstep
