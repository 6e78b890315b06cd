#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "plan/catalogue.hpp"
#include "plan/samplers/registry.hpp"
#include "run/sweep.hpp"

namespace lockstep::cli {
namespace {

struct Request {
  Job job;
  std::vector<std::string> samplers;
  std::string sweep;
};

std::pair<std::string, std::string> split_assignment(const char* option, const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos || equals == 0) refuse("{} {} must be NAME=VALUE.", option, quote(text));
  return {std::string(trim(text.substr(0, equals))), text.substr(equals + 1)};
}

void set(Job& job, const std::string& name, const std::string& value) {
  if (!job.settings.emplace(name, value).second) refuse("the setting {} is given twice.", quote(name));
}

void execute(Request& request, Session& session) {
  request.job.files = std::move(session.files);
  if (request.samplers.size() > 1 && !request.sweep.empty())
    refuse("give several --sampler options or a --sweep, not both.");
  if (request.samplers.size() > 1)
    return session.show(sweep(request.job, "sampler", request.samplers, session.execution));
  if (!request.samplers.empty()) request.job.sampler = request.samplers[0];
  if (request.sweep.empty()) {
    Sweep single{"", {""}, {}};
    single.summaries.push_back(run(request.job, session.execution));
    return session.show(std::move(single));
  }
  const auto [name, values] = split_assignment(option::kSweep, request.sweep);
  session.show(sweep(request.job, name, sweep_values(values), session.execution));
}

void add_execution_options(Command& command, Session& session) {
  add_machine_options(command, session);
  command.flag("--strict", "Exit with status 3 if there is a warning about the results", session.strict);
  command.number(option::kCheckpointEvery, "SECONDS", "How often a run with --out saves itself (default: 60)",
                 session.execution.checkpoint_seconds);
  command.count("--launch-steps", "The most steps in one launch (default: about 0.25 s)",
                [&](Count steps) { session.execution.launch_steps = steps; });
}

Command add_job_command(Command& root, Session& session, const std::shared_ptr<Request>& request, const char* name,
                        const char* description) {
  return root.add(name, description, [request, &session] { execute(*request, session); });
}

void add_ensemble_options(Command& command, Request& request, Session& session) {
  Job& job = request.job;
  command.group("Ensemble");
  command.count(option::kChains, "Chains (default: 1024, or 32 for a costly model)",
                [&](Count count) { job.chains = count; });
  command.count(option::kSteps, "Measured steps (default: 1000, or 300 of a long trajectory)",
                [&](Count count) { job.steps = count; });
  if (job.kind == Job::Kind::kSample)
    command.count(option::kEss, "Choose the sizes that are not given, so that every parameter reaches this ESS",
                  [&](Count count) { job.ess = count; });
  command.count(option::kSeed, "64 bits (default: 1)", [&](Count seed) { job.seed = seed; });
  add_precision_option(command, job.precision);
  command.text(option::kSweep, "NAME=A,B|FROM:TO:COUNT", "One run for each value of a setting or a sampler's key",
               request.sweep);
  if (job.kind != Job::Kind::kIntegrate) {
    command.count(option::kWarmup, "Steps that are discarded, and in which a sampler is tuned",
                  [&](Count count) { job.warmup = count; });
    command.flag(option::kTemper, "Parallel tempering, for several modes or phases; also gives log Z", job.temper);
    command.flag(option::kAnneal, "Population annealing, for the same", job.anneal);
    command.text(option::kInit, "VALUE|STATE|FILE", "Where the chains start", job.init);
    command.repeated(option::kObserve, "NAME=FORMULA", "One more observable; repeatable",
                     [&](const std::string& given) { job.observe.push_back(given); });
    command.text(option::kDraws, "FILE", "Also keep the draws, as .csv or .nc", job.draws);
    command.count(option::kThin, "Keep every Nth draw", [&](Count count) { job.thin = count; });
    command.count(option::kDrawChains, "Keep the draws of the first N chains (default: all)",
                  [&](Count count) { job.draw_chains = count; });
  }
  add_execution_options(command, session);
  add_folder_options(command, session);
}

std::string list_built_ins(const char* heading, const std::vector<BuiltIn>& built_ins) {
  std::string text = fmt::format("{}, with their settings:\n", heading);
  for (const BuiltIn& each : built_ins)
    text += fmt::format("  {:14}{}\n{}", each.name, each.summary,
                        each.settings.empty() ? "" : fmt::format("{:18}{}\n", "", each.settings));
  return text;
}

void add_simulate(Command& root, Session& session) {
  const auto request = std::make_shared<Request>();
  Job& job = request->job;
  job.kind = Job::Kind::kSimulate;
  Command command = add_job_command(root, session, request, "simulate",
                                    "Run a process: a built-in, or a transition matrix in a file");
  command.text("process", "NAME|FILE", "A built-in process, or a table of transition probabilities", job.subject);
  add_setting_options(command, job);
  command.text(option::kDrift, "FORMULA", "For sde: in x and t", job.drift);
  command.text(option::kDiffusion, "FORMULA", "For sde: a number, a vector or a matrix, in x and t", job.diffusion);
  add_matrix_options(command, job);
  add_ensemble_options(command, *request, session);
  command.footer(list_built_ins("Processes", built_in_processes()));
}

void add_sample(Command& root, Session& session) {
  const auto request = std::make_shared<Request>();
  Command command =
      add_job_command(root, session, request, "sample",
                      "Sample a target: a built-in, a Stan program, a C++ header, a formula or a file of weights");
  add_target_options(command, request->job);
  command.repeated(option::kSampler, "SPEC", "Default: auto. Give several to compare them",
                   [&samplers = request->samplers](const std::string& given) { samplers.push_back(given); });
  command.text(option::kProposal, "FILE", "For a file of weights: a matrix of proposals (default: uniform)",
               request->job.proposal);
  add_matrix_options(command, request->job);
  command.text(option::kOnly, "NAME,NAME", "Report only these variables of a Stan program", request->job.only);
  command.text(option::kSkip, "NAME,NAME", "Report all but these", request->job.skip);
  add_ensemble_options(command, *request, session);
  command.footer(list_built_ins("Targets", built_in_targets()) +
                 "\nAny target but a Stan program also takes the bounds lower and upper.\n\n" + sampler_help());
}

void add_integrate(Command& root, Session& session) {
  const auto request = std::make_shared<Request>();
  Job& job = request->job;
  job.kind = Job::Kind::kIntegrate;
  Command command = add_job_command(root, session, request, "integrate",
                                    "Estimate an integral by plain or importance-sampled Monte Carlo");
  const auto propose = [&job](const std::string& law) {
    if (!std::exchange(job.proposal, law).empty()) refuse("give --bounds or --proposal, not both.");
  };
  command.text("integrand", "FORMULA", "In x", job.subject);
  command.option(option::kProposal, "LAW", "A distribution to draw each coordinate from, such as 'normal(0, 1)'",
                 propose);
  command.option(option::kBounds, "FROM:TO", "Draw uniformly from this range (default: 0:1)",
                 [propose](const std::string& given) {
                   if (split(given, ':').size() != 2) refuse("--bounds {} must be FROM:TO.", quote(given));
                   propose(fmt::format("uniform({})", join(split(given, ':'), ", ")));
                 });
  add_setting_options(command, job);
  add_ensemble_options(command, *request, session);
}

void add_resume(Command& root, Session& session) {
  const auto folder = std::make_shared<std::string>();
  const auto steps = std::make_shared<std::optional<Count>>();
  Command command = root.add("resume", "Finish or extend a run that was started with --out", [=, &session] {
    if (folder->empty()) refuse("name the folder to resume.");
    session.show(resume(*folder, *steps, session.execution));
  });
  command.text("folder", "DIR", "The run's --out", *folder);
  command.count(option::kSteps, "Extend it to N measured steps in all", [steps](Count count) { *steps = count; });
  add_execution_options(command, session);
}

void add_analyze(Command& root, Session& session) {
  const auto files = std::make_shared<std::vector<std::string>>();
  Command command = root.add("analyze", "The same statistics for chains made elsewhere", [=, &session] {
    require_one_rank("analyze");
    session.show(Sweep{"", {""}, {analyze(*files, session.execution)}});
  });
  command.repeated("files", "FILE...", "CmdStan's CSV files, lockstep's draws, or columns of measurements",
                   [files](const std::string& file) { files->push_back(file); });
  command.flag("--json", "Print JSON and nothing else", session.json);
  command.flag("--strict", "Exit with status 3 if there is a warning about the results", session.strict);
  add_folder_options(command, session);
}

}  // namespace

void require_one_rank(const char* command) {
  if (ranks::count() > 1) refuse("{} runs in one process. Start it without mpirun.", command);
}

void add_setting_options(Command& command, Job& job) {
  command.repeated(option::kSet, "NAME=VALUE", "A setting, or a number for formulas; repeatable",
                   [&job](const std::string& given) {
                     const auto [name, value] = split_assignment(option::kSet, given);
                     set(job, name, value);
                   });
  command.option(option::kDim, "N", "The same as --set dim=N",
                 [&job](const std::string& given) { set(job, "dim", given); });
}

void add_target_options(Command& command, Job& job) {
  command.text("target", "NAME|FILE", "A built-in target, model.stan, model.hpp, or a table of weights", job.subject);
  command.text(option::kPotential, "FORMULA", "In place of a target: sample exp(-FORMULA), in x", job.potential);
  command.text(option::kData, "FILE", "JSON or an R dump for a Stan program; a table for logistic or a header",
               job.data);
  command.repeated(option::kIncludePath, "DIR", "Where a Stan program's #include looks; repeatable",
                   [&job](const std::string& folder) { job.include_paths.push_back(folder); });
  command.text(option::kApproximation, "FORMULA", "A cheap potential, for hmc(approximate=true) and split=nested",
               job.approximation);
  add_setting_options(command, job);
}

void add_matrix_options(Command& command, Job& job) {
  command.flag(option::kNormalize, "Divide each row of the matrix by its sum", job.normalize);
  command.flag(option::kTranspose, "The matrix has a column, not a row, for each state that is left", job.transpose);
}

void add_run_commands(Command& root, Session& session) {
  add_simulate(root, session);
  add_sample(root, session);
  add_integrate(root, session);
  add_resume(root, session);
  add_analyze(root, session);
}

}  // namespace lockstep::cli
