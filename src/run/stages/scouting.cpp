#include "run/stages/scouting.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/error.hpp"

namespace lockstep {
namespace {

constexpr u64 kSurveyPoints = 8192;  ///< Of the fewest scouts together.
/// Where the work allows, so many look before the search may end. They find a mode that draws one start in 2,000 in 98
/// runs of 100.
constexpr u64 kPatientScouts = 8192;
constexpr u64 kMostScoutingRounds = 128;  ///< Each has the host's share of a warm-up, however few its chains.

}  // namespace

Scouting::Scouting(Ensemble& ensemble, Tuner& tuner, const TemperingPlan& plan, const ScoutingPlan& scouting,
                   Adaptation untuned)
    : ensemble_(ensemble),
      tuner_(tuner),
      plan_(plan),
      scouting_(scouting),
      untuned_(std::move(untuned)),
      chains_(std::min(ensemble.all_chains(), scouting.scouts)),
      dim_(ensemble.kernel().state["position"].size) {
  begin_search();
}

u64 Scouting::visits_in_survey() const { return kSurveyPoints / scouting_.scouts; }

u64 Scouting::steps_left() const {
  if (!reference_.empty()) return 0;
  return search_->early_steps_left() + visits_in_survey() * plan_.moves - surveyed_steps_;
}

u64 Scouting::queue(u64 first, u64 /*most*/) {
  if (search_->early_steps_left() > 0) {
    take_search_step(first);
  } else {
    take_survey_step(first);
  }
  if (steps_left() == 0) end_round(first + 1);
  return 1;
}

void Scouting::begin_search() {
  const Warmup::Extent extent{.steps = scouting_.warmup, .chains = chains_, .may_lengthen = true};
  search_ = std::make_unique<Warmup>(ensemble_, &tuner_, extent, "scouting.search");
  surveyed_steps_ = 0;
}

void Scouting::take_search_step(u64 step) {
  search_->advance(step, 1);
  if (search_->early_steps_left() > 0) return;
  // The starts were wild on purpose, so the restarts are nothing to report.
  tuner_.adaptation().recovered = 0;
  tuner_.adaptation().unproven = {};
}

void Scouting::take_survey_step(u64 step) {
  if (tuner_.adapts()) {
    Iteration iteration{.phase = Phase::kTracking};
    tuner_.take_step(iteration, step, chains_);
  } else {
    ensemble_.launch({.mode = Mode::kAdvance, .step = step, .steps = 1, .chains = chains_});
  }
  ++surveyed_steps_;
  if (surveyed_steps_ % plan_.moves == 0) note_positions();
}

/// A scout counts only if it has moved since the visit before, so the first visit is only there to compare with.
void Scouting::note_positions() {
  const Schema& state = ensemble_.kernel().state;
  const std::vector<double> positions = read_state(ensemble_, state["position"], chains_);
  const std::vector<double> log_densities = read_state(ensemble_, state["log_density"], chains_);
  const bool is_first_visit = surveyed_steps_ == plan_.moves;
  const u64 numbers_of_visit = chains_ * (dim_ + 1);
  for (u64 scout = 0; scout < chains_; ++scout) {
    const bool has_moved = !is_first_visit && points_[points_.size() - numbers_of_visit] != positions[scout];
    for (u64 k = 0; k < dim_; ++k) points_.push_back(positions[k * chains_ + scout]);
    points_.push_back(has_moved ? log_densities[scout] : -INFINITY);
  }
}

void Scouting::end_round(u64 next_step) {
  scouts_so_far_ += chains_;
  if (!wants_more_scouts()) return fit_and_give_reference();
  tuner_.restart(untuned_);
  begin_search();
  ensemble_.launch({.mode = Mode::kStart, .step = next_step, .chains = chains_});
}

std::vector<Track> Scouting::tracks() const {
  // A mode further down would have no mass even if it were a thousand times as wide in every direction.
  constexpr double kNegligibleLog = 20;
  constexpr double kLogOfAThousand = 7;
  const u64 width = dim_ + 1;
  double best = -INFINITY;
  for (u64 at = dim_; at < points_.size(); at += width) best = std::fmax(best, points_[at]);
  const double least = best - kNegligibleLog - kLogOfAThousand * dim_;

  const u64 points_of_round = visits_in_survey() * chains_;
  std::vector<Track> all(scouts_so_far_);
  for (u64 point = 0; point < points_.size() / width; ++point) {
    const double* numbers = &points_[point * width];
    const u64 scout = point / points_of_round * chains_ + point % chains_;
    Track& track = all.at(scout);
    if (numbers[dim_] > least) track.insert(track.end(), numbers, numbers + width);
  }
  std::erase_if(all, [](const Track& track) { return track.empty(); });
  return all;
}

/// Their number doubles for as long as the newer half finds something new.
bool Scouting::wants_more_scouts() const {
  const u64 affordable = std::min(scouting_.most_scouts, kMostScoutingRounds * chains_);
  if (scouts_so_far_ >= std::max(scouting_.scouts, affordable)) return false;
  const bool has_doubled = std::bit_floor(scouts_so_far_) > scouts_so_far_ - chains_;
  if (scouts_so_far_ < kPatientScouts || !has_doubled) return true;
  return later_scouts_found_more(tracks(), static_cast<int>(dim_), scouting_.dense);
}

void Scouting::fit_and_give_reference() {
  const std::vector<Track> found = tracks();
  const bool is_one_point = found.size() == 1 && found[0].size() == dim_ + 1;
  if (found.empty() || is_one_point)
    fail("the chains did not move, so there is nothing to fit a reference to. Use a tuned sampler.");
  Reference reference = fit_reference(found, static_cast<int>(dim_), scouting_.dense);
  // Local moves may fail to cross a component only because they are slow.
  has_too_many_modes_ = reference.lumps_modes && (reference.is_full || plan_.long_steps);
  reference_ = std::move(reference.numbers);
  ensemble_.write_table(kReferenceData, "reference", reference_);
  points_.clear();
}

void Scouting::review(Warnings& warnings) const {
  if (!has_too_many_modes_) return;
  warnings.add(
      WarningCode::kLogZ,
      "the scouts found more modes than the reference can hold, so log_z may count only some of them and be too low.",
      "If they are copies of one another, keep one by a constraint, and add the log of their number.");
}

void Scouting::serialize(Archive& archive) {
  search_->serialize(archive);
  archive("scouting.surveyed_steps", surveyed_steps_);
  archive("scouting.scouts", scouts_so_far_);
  archive.flag("scouting.has_too_many_modes", has_too_many_modes_);
  archive.growing("scouting.points", points_);
  archive.growing("scouting.reference", reference_);
  if (archive.saving()) return;

  if (reference_.empty()) {
    const u64 visits = scouts_so_far_ * visits_in_survey() + surveyed_steps_ / plan_.moves * chains_;
    archive.require(surveyed_steps_ < visits_in_survey() * plan_.moves && points_.size() == visits * (dim_ + 1),
                    "its survey does not fit the job");
  } else {
    archive.require(reference_.size() <= reference_numbers(static_cast<int>(dim_), scouting_.dense),
                    "its reference does not fit the job");
    ensemble_.write_table(kReferenceData, "reference", reference_);
  }
}

}  // namespace lockstep
