#include "run/caps.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace lockstep {

std::vector<std::string> caps_met(Ensemble& ensemble) {
  std::vector<std::string> met;
  for (const Cap& cap : ensemble.kernel().caps)
    if (ensemble.read_alarm(cap.alarm) != 0 && std::count(met.begin(), met.end(), cap.message) == 0)
      met.push_back(cap.message);
  return met;
}

void forget_caps(Ensemble& ensemble) {
  for (const Cap& cap : ensemble.kernel().caps) ensemble.write_ints(cap.alarm, {0});
}

void serialize_caps(Archive& archive, Ensemble& ensemble) {
  const std::vector<Cap>& caps = ensemble.kernel().caps;
  if (caps.empty() || (!archive.saving() && !archive.has("caps"))) return;
  std::vector<u64> alarms;
  alarms.reserve(caps.size());
  for (const Cap& cap : caps) alarms.push_back(ensemble.read_alarm(cap.alarm));
  archive.growing("caps", alarms);
  for (std::size_t k = 0; !archive.saving() && k < std::min(caps.size(), alarms.size()); ++k)
    ensemble.write_ints(caps[k].alarm, {alarms[k] != 0 ? 1 : 0});
}

void warn_about_caps(const std::vector<std::string>& met, Summary& summary, Warnings& warnings) {
  // Idle lanes set the alarm too, so it counts only if some real proposal was lost.
  if (met.empty() || summary.non_finite + summary.divergences == 0) return;
  const std::string symptom = join(met, " ") + " Points that need more are rejected";
  if (warnings.has(WarningCode::kNonFinite) || warnings.has(WarningCode::kDivergences))
    warnings.add(WarningCode::kLoopCap, symptom + ", so part of the target may be missing.",
                 "Make the loop shorter or the solver's limit higher, or use a for loop whose length the data give.");
  else
    summary.notes.push_back(symptom + ", which befell fewer than one transition in ten thousand.");
}

}  // namespace lockstep
