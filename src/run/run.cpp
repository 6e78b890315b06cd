#include "run/run.hpp"

#include <algorithm>

#include "backend/mpi/ranks.hpp"
#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/resources.hpp"
#include "base/text.hpp"
#include "plan/catalogue.hpp"
#include "run/format1.hpp"
#include "run/hardware.hpp"
#include "run/job_text.hpp"
#include "run/review.hpp"
#include "run/start.hpp"
#include "stats/warnings.hpp"

namespace lockstep {
namespace {

/// Long enough to make a launch's overhead vanish, and short enough for a display's watchdog and for Ctrl-C.
constexpr double kLaunchSeconds = 0.25;

Count within(const char* name, Count value, Count least, Count most) {
  if (value < least || value > most) refuse("{} must be from {} to {}, not {}.", name, least, most, value);
  return value;
}

Count checked_steps(const Job& job, const Plan& plan, Count chains) {
  return within(option::kSteps, job.steps.value_or(plan.default_steps), 1,
                std::min(limits::kSteps, (Count{1} << 60) / chains));
}

u32 draw_chains(const Job& job, u64 chains) {
  return job.draws.empty()
             ? 0
             : static_cast<u32>(
                   within(option::kDrawChains, std::min<u64>(job.draw_chains.value_or(chains), chains), 1, chains));
}

DrawLayout draw_layout(const Plan& plan) {
  return {plan.variables, plan.channel_names, !plan.states.empty(), plan.diagnosed};
}

Tallies read_tallies(Ensemble& ensemble) {
  const auto read = [&](const char* name) {
    return copy_as<double>(ensemble.fetch(ensemble.sums(ensemble.kernel().sums[name]), Audience::kLeader));
  };
  return {read("proposed"), read("accepted"), read("diverged"), read("non_finite"), read("gradients")};
}

}  // namespace

Run::Run(Job job, const Execution& execution, Hardware hardware)
    : job_(std::move(job)),
      execution_(execution),
      hardware_(std::move(hardware)),
      plan_(make_plan(job_)),
      chains_(within(option::kChains, job_.chains.value_or(kDefaultChains), 1, limits::kChains)),
      warmup_steps_(within(option::kWarmup, job_.warmup.value_or(plan_.default_warmup), 0, limits::kSteps)),
      steps_(checked_steps(job_, plan_, chains_)) {
  job_.chains = chains_;
  job_.warmup = warmup_steps_;
  job_.steps = steps_;
  if (!(execution.checkpoint_seconds >= 0)) refuse("{} must not be negative.", option::kCheckpointEvery);
  if (!job_.draws.empty()) {
    within(option::kThin, job_.thin, 1, steps_);
    check_draws(job_.draws, draw_layout(plan_));
    if (job_.files.contains(job_.draws))
      refuse("{} {} would replace one of the run's own inputs.", option::kDraws, job_.draws);
  }
  require_memory();
}

void Run::require_memory() const {
  const Kernel& kernel = plan_.kernel;
  const double engines = static_cast<double>(kernel.chain_bytes()) * static_cast<double>(chains_);
  const double record = measurement_bytes(kernel, chains_, steps_, draw_chains(job_, chains_));
  const double needed = record + (hardware_.gpu ? 0 : engines * ranks::local_count() / ranks::count()) +
                        (execution_.out.empty() ? 0 : 2 * engines + record) +
                        64.0 * static_cast<double>(kernel.cpu_values()) * hardware_.threads;
  if (needed > usable_memory())
    refuse("{} of {} need about {:.3g} GB of memory, and there is {:.3g} GB. Use fewer chains, or report fewer values.",
           counted(chains_, "chain"), counted(plan_.subjects.names.size(), "observable"), needed / 1e9,
           usable_memory() / 1e9);
}

void Run::prepare() {
  const bool adapts = plan_.sampler && plan_.sampler->is_adapted();
  set_up_on_what_works(hardware_, [&] {
    measurement_.reset();
    warmup_.reset();
    ensemble_.reset();
    require_memory();
    ensemble_.emplace(plan_.kernel, chains_ + plan_.controls, job_.seed, hardware_);
    seconds_.compile = watch_.seconds();
    warmup_.emplace(*ensemble_, warmup_steps_,
                    adapts ? plan_.sampler->adaptation(plan_.kernel) : Adaptation{plan_.kernel});
    measurement_.emplace(*ensemble_, chains_, steps_, draw_chains(job_, chains_));
  });
}

void Run::start() {
  prepare();
  start_chains(plan_, *ensemble_);
}

void Run::restore(Archive& archive, const Folder& folder) {
  if (archive.format() == 1) migrate_format1(archive, plan_, chains_);
  archive("controls", plan_.controls);
  archive.require(plan_.controls <= std::max<u64>(chains_, 2), "it has too many control chains");
  prepare();
  const double compile = seconds_.compile;
  open_spool(&folder);
  serialize(archive);
  // An earlier version may have dropped other constants from the log density.
  if (archive.format() == 1 && kind_of_subject(job_) == SubjectKind::kStan) ensemble_->launch({Mode::kRefresh});
  seconds_.compile += compile;
}

void Run::open_spool(const Folder* folder) {
  if (job_.draws.empty() || spool_ || !ranks::leads()) return;
  const std::filesystem::path draws = folder == nullptr ? std::filesystem::path(job_.draws) : *folder / job_.draws;
  if (draws.has_parent_path()) make_folder(draws.parent_path());
  const AtomicFile writable(draws);
  spool_.emplace(folder == nullptr ? "" : *folder / "draws.bin", draws, draw_chains(job_, chains_),
                 plan_.kernel.channels, job_.thin);
  measurement_->spool_to(&*spool_);
}

void Run::serialize(Archive& archive) {
  Summary::Seconds seconds = seconds_;
  seconds.total += watch_.seconds();
  archive("seconds.compile", seconds.compile);
  archive("seconds.warmup", seconds.warmup);
  archive("seconds.sampling", seconds.sampling);
  archive("seconds.total", seconds.total);
  if (!archive.saving()) seconds_ = seconds;
  for (const Field& field : plan_.kernel.state.fields())
    serialize_slice(archive, "state." + field.name, *ensemble_, ensemble_->state(field), field.type);
  for (const Field& field : plan_.kernel.sums.fields())
    if (field.stored) serialize_slice(archive, "sums." + field.name, *ensemble_, ensemble_->sums(field), field.type);
  warmup_->serialize(archive);
  measurement_->serialize(archive);
  if (spool_) spool_->serialize(archive);
}

void Run::save(const Folder& folder) {
  Archive archive;
  serialize_job(archive, job_);
  archive("controls", plan_.controls);
  serialize(archive);
  folder.save(archive);
  since_saved_ = {};
}

void Run::report_progress(const Stage& stage) {
  if (!execution_.progress || !ranks::leads()) return;
  const u64 total = warmup_steps_ + steps_;
  const double each = since_resumed_.seconds() / static_cast<double>(done() - resumed_at_);
  execution_.progress({stage.name(), done(), total, each * static_cast<double>(total - done())});
}

/// The host waits once for each stretch of steps. Then it reports, and the ranks agree on what comes next.
void Run::run_stage(Stage& stage, double& seconds, const Folder* folder) {
  for (u64 length = std::max<u64>(execution_.launch_steps, 1); stage.allowed() > 0;) {
    const Stopwatch watch;
    length = std::min(length, stage.allowed());
    stage.advance(done(), length);
    ensemble_->wait();
    seconds += watch.seconds();
    report_progress(stage);

    const double wanted = execution_.launch_steps > 0
                              ? static_cast<double>(execution_.launch_steps)
                              : static_cast<double>(length) * std::min(8.0, kLaunchSeconds / watch.seconds());
    std::vector<double> votes = {execution_.stop != nullptr && *execution_.stop ? 1.0 : 0.0,
                                 since_saved_.seconds() >= execution_.checkpoint_seconds ? 1.0 : 0.0,
                                 -std::clamp<double>(wanted, 1, limits::kSteps)};
    ranks::take_largest(votes);
    length = static_cast<u64>(-votes[2]);
    const bool finished = measurement_->allowed() == 0;
    if (folder != nullptr && (votes[0] + votes[1] > 0 || finished)) save(*folder);
    if (votes[0] > 0 && !finished)
      throw Interrupted(folder == nullptr ? fmt::format("interrupted. With {}, a run can be resumed.", option::kOut)
                                          : "interrupted and saved. Continue with lockstep resume.");
  }
}

Summary Run::finish(const Folder* folder) {
  open_spool(folder);
  if (spool_) spool_->require_room(steps_);
  since_resumed_ = since_saved_ = {};
  resumed_at_ = done();
  if (folder != nullptr && done() == 0) save(*folder);
  run_stage(*warmup_, seconds_.warmup, folder);
  run_stage(*measurement_, seconds_.sampling, folder);
  write_draws(folder);
  return summarise_run();
}

void Run::write_draws(const Folder* folder) const {
  if (spool_)
    lockstep::write_draws(folder == nullptr ? std::filesystem::path(job_.draws) : *folder / job_.draws,
                          draw_layout(plan_), spool_->source());
}

Summary Run::summarise_run() {
  const Record controls = measurement_->controls(done());
  const Record record = measurement_->finish(done());
  const Tallies tallies = plan_.tallies ? read_tallies(*ensemble_) : Tallies{};
  std::string first_state;
  if (!plan_.first_state.empty()) {
    Slice slice = ensemble_->state(plan_.kernel.state[plan_.first_state]);
    slice.chains = 1;
    first_state = ensemble_->fetch(slice, Audience::kLeader);
  }
  Warnings warnings;
  warn_about_faults(plan_, *ensemble_, warnings);
  if (plan_.sampler) warn_if_improper(plan_, *ensemble_, warnings);
  Summary summary;
  if (!ranks::leads()) return summary;
  const bool samples = job_.kind == Job::Kind::kSample;
  summary.run = {command_line(job_),
                 plan_.title,
                 hardware_.gpu ? "cuda" : "cpu",
                 describe(hardware_),
                 job_.precision,
                 job_.seed,
                 chains_,
                 warmup_steps_,
                 steps_,
                 plan_.sampler ? plan_.sampler->describe(warmup_->adaptation().tuning) : (plan_.tallies ? "mh" : ""),
                 hardware_.threads,
                 ranks::count()};
  summary.states = plan_.states.size();
  summary.notes = plan_.notes;
  note_hardware(hardware_, job_.precision, summary.notes);
  const std::vector<Findings> findings = summarise(record, plan_.subjects, ensemble_->pool(), summary);
  warn_about_observables(findings, samples ? Origin::kSampler : Origin::kProcess, summary, warnings);
  if (plan_.tallies) count_transitions(tallies, summary, warnings);
  review_warmup(plan_, warmup_->adaptation(), summary, warnings);
  plan_.conclude({summary, warnings, record, controls, first_state});
  if (!warnings.has("trapped")) compare_with_exact(findings, summary, warnings);
  if (warnings.has("improper") || warnings.has("separation"))
    std::for_each(summary.observables.begin(), summary.observables.end(), withhold_agreement);
  summary.warnings = warnings.by_cause();
  summary.seconds = seconds_;
  summary.seconds.total += watch_.seconds();
  return summary;
}

Summary run_on(const Hardware& hardware, const Job& job, const Execution& execution) {
  Run run(job, execution, hardware);
  run.start();
  return run.finish();
}

}  // namespace lockstep
