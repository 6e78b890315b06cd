#include "run/stages/ladder.hpp"

#include "run/reviews/temperatures.hpp"

namespace lockstep {
namespace {

/// A rung is left each time the descents' rejection rates add up to this. Between rungs the rate is then about 0.4.
/// Syed and others find 0.5 best, and the loss below that slight.
constexpr double kRungRejection = 0.35;

}  // namespace

void Ladder::before_descent() {
  const bool is_due = beta() == 0 || rejection_since_rung_ >= kRungRejection;
  const bool has_room = rungs_.size() + 1 < plan_.most_rungs;
  if (!is_due || !has_room) return;
  close_last_rung();
  leave_rung();
}

void Ladder::after_descent(const Descent& descent) {
  rejection_since_rung_ += descent.rejection;
  if (beta() == 1) close_last_rung();
}

void Ladder::close_last_rung() {
  const double log_z = log_mean_exp(log_weights());
  if (!rungs_.empty()) rungs_.back()["tempering.log_ratio"] = log_z - log_z_at_rung_;
  log_z_at_rung_ = log_z;
  rejection_since_rung_ = 0;
}

void Ladder::leave_rung() {
  rungs_.push_back(tuner_.adaptation().tuning);
  const Grid state = ensemble_.state(ensemble_.kernel().state["rungs"]).grid;
  const auto slot = static_cast<u32>(rungs_.size());  // The coldest has slot 0.
  const Gather copy{.to = state,
                    .from = state,
                    .sources = {},
                    .source_row = 0,
                    .rows = plan_.rung_rows,
                    .to_row = slot * plan_.rung_rows};
  ensemble_.launch(copy, ensemble_.all_chains());
}

std::vector<double> Ladder::tuning_of_hotter_rungs() const {
  std::vector<double> numbers;
  if (steps_left() > 0) return numbers;
  for (const Tuning& rung : rungs_) numbers.insert(numbers.end(), rung.numbers().begin(), rung.numbers().end());
  return numbers;
}

void Ladder::describe(const Record& record, Summary& summary, Warnings& warnings) {
  LadderSums sums;
  for (const Tuning& rung : rungs_) {
    sums.betas.push_back(rung["beta"]);
    sums.log_ratios.push_back(rung["tempering.log_ratio"]);
  }
  sums.swaps = read_sums(ensemble_, "tempering.swaps");
  sums.upward = read_sums(ensemble_, "tempering.upward");
  sums.downward = read_sums(ensemble_, "tempering.downward");
  sums.round_trips = read_sums(ensemble_, "tempering.round_trips");
  if (sums.round_trips.empty()) return;  // This rank does not lead.
  if (record.split() > 0) sums.earlier_bridges = record.moments.at(record.split()).others;
  describe_ladder(plan_, sums, summary, warnings);
}

/// Each field of the rungs' tuning is stored by name, as [rung][number].
void Ladder::serialize_own(Archive& archive) {
  archive("ladder.rejection_since_rung", rejection_since_rung_);
  archive("ladder.log_z_at_rung", log_z_at_rung_);
  u64 count = rungs_.size();
  archive("ladder.rungs", count);
  archive.require(count < plan_.most_rungs, "its ladder has too many rungs");
  rungs_.resize(count, ensemble_.kernel().tuning);

  for (const Field& field : ensemble_.kernel().tuning.fields()) {
    std::vector<double> values;
    for (Tuning& rung : rungs_) std::ranges::copy(rung.values(field.name), std::back_inserter(values));
    archive.fixed("ladder.tuning." + field.name, values, {field.size});
    for (u64 rung = 0; rung < count; ++rung)
      std::copy_n(&values[rung * field.size], field.size, rungs_[rung].values(field.name).begin());
  }

  Slice left_behind = ensemble_.state(ensemble_.kernel().state["rungs"]);
  left_behind.rows = static_cast<u32>(count) * plan_.rung_rows;
  if (count > 0) serialize_slice(archive, "state.rungs", ensemble_, left_behind);
}

}  // namespace lockstep
