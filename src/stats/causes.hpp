// Gathers a run's warnings, and puts each cause before what follows from it.
#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "lockstep/summary.hpp"
#include "stats/warning_code.hpp"

namespace lockstep {

/// The warnings that the reviews of a run have raised so far. The summary gets them from `by_cause`.
class Warnings {
 public:
  /// `symptom` and `advice` are sentences. With `observables`, the warning is about those alone, and begins with their
  /// names.
  void add(WarningCode code, const std::string& symptom, const std::string& advice = "",
           std::vector<std::string> observables = {});
  bool has(WarningCode code) const;
  bool has_any(std::initializer_list<WarningCode> codes) const;
  void remove(std::initializer_list<WarningCode> codes);
  void clear() { found_.clear(); }
  /// A warning that follows from another comes after it, names it as its cause, and has no advice of its own.
  std::vector<Warning> by_cause() const;

 private:
  struct Found {
    WarningCode code;
    std::string symptom;
    std::string advice;
    std::vector<std::string> observables;
  };

  std::vector<Found> found_;
};

/// The warnings as they are shown: a line for each cause, which names the codes of those that follow from it.
std::vector<std::string> warning_lines(const std::vector<Warning>& warnings);

}  // namespace lockstep
