// Which of a density's loops have met their caps. Every rank calls these, but for the last.
#pragma once

#include "backend/ensemble.hpp"
#include "base/archive.hpp"
#include "stats/causes.hpp"

namespace lockstep {

/// Their messages, without repeats.
std::vector<std::string> caps_met(Ensemble& ensemble);
/// Warm-up goes to wild places, so what it met does not count.
void forget_caps(Ensemble& ensemble);
void serialize_caps(Archive& archive, Ensemble& ensemble);

/// It comes after the warnings about transitions.
void warn_about_caps(const std::vector<std::string>& met, Summary& summary, Warnings& warnings);

}  // namespace lockstep
