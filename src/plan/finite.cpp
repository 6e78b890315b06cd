// Plans for chains on a finite set.
#include "plan/finite.hpp"

#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "exact/finite.hpp"
#include "plan/plan.hpp"

namespace lockstep {
namespace {

/// Above this, the exact values would take longer than the run. `lockstep exact` still gives them.
constexpr std::size_t kMostExactStates = 512;

int as_word(double share, double scale) {
  return static_cast<int>(static_cast<u32>(std::min(std::round(share * scale), 0x1p32 - 1)));
}

/// Vose's construction: each column that is short of 1/n is topped up from one that has more.
void append_alias_row(const double* chances, std::size_t n, std::vector<int>& table) {
  std::vector<double> scaled(n);
  std::vector<int> short_of;
  std::vector<int> over;
  const std::size_t first = table.size();
  for (std::size_t column = 0; column < n; ++column) {
    scaled[column] = chances[column] * static_cast<double>(n);
    (scaled[column] < 1 ? short_of : over).push_back(static_cast<int>(column));
    table.insert(table.end(), {0, static_cast<int>(column)});
  }
  while (!short_of.empty() && !over.empty()) {
    const int low = short_of.back();
    const int high = over.back();
    short_of.pop_back();
    table[first + 2UL * low] = as_word(scaled[low], 0x1p32);
    table[first + 2UL * low + 1] = high;
    scaled[high] = std::max(scaled[high] + scaled[low] - 1, 0.0);
    if (scaled[high] >= 1) continue;
    over.pop_back();
    short_of.push_back(high);
  }
}

Plan plan_on_states(const TransitionMatrix& moves) {
  Plan plan;
  plan.kernel.source = include("processes/finite");
  plan.kernel.int32 = true;
  plan.kernel.whole = true;
  declare_state(plan.kernel, {"state"}, FieldType::kInteger);
  plan.kernel.ints.reserve(2 * moves.chances.size() + 1);
  plan.kernel.ints = {static_cast<int>(moves.size())};
  for (std::size_t from = 0; from < moves.size(); ++from)
    append_alias_row(&moves.chances[from * moves.size()], moves.size(), plan.kernel.ints);
  plan.variables = {{"state", {}, 0, true}};
  plan.states = moves.states;
  plan.notes = moves.notes;
  return plan;
}

/// Shares the chains out in proportion to `law`, so that chain k's start does not depend on how many there are.
void start_from(Plan& plan, const std::vector<double>& law) {
  std::vector<double> below(law.size());
  std::partial_sum(law.begin(), law.end(), below.begin());
  const auto state = [below](u64 chain, u32 /*row*/) {
    const double point = static_cast<double>(((chain + 1) * kGolden) >> 11) * 0x1p-53 * below.back();
    return static_cast<double>(std::upper_bound(below.begin(), below.end(), point) - below.begin());
  };
  plan.starts = {{"state", state}};
}

void add_exact_values(Plan& plan, const TransitionMatrix& chain, const std::vector<double>& start) {
  if (chain.size() > kMostExactStates) return;
  plan.conclude = [chain, start](const Outcome& outcome) {
    Summary& summary = outcome.summary;
    const std::vector<double> last = exact::law_after(chain, start, summary.run.warmup + summary.run.steps);
    const std::vector<exact::StateClass> classes = exact::communicating_classes(chain);
    const exact::StateClass* recurrent = exact::only_recurrent(classes);
    const std::vector<double> times =
        recurrent == nullptr ? std::vector<double>() : exact::autocorrelation_times(chain, *recurrent);
    for (std::size_t state = 0; state < chain.size(); ++state) {
      if (recurrent != nullptr) outcome[state].exact = {recurrent->stationary[state], times[state], kUnknown, {}};
      outcome[state].exact.ensemble_mean = last[state];
    }
    if (recurrent == nullptr)
      outcome.warnings.add(WarningCode::kReducible,
                           "the chain has more than one stationary law, so its long-run averages depend on the start.");
    else if (recurrent->period > 1)
      summary.notes.push_back(fmt::format(
          "the chain has period {}, so the ensemble's law cycles while time averages converge.", recurrent->period));
  };
}

TransitionMatrix read_proposal(Planning& planning, const Weights& weights) {
  const Job& job = planning.job;
  const std::size_t n = weights.values.size();
  if (job.proposal.empty()) return {weights.states, std::vector<double>(n * n, 1 / static_cast<double>(n)), {}};
  const TransitionMatrix given =
      read_matrix(planning.inputs.text(job.proposal), job.proposal, {job.normalize, job.transpose});
  if (given.size() != n)
    refuse("{} has {}, but {} has {}.", job.proposal, counted(given.size(), "state"), job.subject,
           counted(n, "weight"));
  const bool unnamed = weights.states[0] == "1" || given.states[0] == "1";
  if (unnamed) return {weights.states[0] == "1" ? given.states : weights.states, given.chances, given.notes};
  TransitionMatrix ordered{weights.states, {}, given.notes};
  const std::vector<std::size_t> order = match_names(weights.states, given.states, "the states of " + job.proposal);
  for (const std::size_t from : order)
    for (const std::size_t to : order) ordered.chances.push_back(given(from, to));
  return ordered;
}

}  // namespace

std::vector<double> initial_law(const std::string& init, const TransitionMatrix& chain, Inputs& inputs,
                                std::vector<std::string>& notes, std::size_t otherwise) {
  std::vector<double> law(chain.size());
  const auto named = std::find(chain.states.begin(), chain.states.end(), init);
  const Count number = to_count(init).value_or(0);
  if (init.empty() || named != chain.states.end()) {
    law[init.empty() ? otherwise : named - chain.states.begin()] = 1;
  } else if (number >= 1 && number <= chain.size() && !to_number(chain.states[0])) {
    law[number - 1] = 1;
  } else if (init == "uniform") {
    std::fill(law.begin(), law.end(), 1);
  } else if (init == "stationary") {
    const std::vector<exact::StateClass> classes = exact::communicating_classes(chain);
    if (exact::only_recurrent(classes) == nullptr)
      refuse("{} stationary: this chain has more than one stationary law.", option::kInit);
    law = exact::only_recurrent(classes)->stationary;
  } else if (inputs.exists(init)) {
    const Weights weights = read_weights(inputs.text(init), init, inputs.reading());
    notes.insert(notes.end(), weights.notes.begin(), weights.notes.end());
    if (weights.values.size() != law.size())
      refuse("{} has {}, but there are {}.", init, counted(weights.values.size(), "weight"),
             counted(law.size(), "state"));
    law = weights.values;
    if (weights.states[0] != "1" || weights.states == chain.states) {
      const std::vector<std::size_t> order = match_names(chain.states, weights.states, "the states of " + init);
      for (std::size_t k = 0; k < law.size(); ++k) law[k] = weights.values[order[k]];
    }
  } else {
    const std::string hint = suggestion(init, chain.states);
    refuse("{}: there is no state {}.{}", option::kInit, quote(init),
           hint.empty() ? " The states are " + list_some(chain.states, 8) + "." : hint);
  }
  const double total = std::accumulate(law.begin(), law.end(), 0.0);
  for (double& chance : law) chance /= total;
  return law;
}

Plan plan_finite_chain(Planning& planning) {
  const Job& job = planning.job;
  const TransitionMatrix chain =
      read_matrix(planning.inputs.text(job.subject), job.subject, {job.normalize, job.transpose});
  Plan plan = plan_on_states(chain);
  const std::vector<double> start = initial_law(job.init, chain, planning.inputs, plan.notes);
  start_from(plan, start);
  add_exact_values(plan, chain, start);
  planning.assemble(plan, "FiniteChain<Fields>");
  return plan;
}

Plan plan_finite_metropolis(Planning& planning) {
  const Job& job = planning.job;
  if ((job.sampler != "auto" && job.sampler != "mh") || !job.data.empty() || !job.approximation.empty())
    refuse(
        "{} holds weights on a finite set, which Metropolis-Hastings (mh) samples. It takes {} MATRIX, and no other "
        "sampler or data.",
        job.subject, option::kProposal);
  const Weights weights = read_weights(planning.inputs.text(job.subject), job.subject, planning.inputs.reading());
  const TransitionMatrix proposal = read_proposal(planning, weights);
  const std::vector<double> chances = exact::hastings_chances(weights.values, proposal);
  const TransitionMatrix chain = exact::metropolis_matrix(proposal, chances);
  if (!job.proposal.empty() && exact::only_recurrent(exact::communicating_classes(chain)) == nullptr)
    refuse(
        "with {} some states that have weight cannot be reached from others. A move is accepted only if its reverse "
        "can be proposed.",
        job.proposal);

  Plan plan = plan_on_states(proposal);
  plan.notes.insert(plan.notes.begin(), weights.notes.begin(), weights.notes.end());
  std::vector<int>& ints = plan.kernel.ints;
  for (const double chance : chances) ints.push_back(as_word(chance, 0x1p31));
  const std::size_t support = ints.size();
  ints.push_back(0);
  for (std::size_t state = 0; state < chain.size(); ++state)
    if (weights.values[state] > 0) ints.push_back(static_cast<int>(state));
  ints[support] = static_cast<int>(ints.size() - support - 1);
  plan.tallies = true;
  plan.default_warmup = 1000;

  std::vector<double> start(chain.size());
  for (std::size_t k = support + 1; k < ints.size(); ++k) start[ints[k]] = 1.0 / ints[support];
  if (!job.init.empty()) start_from(plan, start = initial_law(job.init, chain, planning.inputs, plan.notes));
  add_exact_values(plan, chain, start);
  planning.assemble(plan, "FiniteMetropolis<Fields>");
  return plan;
}

}  // namespace lockstep
