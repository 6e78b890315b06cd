// Each adapter by itself. Its sums are taken over terms that the test writes, and no kernel runs but for the restarts.
#include <numbers>

#include "plan/plan.hpp"
#include "run/stages/stage.hpp"
#include "run/stages/tuner.hpp"
#include "run/start.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

/// One chain's terms by name. Those that are left out are 0, but for its being usable.
using ChainTerms = std::map<std::string, std::vector<double>>;

class Adapters : public ::testing::Test, private Population {
 protected:
  Adapters() {
    Job job{.subject = "gaussian", .settings = {{"dim", "2"}}};
    job.sampler = "auto(metric=diagonal)";
    const Plan plan = make_plan(job);
    adaptation_ = plan.sampler->adaptation(plan.kernel);
  }

  AdaptedSampler& sampler() { return adaptation_.samplers[0]; }
  double& tuned(const std::string& name) { return adaptation_.tuning["sampler0." + name]; }

  /// One iteration, on `copies` of each of the `chains`.
  Iteration iterate(Adapter& adapter, Iteration iteration, const std::vector<ChainTerms>& chains, double copies = 100) {
    for (Sum* wanted : adapter.sums(iteration)) {
      wanted->values.assign(wanted->pairs.size(), 0);
      for (const ChainTerms& chain : chains) {
        const std::vector<double> rows = rows_of(chain);
        for (std::size_t k = 0; k < wanted->pairs.size(); ++k) {
          const auto [first, second] = wanted->pairs[k];
          wanted->values[k] += copies * rows[first] * rows[second];
        }
      }
    }
    adapter.update(iteration, *this);
    adapter.conclude(iteration);
    return iteration;
  }

  Adaptation adaptation_;

 private:
  std::vector<double> rows_of(const ChainTerms& chain) const {
    const Schema& terms = adaptation_.terms;
    std::vector<double> rows(terms.rows());
    for (const char* name : {"usable", "root_weight", "sampler0.tried"}) rows[terms[name].row] = 1;
    for (const auto& [name, values] : chain)
      std::ranges::copy(values, &rows[terms[terms.has(name) ? name : "sampler0." + name].row]);
    return rows;
  }

  // None of these adapters looks at single chains.
  u64 size() const override { fail("an adapter asked for the population."); }
  std::vector<double> sum(const Pass&, u64, const std::vector<RowPair>&, const std::vector<double>&) override {
    fail("an adapter ran a pass.");
  }
  std::vector<double> labels(const Field&, u64) override { fail("an adapter read labels."); }
  std::vector<double> read(const Field&, u64) override { fail("an adapter read the state."); }
  std::vector<double> read_sum(const Field&, u64) override { fail("an adapter read sums."); }
  std::vector<double> gradients_at(const std::vector<double>&) override { fail("an adapter probed the model."); }
  void gather(const Field&) override { fail("an adapter moved chains."); }
  ThreadPool& pool() override { fail("an adapter asked for threads."); }
};

const Iteration kInMetricPhase{.phase = Phase::kMetric};

ChainTerms accepting(double rate) {
  return {{"acceptance", {rate}}, {"alive", {1}}, {"inverse_acceptance", {1 / rate}}};
}

TEST_F(Adapters, TheStepSettlesWhereTheAcceptanceMeetsItsTarget) {
  const auto adapter = adapt_step_size(adaptation_, sampler());
  for (int left = 1000; left >= 0; --left)
    iterate(*adapter, {.phase = Phase::kStep, .is_last = left == 0}, {accepting(std::exp(-tuned("step")))});
  EXPECT_NEAR(std::exp(-tuned("step")), tuned("target_acceptance"), 0.01);
}

TEST_F(Adapters, TheEarlyPhaseEndsWithTheChainsTypicalStep) {
  const auto adapter = adapt_step_size(adaptation_, sampler());
  const double first = tuned("step");
  const std::vector<ChainTerms> chains = {{{"log_step_scale", {std::log(2)}}}, {{"log_step_scale", {std::log(8)}}}};
  iterate(*adapter, {.phase = Phase::kEarly}, chains);
  EXPECT_EQ(tuned("step"), first);
  iterate(*adapter, {.phase = Phase::kEarly, .is_last_early = true}, chains);
  EXPECT_NEAR(tuned("step"), 4 * first, 1e-12);
}

TEST_F(Adapters, TheDurationFollowsChEESButNotBelowAQuarterPeriod) {
  const auto adapter = adapt_duration(adaptation_, sampler());
  adaptation_.top_variance = 4;
  sampler().acceptance = 0.8;
  sampler().settled_step = 0.1;
  for (int k = 0; k < 40; ++k) iterate(*adapter, kInMetricPhase, {{{"criterion", {-1}}, {"acceptance", {1}}}});
  EXPECT_NEAR(tuned("duration"), std::numbers::pi, 1e-12);
  for (int k = 0; k < 40; ++k) iterate(*adapter, kInMetricPhase, {{{"criterion", {1}}, {"acceptance", {1}}}});
  EXPECT_NEAR(tuned("duration"), std::numbers::pi * std::exp(40 * 0.025), 1e-9);
}

TEST_F(Adapters, ForMeansTheDurationEndsAtThreeLeapfrogsOrHalfAPeriod) {
  const auto final_duration = [&](bool favours_means, double step) {
    sampler().favours_means = favours_means;
    sampler().acceptance = 0.8;
    sampler().settled_step = step;
    const auto adapter = adapt_duration(adaptation_, sampler());
    for (int left = 400; left >= 0; --left)
      iterate(*adapter, {.phase = Phase::kStep, .is_last = left == 0}, {{{"criterion", {-1}}, {"acceptance", {1}}}});
    return tuned("duration");
  };
  EXPECT_NEAR(final_duration(false, 0.9), std::numbers::pi / 2, 1e-6);
  EXPECT_NEAR(final_duration(true, 0.9), 2.7, 1e-6);
  EXPECT_NEAR(final_duration(true, 1.4), std::numbers::pi, 1e-6);
  EXPECT_NEAR(final_duration(true, 0.1), std::numbers::pi / 2, 1e-6);
}

TEST_F(Adapters, RetriesAreEarnedAtANeckAndLostAtAWall) {
  const auto at_a_neck = adapt_retries(adaptation_, sampler());
  iterate(*at_a_neck, kInMetricPhase, {{{"retried", {1}}, {"rescued", {1}}}}, 32);
  EXPECT_EQ(tuned("retries"), 3);
  const auto at_a_wall = adapt_retries(adaptation_, sampler());
  iterate(*at_a_wall, kInMetricPhase, {{{"retried", {1}}, {"rescued", {0.25}}}}, 32);
  EXPECT_EQ(tuned("retries"), 0);
}

TEST_F(Adapters, AReflectingStepIsAtMostHalfAPeriod) {
  const auto adapter = limit_reflecting_step(adaptation_, sampler());
  tuned("step") = 100;
  tuned("duration") = 1000;
  iterate(*adapter, kInMetricPhase, {});
  EXPECT_DOUBLE_EQ(tuned("step"), std::numbers::pi);
  EXPECT_DOUBLE_EQ(tuned("duration"), 4 * std::numbers::pi);
}

TEST_F(Adapters, OutliersLieFarBeyondTheGeometricMean) {
  const auto adapter = adapt_outlier_limits(adaptation_);
  iterate(*adapter, kInMetricPhase, {{{"log_position_norm", {0}}}, {{"log_position_norm", {std::log(4)}}}});
  EXPECT_NEAR(adaptation_.tuning["position_limit"], 60, 1e-12);
  EXPECT_NEAR(adaptation_.tuning["gradient_limit"], 30, 1e-12);
}

TEST_F(Adapters, TheWidestDirectionIsTheCovariancesFirstEigenvector) {
  const auto adapter = adapt_widest_direction(adaptation_);
  const std::span<double> direction = adaptation_.tuning.values("direction");
  // These have a variance of 9 along (3, 4), and of 1 across it.
  const std::vector<std::vector<double>> points = {{2.6, 1.8}, {1.0, 3.0}, {-2.6, -1.8}, {-1.0, -3.0}};
  for (int k = 0; k < 30; ++k) {
    std::vector<ChainTerms> chains;
    for (const std::vector<double>& x : points)
      chains.push_back({{"whitened_position", x}, {"projection", {x[0] * direction[0] + x[1] * direction[1]}}});
    iterate(*adapter, kInMetricPhase, chains);
  }
  EXPECT_NEAR(adaptation_.top_variance, 9, 1e-9);
  EXPECT_NEAR(direction[0] / direction[1], 0.75, 1e-9);
}

TEST_F(Adapters, TheMetricFindsAGaussiansScalesInWindowsThatDouble) {
  const auto adapter = adapt_metric(adaptation_);
  const std::vector<double> sd = {3, 0.5};
  const Metric& metric = adaptation_.metric;
  std::vector<int> changes;
  for (int number = 1; number <= 31; ++number) {
    std::vector<ChainTerms> chains;
    for (const double side : {-1, 1})
      chains.push_back({{"whitened_position", {side * sd[0] / metric.factor[0], side * sd[1] / metric.factor[1]}},
                        {"whitened_gradient", {-side * metric.factor[0] / sd[0], -side * metric.factor[1] / sd[1]}}});
    if (iterate(*adapter, kInMetricPhase, chains).metric_changed) changes.push_back(number);
  }
  EXPECT_THAT(changes, ::testing::ElementsAre(1, 3, 7, 15, 31));
  EXPECT_NEAR(metric.factor[0], sd[0], 1e-9);
  EXPECT_NEAR(metric.factor[1], sd[1], 1e-9);
  EXPECT_FALSE(iterate(*adapter, {.phase = Phase::kStep}, {}).metric_changed);
}

/// An eighth of the chains start in a second mode, which lies `depth` lower and is `width` times as wide in each of
/// four coordinates. Returns how many are still there after a warm-up.
long left_in_second_mode(double depth, double width) {
  constexpr u64 kChains = 256;
  constexpr double kFarAway = 1e4;
  Job job{.settings = {{"dim", "4"}, {"depth", std::to_string(depth)}, {"width", std::to_string(width)}}};
  job.chains = kChains;
  job.potential = "x[1] < 5000 ? dot_self(x) / 2 : depth + dot_self(x - 10000) / (2 * width^2)";
  Plan plan = make_plan(job);
  plan.starts = {{"position", [=](u64 chain, u32 /*row*/) { return chain % 8 == 7 ? kFarAway : 0.5; }}};
  Ensemble ensemble(plan.kernel, {kChains}, 1, {});
  start_chains(plan, ensemble);

  constexpr u64 kSteps = 200;
  Tuner tuner(ensemble, plan.sampler->adaptation(plan.kernel));
  for (u64 step = 0; step < kSteps; ++step) {
    Iteration iteration = WarmupCalendar(kSteps).iteration(step);
    tuner.take_step(iteration, step, kChains);
  }
  const std::vector<double> positions = read_state(ensemble, plan.kernel.state["position"], kChains);
  return std::count_if(positions.begin(), positions.begin() + kChains, [](double x) { return x > kFarAway / 2; });
}

TEST(Restarts, EmptyAModeOnlyIfItHasNoMass) {
  EXPECT_EQ(left_in_second_mode(60, 1), 0);
  EXPECT_EQ(left_in_second_mode(0, 1), 32);
}

TEST(WarmupCalendar, HasThreePhasesWithRestartsInTheFirstTwo) {
  const WarmupCalendar calendar(200);
  std::map<Phase, int> steps;
  std::vector<u64> rounds;
  for (u64 number = 0; number < 200; ++number) {
    const Iteration iteration = calendar.iteration(number);
    ++steps[iteration.phase];
    if (iteration.restarts != RestartRound::kNone) rounds.push_back(number + 1);
    EXPECT_EQ(iteration.is_last_early, number == 69);
    EXPECT_EQ(iteration.is_last, number == 199);
  }
  EXPECT_EQ(steps, (std::map<Phase, int>{{Phase::kEarly, 70}, {Phase::kMetric, 90}, {Phase::kStep, 40}}));
  EXPECT_THAT(rounds, ::testing::ElementsAre(40, 56, 70, 90, 110, 130, 150));
  for (u64 number = 0; number < 40; ++number)
    EXPECT_EQ(WarmupCalendar(40).iteration(number).restarts, RestartRound::kNone);
}

}  // namespace
}  // namespace lockstep::test
