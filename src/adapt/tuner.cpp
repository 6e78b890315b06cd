#include "adapt/tuner.hpp"

#include <numbers>
#include <numeric>

#include "adapt/rescue.hpp"
#include "base/error.hpp"

namespace lockstep {
namespace {

// Shares of the warm-up.
constexpr double kOwnPaceEnds = 0.35;
constexpr std::array kLooks = {0.2, 0.28, 0.35, 0.45, 0.55, 0.65, 0.75};  ///< For stragglers.
constexpr double kPatienceEnds = 0.45;
constexpr double kFrameEnds = 0.8;

constexpr double kFewestEarlyLeapfrogs = 2;
constexpr double kMostEarlyLeapfrogs = 16;
constexpr double kOutlier = 30;  ///< Squared norms beyond so many times their geometric mean lose weight.

/// Dead chains are left out of the harmonic mean, which one of them would drive to zero, and are charged for apart.
/// Once the living chains accept nearly everything, a smaller step would not help, as at a hard boundary.
double harmonic_rate(const Survey& survey, std::size_t move) {
  const double alive = survey.of_move(move, kAlive) / survey.of_move(move, kTried);
  if (alive == 0) return 0;
  const double harmonic = survey.of_move(move, kAlive) / survey.of_move(move, kInverseRate);
  return std::max(harmonic * alive * (1 - std::min(0.15, 20 * (1 - alive))), alive > 0.3 ? 1 - 10 * (1 - harmonic) : 0);
}

}  // namespace

Tuner::Tuner(SamplerPlan& sampler, u64 warmup)
    : sampler_(sampler),
      warmup_(warmup),
      frame_(HostFrame::unit(sampler.dim, sampler.geometry == MetricKind::kDense)),
      direction_(sampler.dim, 1 / std::sqrt(sampler.dim)),
      durations_(sampler.moves.size()),
      scatter_(sampler.dim, frame_.dense) {
  restart_steps();
  if (!sampler.is_tuned()) return;
  survey_.emplace(sampler);
  state_.survey[kOwnPace] = at(kOwnPaceEnds) > 0 ? 1 : 0;
  for (Move& move : sampler.moves)
    if (move.tunes_duration) move.knobs[kDuration] = kFewestEarlyLeapfrogs * move.knobs[kStep];
}

std::vector<double> Tuner::tuning() const { return sampler_.tuning(state_.survey, direction_, frame_); }

void Tuner::step(Ensemble& ensemble, u64 iteration) {
  const bool early = iteration < at(kOwnPaceEnds);
  const bool gathering = iteration > 0 && iteration < at(kFrameEnds);  // The first has no limits on its weights.
  survey_->take(ensemble, iteration, gathering ? &scatter_ : nullptr);
  state_.survey[kPositionLimit] = std::fmin(kOutlier * std::exp(survey_->mean(kLogPositionNorm)), 1e30);
  state_.survey[kGradientLimit] = std::fmin(kOutlier * std::exp(survey_->mean(kLogGradientNorm)), 1e30);
  follow_direction();
  for (std::size_t index = 0; index < sampler_.moves.size(); ++index)
    early ? set_early_duration(index) : tune_move(index);
  if (gathering) update_frame(early);

  const u64 done = iteration + 1;
  if (done == at(kOwnPaceEnds)) end_own_pace();
  if (std::any_of(kLooks.begin(), kLooks.end(), [&](double share) { return done == at(share); }))
    rescue(ensemble, done);
  for (std::size_t index = 0; done == warmup_ && index < sampler_.moves.size(); ++index) {
    Move& move = sampler_.moves[index];
    if (move.tunes_step) move.knobs[kStep] = steps_[index].settled();
    if (move.tunes_duration) move.knobs[kDuration] = durations_[index].settled(move.knobs[kDuration]);
  }
  for (Move& move : sampler_.moves) limit_reflecting_step(move);
  ensemble.set_tuning(tuning());
}

void Tuner::update_frame(bool early) {
  const double needed = std::max(early ? 40 : 200, frame_.dense ? (early ? 3 : 10) * sampler_.dim : 0);
  if (++state_.gathered < state_.window || !(scatter_.weight() >= needed)) return;
  const bool plain = !sampler_.has_gradient ||
                     std::any_of(sampler_.moves.begin(), sampler_.moves.end(), std::mem_fn(&Move::needs_spread));
  std::vector<double> gradients = scatter_.covariance(true);
  if (plain) std::fill(gradients.begin(), gradients.end(), 0);
  frame_.recentre(scatter_.mean_position());
  // At equilibrium no scale exceeds the ensemble's spread (the Cramer-Rao bound). On the way there it may.
  frame_.adapt(scatter_.covariance(false), gradients, std::exp2(std::min<u64>(state_.gathered, 30)),
               plain ? 1 : (early ? 10 : 1.4));
  for (Move& move : sampler_.moves)
    if (move.tunes_duration) move.frame.centre = frame_.centre;
  scatter_ = Scatter(sampler_.dim, frame_.dense);
  state_.gathered = 0;
  if (early) return;
  state_.window *= 2;
  restart_steps();
}

/// Power iteration, a step for each iteration, averaged over enough iterations to see a few hundred chains.
void Tuner::follow_direction() {
  const double share = std::min(1.0, survey_->of_move(0, kTried) / 500 + 0.01);
  std::vector<double> stretched(direction_.size());
  for (int k = 0; k < sampler_.dim; ++k)
    stretched[k] = (1 - share) * state_.top_variance * direction_[k] + share * survey_->stretched(k);
  const double norm = std::sqrt(std::inner_product(stretched.begin(), stretched.end(), stretched.begin(), 0.0));
  if (!(norm > 0 && norm < 1e30)) return;
  state_.top_variance = std::abs(std::inner_product(stretched.begin(), stretched.end(), direction_.begin(), 0.0));
  for (int k = 0; k < sampler_.dim; ++k) direction_[k] = stretched[k] / norm;
}

void Tuner::end_own_pace() {
  state_.survey[kOwnPace] = 0;
  for (std::size_t index = 0; index < sampler_.moves.size(); ++index) {
    Move& move = sampler_.moves[index];
    if (move.tunes_step) move.knobs[kStep] *= typical_pace(index);
    if (move.tunes_duration) move.knobs[kDuration] *= typical_pace(index);
  }
  state_.window = 2;
  restart_steps();
}

void Tuner::restart_steps() {
  steps_.clear();
  for (const Move& move : sampler_.moves) steps_.emplace_back(move.knobs[kStep]);
}

void Tuner::tune_move(std::size_t index) {
  Move& move = sampler_.moves[index];
  const double tried = survey_->of_move(index, kTried);
  if (tried == 0) return;
  const double rate = move.harmonic ? harmonic_rate(*survey_, index) : survey_->of_move(index, kRate) / tried;
  if (move.tunes_step) move.knobs[kStep] = steps_[index].next(move.knobs[kTargetRate] - rate);
  if (!move.tunes_duration || rate == 0) return;
  // The criterion is blind to one slow direction among many fast ones, so that direction sets a floor.
  const double step = steps_[index].settled();
  const double gradient = survey_->of_move(index, kCriterion) / survey_->of_move(index, kRate);
  move.knobs[kDuration] = durations_[index].next(gradient, std::max(quarter_period(move), step), kMaxLeapfrogs * step);
}

/// The time in which the slowest direction forgets its start, in the move's own frame.
double Tuner::quarter_period(const Move& move) const {
  const bool surveyed = move.follows_frame && move.metric == sampler_.geometry &&
                        std::find(move.free.begin(), move.free.end(), false) == move.free.end();
  if (surveyed) return std::numbers::pi / 2 * std::sqrt(state_.top_variance);
  const std::vector<double> scales = frame_.marginal().factor;
  const std::vector<double> own = move.follows_frame ? scales : move.frame.marginal().factor;
  double widest = 0;
  for (int k = 0; k < sampler_.dim; ++k) widest = std::max(widest, move.free[k] ? scales[k] / own[k] : 0);
  return std::numbers::pi / 2 * widest;
}

/// Between walls a flat density accepts any step, and tuning would raise it until rounding swallowed the position.
void Tuner::limit_reflecting_step(Move& move) const {
  if (!move.tunes_step || !move.options.contains("kReflects")) return;
  const double most = 2 * quarter_period(move);
  if (!(most > 0 && move.knobs[kStep] > most)) return;
  move.knobs[kStep] = most;
  if (move.tunes_duration) move.knobs[kDuration] = std::min(move.knobs[kDuration], 4 * most);
}

/// A scattered ensemble gathers sooner with long trajectories, and a settled one does not need them.
void Tuner::set_early_duration(std::size_t index) {
  Move& move = sampler_.moves[index];
  if (!move.tunes_duration) return;
  const double leapfrogs = quarter_period(move) / (move.knobs[kStep] * typical_pace(index));
  move.knobs[kDuration] = move.knobs[kStep] * std::clamp(leapfrogs, kFewestEarlyLeapfrogs, kMostEarlyLeapfrogs);
}

double Tuner::typical_pace(std::size_t index) const {
  const double pace = std::exp(survey_->of_move(index, kLogPace) / survey_->of_move(index, kTried));
  return std::isfinite(pace) ? pace : 1;
}

void Tuner::rescue(Ensemble& ensemble, u64 done) {
  const bool tunes_steps = std::any_of(sampler_.moves.begin(), sampler_.moves.end(), std::mem_fn(&Move::tunes_step));
  if (ensemble.chains() < 16 || at(kLooks[0]) < 10 || !tunes_steps) return;
  const auto dim = static_cast<u32>(sampler_.dim);
  Look look{dim, {}, done == at(kLooks[0]), done < at(kPatienceEnds)};
  if (sampler_.moves[0].tunes_step) look.pace_row = 1 + dim * (sampler_.keeps_gradient() ? 2 : 1);
  const u64 restarted = rescue_stragglers(ensemble, look);
  state_.recovered += restarted;
  if (restarted * 100 < ensemble.chains()) return;
  scatter_ = Scatter(sampler_.dim, frame_.dense);  // They have coloured what was learnt so far.
  state_.gathered = 0;
  state_.window = 1;
}

void Tuner::serialize(Archive& archive) {
  archive("tuner.state", state_);
  archive.fixed("tuner.centre", frame_.centre);
  archive.fixed("tuner.factor", frame_.factor);
  archive.fixed("tuner.direction", direction_);
  archive.fixed("tuner.steps", steps_);
  archive.fixed("tuner.durations", durations_);
  archive.fixed("tuner.scatter", scatter_.sums());
  for (std::size_t index = 0; index < sampler_.moves.size(); ++index) {
    Move& move = sampler_.moves[index];
    archive(fmt::format("tuner.step.{}", index), move.knobs[kStep]);
    archive(fmt::format("tuner.duration.{}", index), move.knobs[kDuration]);
    archive.fixed(fmt::format("tuner.centre.{}", index), move.frame.centre);
  }
}

}  // namespace lockstep
