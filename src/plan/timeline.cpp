#include "plan/timeline.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "job/value_lists.hpp"

namespace lockstep {
namespace {

u64 steps_of_time(const char* flag, const std::string& text, double dt) {
  constexpr double kRoundingOfTime = 1e-10;  // Lists are written with 12 digits.
  const double time = to_number(text).value_or(NAN);
  if (!(time >= 0) || std::isinf(time)) refuse("{}: {} must be a number that is not negative.", flag, quote(text));
  const double steps = std::round(time / dt);
  if (steps > static_cast<double>(limits::kSteps))
    refuse("{}: {} is more than {} steps of dt = {}, which is the limit.", flag, text, limits::kSteps, dt);
  if (std::abs(time - steps * dt) > kRoundingOfTime * time)
    refuse("{}: {} is not a multiple of dt = {}. The nearest are {:.12g} and {:.12g}.", flag, text, dt,
           std::floor(time / dt) * dt, std::ceil(time / dt) * dt);
  return static_cast<u64>(steps);
}

std::vector<u64> steps_of_times(const char* flag, const std::string& list, double dt) {
  if (list.empty()) return {};
  std::set<u64> steps;
  for (const std::string& text : read_value_list(flag, list)) steps.insert(steps_of_time(flag, text, dt));
  if (steps.size() > limits::kListedValues) refuse("{} takes at most {} values.", flag, limits::kListedValues);
  return {steps.begin(), steps.end()};
}

}  // namespace

std::vector<u64> snapshot_steps(const Job& job, double dt) { return steps_of_times(option::kTimes, job.times, dt); }

std::vector<u64> lag_steps(const Job& job, double dt) {
  std::vector<u64> lags = steps_of_times(option::kLags, job.lags, dt);
  if (!lags.empty() && lags[0] == 0) refuse("{}: a lag must be at least dt = {}.", option::kLags, dt);
  return lags;
}

std::string default_lags(u64 steps, double dt) {
  constexpr u64 kLongest = 1000;  // Each chain remembers so many values, however long the run is.
  const u64 longest = std::clamp<u64>(steps / 10, 1, kLongest);
  std::vector<std::string> lags;
  for (u64 decade = 1; decade <= longest; decade *= 10)
    for (const u64 lag : {decade, 2 * decade, 5 * decade})
      if (lag <= longest) lags.push_back(fmt::format("{}", time_after(lag, dt)));
  return join(lags, ",");
}

double time_after(u64 steps, double dt) {
  return to_number(fmt::format("{:.15g}", static_cast<double>(steps) * dt)).value_or(NAN);
}

}  // namespace lockstep
