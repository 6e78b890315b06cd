#include "stats/causes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "base/text.hpp"

namespace lockstep {
namespace {

struct Cause {
  std::string_view code;
  std::string_view explains;
  bool local = false;  ///< It explains only what is about its own observables.
};

/// From the deepest down.
constexpr std::array<Cause, 15> kCauses = {{
    {"precision",
     "improper separation heavy-tail modes drifting apart nested-rhat transient short-run no-tau-exp frozen constant "
     "divergences divergent-chains stuck"},
    {"separation",
     "heavy-tail modes drifting apart nested-rhat transient short-run no-tau-exp frozen divergences divergent-chains "
     "stuck non-finite blow-up"},
    {"improper",
     "heavy-tail modes drifting apart nested-rhat transient short-run no-tau-exp frozen divergences divergent-chains "
     "stuck non-finite blow-up"},
    {"loop-cap", "non-finite divergences divergent-chains stuck"},
    {"generated-quantities", "blow-up"},
    {"biased", "trapped"},
    {"reducible", "trapped apart frozen constant short-run"},
    {"islands", "trapped drifting transient"},
    {"round-trips", "trapped drifting apart transient short-run no-tau-exp frozen"},
    {"modes", "heavy-tail trapped drifting apart nested-rhat transient short-run no-tau-exp frozen"},
    {"heavy-tail", "drifting apart nested-rhat transient short-run no-tau-exp rhat ess", true},
    {"trapped", "apart nested-rhat short-run no-tau-exp frozen constant"},
    {"drifting", "apart nested-rhat transient short-run no-tau-exp rhat ess"},
    {"divergences", "divergent-chains apart nested-rhat short-run no-tau-exp"},
    {"apart", "nested-rhat short-run no-tau-exp rhat ess"},
}};

}  // namespace

void Warnings::add(const std::string& code, const std::string& symptom, const std::string& advice,
                   std::vector<std::string> observables) {
  found_.push_back({code, observables.empty() ? symptom : fmt::format("{}: {}", list_some(observables), symptom),
                    advice, std::move(observables)});
}

bool Warnings::has(std::string_view code) const {
  return std::any_of(found_.begin(), found_.end(), [&](const Found& each) { return each.code == code; });
}

std::vector<Warning> Warnings::by_cause() const {
  std::vector<Warning> ordered;
  std::vector<bool> placed(found_.size());
  const auto place = [&](std::size_t index, const std::string& cause) {
    const Found& own = found_[index];
    const std::string rest = cause.empty() ? own.advice : fmt::format("That follows from the warning \"{}\".", cause);
    ordered.push_back({own.code, rest.empty() ? own.symptom : own.symptom + " " + rest, cause});
    placed[index] = true;
  };
  for (const Cause& cause : kCauses) {
    const std::vector<std::string> explained = split(cause.explains, ' ');
    for (std::size_t root = 0; root < found_.size(); ++root) {
      if (placed[root] || found_[root].code != cause.code) continue;
      place(root, "");
      const std::set<std::string> covered(found_[root].observables.begin(), found_[root].observables.end());
      for (std::size_t index = 0; index < found_.size(); ++index) {
        const std::vector<std::string>& names = found_[index].observables;
        const bool within =
            !cause.local || std::all_of(names.begin(), names.end(), [&](auto& name) { return covered.contains(name); });
        if (!placed[index] && within && std::count(explained.begin(), explained.end(), found_[index].code) > 0)
          place(index, found_[root].code);
      }
    }
  }
  for (std::size_t index = 0; index < found_.size(); ++index)
    if (!placed[index]) place(index, "");
  return ordered;
}

std::vector<std::string> warning_lines(const std::vector<Warning>& warnings) {
  std::vector<std::string> lines;
  for (auto own = warnings.begin(); own != warnings.end();) {
    std::string& line = lines.emplace_back(own->message);
    std::vector<std::string> effects;
    while (++own != warnings.end() && !own->cause.empty()) effects.push_back(own->code);
    if (!effects.empty()) line += fmt::format(" (This also explains {}.)", list_some(effects, 20));
  }
  return lines;
}

}  // namespace lockstep
