// Studies of Metropolis-Hastings, Langevin proposals and importance sampling.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/error.hpp"
#include "exact/finite.hpp"
#include "exact/laws.hpp"
#include "report/figures.hpp"
#include "studies/study.hpp"

namespace lockstep::studies {
namespace {

using std::numbers::pi;

double quartic_second_moment() { return std::tgamma(0.75) / std::tgamma(0.25); }

struct Predicted {
  double acceptance = 0;
  double tau_int = 0;
};

/// The random walk on exp(-x^4) as a finite chain on a fine grid, solved by linear algebra.
Predicted predict_quartic(double step) {
  constexpr int kPoints = 301;
  const auto place = [](int k) { return 4.2 * (1.0 * k / (kPoints - 1) - 0.5); };
  TransitionMatrix chain{{}, std::vector<double>(std::size_t{kPoints} * kPoints), {}};
  std::vector<double> accepted(kPoints);
  for (std::size_t from = 0; from < kPoints; ++from) {
    const double x = place(static_cast<int>(from));
    chain.states.push_back(fmt::format("{}", x));
    for (int to = 0; to < kPoints; ++to) {
      const double proposed =
          (place(1) - place(0)) * std::exp(-0.5 * std::pow((place(to) - x) / step, 2)) / (step * std::sqrt(2 * pi));
      accepted[from] += chain.chances[from * kPoints + to] =
          proposed * std::min(1.0, std::exp(std::pow(x, 4) - std::pow(place(to), 4)));
    }
    chain.chances[from * (kPoints + 1)] += 1 - accepted[from];
  }
  const exact::StateClass all = exact::communicating_classes(chain)[0];
  Predicted predicted{0, exact::autocorrelation_times(chain, all).back()};
  for (std::size_t k = 0; k < kPoints; ++k) predicted.acceptance += all.stationary[k] * accepted[k];
  return predicted;
}

Plot retitled(Plot plot, const std::string& title) {
  plot.title = title;
  return plot;
}

void compare_on_spring(Lab& lab, int dim) {
  const double radius = exact::expectation(
      [](double r) { return r; }, [&](double r) { return (dim - 1) * std::log(r) - 50 * (r - 1) * (r - 1); }, 0, 4);
  Plot decay{fmt::format("A spring in {} dimensions", dim), "lag (steps)", "autocorrelation of x[1]"};
  decay.log_x = true;
  std::vector<Measured> taus;
  for (const auto& [name, sampler, steps] : {std::tuple{"random walk", "rwm(metric=unit)", 10'000},
                                             {"MALA", "mala(metric=unit)", 4000},
                                             {"HMC", "hmc(metric=unit)", 400}}) {
    const Summary summary = lab.run(observing(sampling("spring", sampler, {{"dim", dim}}), {"r=norm2(x)"}), 256,
                                    std::min(steps, 3000), steps);
    lab.near(fmt::format("{} dimensions, {}: mean radius", dim, name), mean_of(summary["r"]), radius);
    decay.add(Mark::kLine, colour_for(taus.size()), name, summary["x[1]"].autocorrelation);
    taus.push_back(tau_of(summary["x[1]"]));
    if (dim != 3) continue;
    Plot visited{fmt::format("{}: 400 steps of one chain", name), "x[1]", "x[2]"};
    visited.equal_scales = true;
    Curve points{summary["x[1]"].first_chain_values, summary["x[2]"].first_chain_values};
    points.x.resize(400);
    points.y.resize(400);
    visited.add(Mark::kDashed, kGrey, "unit circle", circle(1));
    lab.show(visited.add(Mark::kDots, colour_for(taus.size() - 1), "", points));
  }
  // In three dimensions the gradient points across the shell, and does not help MALA along it.
  const std::size_t rival = dim > 3 ? 1 : 2;
  lab.above(fmt::format("{} dimensions: tau_int, random walk over {}", dim, dim > 3 ? "MALA" : "HMC"),
            ratio(taus[0], taus[rival]), 1);
  lab.above(fmt::format("{} dimensions: tau_int, MALA over HMC", dim), ratio(taus[1], taus[2]), 1);
  lab.show(decay);
}

Summary integrate(Lab& lab, const std::string& proposal, Count steps) {
  return lab.run({.kind = Job::Kind::kIntegrate, .subject = "cos(x) * exp(-x^2 / 2)", .proposal = proposal}, 1024, 0,
                 steps);
}

}  // namespace

void quartic(Lab& lab) {
  Plot decay{"Random walk on exp(-x^4)", "lag (steps)", "autocorrelation"};
  Curve measured;
  Curve theory;
  std::vector<double> errors;
  for (const double step : {0.5, 1.0, 2.0, 4.0}) {
    const Summary summary =
        lab.run(observing(sampling("quartic", fmt::format("rwm(step={})", step)), {"squared=x^2"}), 1024, 200, 8000);
    const Observable& x = summary["x"];
    const Predicted predicted = predict_quartic(step);
    lab.near(fmt::format("step {}: mean of x^2", step), mean_of(summary["squared"]), quartic_second_moment());
    lab.near(fmt::format("step {}: acceptance", step), acceptance_of(summary), predicted.acceptance, 1e-4);
    lab.near(fmt::format("step {}: tau_int", step), tau_of(x), predicted.tau_int, 0.01 * predicted.tau_int);
    Curve shown = x.autocorrelation;
    shown.x.resize(16);
    shown.y.resize(16);
    decay.add(Mark::kLine, colour_for(errors.size()), fmt::format("step {}", step), shown);
    add_point(measured, step, x.tau_int);
    errors.push_back(2 * x.tau_int_se);
  }
  for (int k = -6; k <= 10; ++k) add_point(theory, std::exp2(k / 4.0), predict_quartic(std::exp2(k / 4.0)).tau_int);
  lab.show(decay);
  Plot best{"Neither too short nor too long", "step", "tau_int (steps)"};
  best.log_x = true;
  lab.show(best.add(Mark::kDashed, kBlack, "theory", theory).add(Mark::kPoints, kBlue, "measured", measured, errors));
}

void spring(Lab& lab) {
  compare_on_spring(lab, 3);
  compare_on_spring(lab, 100);
}

void langevin(Lab& lab) {
  const auto unadjusted = [](double step) { return 1 / (1 - step * step / 4); };
  Plot bias{"ULA is biased, and MALA is not", "step", "variance on a standard normal"};
  bias.add(Mark::kDashed, kBlack, "1 / (1 - step^2 / 4)", tabulate(0.3, 1.55, 50, unadjusted));
  for (const bool adjusted : {false, true}) {
    Curve variances;
    for (const double step : {0.5, 1.0, 1.5}) {
      const Job job = sampling("gaussian", fmt::format("{}(step={})", adjusted ? "mala" : "ula", step), {{"dim", 1}});
      const Measured variance = mean_of(lab.run(observing(job, {"squared=x^2"}), 1024, 200, 2000)["squared"]);
      lab.near(fmt::format("{}, step {}: variance", adjusted ? "MALA" : "ULA", step), variance,
               adjusted ? 1 : unadjusted(step));
      add_point(variances, step, variance.value);
    }
    bias.add(Mark::kPoints, adjusted ? kBlue : kOrange, adjusted ? "MALA" : "ULA", variances);
  }
  lab.show(bias);

  const auto from_afar = [&](const char* sampler, Count warmup, Count steps) {
    Job job = observing(sampling("quartic", sampler), {"squared=x^2"});
    job.init = "5";
    return lab.run(job, 1024, warmup, steps);
  };
  lab.near("exp(-x^4) from x = 5: share of ULA chains that blow up",
           {static_cast<double>(from_afar("ula(step=0.5)", 0, 50).lost) / 1024}, 1);
  lab.near("MALA's acceptance there", {from_afar("mala(step=0.5)", 0, 200).acceptance}, 0);
  lab.near("MALTA's mean of x^2", mean_of(from_afar("malta(step=0.5)", 200, 2000)["squared"]), quartic_second_moment());
  const Summary arriving = from_afar("malta(step=0.5)", 0, 50);
  lab.show(retitled(ensemble_plot(arriving, arriving["x"]), "MALTA comes in from x = 5, where MALA sticks"));
}

void importance(Lab& lab) {
  using std::numbers::e;
  const double integral = std::sqrt(2 * pi / e);
  // The mean square of the weights, which is the integral of f^2 over the proposal's density.
  const std::array squares = {10 * std::sqrt(pi) * (1 + 1 / e), pi * (1 + 1 / (e * e))};
  const std::array proposals = {"uniform(-10, 10)", "normal(0, 1)"};
  Plot plot{"The error falls as the root of the draws", "draws", "standard error"};
  plot.log_x = plot.log_y = true;
  for (std::size_t k = 0; k < proposals.size(); ++k) {
    Curve errors;
    Summary summary;
    for (const Count steps : {4, 32, 256, 2048}) {
      summary = integrate(lab, proposals.at(k), steps);
      add_point(errors, 1024 * static_cast<double>(steps), summary.derived[0].se);
    }
    const double sd = std::sqrt(squares.at(k) - integral * integral);
    lab.near(fmt::format("{}: the integral", proposals.at(k)), {summary.derived[0].value, summary.derived[0].se},
             integral);
    lab.near(fmt::format("{}: sd of the weights", proposals.at(k)),
             {summary["weight"].sd, 2 * sd / std::sqrt(errors.x.back())}, sd);
    plot.add(Mark::kLinePoints, colour_for(k), proposals.at(k), errors);
  }
  lab.near("normal(0, 0.3), whose tails are too light: warnings",
           {static_cast<double>(integrate(lab, "normal(0, 0.3)", 256).warnings.size())}, 1);
  lab.show(plot);
}

}  // namespace lockstep::studies
