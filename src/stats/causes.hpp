// Gathers a run's warnings, and puts each cause before what follows from it.
#pragma once

#include <string>
#include <vector>

#include "lockstep/summary.hpp"

namespace lockstep {

class Warnings {
 public:
  /// `symptom` and `advice` are sentences. With `observables`, it is about those alone, and begins with their names.
  void add(const std::string& code, const std::string& symptom, const std::string& advice = "",
           std::vector<std::string> observables = {});
  bool has(std::string_view code) const;
  void clear() { found_.clear(); }
  /// A warning that follows from another names it as its cause, and has no advice of its own.
  std::vector<Warning> by_cause() const;

 private:
  struct Found {
    std::string code;
    std::string symptom;
    std::string advice;
    std::vector<std::string> observables;
  };

  std::vector<Found> found_;
};

/// The warnings as they are shown: a line for each cause, which names the codes of those that follow from it.
std::vector<std::string> warning_lines(const std::vector<Warning>& warnings);

}  // namespace lockstep
