// Plans for chains on a finite set.
#include "plan/finite.hpp"

#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "exact/finite.hpp"
#include "exact/rates.hpp"
#include "kernels/processes/jump_limit.hpp"
#include "plan/planners.hpp"

namespace lockstep {
namespace {

/// Above this, the exact values would take longer than the run. `lockstep exact` still gives them.
constexpr std::size_t kMostExactStates = 512;

/// A share out of `scale`, as the bits of an int.
int as_word(double share, double scale) {
  return static_cast<int>(static_cast<u32>(std::min(std::round(share * scale), 0x1p32 - 1)));
}

/// Appends one row of Walker's alias tables, by Vose's construction: each column that is short of 1/n is topped up
/// from one that has more.
void append_alias_row(const double* chances, std::size_t n, std::vector<int>& table) {
  struct Cell {
    int chance_of_own;
    int alias;
  };
  std::vector<Cell> cells(n);
  std::vector<double> scaled(n);
  std::vector<int> short_columns;
  std::vector<int> full_columns;
  for (int column = 0; column < static_cast<int>(n); ++column) {
    cells[column] = {0, column};
    scaled[column] = chances[column] * static_cast<double>(n);
    std::vector<int>& its_kind = scaled[column] < 1 ? short_columns : full_columns;
    its_kind.push_back(column);
  }
  while (!short_columns.empty() && !full_columns.empty()) {
    const int taker = short_columns.back();
    const int giver = full_columns.back();
    short_columns.pop_back();
    cells[taker] = {as_word(scaled[taker], 0x1p32), giver};
    scaled[giver] = std::max(scaled[giver] + scaled[taker] - 1, 0.0);
    if (scaled[giver] >= 1) continue;
    full_columns.pop_back();
    short_columns.push_back(giver);
  }
  for (const Cell& cell : cells) table.insert(table.end(), {cell.chance_of_own, cell.alias});
}

/// The plan, but for its kernel's fragment, of a chain on the states of `moves`.
Plan plan_on_states(const Job& job, const TransitionMatrix& moves, const Work& work) {
  Plan plan;
  plan.notes = moves.notes;
  plan.sizes = choose_sizes(job, work);
  plan.channels.add({{.name = "state", .integer = true}});
  plan.channels.states = moves.states;
  plan.kernel.int32 = true;
  plan.kernel.whole_channels = true;
  return plan;
}

/// The fragment of the class template `process`, whose steps are drawn from `moves`.
Fragment drawing_from(const TransitionMatrix& moves, const char* process, Kernel& kernel, bool has_jumps = false) {
  const std::size_t n = moves.size();
  std::vector<int> cells;
  cells.reserve(2 * n * n);
  for (std::size_t from = 0; from < n; ++from) append_alias_row(&moves.chances[from * n], n, cells);
  Scope fields(kernel, "Fields");
  fields.state("state", 1, FieldType::kInteger);
  if (has_jumps) fields.sum("jumps");
  Fragment fragment{.source = include(has_jumps ? "processes/finite_jumps" : "processes/finite") + fields.definition(),
                    .type = fmt::format("{}<Fields, FiniteData>", process),
                    .data = {"FiniteData"}};
  fragment.data.integer("states", static_cast<int>(n));
  fragment.data.table("cells", std::move(cells));
  return fragment;
}

/// The fragment of a chain in continuous time that takes every jump.
Fragment jumping_by(const Job& job, const TransitionMatrix& chain, double dt, Kernel& kernel) {
  std::vector<double> mean_waits(chain.size());
  for (std::size_t state = 0; state < chain.size(); ++state)
    mean_waits[state] = 1 / exact::rate_of_leaving(chain, state);
  Fragment fragment = drawing_from(exact::jump_chain(chain), "FiniteJumps", kernel, true);
  fragment.data.real("dt", dt);
  fragment.data.table("mean_waits", std::move(mean_waits));
  const std::string endless =
      fmt::format("{}: a chain took {} jumps within one step, which is the limit. Use a smaller dt.", job.subject,
                  most_jumps_of_step(job.precision == Precision::kF32));
  fragment.data.alarms = {{Alarm::Kind::kFatal, endless, 0}};
  kernel.cpu.most_in_flight = kMostInFlightOfJumps;
  return fragment;
}

/// Shares the chains out in proportion to `law`, so that chain k's start does not depend on how many there are.
void start_from(Plan& plan, const std::vector<double>& law) {
  std::vector<double> below(law.size());
  std::partial_sum(law.begin(), law.end(), below.begin());
  const auto state = [below](u64 chain, u32 /*row*/) {
    const double evenly_spread = static_cast<double>(((chain + 1) * kGolden) >> 11) * 0x1p-53;
    const double point = evenly_spread * below.back();
    return static_cast<double>(std::upper_bound(below.begin(), below.end(), point) - below.begin());
  };
  plan.starts = {{"state", state}};
}

void review_by_linear_algebra(const TransitionMatrix& chain, const std::vector<double>& start, const Outcome& outcome) {
  Summary& summary = outcome.summary;
  const std::vector<double> last = exact::law_after(chain, start, summary.run.warmup + summary.run.steps);
  for (std::size_t state = 0; state < chain.size(); ++state) outcome[state].exact.ensemble_mean = last[state];

  const std::vector<exact::StateClass> classes = exact::communicating_classes(chain);
  const exact::StateClass* recurrent = exact::only_recurrent(classes);
  if (recurrent == nullptr) {
    outcome.warnings.add(WarningCode::kReducible,
                         "the chain has more than one stationary law, so its long-run averages depend on the start.");
    return;
  }
  const std::vector<double> times = exact::autocorrelation_times(chain, *recurrent);
  for (std::size_t state = 0; state < chain.size(); ++state) {
    outcome[state].exact.mean = recurrent->stationary[state];
    outcome[state].exact.tau_int = times[state];
  }
  if (recurrent->period > 1)
    summary.notes.push_back(fmt::format(
        "the chain has period {}, so the ensemble's law cycles while time averages converge.", recurrent->period));
}

void add_exact_values(Plan& plan, const TransitionMatrix& chain, const std::vector<double>& start) {
  if (chain.size() > kMostExactStates) return;
  plan.reviews.emplace_back(
      [chain, start](const Outcome& outcome) { review_by_linear_algebra(chain, start, outcome); });
}

/// States that have no names are numbered from 1.
bool are_numbered(const std::vector<std::string>& states) { return states[0] == "1"; }

std::vector<double> stationary_law(const TransitionMatrix& chain) {
  const std::vector<exact::StateClass> classes = exact::communicating_classes(chain);
  const exact::StateClass* recurrent = exact::only_recurrent(classes);
  if (recurrent == nullptr) refuse("{} stationary: this chain has more than one stationary law.", option::kInit);
  return recurrent->stationary;
}

/// The weights in a file, in the order of the chain's states.
std::vector<double> read_law(const std::string& file, const TransitionMatrix& chain, Inputs& inputs,
                             std::vector<std::string>& notes) {
  const Weights weights = read_weights(inputs.text(file), file, inputs.conventions().bare_tables);
  notes.insert(notes.end(), weights.notes.begin(), weights.notes.end());
  if (weights.values.size() != chain.size())
    refuse("{} has {}, but there are {}.", file, counted(weights.values.size(), "weight"),
           counted(chain.size(), "state"));
  if (are_numbered(weights.states)) return weights.values;
  std::vector<double> law;
  for (const std::size_t place : match_names(chain.states, weights.states, "the states of " + file))
    law.push_back(weights.values[place]);
  return law;
}

TransitionMatrix read_proposal(Planning& planning, const Weights& weights) {
  const Job& job = planning.job;
  const std::size_t n = weights.values.size();
  if (job.proposal.empty()) return {weights.states, std::vector<double>(n * n, 1 / static_cast<double>(n)), {}};
  TransitionMatrix given =
      read_matrix(planning.inputs.text(job.proposal), job.proposal, {job.normalize, job.transpose});
  if (given.size() != n)
    refuse("{} has {}, but {} has {}.", job.proposal, counted(given.size(), "state"), job.subject,
           counted(n, "weight"));
  if (are_numbered(weights.states)) return given;
  if (are_numbered(given.states)) return {weights.states, given.chances, given.notes};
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
  if (init.empty()) {
    law[otherwise] = 1;
  } else if (named != chain.states.end()) {
    law[named - chain.states.begin()] = 1;
  } else if (number >= 1 && number <= chain.size() && !to_number(chain.states[0])) {
    law[number - 1] = 1;
  } else if (init == "uniform") {
    std::fill(law.begin(), law.end(), 1);
  } else if (init == "stationary") {
    law = stationary_law(chain);
  } else if (inputs.exists(init)) {
    law = read_law(init, chain, inputs, notes);
  } else {
    const std::string hint = suggestion(init, chain.states);
    refuse("{}: there is no state {}.{}", option::kInit, quote(init),
           hint.empty() ? " The states are " + list_some(chain.states, 8) + "." : hint);
  }
  const double total = std::accumulate(law.begin(), law.end(), 0.0);
  for (double& chance : law) chance /= total;
  return law;
}

TransitionMatrix read_chain(const Job& job, Inputs& inputs) {
  const auto rates = job.rates ? MatrixOptions::Rates::kAlways : MatrixOptions::Rates::kIfNegative;
  return read_matrix(inputs.text(job.subject), job.subject, {job.normalize, job.transpose, rates});
}

Plan plan_finite_chain(Planning& planning) {
  constexpr double kOperationsOfJump = 50;
  const Job& job = planning.job;
  const TransitionMatrix chain = read_chain(job, planning.inputs);
  const double dt = chain.has_rates() ? planning.settings.number("dt", 1, kPositive) : 1;
  Plan plan = plan_on_states(job, chain, {.dt = dt, .jump_operations = kOperationsOfJump});
  const std::vector<double> start = initial_law(job.init, chain, planning.inputs, plan.notes);
  start_from(plan, start);

  // Rates can take a whole step at once, unless a chain must stop at the very jump or the exponential is too dear.
  const bool takes_every_jump = chain.has_rates() && (!job.until.empty() || chain.size() > kMostExactStates);
  if (takes_every_jump) {
    planning.assemble(plan, plan.kernel.append(jumping_by(job, chain, dt, plan.kernel)));
    return plan;
  }
  const TransitionMatrix steps = chain.has_rates() ? exact::seen_every(chain, dt) : chain;
  add_exact_values(plan, steps, start);
  planning.assemble(plan, plan.kernel.append(drawing_from(steps, "FiniteChain", plan.kernel)));
  return plan;
}

Plan plan_finite_metropolis(Planning& planning) {
  const Job& job = planning.job;
  if (job.sampler != "auto" && job.sampler != "mh")
    refuse(
        "{} holds weights on a finite set, which Metropolis-Hastings (mh) samples. It takes {} MATRIX, and no other "
        "sampler.",
        job.subject, option::kProposal);
  const Weights weights =
      read_weights(planning.inputs.text(job.subject), job.subject, planning.inputs.conventions().bare_tables);
  const TransitionMatrix proposal = read_proposal(planning, weights);
  const std::vector<double> chances = exact::hastings_chances(weights.values, proposal);
  const TransitionMatrix chain = exact::metropolis_matrix(proposal, chances);
  if (!job.proposal.empty() && exact::only_recurrent(exact::communicating_classes(chain)) == nullptr)
    refuse(
        "with {} some states that have weight cannot be reached from others. A move is accepted only if its reverse "
        "can be proposed.",
        job.proposal);

  Plan plan = plan_on_states(job, proposal, {Work::Kind::kFiniteSampler});
  plan.notes.insert(plan.notes.begin(), weights.notes.begin(), weights.notes.end());
  plan.origin = Origin::kSampler;
  plan.has_tallies = true;

  // Without --init, the kernel disperses the chains evenly over the states that have weight.
  std::vector<int> support;
  for (std::size_t state = 0; state < chain.size(); ++state)
    if (weights.values[state] > 0) support.push_back(static_cast<int>(state));
  std::vector<double> start(chain.size());
  for (const int state : support) start[state] = 1 / static_cast<double>(support.size());
  if (!job.init.empty()) {
    start = initial_law(job.init, chain, planning.inputs, plan.notes);
    start_from(plan, start);
  }
  add_exact_values(plan, chain, start);

  std::vector<int> chance_words;
  chance_words.reserve(chances.size());
  for (const double chance : chances) chance_words.push_back(as_word(chance, 0x1p31));
  Fragment metropolis = drawing_from(proposal, "FiniteMetropolis", plan.kernel);
  metropolis.data.table("chances", std::move(chance_words));
  metropolis.data.integer("support_size", static_cast<int>(support.size()));
  metropolis.data.table("support", std::move(support));
  planning.assemble(plan, plan.kernel.append(std::move(metropolis)));
  return plan;
}

}  // namespace lockstep
