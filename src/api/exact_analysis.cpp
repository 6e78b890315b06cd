#include "api/exact_analysis.hpp"

#include <numeric>

#include "base/error.hpp"
#include "base/interruption.hpp"
#include "base/text.hpp"
#include "exact/finite.hpp"
#include "io/settings.hpp"
#include "plan/finite.hpp"
#include "report/format.hpp"
#include "report/json.hpp"

namespace lockstep {
namespace {

/// A figure for each state. Those that need a single stationary law are empty without one.
struct Analysis {
  TransitionMatrix chain;
  std::vector<exact::StateClass> classes;
  Count steps = 0;
  int period = 0;
  bool reversible = false;
  double second = 0;
  double distance = kUnknown;
  std::vector<double> stationary, return_times, tau_int, law, reversed;
};

Analysis analyse(Job& job) {
  if (job.subject.empty()) refuse("name a file that holds a transition matrix, or ehrenfest.");
  Inputs inputs(job.files);
  Settings settings(job.settings, job.subject);
  const bool urns = job.subject == "ehrenfest";
  Analysis found;
  found.chain = urns ? exact::ehrenfest_matrix(settings.whole("molecules", 100, 1, limits::kStates - 1))
                     : read_matrix(inputs.text(job.subject), job.subject, {job.normalize, job.transpose});
  settings.finish();
  const TransitionMatrix& chain = found.chain;
  found.steps = job.steps.value_or(10);
  const std::vector<double> start =
      initial_law(job.init, chain, inputs, found.chain.notes, urns ? chain.size() - 1 : 0);
  found.law = exact::law_after(chain, start, found.steps);
  throw_if_interrupted();
  found.classes = exact::communicating_classes(chain);
  found.second = exact::second_modulus(chain, found.classes);
  throw_if_interrupted();
  found.return_times.assign(chain.size(), INFINITY);
  found.reversible = true;
  for (const exact::StateClass& each : found.classes) {
    if (!each.recurrent) continue;
    found.period = std::lcm(std::max(found.period, 1), each.period);
    found.reversible = found.reversible && exact::is_reversible(chain, each.stationary);
    for (const std::size_t state : each.states) found.return_times[state] = 1 / each.stationary[state];
  }
  if (const exact::StateClass* recurrent = exact::only_recurrent(found.classes)) {
    found.stationary = recurrent->stationary;
    found.tau_int = exact::autocorrelation_times(chain, *recurrent);
    found.reversed = exact::reversed_chain(chain, found.stationary);
    found.distance = exact::total_variation(found.law, found.stationary);
  }
  return found;
}

std::vector<std::string> names_in(const Analysis& found, const std::function<bool(const exact::StateClass&)>& wanted) {
  std::vector<std::string> names;
  for (const exact::StateClass& each : found.classes)
    for (const std::size_t state : each.states)
      if (wanted(each)) names.push_back(found.chain.states[state]);
  return names;
}

std::vector<std::string> names_in(const Analysis& found, const exact::StateClass& own) {
  return names_in(found, [&](const exact::StateClass& each) { return &each == &own; });
}

std::string as_json(const Analysis& found) {
  const std::size_t n = found.chain.size();
  const auto by_state = [&](const std::vector<double>& values) {
    Json::object_t object;
    for (std::size_t k = 0; k < n && !values.empty(); ++k) object.emplace_back(found.chain.states[k], values[k]);
    return values.empty() ? Json() : Json(std::move(object));
  };
  Json json = {{"format", kJsonFormat},
               {"states", found.chain.states},
               {"stationary", by_state(found.stationary)},
               {"period", found.period},
               {"irreducible", found.classes.size() == 1},
               {"reversible", found.reversible}};
  json["recurrent"] = names_in(found, [](const exact::StateClass& each) { return each.recurrent; });
  json["transient"] = names_in(found, [](const exact::StateClass& each) { return !each.recurrent; });
  for (const exact::StateClass& each : found.classes)
    json["classes"].push_back({{"states", names_in(found, each)},
                               {"recurrent", each.recurrent},
                               {"period", each.period},
                               {"stationary", by_state(each.stationary)}});
  json["return_times"] = by_state(found.return_times);
  json["second_eigenvalue_modulus"] = found.second;
  json["spectral_gap"] = 1 - found.second;
  json["tau_int"] = by_state(found.tau_int);
  json["tau_int_of_value"] = found.tau_int.empty() ? kUnknown : found.tau_int.back();
  json["after"] = {{"steps", found.steps}, {"law", by_state(found.law)}, {"total_variation", found.distance}};
  json["reversed"] = nullptr;
  for (std::size_t at = 0; at < found.reversed.size(); at += n)
    json["reversed"].push_back(std::vector(&found.reversed[at], &found.reversed[at] + n));
  json["notes"] = found.chain.notes;
  return dump(json);
}

std::string as_text(const Analysis& found) {
  const TransitionMatrix& chain = found.chain;
  std::string text = fmt::format("{}: {}, {}, {}.\n", counted(chain.size(), "state"),
                                 found.classes.size() == 1 ? "irreducible" : "reducible",
                                 found.period == 1 ? "aperiodic" : fmt::format("period {}", found.period),
                                 found.reversible ? "reversible (in detailed balance)" : "not reversible");
  for (const exact::StateClass& each : found.classes)
    if (found.classes.size() > 1)
      text += fmt::format("  {}: {}\n", each.recurrent ? "recurrent class" : "transient",
                          list_some(names_in(found, each), 10));
  if (found.stationary.empty())
    text +=
        "Each recurrent class has a stationary law of its own, shown below, and any mixture of them is stationary.\n";
  TextTable table = {{"state", "stationary", "mean return time", "tau_int", "after " + counted(found.steps, "step")}};
  for (std::size_t k = 0; k < chain.size(); ++k)
    table.push_back({chain.states[k], figure(1 / found.return_times[k], 6), figure(found.return_times[k], 6),
                     figure(found.tau_int.empty() ? kUnknown : found.tau_int[k], 6), figure(found.law[k], 6)});
  text += fmt::format("\n{}\nSpectral gap {}: the second eigenvalue has modulus {}.\n",
                      align(without_empty_columns(table)), figure(1 - found.second, 6), figure(found.second, 6));
  if (found.stationary.empty()) return text;
  text += fmt::format("After {}, the total-variation distance from the stationary law is {}.\n",
                      counted(found.steps, "step"), figure(found.distance, 6));
  if (!std::isnan(found.tau_int.back()))
    text += fmt::format("The state, as a number, has tau_int {}.\n", figure(found.tau_int.back(), 6));
  if (found.reversible || chain.size() > 12) return text;
  table = {{"reversed"}};
  for (std::size_t from = 0; from < chain.size(); ++from) {
    table[0].push_back(chain.states[from]);
    table.push_back({chain.states[from]});
    for (std::size_t to = 0; to < chain.size(); ++to)
      table.back().push_back(figure(found.reversed[from * chain.size() + to]));
  }
  return text + "\n" + align(table);
}

}  // namespace

ExactAnalysis analyse_exactly(Job job, bool json, const Execution& execution) {
  const Interruptible heeding(execution.stop);
  const Analysis found = analyse(job);
  return {json ? as_json(found) : as_text(found), found.chain.notes};
}

}  // namespace lockstep
