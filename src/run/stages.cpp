#include "run/stages.hpp"

#include "run/reviews/caps.hpp"
#include "run/stages/annealing.hpp"
#include "run/stages/ladder.hpp"
#include "run/stages/remote_chains.hpp"
#include "run/start.hpp"

namespace lockstep {
namespace {

Adaptation untuned(const Plan& plan) {
  if (!plan.sampler || !plan.sampler->is_adapted()) return {plan.kernel};
  Adaptation adaptation = plan.sampler->adaptation(plan.kernel);
  adaptation.solver_data = plan.density.solver_data;
  adaptation.operations_of_leapfrog = plan.sizes.price_of_warmup.of_leapfrog;
  if (plan.sizes.ess > 0) adaptation.samplers[0].favours_means = false;  // It waits for the tails and for R-hat.
  return adaptation;
}

}  // namespace

StageKind first_stage_of(const Plan& plan) {
  if (!plan.tempering) return StageKind::kWarmup;
  return plan.tempering->scouting ? StageKind::kScouting : StageKind::kCooling;
}

Stages::Stages(Ensemble& ensemble, const Plan& plan, const Schedule& schedule, u32 draw_chains)
    : ensemble_(ensemble),
      plan_(plan),
      schedule_(schedule),
      draw_chains_(draw_chains),
      tuner_(ensemble, untuned(plan)),
      snapshots_(plan) {
  if (const std::optional<TemperingPlan>& tempering = plan.tempering) {
    if (tempering->scouting)
      scouting_ = std::make_unique<Scouting>(ensemble, tuner_, *tempering, *tempering->scouting, untuned(plan));
    if (tempering->ladder) {
      cooling_ = std::make_unique<Ladder>(ensemble, tuner_, *tempering);
    } else {
      cooling_ = std::make_unique<Annealing>(ensemble, tuner_, *tempering);
    }
    if (schedule.stage() == StageKind::kCooling) cooling_->publish();
  }
  make_warmup();
  make_measurement();
}

void Stages::start() {
  const bool is_tuned_first = tuner_.adapts() && !plan_.tempering && schedule_.warmup() > 0;
  start_chains(plan_, ensemble_, is_tuned_first ? &tuner_ : nullptr);
}

Diagnosis Stages::conclude_warmup() {
  if (schedule_.sizes().fewest_chains == 0) return {};
  if (schedule_.is_searching()) bring_remote_chains_forward(ensemble_, schedule_.sizes().fewest_chains);
  const std::string& prefix = adaptation().samplers[0].prefix;
  return {.longest_trajectory = adaptation().tuning[prefix + "duration"] / adaptation().tuning[prefix + "step"]};
}

Stage& Stages::current() {
  switch (schedule_.stage()) {
    case StageKind::kScouting:
      return *scouting_;
    case StageKind::kCooling:
      return *cooling_;
    case StageKind::kWarmup:
      return *warmup_;
    default:
      return *measurement_;
  }
}

void Stages::enter(Next next, const Diagnosis& diagnosis) {
  if (discards_steps(next)) tuner_.adaptation().gradients += diagnosis.gradients;
  const bool narrows = schedule_.chains() < ensemble_.groups().measured;
  if (narrows) ensemble_.narrow(schedule_.chains());
  switch (next) {
    case Next::kCooling:
      cooling_->publish();
      break;
    case Next::kWarmup:
      make_warmup();  // Cooling may have changed its length.
      break;
    case Next::kMeasurement:
      forget_caps(ensemble_);
      if (narrows) make_measurement();
      break;
    case Next::kAnotherWarmup:
      tuner_.restart(tuner_.adaptation());
      make_warmup();
      discard_measurement();
      break;
    case Next::kFreshMeasurement:
      forget_caps(ensemble_);
      discard_measurement();
      break;
    case Next::kLongerMeasurement:
      measurement_->lengthen(schedule_.steps());
      break;
    case Next::kFinish:
      break;
  }
}

/// After cooling, every temperature has its tuning, and the warm-up only lets the chains settle.
void Stages::make_warmup() {
  const Warmup::Extent extent{.steps = schedule_.warmup(),
                              .chains = ensemble_.all_chains(),
                              .may_lengthen = schedule_.sizes().may_lengthen_warmup,
                              .most_leapfrogs = schedule_.most_leapfrogs()};
  warmup_ = std::make_unique<Warmup>(ensemble_, cooling_ ? nullptr : &tuner_, extent);
}

void Stages::make_measurement() {
  const bool is_pilot = schedule_.is_pilot();
  measurement_.reset();  // Its memory is free before the next takes any.
  const bool has_given_aim = plan_.sampler && schedule_.sizes().ess > 0 && !schedule_.sizes().ess_is_default;
  const Measurement::Wishes wishes{
      .draw_chains = is_pilot ? 0 : static_cast<u32>(std::min<u64>(draw_chains_, schedule_.chains())),
      .ranked_values =
          has_given_aim ? std::min(plan_.density.parameter_values, plan_.channels.summarised.names.size()) : 0,
      .is_pilot = is_pilot};
  measurement_ = std::make_unique<Measurement>(ensemble_, schedule_.steps(), wishes);
  spool_to(spool_);
}

void Stages::spool_to(Spool* spool) {
  spool_ = spool;
  if (!schedule_.is_pilot()) measurement_->spool_to(spool);
}

void Stages::discard_measurement() {
  for (const Field& field : plan_.kernel.sums.fields()) {
    const Slice sums = ensemble_.sums(field);
    ensemble_.write(sums, std::string(sums.size(), 0));
  }
  if (spool_ != nullptr) spool_->restart();
  make_measurement();
}

void Stages::serialize_chains(Archive& archive) {
  for (const Field& field : plan_.kernel.state.fields())
    if (field.stored) serialize_slice(archive, "state." + field.name, ensemble_, ensemble_.state(field), field.type);
  for (const Field& field : plan_.kernel.sums.fields())
    if (field.stored) serialize_slice(archive, "sums." + field.name, ensemble_, ensemble_.sums(field), field.type);
  serialize_caps(archive, ensemble_);
}

/// Cooling comes after the tuner, since on restoring it gives the kernel the tuning of all the rungs.
void Stages::serialize(Archive& archive) {
  const StageKind stage = schedule_.stage();
  serialize_chains(archive);
  tuner_.serialize(archive);
  snapshots_.serialize(archive);
  if (scouting_) scouting_->serialize(archive);
  if (cooling_ && stage >= StageKind::kCooling) cooling_->serialize(archive);
  if (stage == StageKind::kWarmup) warmup_->serialize(archive);
  if (stage == StageKind::kMeasurement) measurement_->serialize(archive);
}

}  // namespace lockstep
