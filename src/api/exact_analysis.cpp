#include "api/exact_analysis.hpp"

#include <numeric>

#include "base/error.hpp"
#include "base/interruption.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "exact/finite.hpp"
#include "exact/rates.hpp"
#include "io/settings.hpp"
#include "plan/finite.hpp"
#include "report/format.hpp"
#include "report/json.hpp"

namespace lockstep {
namespace {

/// A figure for each state. Those that need a single stationary law are empty without one.
/// Times are in steps, or for rates in their own unit.
struct Analysis {
  TransitionMatrix chain;
  std::vector<exact::StateClass> classes;
  Count steps = 0;
  int period = 0;
  bool reversible = false;
  double dt = 1;
  double second = 0;  ///< Of the matrix of one step.
  double gap = 0;
  double distance = kUnknown;
  std::vector<double> own_mass;  ///< In the stationary law of its own class.
  std::vector<double> stationary, return_times, tau_int, law, reversed;
  std::optional<exact::Absorption> absorption;  ///< If some states are transient.

  double time() const { return static_cast<double>(steps) * dt; }
  double mean_time_to_absorption() const { return absorption->mean_steps / (chain.has_rates() ? chain.pace : 1); }
};

/// The analysis so far is of the uniformized chain. This puts its figures in terms of time.
void express_in_time(Analysis& found) {
  const TransitionMatrix& chain = found.chain;
  const std::size_t n = chain.size();
  found.gap = chain.pace * (1 - exact::second_real_part(chain, found.classes));
  found.second = std::exp(-found.gap * found.dt);
  for (double& tau : found.tau_int) tau = (tau + 0.5) / chain.pace;
  for (double& chance : found.reversed) chance *= chain.pace;
  for (std::size_t state = 0; state < n && !found.reversed.empty(); ++state)
    if (found.stationary[state] > 0) found.reversed[state * (n + 1)] = -exact::rate_of_leaving(chain, state);
  for (std::size_t state = 0; state < n; ++state) found.return_times[state] /= exact::rate_of_leaving(chain, state);
}

Analysis analyse(Job& job) {
  if (job.subject.empty()) refuse("name a file that holds a transition matrix, or ehrenfest.");
  Inputs inputs(job.files);
  Settings settings(job.settings, job.subject);
  const bool urns = job.subject == "ehrenfest";
  Analysis found;
  found.chain = urns ? exact::ehrenfest_matrix(settings.whole("molecules", 100, 1, limits::kStates - 1))
                     : read_chain(job, inputs);
  const TransitionMatrix& chain = found.chain;
  if (urns && job.rates) refuse("{} applies only to a matrix in a file.", option::kRates);
  if (chain.has_rates()) found.dt = settings.number("dt", 1, kPositive);
  settings.finish();
  found.steps = job.steps.value_or(10);
  const std::vector<double> start =
      initial_law(job.init, chain, inputs, found.chain.notes, urns ? chain.size() - 1 : 0);
  found.law =
      chain.has_rates() ? exact::law_at(chain, start, found.time()) : exact::law_after(chain, start, found.steps);
  throw_if_interrupted();
  found.classes = exact::communicating_classes(chain);
  if (!chain.has_rates()) found.second = exact::second_modulus(chain, found.classes);
  found.gap = 1 - found.second;
  if (!std::ranges::all_of(found.classes, &exact::StateClass::recurrent))
    found.absorption = exact::absorption(chain, found.classes, start);
  throw_if_interrupted();
  found.own_mass.assign(chain.size(), 0);
  found.reversible = true;
  for (const exact::StateClass& each : found.classes) {
    if (!each.recurrent) continue;
    found.period = std::lcm(std::max(found.period, 1), each.period);
    found.reversible = found.reversible && exact::is_reversible(chain, each.stationary);
    for (const std::size_t state : each.states) found.own_mass[state] = each.stationary[state];
  }
  for (const double mass : found.own_mass) found.return_times.push_back(1 / mass);
  if (const exact::StateClass* recurrent = exact::only_recurrent(found.classes)) {
    found.stationary = recurrent->stationary;
    found.tau_int = exact::autocorrelation_times(chain, *recurrent);
    found.reversed = exact::reversed_chain(chain, found.stationary);
    found.distance = exact::total_variation(found.law, found.stationary);
  }
  if (chain.has_rates()) express_in_time(found);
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

/// The absorbing states, and those by which a larger recurrent class may be entered.
std::vector<std::size_t> places_of_arrival(const Analysis& found) {
  std::vector<std::size_t> places;
  for (const exact::StateClass& each : found.classes)
    for (const std::size_t state : each.states)
      if (each.recurrent && (each.states.size() == 1 || found.absorption->chances[state] > 0)) places.push_back(state);
  return places;
}

std::string absorption_as_text(const Analysis& found) {
  if (!found.absorption) return "";
  TextTable table = {{"absorbed at", "probability"}};
  for (const std::size_t state : places_of_arrival(found))
    table.push_back({found.chain.states[state], figure(found.absorption->chances[state], 6)});
  return fmt::format("\nFrom its start, the chain leaves the transient states after a mean {} {}.\n{}",
                     found.chain.has_rates() ? "time of" : "number of steps of",
                     figure(found.mean_time_to_absorption(), 6), align(table));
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
  json["spectral_gap"] = found.gap;
  json["rates"] = found.chain.has_rates();
  json["tau_int"] = by_state(found.tau_int);
  json["tau_int_of_value"] = found.tau_int.empty() ? kUnknown : found.tau_int.back();
  json["after"] = {{"steps", found.steps}, {"law", by_state(found.law)}, {"total_variation", found.distance}};
  if (found.chain.has_rates()) json["after"]["time"] = found.time();
  if (found.absorption) {
    Json::object_t chances;
    for (const std::size_t state : places_of_arrival(found))
      chances.emplace_back(found.chain.states[state], found.absorption->chances[state]);
    json["absorption"] = {{"mean_time", found.mean_time_to_absorption()}, {"probability", std::move(chances)}};
  }
  json["reversed"] = nullptr;
  for (std::size_t at = 0; at < found.reversed.size(); at += n)
    json["reversed"].push_back(std::vector(&found.reversed[at], &found.reversed[at] + n));
  json["notes"] = found.chain.notes;
  return dump(json);
}

std::string as_text(const Analysis& found) {
  const TransitionMatrix& chain = found.chain;
  const std::string span =
      chain.has_rates() ? fmt::format("a time of {:.6g}", found.time()) : counted(found.steps, "step");
  const std::string period = found.period == 1 ? "aperiodic" : fmt::format("period {}", found.period);
  std::string text = fmt::format("{}: {}, {}, {}.\n", counted(chain.size(), "state"),
                                 found.classes.size() == 1 ? "irreducible" : "reducible",
                                 chain.has_rates() ? "in continuous time" : period,
                                 found.reversible ? "reversible (in detailed balance)" : "not reversible");
  for (const exact::StateClass& each : found.classes)
    if (found.classes.size() > 1)
      text += fmt::format("  {}: {}\n", each.recurrent ? "recurrent class" : "transient",
                          list_some(names_in(found, each), 10));
  if (found.stationary.empty())
    text +=
        "Each recurrent class has a stationary law of its own, shown below, and any mixture of them is stationary.\n";
  TextTable table = {{"state", "stationary", "mean return time", "tau_int", "after " + span}};
  for (std::size_t k = 0; k < chain.size(); ++k)
    table.push_back({chain.states[k], figure(found.own_mass[k], 6), figure(found.return_times[k], 6),
                     figure(found.tau_int.empty() ? kUnknown : found.tau_int[k], 6), figure(found.law[k], 6)});
  const std::string meaning = chain.has_rates() ? "the slowest rate of relaxation"
                                                : "the second eigenvalue has modulus " + figure(found.second, 6);
  text += fmt::format("\n{}{}\nSpectral gap {}: {}.\n", align(without_empty_columns(table)), absorption_as_text(found),
                      figure(found.gap, 6), meaning);
  if (found.stationary.empty()) return text;
  text += fmt::format("After {}, the total-variation distance from the stationary law is {}.\n", span,
                      figure(found.distance, 6));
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
