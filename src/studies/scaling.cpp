// How samplers scale with the dimension of a standard normal. The theory is asymptotic, which the allowances cover.
#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "studies/study.hpp"

namespace lockstep::studies {
namespace {

struct Method {
  const char* name;
  const char* spec;  ///< With a place for the step.
  double exponent;
  double best_rate;
  int power;  ///< Progress for each gradient goes as the acceptance times this power of the step.
  Count warmup;
  Count steps;
};

/// The abscissa of the top of the parabola through a curve's highest point and its neighbours.
double peak_of(const Curve& curve) {
  const auto k = std::clamp<std::size_t>(std::max_element(curve.y.begin(), curve.y.end()) - curve.y.begin(), 1,
                                         curve.y.size() - 2);
  const double before = (curve.y[k] - curve.y[k - 1]) / (curve.x[k] - curve.x[k - 1]);
  const double after = (curve.y[k + 1] - curve.y[k]) / (curve.x[k + 1] - curve.x[k]);
  return (curve.x[k - 1] + curve.x[k]) / 2 + before / (before - after) * (curve.x[k + 1] - curve.x[k - 1]) / 2;
}

/// Measures the acceptance at a step. Dispersed starts are wider than the target, so the warm-up grows with the
/// dimension.
double rate_at(Lab& lab, const Method& method, int dim, double step) {
  Job job = sampling("gaussian", fmt::format(fmt::runtime(method.spec), step), {{"dim", dim}});
  job.precision = Precision::kF32;
  return lab.run(job, 128, 40 + method.warmup * dim / 256, method.steps).acceptance;
}

/// A few secant steps, in logs, toward the step that has the method's best acceptance.
double step_for(Lab& lab, const Method& method, int dim, double step) {
  const auto miss = [&](double tried) { return rate_at(lab, method, dim, tried) - method.best_rate; };
  const double lower = step * 0.85;
  const double slope = (miss(step * 1.15) - miss(lower)) / std::log(1.15 / 0.85);
  for (int round = 0; round < 4; ++round) step *= std::exp(std::clamp(-miss(step) / slope, -0.5, 0.5));
  return step;
}

}  // namespace

void scaling(Lab& lab) {
  const std::array<Method, 3> methods = {{{"random walk", "rwm(step={})", -1.0 / 2, 0.234, 2, 2000, 1000},
                                          {"MALA", "mala(step={})", -1.0 / 6, 0.574, 2, 100, 500},
                                          {"HMC", "hmc(step={}, duration=6)", -1.0 / 4, 0.651, 1, 20, 300}}};
  Plot steps{"The step at a fixed acceptance", "dimension", "step"};
  steps.log_x = steps.log_y = true;
  Plot progress{"Progress for each gradient, in 512 dimensions", "acceptance", "share of the best"};
  for (const Method& method : methods) {
    const Colour colour = colour_for(&method - methods.data());
    Curve found;
    double step = 1;
    for (const int dim : {32, 128, 512}) {
      step = step_for(lab, method, dim, step * 0.7);
      add_point(found, dim, step);
    }
    lab.near(fmt::format("{}: exponent of the step", method.name), log_slope(found), method.exponent, 0.025);
    steps.add(Mark::kLinePoints, colour, method.name, found);

    Curve gains;
    for (const double factor : {0.6, 0.72, 0.86, 1.0, 1.15, 1.3}) {
      const double rate = rate_at(lab, method, 512, factor * step);
      add_point(gains, rate, rate * std::pow(factor, method.power));
    }
    lab.near(fmt::format("{}: best acceptance", method.name), {peak_of(gains), 0.005}, method.best_rate, 0.03);
    const double best = *std::max_element(gains.y.begin(), gains.y.end());
    for (double& gain : gains.y) gain /= best;
    progress.add(Mark::kLinePoints, colour, method.name, gains)
        .add(Mark::kDashed, colour, "", {{method.best_rate, method.best_rate}, {0.6, 1.03}});
  }
  progress.caption =
      "Acceptance times the squared step, or times the step for HMC, whose trajectories keep their length. Dashes mark "
      "the theory.";
  lab.show(steps);
  lab.show(progress);
}

}  // namespace lockstep::studies
