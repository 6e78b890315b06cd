#include "plan/plan.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/catalogue.hpp"
#include "plan/observed.hpp"
#include "plan/shown.hpp"

namespace lockstep {
namespace {

void refuse_unused(const Job& job, bool keeps_draws) {
  const bool samples = job.kind == Job::Kind::kSample;
  const bool sde = job.kind == Job::Kind::kSimulate && job.subject == "sde";
  const auto only = [](bool given, bool allowed, const std::string& what, const char* where) {
    if (given && !allowed) refuse("{} applies only to {}.", what, where);
  };
  only(!job.drift.empty(), sde, option::kDrift, "simulate sde");
  only(!job.diffusion.empty(), sde, option::kDiffusion, "simulate sde");
  only(!job.potential.empty(), samples && job.subject.empty(), option::kPotential, "sample, in place of a target");
  only(!job.approximation.empty(), samples, option::kApproximation, "sample");
  only(!job.data.empty(), samples, option::kData, "sample");
  only(job.sampler != "auto", samples, option::kSampler, "sample");
  const bool is_table = kind_of_subject(job) == SubjectKind::kTable;
  only(!job.proposal.empty(), job.kind == Job::Kind::kIntegrate || (samples && is_table), option::kProposal,
       "integrate, and to sampling a file of weights");
  only(job.ess.has_value(), samples && !is_table, option::kEss, "sampling a density");
  only(!job.only.empty() || !job.skip.empty(), kind_of_subject(job) == SubjectKind::kStan,
       fmt::format("{} or {}", option::kOnly, option::kSkip), "a Stan program");
  if (job.temper && job.anneal)
    refuse("{} and {} are two ways to the same end. Choose one.", option::kTemper, option::kAnneal);
  const char* way = job.temper ? option::kTemper : option::kAnneal;
  only(job.temper || job.anneal,
       samples ? !is_table : job.kind == Job::Kind::kSimulate && (job.subject == "ising" || job.subject == "potts"),
       way, "a density or a lattice, since nothing else has a temperature");
  if ((job.temper || job.anneal) && (!job.init.empty() || (!samples && job.settings.contains("start"))))
    refuse("with {}, the chains start from draws of a reference, so they take no other start.", way);
  if (job.anneal && job.ess)
    refuse("the ESS of {} comes from its chains and not its steps, so give {} in place of {}.", way, option::kChains,
           option::kEss);
  only(job.normalize || job.transpose, is_table, fmt::format("{} or {}", option::kNormalize, option::kTranspose),
       "a matrix in a file");
  only(job.thin != 1 || job.draw_chains, keeps_draws, fmt::format("{} or {}", option::kThin, option::kDrawChains),
       option::kDraws);
}

Plan dispatch(Planning& planning) {
  const Job& job = planning.job;
  if (job.kind == Job::Kind::kIntegrate) return plan_integral(planning);
  require_known_subject(job, planning.inputs);
  const bool is_table = kind_of_subject(job) == SubjectKind::kTable;
  if (job.kind == Job::Kind::kSample) return is_table ? plan_finite_metropolis(planning) : plan_sampling(planning);
  if (is_table) return plan_finite_chain(planning);
  if (job.subject == "ising" || job.subject == "potts") return plan_lattice(planning);
  return job.subject == "sde" || job.subject == "brownian" ? plan_diffusion(planning) : plan_process(planning);
}

}  // namespace

void declare_state(Kernel& kernel, const std::vector<std::string>& names, FieldType type, u32 rows) {
  Scope fields(kernel, "Fields");
  for (const std::string& name : names) fields.state(name, rows, type);
  kernel.source += fields.definition();
}

Variable coordinates(int dim) { return {"x", dim == 1 ? std::vector<int>() : std::vector{dim}}; }

void add_code(Kernel& kernel, const language::Code& code) {
  kernel.source += code.source;
  for (TableLayout table : code.by_columns) {
    table.offset += table.real ? kernel.reals.size() : kernel.ints.size();
    kernel.by_columns.push_back(table);
  }
  if (!code.fatal_errors.empty()) {
    kernel.fatal_errors = code.fatal_errors;
    kernel.alarm = kernel.ints.size() + code.alarm;
  }
  for (const Cap& cap : code.caps) kernel.caps.push_back({cap.message, kernel.ints.size() + cap.alarm});
  kernel.long_values += code.long_values;
  kernel.reals.insert(kernel.reals.end(), code.reals.begin(), code.reals.end());
  kernel.ints.insert(kernel.ints.end(), code.ints.begin(), code.ints.end());
  kernel.working_values += code.working_values;
}

language::Constants Planning::constants(const std::vector<language::Formula>& formulas) {
  return settings.constants([&](const std::string& name) {
    return std::any_of(formulas.begin(), formulas.end(),
                       [&](const language::Formula& formula) { return language::uses(formula, name); });
  });
}

void Planning::assemble(Plan& plan, const std::string& chain) {
  Kernel& kernel = plan.kernel;
  plan.subjects.precision = kernel.precision = job.precision;
  kernel.categories = static_cast<u32>(plan.states.size());
  add_channels(plan, std::exchange(plan.variables, {}));
  const std::string derive = add_observed(*this, plan);
  const std::vector<std::string>& names = plan.channel_names;
  const std::size_t summarised = names.size();
  settings.finish();
  if (draw_layout(plan).names.empty())
    refuse("every variable that would be reported has size 0, so there is nothing to measure.");
  if (names.size() > limits::kObservables)
    refuse("there are {} observables, and the limit is {}.", names.size(), limits::kObservables);

  const std::string failures = add_failure_marker(job, plan);
  kernel.measured = static_cast<u32>(names.size());
  kernel.channels = kernel.measured + (plan.diagnosed ? 2 : 0);
  std::vector<std::string> counters;
  if (plan.tallies) counters = {"proposed", "accepted", "diverged", "non_finite", "gradients"};
  if (!plan.faults.empty()) counters.emplace_back("fault");
  declare_program(kernel, chain, counters, derive, failures);
  for (u32 state = 0; state < kernel.categories; ++state) {
    plan.subjects.names.push_back(fmt::format("state[{}]", plan.states[state]));
    plan.subjects.series.push_back(kernel.measured + state);
  }
  for (u32 channel = kernel.categories > 0 ? 1 : 0; channel < summarised; ++channel) {
    plan.subjects.names.push_back(names[channel]);
    plan.subjects.series.push_back(channel);
  }
}

Plan make_plan(Job& job, bool keeps_draws, Reading reading) {
  keeps_draws = keeps_draws || !job.draws.empty();
  refuse_unused(job, keeps_draws);
  const std::string title = job.subject.empty() ? option::kPotential : job.subject;
  Planning planning{job, Inputs(job.files, reading),
                    Settings(job.settings, job.kind == Job::Kind::kIntegrate ? "integrate" : title), keeps_draws};
  Plan plan = dispatch(planning);
  plan.notes.insert(plan.notes.begin(), planning.notes.begin(), planning.notes.end());
  plan.title = job.subject.empty() ? job.potential : job.subject;
  return plan;
}

}  // namespace lockstep
