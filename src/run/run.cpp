#include "run/run.hpp"

#include <algorithm>

#include "backend/mpi/ranks.hpp"
#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/interruption.hpp"
#include "base/options.hpp"
#include "base/resources.hpp"
#include "base/text.hpp"
#include "job/job_text.hpp"
#include "plan/catalogue.hpp"
#include "plan/shown.hpp"
#include "run/caps.hpp"
#include "run/format1.hpp"
#include "run/format2.hpp"
#include "run/hardware.hpp"
#include "run/review.hpp"
#include "run/rounding.hpp"
#include "run/start.hpp"
#include "stats/evidence.hpp"
#include "stats/exact_comparison.hpp"
#include "stats/transitions.hpp"
#include "stats/warnings.hpp"

namespace lockstep {
namespace {

/// Long enough to make a launch's overhead vanish, and short enough for a display's watchdog and for Ctrl-C.
constexpr double kLaunchSeconds = 0.25;

/// A checkpoint has this entry unless its run was begun by a release that wrote format 1 or 2.
constexpr const char* kCurrentReading = "current-reading";

Draws hand_over(const DrawLayout& layout, const DrawSource& source, std::shared_ptr<const double> values) {
  Draws draws{{}, source.chains, source.draws, source.channels, std::move(values)};
  for (const Variable& each : layout.variables)
    draws.variables.push_back({each.name, each.dims, static_cast<std::size_t>(each.offset)});
  if (layout.diagnosed)
    for (std::size_t offset = layout.names.size(); const char* name : {"lp__", "divergent__"})
      draws.variables.push_back({name, {}, offset++});
  return draws;
}

/// On every rank, ready to be restored from.
Archive as_leader_has(Archive& saved) {
  std::string bytes = std::exchange(saved, {}).bytes();
  ranks::broadcast(bytes);
  return {bytes, "the run"};
}

Tallies read_tallies(Ensemble& ensemble) {
  const auto read = [&](const char* name) {
    return copy_as<double>(ensemble.fetch(ensemble.sums(ensemble.kernel().sums[name]), Audience::kLeader));
  };
  return {read("proposed"), read("accepted"), read("diverged"), read("non_finite"), read("gradients")};
}

}  // namespace

Run::Run(Job job, const Execution& execution, Hardware hardware, const Archive* stored)
    : job_(std::move(job)),
      execution_(execution),
      hardware_(std::move(hardware)),
      keeps_draws_(!job_.draws.empty() ||
                   (stored != nullptr ? stored->has("spool.draws") : execution.take_draws != nullptr)),
      reading_(stored == nullptr || stored->has(kCurrentReading) ? Reading::kCurrent : Reading::kOfFormat2),
      plan_(make_plan(job_, keeps_draws_, reading_)),
      sizes_(job_, plan_) {
  job_.chains = sizes_.chains;
  if (plan_.ess > 0) job_.ess = plan_.ess;
  if (job_.draw_chains == 0) refuse("{} must be from 1 to {}, not 0.", option::kDrawChains, sizes_.chains);
  if (!(execution.checkpoint_seconds >= 0)) refuse("{} must not be negative.", option::kCheckpointEvery);
  if (!job_.draws.empty()) check_draws(job_.draws, draw_layout(plan_));
  require_memory();
}

u32 Run::draw_chains() const {
  if (!keeps_draws_) return 0;
  return static_cast<u32>(std::min(job_.draw_chains.value_or(sizes_.chains), Count{sizes_.chains}));
}

void Run::require_memory() const {
  const Kernel& kernel = plan_.kernel;
  const double engines = static_cast<double>(kernel.chain_bytes()) * static_cast<double>(sizes_.chains);
  const auto [record, summary] = measurement_bytes(kernel, sizes_.chains, sizes_.steps, draw_chains());
  const double on_host = hardware_.gpu ? 0 : engines * ranks::local_count() / ranks::count();
  const double checkpoint = execution_.out.empty() ? 0 : 2 * (engines + record);  // As arrays, and then as one file.
  const double stacks = 64.0 * static_cast<double>(kernel.cpu_values()) * hardware_.threads * in_flight();
  const double needed = record + on_host + std::max(summary, checkpoint) + stacks;
  if (needed > usable_memory())
    refuse("{} of {} need about {:.3g} GB of memory, and there is {:.3g} GB. Use fewer chains, or report fewer values.",
           counted(sizes_.chains, "chain"), counted(plan_.subjects.names.size(), "observable"), needed / 1e9,
           usable_memory() / 1e9);
}

void Run::begin_warmup(Adaptation adaptation) {
  if (!plan_.tempering) {
    warmup_ = std::make_unique<Warmup>(*ensemble_, sizes_.warmup, std::move(adaptation), sizes_.open_warmup);
    return;
  }
  auto annealing =
      std::make_unique<Annealing>(*ensemble_, *plan_.tempering, sizes_.warmup, std::move(adaptation), !job_.warmup);
  annealing_ = annealing.get();
  warmup_ = std::move(annealing);
}

void Run::begin_measurement() {
  measurement_.emplace(*ensemble_, sizes_.chains, sizes_.steps, sizes_.pilot ? 0 : draw_chains(), sizes_.pilot);
  if (spool_ && !sizes_.pilot) measurement_->spool_to(&*spool_);
}

int Run::in_flight() const {
  if (hardware_.in_flight > 0) return hardware_.in_flight;
  const u64 threads = u64{1} * hardware_.threads * ranks::count();
  return choose_in_flight(plan_.kernel, sizes_.chains, sizes_.warmup + sizes_.steps, threads);
}

void Run::prepare() {
  const Interruptible while_compiling(ranks::count() == 1 ? execution_.stop : nullptr);  // Ranks stop only together.
  const bool adapts = plan_.sampler && plan_.sampler->is_adapted();
  set_up_on_what_works(hardware_, [&] {
    measurement_.reset();
    warmup_.reset();
    ensemble_.reset();
    require_memory();
    Hardware chosen = hardware_;
    chosen.in_flight = in_flight();
    ensemble_.emplace(plan_.kernel, sizes_.chains + plan_.controls, job_.seed, chosen);
    seconds_.compile = watch_.seconds();
    begin_warmup(adapts ? plan_.sampler->adaptation(plan_.kernel) : Adaptation{plan_.kernel});
    begin_measurement();
  });
}

void Run::start() {
  prepare();
  start_chains(plan_, *ensemble_);
}

void Run::restore(Archive& archive, const Folder& folder) {
  plan_.kernel.tracked = kMostTracked;  // Unless the checkpoint says otherwise.
  if (archive.format() == 1) migrate_format1(archive, plan_, sizes_.chains);
  sizes_.serialize(archive, job_);
  archive("controls", plan_.controls);
  if (archive.has("tracked")) archive("tracked", plan_.kernel.tracked);
  archive.require(plan_.kernel.tracked <= kMostTracked, "it correlates too many values");
  archive.require(plan_.controls <= std::max<u64>(sizes_.chains, 2), "it has too many control chains");
  if (archive.format() <= 2) migrate_format2(archive, plan_, sizes_.chains + plan_.controls);
  prepare();
  const double compile = seconds_.compile;
  open_spool(&folder);
  serialize(archive);
  // An earlier version may have dropped other constants from the log density.
  if (archive.format() == 1 && kind_of_subject(job_) == SubjectKind::kStan) ensemble_->launch({Mode::kRefresh});
  seconds_.compile += compile;
}

void Run::open_spool(const Folder* folder) {
  if (draw_chains() == 0 || spool_ || !ranks::leads()) return;
  std::filesystem::path draws;
  if (!job_.draws.empty()) {
    draws = folder == nullptr ? std::filesystem::path(job_.draws) : *folder / job_.draws;
    if (draws.has_parent_path()) make_folder(draws.parent_path());
    const AtomicFile writable(draws);
  }
  spool_.emplace(folder == nullptr ? "" : *folder / "draws.bin", draws, draw_chains(), drawn_channels(plan_),
                 job_.thin);
  if (!sizes_.pilot) measurement_->spool_to(&*spool_);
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
    if (field.stored) serialize_slice(archive, "state." + field.name, *ensemble_, ensemble_->state(field), field.type);
  for (const Field& field : plan_.kernel.sums.fields())
    if (field.stored) serialize_slice(archive, "sums." + field.name, *ensemble_, ensemble_->sums(field), field.type);
  serialize_caps(archive, *ensemble_);
  warmup_->serialize(archive);
  measurement_->serialize(archive);
  if (spool_) spool_->serialize(archive);
}

void Run::save(const Folder& folder) {
  const UnsavedWork unsaved;
  Archive archive;
  serialize_job(archive, job_);
  sizes_.serialize(archive, job_);
  archive("controls", plan_.controls);
  archive("tracked", plan_.kernel.tracked);
  if (u64 yes = 1; reading_ == Reading::kCurrent) archive(kCurrentReading, yes);
  serialize(archive);
  folder.save(archive);
  since_saved_ = {};
}

void Run::report_progress(const Stage& stage) {
  if (!execution_.progress || !ranks::leads()) return;
  const u64 total = sizes_.earlier + warmup_->steps() + sizes_.steps;
  const double each = since_resumed_.seconds() / static_cast<double>(done() - resumed_at_);
  execution_.progress({stage.name(), done(), total, each * static_cast<double>(total - done())});
}

/// The host waits once for each stretch of steps. Then it reports, and the ranks agree on what comes next.
void Run::run_stage(Stage& stage, double& seconds, const Folder* folder) {
  // A stop waits for the launch, so that it can be saved. But a solver can keep one step going for minutes.
  std::optional<UnsavedWork> unsaved;
  if (folder != nullptr && !plan_.solves) unsaved.emplace();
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
  since_resumed_ = since_saved_ = {};
  resumed_at_ = done();
  if (folder != nullptr && done() == 0) save(*folder);
  for (;;) {
    if (spool_) spool_->require_room(sizes_.steps);
    run_stage(*warmup_, seconds_.warmup, folder);
    if (measurement_->done() == 0) forget_caps(*ensemble_);
    run_stage(*measurement_, sizes_.pilot ? seconds_.warmup : seconds_.sampling, folder);
    Summary summary = summarise_run();
    if (go_on(summary, folder)) continue;
    remove_hidden(plan_, summary);
    summary.seconds = seconds_;
    summary.seconds.total += watch_.seconds();
    return summary;
  }
}

bool Run::go_on(const Summary& summary, const Folder* folder) {
  if (!sizes_.is_open() && !sizes_.pilot) return false;
  Archive decided;
  auto next = static_cast<char>(ranks::leads() ? sizes_.judge(summary, plan_, warmup_->done()) : Sizes::Next::kFinish);
  decided("next", next);
  sizes_.serialize(decided, job_);
  Archive heard = as_leader_has(decided);
  heard("next", next);
  sizes_.serialize(heard, job_);
  if (next == static_cast<char>(Sizes::Next::kFinish)) return false;
  if (next == static_cast<char>(Sizes::Next::kExtend)) {
    Archive so_far;
    measurement_->serialize(so_far);
    measurement_.reset();
    so_far = as_leader_has(so_far);
    begin_measurement();
    measurement_->serialize(so_far);
    return true;
  }
  if (next == static_cast<char>(Sizes::Next::kWarmUp)) {
    begin_warmup(warmup_->adaptation());
    seconds_.warmup += std::exchange(seconds_.sampling, 0);
  }
  for (const Field& field : plan_.kernel.sums.fields())
    ensemble_->write(ensemble_->sums(field), std::string(ensemble_->sums(field).size(), 0));
  if (spool_) spool_->restart();
  begin_measurement();
  if (folder != nullptr) save(*folder);
  return true;
}

void Run::write_draws(const Folder* folder) const {
  if (!spool_) return;
  const DrawLayout layout = draw_layout(plan_);
  const DrawSource source = spool_->source();
  if (!job_.draws.empty())
    lockstep::write_draws(folder == nullptr ? std::filesystem::path(job_.draws) : *folder / job_.draws, layout, source);
  if (execution_.take_draws) execution_.take_draws(hand_over(layout, source, spool_->map()));
}

Summary Run::summarise_run() {
  const Record controls = measurement_->controls(done());
  Record record = measurement_->finish(done());
  const Tallies tallies = plan_.tallies ? read_tallies(*ensemble_) : Tallies{};
  std::string first_state;
  if (!plan_.first_state.empty()) {
    Slice slice = ensemble_->state(plan_.kernel.state[plan_.first_state]);
    slice.chains = 1;
    first_state = ensemble_->fetch(slice, Audience::kLeader);
  }
  Warnings warnings;
  const std::map<std::string, Count> faults = read_faults(plan_, *ensemble_);
  const std::vector<std::string> caps = caps_met(*ensemble_);
  const FinalPoints final_points = read_final_points(plan_, *ensemble_);
  if (plan_.sampler) warn_if_improper(plan_, *ensemble_, warnings);
  Summary summary;
  summary.run.steps = sizes_.steps;
  if (annealing_ != nullptr) annealing_->conclude(record, summary, warnings);
  if (!ranks::leads()) return summary;
  const bool samples = job_.kind == Job::Kind::kSample;
  summary.run = {command_line(sizes_.spelled_out(job_, warmup_->done())),
                 plan_.title,
                 hardware_.gpu ? "cuda" : "cpu",
                 describe(hardware_),
                 job_.precision,
                 job_.seed,
                 sizes_.chains,
                 sizes_.earlier + warmup_->done(),
                 sizes_.steps,
                 plan_.sampler ? plan_.sampler->describe(warmup_->adaptation().tuning) : (plan_.tallies ? "mh" : ""),
                 hardware_.threads,
                 ranks::count()};
  summary.states = plan_.states.size();
  summary.notes = plan_.notes;
  note_hardware(hardware_, job_.precision, summary.notes);
  SummarisedSeries subjects = plan_.subjects;
  if (sizes_.pilot) subjects.names.resize(std::min(subjects.names.size(), plan_.judged));
  const std::vector<Findings> findings = summarise(record, subjects, ensemble_->pool(), summary);
  const std::vector<std::size_t> families = annealing_ != nullptr ? annealing_->families() : std::vector<std::size_t>();
  warn_about_faults(faults, summary, warnings);
  if (!families.empty()) allow_for_families(families, summary);
  const Origin plain = samples ? Origin::kSampler : (plan_.lattice ? Origin::kLattice : Origin::kProcess);
  warn_about_observables(findings, job_.anneal ? Origin::kAnnealed : (job_.temper ? Origin::kLadder : plain), summary,
                         warnings);
  if (annealing_ != nullptr) annealing_->review_settling(warnings);
  if (plan_.tallies) count_transitions(tallies, summary, warnings);
  warn_about_caps(caps, summary, warnings);
  warn_about_rounding(plan_, final_points, summary, warnings);
  review_warmup(plan_, warmup_->adaptation(), summary, warnings);
  plan_.conclude({summary, warnings, record, controls, first_state, families});
  if (!warnings.has(WarningCode::kTrapped)) compare_with_exact(findings, summary, warnings);
  for (const WarningCode doubt : {WarningCode::kIslands, WarningCode::kRoundTrips, WarningCode::kImproper,
                                  WarningCode::kSeparation, WarningCode::kLoopCap, WarningCode::kPrecision})
    if (warnings.has(doubt)) withhold_agreement(summary.observables);
  sizes_.review(plan_, summary, warnings);
  summary.warnings = warnings.by_cause();
  return summary;
}

Summary run_through(Run& run) {
  run.start();
  Summary summary = run.finish();
  run.write_draws();
  return summary;
}

Summary run_on(const Hardware& hardware, const Job& job, const Execution& execution) {
  Run run(job, execution, hardware);
  return run_through(run);
}

}  // namespace lockstep
