// Neal's illustrations of Hamiltonian Monte Carlo. His rates come from short runs and are rounded, which the
// allowances cover.
#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "report/figures.hpp"
#include "studies/study.hpp"

namespace lockstep::studies {
namespace {

Job starting(Job job, const std::string& init) {
  job.init = init;
  return job;
}

/// Coordinate 0 against coordinate 1, or against its own momentum in one dimension.
Curve path_of(const Trajectory& trajectory) {
  Curve path;
  for (std::size_t k = 0; k < trajectory.positions.size(); ++k)
    add_point(path, trajectory.positions[k][0],
              trajectory.names.size() > 1 ? trajectory.positions[k][1] : trajectory.momenta[k][0]);
  return path;
}

/// Every `stride`-th of the values, up to `count` of them, against its number.
Curve numbered(const std::vector<double>& values, std::size_t stride = 1, std::size_t count = SIZE_MAX) {
  Curve curve;
  for (std::size_t k = 0; k < count && k * stride < values.size(); ++k)
    add_point(curve, static_cast<double>(k), values[k * stride]);
  return curve;
}

/// One standard deviation of a pair of standard normals.
Curve ellipse(double rho) {
  Curve curve = circle(1);
  for (std::size_t k = 0; k < curve.x.size(); ++k)
    curve.y[k] = rho * curve.x[k] + std::sqrt(1 - rho * rho) * curve.y[k];
  return curve;
}

Plot plane(const std::string& title, const char* x = "x[1]", const char* y = "x[2]") {
  return {.title = title, .x_label = x, .y_label = y, .equal_scales = true};
}

double energy_error(const Trajectory& trajectory) { return trajectory.energy.back() - trajectory.energy.front(); }

/// The error is that of 256 watched chains, with room for tails.
Measured lag_one(const Summary& summary, const std::string& name) {
  const double rho = summary[name].autocorrelation.y.at(1);
  return {rho, 2 * std::sqrt((1 - rho * rho) /
                             static_cast<double>(std::min<Count>(summary.run.chains, 256) * summary.run.steps))};
}

Measured spread_of_means(const Summary& summary, const Observable& of) {
  return {of.trajectory.spread, of.trajectory.spread / std::sqrt(2 * static_cast<double>(summary.run.chains))};
}

void oscillate(Lab& lab, const std::string& name, const char* integrator, double step,
               const std::function<double(double, double)>& kept, double expected) {
  const Trajectory trajectory = lab.trace(
      sampling("gaussian", fmt::format("hmc(step={}, leapfrogs=20, integrator={})", step, integrator), {{"dim", 1}}),
      {1});
  lab.near(fmt::format("{}, step {}: {}", integrator, step, name),
           {kept(trajectory.positions.back()[0], trajectory.momenta.back()[0])}, expected, 1e-9);
  lab.show(plane(fmt::format("{}, step {}", integrator, step), "position q", "momentum p")
               .add(Mark::kDashed, kGrey, "exact", circle(1))
               .add(Mark::kLinePoints, kBlue, "20 steps", path_of(trajectory)));
}

}  // namespace

void integrators(Lab& lab) {
  oscillate(
      lab, "q^2 + p^2 grows by 1.09 a step", "euler", 0.3, [](double q, double p) { return q * q + p * p; },
      std::pow(1.09, 20));
  oscillate(
      lab, "q^2 + p^2 - 0.3 q p is kept", "symplectic-euler", 0.3,
      [](double q, double p) { return q * q + p * p - 0.3 * q * p; }, 1);
  for (const double step : {0.3, 1.2})
    oscillate(
        lab, "(1 - step^2 / 4) q^2 + p^2 is kept", "leapfrog", step,
        [&](double q, double p) { return (1 - step * step / 4) * q * q + p * p; }, 1);

  const auto across_valley = [&](double step, int leapfrogs) {
    return lab.trace(
        starting(sampling("gaussian", fmt::format("hmc(step={}, leapfrogs={})", step, leapfrogs), {{"rho", 0.95}}),
                 "-1.5,-1.55"),
        {-1, 1});
  };
  const Trajectory trajectory = across_valley(0.25, 25);
  lab.near("correlation 0.95: energy error after 25 steps", {energy_error(trajectory)}, 0.41, 0.005);
  lab.show(plane("25 leapfrog steps along a valley")
               .add(Mark::kDashed, kGrey, "one sd", ellipse(0.95))
               .add(Mark::kLinePoints, kBlue, "trajectory", path_of(trajectory)));
  lab.show(Plot{"The energy along it", "step", "Hamiltonian"}.add(Mark::kLinePoints, kBlue, "",
                                                                  numbered(trajectory.energy)));
  double stable = 0.25;
  double unstable = 1;
  for (int halving = 0; halving < 11; ++halving) {
    const double step = (stable + unstable) / 2;
    (energy_error(across_valley(step, 300)) < 1e6 ? stable : unstable) = step;
  }
  lab.near("largest stable step: twice the smallest sd", {stable}, 2 * std::sqrt(0.05), 0.001);
}

void correlated_gaussian(Lab& lab) {
  const auto run = [&](const char* sampler, Count steps) {
    return lab.run(observing(sampling("gaussian", sampler, {{"rho", 0.98}}), {"product=x[1] * x[2]"}), 1024, steps / 2,
                   steps);
  };
  const Summary hmc = run("hmc(step=0.18, leapfrogs=20)", 400);
  const Summary walk = run("rwm(step=0.18)", 8000);
  lab.near("HMC: acceptance", acceptance_of(hmc), 0.91, 0.02);
  lab.near("random walk, step 0.18: acceptance", acceptance_of(walk), 0.63, 0.01);
  lab.near("random walk, step 2: acceptance", acceptance_of(run("rwm(step=2)", 4000)), 0.06, 0.01);
  lab.near("HMC: correlation", mean_of(hmc["product"]), 0.98);
  lab.near("random walk: correlation", mean_of(walk["product"]), 0.98);
  lab.above("tau_int at equal work, random walk over HMC",
            ratio({walk["x[1]"].tau_int / 20, walk["x[1]"].tau_int_se / 20}, tau_of(hmc["x[1]"])), 5);
  for (const auto& [name, summary, stride] :
       {std::tuple{"Random walk, every 20th step", &walk, 20}, {"HMC", &hmc, 1}}) {
    const std::vector<double>& first = (*summary)["x[1]"].first_chain_values;
    const Curve path{numbered(first, stride, 20).y, numbered((*summary)["x[2]"].first_chain_values, stride, 20).y};
    lab.show(plane(name)
                 .add(Mark::kDashed, kGrey, "one sd", ellipse(0.98))
                 .add(Mark::kLinePoints, kBlue, "20 iterations", path));
    lab.show(Plot{name + std::string(": 200 iterations"), "iteration", "x[1]"}.add(Mark::kLine, kBlue, "",
                                                                                   numbered(first, stride, 200)));
  }
}

void scales(Lab& lab) {
  constexpr Count kIterations = 300;
  const Summary hmc = lab.run(sampling("scales", "hmc(step=0.013, leapfrogs=150, jitter=0.2)"), 256, 50, kIterations);
  const Summary walk = lab.run(sampling("scales", "rwm(step=0.022, jitter=0.2)"), 128, 15'000, 150 * kIterations);
  lab.near("HMC: acceptance", acceptance_of(hmc), 0.87, 0.01);
  lab.near("random walk: acceptance", acceptance_of(walk), 0.25, 0.01);
  lab.above("error in the widest mean, random walk over HMC",
            ratio(spread_of_means(walk, walk["x[100]"]), spread_of_means(hmc, hmc["x[100]"])), 5);
  Plot trace{"The widest coordinate, at equal work", "iteration (150 random-walk steps or leapfrogs)", "x[100]"};
  Plot means{"One chain's estimates of the means, which are 0", "true sd of the coordinate", "estimate"};
  Plot sds{"Pooled estimates of the standard deviations", "true sd of the coordinate", "estimate over true"};
  for (const auto& [name, summary, colour] : {std::tuple{"HMC", &hmc, kBlue}, {"random walk", &walk, kOrange}}) {
    Curve path = by_step(*summary, (*summary)["x[100]"].paths[0]);
    for (double& step : path.x) step *= static_cast<double>(kIterations) / static_cast<double>(summary->run.steps);
    trace.add(summary == &hmc ? Mark::kDots : Mark::kLine, colour, name, path);
    const auto of = [&, &all = summary->observables](double sd) -> const Observable& {
      return all[std::lround(100 * sd) - 1];
    };
    means.add(Mark::kDots, colour, name, tabulate(0.01, 1, 100, [&](double sd) { return of(sd).trajectory.first; }));
    sds.add(Mark::kDots, colour, name, tabulate(0.01, 1, 100, [&](double sd) { return of(sd).sd / sd; }));
  }

  // 150 steps of 0.013 are one whole period of the coordinate with sd 0.31, and half of that with 0.62.
  const Summary fixed = lab.run(sampling("scales", "hmc(step=0.013, leapfrogs=150)"), 256, 50, kIterations);
  lab.above("without jitter: lag-1 correlation of x[31]", lag_one(fixed, "x[31]"), 0.99);
  lab.below("with jitter: lag-1 correlation of x[31]", lag_one(hmc, "x[31]"), 0.85);
  Plot resonance{"Without jitter, some coordinates resonate", "true sd of the coordinate", "lag-1 autocorrelation"};
  for (const Summary* summary : {&fixed, &hmc})
    resonance.add(Mark::kLine, summary == &hmc ? kBlue : kOrange, summary == &hmc ? "step ± 20%" : "fixed step",
                  tabulate(0.1, 1, 91, [&](double sd) {
                    return summary->observables[std::lround(100 * sd) - 1].autocorrelation.y.at(1);
                  }));
  for (const Plot& plot : {trace, means, sds, resonance}) lab.show(plot);
}

void windows(Lab& lab) {
  Plot plot{"Windows smooth the energy error", "step", "acceptance"};
  std::array<Measured, 2> rejections{};
  for (const int window : {1, 10}) {
    Curve rates;
    for (const double step : {0.010, 0.012, 0.014, 0.016}) {
      const Job job =
          sampling("scales", fmt::format("hmc(step={}, leapfrogs=150, jitter=0.2, window={})", step, window));
      const Summary summary = lab.run(observing(job, {"narrowest=(100 * x[1])^2", "widest=x[100]^2"}), 256, 50, 200);
      add_point(rates, step, summary.acceptance);
      rejections.at(window > 1 ? 1 : 0) = {1 - summary.acceptance, acceptance_of(summary).se};
      if (step < 0.016) continue;
      for (const char* which : {"narrowest", "widest"})
        lab.near(fmt::format("window {}: variance of the {} over its true value", window, which),
                 mean_of(summary[which]), 1);
    }
    plot.add(Mark::kLinePoints, window > 1 ? kBlue : kOrange, window > 1 ? "windows of 10" : "plain HMC", rates);
  }
  lab.above("step 0.016: rejections, plain over windowed", ratio(rejections[0], rejections[1]), 2);
  lab.show(plot);
}

void tempering(Lab& lab) {
  const char* gentle = "hmc(step=0.3, leapfrogs=200, temper=1.04)";
  const Trajectory crossing = lab.trace(starting(sampling("two-modes", gentle), "-0.4,-0.9"), {0.7, -0.9});
  const Trajectory returning = lab.trace(starting(sampling("two-modes", gentle), "0.1,1"), {0.5, 0.8});
  lab.near("energy error of the trajectory that crosses", {energy_error(crossing)}, 0.69, 0.005);
  lab.near("and of the one that comes back", {energy_error(returning)}, -0.15, 0.005);
  lab.show(Plot{"Heating, then cooling", "leapfrog step", "Hamiltonian"}
               .add(Mark::kLine, kBlue, "crosses", numbered(crossing.energy))
               .add(Mark::kLine, kOrange, "comes back", numbered(returning.energy)));
  lab.show(plane("Two tempered trajectories")
               .add(Mark::kLine, kBlue, "crosses", path_of(crossing))
               .add(Mark::kLine, kOrange, "comes back", path_of(returning))
               .add(Mark::kPoints, kBlack, "modes", {{0, 10}, {0, 10}}));

  // A tempered trajectory from far out in a tail is nearly always rejected, so those chains start in a mode.
  const auto run = [&](const char* sampler, const char* init) {
    return lab.run(observing(starting(sampling("two-modes", sampler), init), {"far=x[1] + x[2] > 8.5"}), 512, 100, 500);
  };
  for (const auto& [name, sampler, share] : {std::tuple{"200 steps of 0.3", gentle, 0.11},
                                             {"20 steps of 0.6", "hmc(step=0.6, leapfrogs=20, temper=1.5)", 0.06}}) {
    const Summary summary = run(sampler, "0");
    const Measured rho = lag_one(summary, "far");
    lab.near(fmt::format("{}: weight of the far mode", name), mean_of(summary["far"]), 0.5);
    lab.near(fmt::format("{}: moves from one mode to the other", name), {(1 - rho.value) / 4, rho.se / 4}, share, 0.01);
  }
  lab.verdict("without tempering", run("hmc(step=0.3, leapfrogs=20)", "")["far"], Verdict::kApart);
}

void modes(Lab& lab) {
  Job job{.settings = {{"dim", "2"}},
          .observe = {"right=x[1] > 0"},
          .potential = "-log_mix(0.2, normal_lpdf(x | 3, 0.3), normal_lpdf(x | -3, 0.3))"};
  lab.near("plain chains share themselves out evenly, as their starts did",
           at_end(lab.run(job, 1024, 100, 20)["right"]), 0.5, 0.1);
  for (const bool ladder : {true, false}) {
    job.anneal = !(job.temper = ladder);
    const Summary summary = ladder ? lab.run(job, 256, 100, 500) : lab.run(job, 16384, 20, 20);
    const std::string way = ladder ? "tempering" : "annealing";
    lab.near(way + ": the weight of the lighter mode", mean_of(summary["right"]), 0.2);
    lab.near(way + ": log Z", {summary.derived[0].value, summary.derived[0].se}, 0);
    lab.show(Plot{"The modes, by " + way, "x[1]", "probability density"}.add(Mark::kBars, kBlue, "",
                                                                             summary["x[1]"].histogram));
  }
}

}  // namespace lockstep::studies
