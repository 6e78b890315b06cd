#include "run/reviews/caps.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace lockstep {

namespace {

std::vector<Alarm> caps_of(const Ensemble& ensemble) {
  std::vector<Alarm> caps = ensemble.kernel().data().alarms();
  std::erase_if(caps, [](const Alarm& alarm) { return alarm.kind != Alarm::Kind::kCap; });
  return caps;
}

/// For each of the kernel's caps, 1 if any chain has met it.
std::vector<u64> read_caps(Ensemble& ensemble) {
  const std::vector<Alarm> caps = caps_of(ensemble);
  std::vector<u64> met;
  if (caps.empty()) return met;
  const std::vector<int> cells = ensemble.read_alarms();
  for (const Alarm& cap : caps) met.push_back(cells[cap.cell]);
  return met;
}

/// Caps beyond the end of `met` have not been met.
void write_caps(Ensemble& ensemble, const std::vector<u64>& met) {
  const std::vector<Alarm> caps = caps_of(ensemble);
  if (caps.empty()) return;
  std::vector<int> cells = ensemble.read_alarms();
  for (std::size_t k = 0; k < caps.size(); ++k) cells[caps[k].cell] = k < met.size() && met[k] != 0 ? 1 : 0;
  ensemble.write_alarms(cells);
}

}  // namespace

std::vector<std::string> caps_met(Ensemble& ensemble) {
  const std::vector<Alarm> caps = caps_of(ensemble);
  const std::vector<u64> met = read_caps(ensemble);
  std::vector<std::string> messages;
  for (std::size_t k = 0; k < caps.size(); ++k)
    if (met[k] != 0 && std::ranges::count(messages, caps[k].message) == 0) messages.push_back(caps[k].message);
  return messages;
}

void forget_caps(Ensemble& ensemble) { write_caps(ensemble, {}); }

void serialize_caps(Archive& archive, Ensemble& ensemble) {
  std::vector<u64> met = read_caps(ensemble);
  archive.growing("caps", met);
  if (!archive.saving()) write_caps(ensemble, met);
}

void warn_about_caps(const std::vector<std::string>& met, Summary& summary, Warnings& warnings) {
  // Idle lanes set the alarm too, so it counts only if some real proposal was lost.
  if (met.empty() || summary.non_finite + summary.divergences == 0) return;
  const std::string symptom = join(met, " ") + " Points that need more are rejected";
  if (warnings.has_any({WarningCode::kNonFinite, WarningCode::kDivergences}))
    warnings.add(WarningCode::kLoopCap, symptom + ", so part of the target may be missing.",
                 "Make the loop shorter or the solver's limit higher, or use a for loop whose length the data give.");
  else
    summary.notes.push_back(symptom + ", which befell fewer than one transition in ten thousand.");
}

}  // namespace lockstep
