// Stochastic approximation of a step size and of a trajectory's duration.
#pragma once

#include <algorithm>
#include <cmath>

namespace lockstep {

/// Nesterov's dual averaging, as Hoffman and Gelman (2014) use it, on the log of the step.
class DualAveraging {
 public:
  explicit DualAveraging(double step = 1) : origin_(std::log(step)), average_(origin_) {}

  /// The next step to try, given by how much the acceptance fell short of its target.
  double next(double shortfall) {
    ++count_;
    error_ += (shortfall - error_) / (count_ + 10);
    const double log_step = std::clamp(origin_ - std::sqrt(count_) / 0.08 * error_, -80.0, 80.0);
    average_ += std::pow(count_, -0.75) * (log_step - average_);
    return std::exp(log_step);
  }

  double settled() const { return std::exp(average_); }

 private:
  double origin_;
  double count_ = 0;
  double error_ = 0;
  double average_;
};

/// Adam without momentum on the log of the duration (Hoffman, Radul and Sountsov, 2021). It climbs the ratio to a
/// floor, so a floor that was high while the ensemble was still scattered leaves no trace.
class DurationClimb {
 public:
  double next(double gradient, double floor, double most) {
    ++count_;
    squares_ += 0.05 * (gradient * gradient - squares_);
    const double change = 0.025 * gradient / std::sqrt(squares_ / (1 - std::pow(0.95, count_)));
    if (std::isfinite(change)) log_ratio_ += std::clamp(change, -0.35, 0.35);
    log_ratio_ = std::max(std::min(log_ratio_, std::log(most / floor)), 0.0);
    const double duration = std::min(floor * std::exp(log_ratio_), most);
    average_ += std::max(1 / count_, 0.05) * (std::log(duration) - average_);
    return duration;
  }

  double settled(double otherwise) const { return count_ > 0 ? std::exp(average_) : otherwise; }

 private:
  double count_ = 0;
  double squares_ = 0;
  double log_ratio_ = 0.2;
  double average_ = 0;
};

}  // namespace lockstep
