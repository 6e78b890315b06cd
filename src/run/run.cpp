#include "run/run.hpp"

#include <algorithm>

#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "run/hardware.hpp"
#include "run/job_text.hpp"
#include "stats/warnings.hpp"

namespace lockstep {
namespace {

/// Long enough to make a launch's overhead vanish, and short enough for a display's watchdog and for Ctrl-C.
constexpr double kLaunchSeconds = 0.25;

Count within(const char* option, Count value, Count least, Count most) {
  if (value < least || value > most) refuse("{} must be from {} to {}, not {}.", option, least, most, value);
  return value;
}

Count checked_steps(const Job& job, const Plan& plan, Count chains) {
  return within("--steps", job.steps.value_or(plan.default_steps), 1,
                std::min(limits::kSteps, (Count{1} << 60) / chains));
}

u32 draw_chains(const Job& job, u64 chains) {
  return job.draws.empty() ? 0
                           : static_cast<u32>(within(
                                 "--draw-chains", std::min<u64>(job.draw_chains.value_or(chains), chains), 1, chains));
}

DrawLayout draw_layout(const Plan& plan) {
  return {plan.variables, plan.channel_names, !plan.states.empty(), plan.diagnosed};
}

}  // namespace

Run::Run(Job job, const Execution& execution, const Hardware& hardware)
    : job_(std::move(job)),
      execution_(execution),
      hardware_(hardware),
      plan_(make_plan(job_)),
      chains_(within("--chains", job_.chains.value_or(kDefaultChains), 1, limits::kChains)),
      warmup_(within("--warmup", job_.warmup.value_or(plan_.default_warmup), 0, limits::kSteps)),
      steps_(checked_steps(job_, plan_, chains_)),
      recorder_(plan_.kernel, chains_, steps_, draw_chains(job_, chains_)) {
  job_.chains = chains_;
  job_.warmup = warmup_;
  job_.steps = steps_;
  if (!(execution.checkpoint_seconds >= 0)) refuse("--checkpoint-every must not be negative.");
  if (!job_.draws.empty()) {
    within("--thin", job_.thin, 1, steps_);
    check_draws(job_.draws, draw_layout(plan_));
    if (job_.files.contains(job_.draws)) refuse("--draws {} would replace one of the run's own inputs.", job_.draws);
  }
  require_memory();
}

void Run::require_memory() const {
  const Kernel& kernel = plan_.kernel;
  const double engines = engine_bytes(kernel, chains_);
  const double needed = recorder_.bytes() + (hardware_.gpu ? 0 : engines * ranks::local_count() / ranks::count()) +
                        (execution_.out.empty() ? 0 : 2 * engines + recorder_.bytes()) +
                        64.0 * static_cast<double>(kernel.working_values) * hardware_.threads;
  if (needed > usable_memory())
    refuse("{} of {} need about {:.3g} GB of memory, and there is {:.3g} GB. Use fewer chains, or report fewer values.",
           counted(chains_, "chain"), counted(plan_.subjects.names.size(), "observable"), needed / 1e9,
           usable_memory() / 1e9);
}

void Run::prepare() {
  ensemble_.emplace(plan_.kernel, chains_, job_.seed, hardware_);
  if (plan_.sampler) tuner_.emplace(*plan_.sampler, warmup_);
}

void Run::start() {
  prepare();
  seconds_.compile = watch_.seconds();
  if (tuner_) ensemble_->set_tuning(tuner_->tuning());
  ensemble_->launch(Mode::kStart);
  plan_.place_starts(*ensemble_);
}

void Run::restore(Archive& archive, const Folder& folder) {
  prepare();
  const double compile = watch_.seconds();
  open_spool(&folder);
  serialize(archive);
  seconds_.compile += compile;
  if (tuner_) ensemble_->set_tuning(tuner_->tuning());
}

void Run::open_spool(const Folder* folder) {
  if (job_.draws.empty() || spool_ || !ranks::leads()) return;
  const std::filesystem::path draws = folder == nullptr ? std::filesystem::path(job_.draws) : *folder / job_.draws;
  if (draws.has_parent_path()) make_folder(draws.parent_path());
  const AtomicFile writable(draws);
  spool_.emplace(folder == nullptr ? "" : *folder / "draws.bin", draws, draw_chains(job_, chains_),
                 plan_.kernel.channels, job_.thin);
}

void Run::serialize(Archive& archive) {
  archive("run.warmed", warmed_);
  archive.require(warmed_ <= warmup_, "it is past its own warm-up");
  Summary::Seconds seconds = seconds_;
  seconds.total += watch_.seconds();
  archive("run.seconds", seconds);
  if (!archive.saving()) seconds_ = seconds;
  for (const auto& [key, array] :
       {std::pair{"run.state", Array::kState}, {"run.counters", Array::kCounters}, {"run.moments", Array::kMoments}}) {
    const u32 rows = rows_of(plan_.kernel, array);
    std::string bytes = archive.saving() ? ensemble_->read_bytes(array, 0, rows, false)
                                         : std::string(rows * chains_ * element_bytes(plan_.kernel, array), 0);
    archive.fixed(key, bytes);
    if (!archive.saving()) ensemble_->write_bytes(array, 0, bytes);
  }
  if (plan_.kernel.survey_rows > 0 && warmed_ < warmup_) {
    std::string earlier = archive.saving() ? ensemble_->read_bytes(Array::kNotes, kEarlierLogDensity, 1, false) : "";
    archive.growing("tuner.earlier", earlier);
    archive.require(earlier.empty() || earlier.size() == chains_ * sizeof(double), "its warm-up is for other chains");
    if (!archive.saving()) ensemble_->write_bytes(Array::kNotes, kEarlierLogDensity, earlier);
  }
  if (archive.saving() && !ranks::leads()) return;
  recorder_.serialize(archive);
  if (tuner_) tuner_->serialize(archive);
  if (spool_) spool_->serialize(archive);
}

void Run::save(const Folder& folder) {
  Archive archive;
  serialize_job(archive, job_);
  serialize(archive);
  folder.save(archive);
}

void Run::advance(u64 steps) {
  if (warmed_ == warmup_) {
    const u64 done = recorder_.done();
    recorder_.advance(*ensemble_, warmup_, steps);
    if (spool_) spool_->append(recorder_.last_request(), recorder_.last_harvest(), done);
  } else if (tuner_ && plan_.sampler->is_tuned()) {
    tuner_->step(*ensemble_, warmed_++);
  } else {
    steps = std::min(steps, warmup_ - warmed_);
    ensemble_->launch(Mode::kAdvance, warmed_, static_cast<u32>(steps));
    warmed_ += steps;
  }
}

void Run::report_progress(const Stopwatch& watch, u64 from) const {
  if (!execution_.progress || !ranks::leads()) return;
  const u64 done = warmed_ + recorder_.done();
  const double left = watch.seconds() / static_cast<double>(done - from) * static_cast<double>(warmup_ + steps_ - done);
  execution_.progress({warmed_ < warmup_ ? "warm-up" : "measuring", done, warmup_ + steps_, left});
}

Summary Run::finish(const Folder* folder) {
  open_spool(folder);
  if (spool_) spool_->require_room(steps_);
  const Stopwatch running;
  const u64 from = warmed_ + recorder_.done();
  if (folder != nullptr && from == 0) save(*folder);
  Stopwatch since_saved;
  for (u64 length = 1; recorder_.done() < steps_;) {
    const Stopwatch launch;
    const bool warming = warmed_ < warmup_;
    const u64 before = warmed_ + recorder_.done();
    advance(length);
    (warming ? seconds_.warmup : seconds_.sampling) += launch.seconds();
    report_progress(running, from);

    // All ranks must agree on what comes next.
    const auto taken = static_cast<double>(warmed_ + recorder_.done() - before);
    const double wanted = execution_.launch_steps > 0 ? static_cast<double>(execution_.launch_steps)
                                                      : std::min(8 * taken, taken * kLaunchSeconds / launch.seconds());
    std::vector<double> votes = {execution_.stop != nullptr && *execution_.stop ? 1.0 : 0.0,
                                 since_saved.seconds() >= execution_.checkpoint_seconds ? 1.0 : 0.0,
                                 -std::clamp<double>(wanted, 1, ensemble_->most_steps())};
    ranks::take_largest(votes);
    length = static_cast<u64>(-votes[2]);
    const bool finished = recorder_.done() == steps_;
    if (folder != nullptr && (votes[0] + votes[1] > 0 || finished)) {
      save(*folder);
      since_saved = {};
    }
    if (votes[0] > 0 && !finished)
      throw Interrupted(folder == nullptr ? "interrupted. With --out, a run can be resumed."
                                          : "interrupted and saved. Continue with lockstep resume.");
  }
  write_draws(folder);
  return summarise_run();
}

void Run::write_draws(const Folder* folder) const {
  if (spool_)
    lockstep::write_draws(folder == nullptr ? std::filesystem::path(job_.draws) : *folder / job_.draws,
                          draw_layout(plan_), spool_->source());
}

Summary Run::summarise_run() {
  const std::vector<double> counters = ensemble_->read_sums(Array::kCounters);
  const std::vector<double> moments = ensemble_->read_sums(Array::kMoments);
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
                 warmup_,
                 steps_,
                 plan_.sampler ? plan_.sampler->describe() : (plan_.kernel.counted ? "mh" : ""),
                 hardware_.threads,
                 ranks::count()};
  summary.states = plan_.states.size();
  summary.notes = plan_.notes;
  const std::vector<Findings> findings =
      summarise(plan_.kernel, recorder_, moments, plan_.subjects, ensemble_->pool(), summary);
  warn_about_observables(findings, samples ? Origin::kSampler : Origin::kProcess, summary);
  if (plan_.kernel.counted) count_transitions(counters, summary);
  summary.recovered = tuner_ ? tuner_->recovered() : 0;
  if (summary.recovered > 0)
    summary.notes.push_back(fmt::format(
        "warm-up recovered {} from a far tail or a mode of negligible mass, by restarting them from other chains.",
        counted(summary.recovered, "chain")));
  if (plan_.sampler && plan_.sampler->is_tuned() && warmup_ < 40)
    summary.warnings.push_back(
        {"untuned", "the warm-up was too short to tune the sampler. Raise --warmup, or give the sampler a step."});
  plan_.conclude({summary, recorder_, moments, plan_.wants_first_state ? ensemble_->read_first_state() : ""});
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
