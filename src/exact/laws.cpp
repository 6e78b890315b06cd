#include "exact/laws.hpp"

#include <algorithm>
#include <cmath>

namespace lockstep::exact {
namespace {

/// By the midpoint rule, which converges faster than any power for a smooth density that vanishes at both ends.
Curve tabulate(const Function& log_density, double from, double to, int points) {
  Curve curve;
  const double width = (to - from) / points;
  for (int k = 0; k < points; ++k) {
    curve.x.push_back(from + (k + 0.5) * width);
    curve.y.push_back(log_density(curve.x.back()));
  }
  const double highest = *std::max_element(curve.y.begin(), curve.y.end());
  double total = 0;
  for (double& y : curve.y) total += y = std::exp(y - highest);
  for (double& y : curve.y) y /= total * width;
  return curve;
}

}  // namespace

double expectation(const Function& f, const Function& log_density, double from, double to) {
  constexpr int kPoints = 100'000;
  const Curve curve = tabulate(log_density, from, to, kPoints);
  double total = 0;
  for (int k = 0; k < kPoints; ++k) total += f(curve.x[k]) * curve.y[k];
  return total * (to - from) / kPoints;
}

Curve density_curve(const Function& log_density, double from, double to) {
  return tabulate(log_density, from, to, 160);
}

Curve normal_curve(double mean, double sd) {
  return density_curve([=](double x) { return -0.5 * (x - mean) * (x - mean) / (sd * sd); }, mean - 5 * sd,
                       mean + 5 * sd);
}

Curve binomial_curve(double trials, double chance, double scale, double offset) {
  Curve curve;
  if (chance <= 0 || chance >= 1) return curve;
  const double reach = 5 * std::sqrt(trials * chance * (1 - chance)) + 1;
  const double first = std::max(std::floor(trials * chance - reach), 0.0);
  const double stride = std::ceil(reach / 200);
  for (int point = 0; first + point * stride <= std::min(trials * chance + reach, trials); ++point) {
    const double k = first + point * stride;
    curve.x.push_back(scale * k + offset);
    curve.y.push_back(std::exp(std::lgamma(trials + 1) - std::lgamma(k + 1) - std::lgamma(trials - k + 1) +
                               k * std::log(chance) + (trials - k) * std::log1p(-chance)) /
                      scale);
  }
  return curve;
}

}  // namespace lockstep::exact
