// Studies of processes: the walk, the urns, finite chains and diffusions.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/error.hpp"
#include "exact/finite.hpp"
#include "exact/laws.hpp"
#include "report/figures.hpp"
#include "stats/basic.hpp"
#include "stats/histogram.hpp"
#include "studies/study.hpp"

namespace lockstep::studies {
namespace {

using std::numbers::e;
using std::numbers::pi;

Measured average(const std::vector<double>& values, const std::function<double(double)>& function) {
  Spread spread;
  for (const double value : values) spread.add(function(value));
  return {spread.mean(), spread.standard_error()};
}

/// For an observable that is close to normal across the ensemble.
Measured variance_at_end(const Summary& summary, const Observable& of) {
  const double variance = of.ensemble.sd * of.ensemble.sd;
  return {variance, variance * std::sqrt(2 / static_cast<double>(summary.run.chains))};
}

double normal_below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// Levy's arcsine law, for the share of time on one side.
void check_arcsine(Lab& lab, const Observable& side, const std::string& what, double allowance) {
  const Measured variance = average(side.time_averages, [](double share) { return (share - 0.5) * (share - 0.5); });
  lab.near("spread of the share of time " + what,
           {std::sqrt(variance.value), variance.se / (2 * std::sqrt(variance.value))}, std::sqrt(0.125), allowance);
  lab.near("trajectories with a share beyond 10% or 90%",
           average(side.time_averages, [](double share) { return std::abs(share - 0.5) > 0.4 ? 1 : 0; }),
           4 / pi * std::asin(std::sqrt(0.1)), 4 * allowance);
  Plot plot{"Few trajectories are even-handed", "a trajectory's share of time " + what, "probability density"};
  plot.add(Mark::kBars, kBlue, "across trajectories",
           count_into({-1e-9, 0.04 + 1e-10, false, std::vector<double>(25)}, side.time_averages));
  plot.add(Mark::kDashed, kBlack, "arcsine law",
           tabulate(0.01, 0.99, 99, [](double share) { return 1 / (pi * std::sqrt(share * (1 - share))); }));
  lab.show(plot);
}

Job chain_in(const std::string& text) {
  return {.kind = Job::Kind::kSimulate, .subject = "chain.txt", .files = {{"chain.txt", text}}};
}

}  // namespace

void mary_paul(Lab& lab) {
  constexpr double kTosses = 10'000;
  const Summary fair = lab.run(observing(simulation("walk"), {"tie=x == 0"}), 16'384, 0, kTosses);
  lab.near("share of the ensemble with Mary ahead", at_end(fair["ahead"]), 0.5);
  lab.near("variance of her gain", variance_at_end(fair, fair["x"]), kTosses);
  check_arcsine(lab, fair["ahead"], "ahead", 2 / kTosses);
  const double tie_at_end =
      std::exp(std::lgamma(kTosses + 1) - 2 * std::lgamma(kTosses / 2 + 1) - kTosses * std::numbers::ln2);
  lab.near("ties in 10,000 tosses", {kTosses * fair["tie"].mean, kTosses * fair["tie"].mcse},
           (kTosses + 1) * tie_at_end - 1);
  lab.verdict("ahead", fair["ahead"], Verdict::kApart);
  lab.verdict("her gain", fair["x"], Verdict::kDrifting);
  lab.show(ensemble_plot(fair, fair["x"]));
  lab.show(running_average_plot(fair, fair["ahead"]));

  const Summary biased = lab.run(simulation("walk", {{"p", 0.55}}), 4096, 0, kTosses);
  lab.near("mean gain with p = 0.55", at_end(biased["x"]), 0.1 * kTosses);
  Plot plot = ensemble_plot(biased, biased["x"]);
  plot.title = "With p = 0.55 the drift wins";
  lab.show(plot);
}

void ehrenfest(Lab& lab) {
  const auto relaxed = [](double step) { return 50 + 50 * std::pow(0.98, step); };
  const Job job = observing(simulation("ehrenfest"), {"squared=(x - 50)^2", "odd=fmod(x, 2)"});
  const Summary early = lab.run(job, 16'384, 0, 301);
  for (const int step : {25, 50, 100, 200})
    lab.near(fmt::format("ensemble mean after {} steps", step),
             {early["x"].mean_by_step[step - 1], std::sqrt(early["x"].variance_by_step[step - 1] / 16'384)},
             relaxed(step));
  lab.verdict("while it relaxes", early["x"], Verdict::kDrifting);
  lab.near("period 2: share of odd x after 300 steps", {early["odd"].mean_by_step[299]}, 0);
  lab.near("period 2: share of odd x after 301 steps", {early["odd"].mean_by_step[300]}, 1);
  lab.show(ensemble_plot(early, early["x"]).add(Mark::kDashed, kBlack, "theory", tabulate(1, 301, 100, relaxed)));

  const Summary late = lab.run(job, 1024, 1000, 100'000);
  const Observable& x = late["x"];
  lab.near("stationary mean", mean_of(x), 50);
  lab.near("stationary variance", mean_of(late["squared"]), 25);
  lab.near("one trajectory's time average", {x.trajectory.first, x.trajectory.spread}, 50);
  lab.near("tau_int", tau_of(x), 49.5, 0.01 * 49.5);
  lab.verdict("once relaxed", x, Verdict::kAgree);
  lab.show(histogram_plot(x));
  lab.show(autocorrelation_plot({&x}).add(Mark::kDashed, kBlack, "theory",
                                          tabulate(0, 480, 100, [](double lag) { return std::pow(0.98, lag); })));
}

void finite_chains(Lab& lab) {
  const Summary two = lab.run(chain_in("0.2 0.8\n0.7 0.3\n"), 1024, 50, 4000);
  lab.near("two states: time in the first", mean_of(two["state[1]"]), 7.0 / 15);
  lab.near("two states: tau_int", tau_of(two["state[1]"]), 1.0 / 6, 0.01 / 6);
  lab.show(
      autocorrelation_plot({&two["state[1]"]}).add(Mark::kPoints, kBlack, "theory", tabulate(0, 8, 9, [](double lag) {
                                                     return std::pow(-0.5, lag);
                                                   })));

  const Summary three = lab.run(chain_in("0 0 1\n1/2 0 1/2\n0 1/3 2/3\n"), 1024, 50, 2000);
  const std::array law = {1.0 / 9, 2.0 / 9, 2.0 / 3};
  for (std::size_t state = 0; state < law.size(); ++state)
    lab.near(fmt::format("three states: time in state {}", state + 1), mean_of(three.observables[state]),
             law.at(state));
  lab.show(state_plot(three));

  const Summary leaking = lab.run(chain_in("1/2 1/2 0\n0 1/2 1/2\n0 1/2 1/2\n"), 16'384, 0, 4);
  lab.near("a transient state: share left after 4 steps", at_end(leaking["state[1]"]), 1.0 / 16);

  const std::string circling = "1/4 1/2 1/4\n1/4 1/4 1/2\n1/2 1/4 1/4\n";
  lab.near("a circling chain: time in the first state",
           mean_of(lab.run(chain_in(circling), 1024, 50, 1000)["state[1]"]), 1.0 / 3);
  const TransitionMatrix matrix = read_matrix(circling, "chain.txt");
  lab.near("its reversal's chance from 1 to 3",
           {exact::reversed_chain(matrix, exact::communicating_classes(matrix)[0].stationary)[2]}, 0.5, 1e-12);

  const Summary weighted = lab.run({.subject = "weights.txt",
                                    .proposal = "chain.txt",
                                    .files = {{"weights.txt", "1\n2\n5\n"}, {"chain.txt", circling}}},
                                   1024, 100, 2000);
  lab.near("Metropolis-Hastings with it as proposal: weight 5 of 8", mean_of(weighted["state[3]"]), 5.0 / 8);
}

void brownian(Lab& lab) {
  const Summary summary =
      lab.run(observing(simulation("brownian", {{"dt", 0.001}}), {"fourth=x^4", "beyond=x > 1", "positive=x > 0"}),
              16'384, 0, 1000);
  const Observable& x = summary["x"];
  lab.near("mean at t = 1", at_end(x), 0);
  lab.near("variance at t = 1", variance_at_end(summary, x), 1);
  lab.near("variance at t = 1/4", {x.variance_by_step[249], 0.25 * std::sqrt(2.0 / 16'384)}, 0.25);
  lab.near("fourth moment at t = 1", at_end(summary["fourth"]), 3);
  lab.near("chance of being above 1", at_end(summary["beyond"]), normal_below(-1));
  lab.show(ensemble_plot(summary, x));
  lab.show(histogram_plot(x));
  check_arcsine(lab, summary["positive"], "above 0", 0.001);
}

void sde(Lab& lab) {
  constexpr double kDt = 0.001;
  Job job = observing(simulation("sde", {{"dt", kDt}}), {"negative=x < 0"});
  job.drift = "x";
  job.diffusion = "1";
  job.init = "1";
  const Summary summary = lab.run(job, 65'536, 0, 1000);
  const Observable& x = summary["x"];
  const double variance = (e * e - 1) / 2;
  const double stepped_mean = std::pow(1 + kDt, 1000);
  const double stepped_variance = (stepped_mean * stepped_mean - 1) / (2 + kDt);
  lab.near("dX = X dt + dB: mean at t = 1", at_end(x), e, e - stepped_mean);
  lab.near("variance at t = 1", variance_at_end(summary, x), variance, variance - stepped_variance);
  lab.near("chance of being negative", at_end(summary["negative"]), normal_below(-e / std::sqrt(variance)), 1e-4);
  lab.show(ensemble_plot(summary, x));
  Plot plot{"The ensemble at t = 1", "x", "probability density"};
  plot.add(Mark::kBars, kBlue, "Euler-Maruyama", count_into(choose_bins(x.last_values, 40), x.last_values));
  lab.show(plot.add(Mark::kDashed, kBlack, "Fokker-Planck solution", exact::normal_curve(e, std::sqrt(variance))));

  job.settings["dt"] = "0.25";
  lab.near("with dt = 1/4 the mean is (1 + dt)^4, not e", at_end(lab.run(job, 65'536, 0, 4)["x"]), std::pow(1.25, 4));
}

}  // namespace lockstep::studies
