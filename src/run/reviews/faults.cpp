#include "run/reviews/faults.hpp"

#include "base/text.hpp"
#include "run/stages/stage.hpp"

namespace lockstep {
namespace {

/// The beginning of a sentence. Under an earlier release's conventions, a failed draw takes its whole chain with it.
std::string what_is_left_out(const Summary& summary) {
  if (summary.failed_draws == 0) return "The generated quantities of those chains are";
  const double draws = static_cast<double>(summary.run.chains) * static_cast<double>(summary.run.steps);
  const double percent = 100 * static_cast<double>(summary.failed_draws) / draws;
  return fmt::format("In all, the generated quantities of {} ({:.3g}%) are", counted(summary.failed_draws, "draw"),
                     percent);
}

}  // namespace

std::map<std::string, Count> read_faults(const Plan& plan, Ensemble& ensemble) {
  const std::vector<std::string>& messages = plan.channels.faults;
  std::map<std::string, Count> chains;
  if (messages.empty()) return chains;
  for (const double number : read_sums(ensemble, "fault")) {
    const bool names_a_check = number >= 1 && number <= static_cast<double>(messages.size());
    if (names_a_check) ++chains[messages[static_cast<std::size_t>(number) - 1]];
  }
  return chains;
}

void warn_about_faults(const std::map<std::string, Count>& faults, const Summary& summary, Warnings& warnings) {
  for (const auto& [fault, chains] : faults)
    warnings.add(
        WarningCode::kGeneratedQuantities,
        fmt::format("{}. That failed in {}. {} left out of the figures, which may bias them.", fault,
                    counted(chains, "chain"), what_is_left_out(summary)),
        "Only the generated quantities are affected. Keep the argument within its limit, for example with fmin.");
}

}  // namespace lockstep
