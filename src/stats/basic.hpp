// Statistics of values that are at hand.
#pragma once

#include <vector>

#include "lockstep/summary.hpp"

namespace lockstep {

/// Welford's running mean and variance.
class Spread {
 public:
  void add(double value) {
    const double change = value - mean_;
    mean_ += change / ++count_;
    squares_ += change * (value - mean_);
  }
  double count() const { return count_; }
  double mean() const { return count_ > 0 ? mean_ : kUnknown; }
  double variance() const { return count_ > 1 ? squares_ / (count_ - 1) : kUnknown; }
  double standard_error() const;

 private:
  double count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

Spread spread_of(const std::vector<double>& values);
std::vector<double> finite_only(std::vector<double> values);

/// Interpolates between order statistics, as R and NumPy do by default. Reorders `values`, which must not be NaN.
double quantile(std::vector<double>& values, double probability);

/// The same for ascending `probabilities`, in less time than one by one.
std::vector<double> quantiles(std::vector<double>& values, const std::vector<double>& probabilities);

/// Values that a variable with these laws exceeds with probability `tail`.
double normal_above(double tail);
double student_above(double tail, double freedom);
double fisher_above(double tail, double numerator, double denominator);

}  // namespace lockstep
