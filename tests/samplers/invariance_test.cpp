// The trial of every sampler: a large ensemble starts from exact draws of a skewed, correlated target, takes a few
// bold steps, and must still have the law of a second, independent set of exact draws.
#include "stats/basic.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

using Point = std::array<double, 3>;
enum class Law { kSkewed, kBoxed, kHierarchical };

/// exp(x1) is gamma with shape 2; x2 is normal about 0.8 x1; x3 is normal about 0.3 x2^2.
constexpr const char* kSkewed = R"(
struct Model {
  static constexpr int dim = 3;
  template <class R> R log_density(const R* x) const {
    const R u = (x[1] - 0.8 * x[0]) / 0.6, v = x[2] - 0.3 * x[1] * x[1];
    return 2 * x[0] - exp(x[0]) - 0.5 * (u * u + v * v);
  }
  template <class R> void part_gradient(const R* x, R* g, int part, int parts) const {
    const R u = (x[1] - 0.8 * x[0]) / 0.36, v = x[2] - 0.3 * x[1] * x[1];
    if (0 % parts == part) g[0] += 2 - exp(x[0]);
    if (1 % parts == part) { g[0] += 0.8 * u; g[1] -= u; }
    if (2 % parts == part) { g[1] += 0.6 * v * x[1]; g[2] -= v; }
  }
  template <class R> void gradient(const R* x, R* g) const { part_gradient(x, g, 0, 1); }
  template <class R> void approximate_gradient(const R* x, R* g) const {
    g[0] = 1 - 3 * x[0] + 2 * x[1]; g[1] = 2 * x[0] - 2.5 * x[1]; g[2] = 0.3 - x[2];
  }
};)";

class ExactDraws {
 public:
  Point operator()(Law law) {
    if (law == Law::kHierarchical) return hierarchical();
    const double first = std::log(std::gamma_distribution(2.0)(random_));
    const double second = 0.8 * first + 0.6 * normal_(random_);
    const Point point = {first, second, 0.3 * second * second + normal_(random_)};
    const bool inside = point[0] > -0.5 && point[1] > -0.2 && point[1] < 0.7 && point[2] < 1;
    return law == Law::kSkewed || inside ? point : (*this)(law);
  }

 private:
  /// With y = (-3, 3): tau from its prior, kept in proportion to the marginal likelihood; then the thetas.
  Point hierarchical() {
    const double variance = 4 / std::chi_squared_distribution(4.0)(random_);
    const double likelihood = std::exp(1 - 9 / (1 + variance)) * 9 / (1 + variance);
    if (std::uniform_real_distribution()(random_) > likelihood) return hierarchical();
    const double shrink = variance / (1 + variance);
    const double first = -3 * shrink + std::sqrt(shrink) * normal_(random_);
    return {first, 3 * shrink + std::sqrt(shrink) * normal_(random_), std::sqrt(variance)};
  }

  std::mt19937_64 random_{1};
  std::normal_distribution<> normal_;
};

struct Row {
  const char* name;
  const char* sampler;
  Law law = Law::kSkewed;
  double most_acceptance = 0.8;  ///< 1 for samplers that never reject, or that try again.
};

const std::vector<Row> kRows = {
    {"rwm", "rwm(step=0.8)"},
    {"rwm_uniform", "rwm(step=1.2, proposal=uniform, jitter=0.5)"},
    {"rwm_cauchy", "rwm(step=1, proposal=cauchy)"},
    {"independence", "independence(step=1.2, mean=[0.5, 0.2, 0.3])"},
    {"independence_cauchy", "independence(step=1, proposal=cauchy, metric=cov.csv)"},
    {"mala", "mala(step=0.75)"},
    {"mala_preconditioned", "mala(step=1.2, metric=cov.csv)"},
    {"malta", "malta(step=0.8, limit=1)"},
    {"slice", "slice(width=0.5)", Law::kSkewed, 1},
    {"slice_random_scan", "gibbs(width=2, scan=random)", Law::kSkewed, 1},
    {"gibbs", "gibbs", Law::kHierarchical, 1},
    {"gibbs_random_scan", "gibbs(scan=random)", Law::kHierarchical, 1},
    {"hmc_within_gibbs", "cycle(hmc(on=theta, scale_by=tau, step=0.9, leapfrogs=3), gibbs(on=tau))", Law::kHierarchical,
     0.9},
    {"mix", "mix(0.3: rwm(step=0.3), 0.5: mala(step=0.9), 0.2: hmc(step=0.7, leapfrogs=3, persistence=0.7))"},
    {"cycle_of_blocks",
     "cycle(rwm(step=1.5, on=x[1]), mala(step=1.1, on=x[2:3]), hmc(step=0.85, leapfrogs=2, on=[x[1], x[3]]))"},
    {"hmc", "hmc(step=0.68, leapfrogs=4)"},
    {"hmc_dense", "hmc(step=1.1, leapfrogs=3, metric=cov.csv)"},
    {"hmc_random_step_and_length", "hmc(step=0.7, leapfrogs=4, jitter=0.3, length_jitter=0.8)"},
    {"hmc_jittered_duration", "hmc(step=0.72, duration=5)"},
    {"hmc_step_per_coordinate", "hmc(step=0.7, leapfrogs=4, scales=[0.8, 1.1, 1.6])"},
    {"hmc_reflecting", "hmc(step=0.7, leapfrogs=3)", Law::kBoxed},
    {"hmc_persistent", "hmc(step=0.72, leapfrogs=1, persistence=0.9)"},
    {"hmc_windows", "hmc(step=0.85, leapfrogs=7, window=3)"},
    {"hmc_weighted_overlapping_windows", "hmc(step=0.95, leapfrogs=4, window=3, weights=[5, 2, 1], persistence=0.8)"},
    {"hmc_approximate", "hmc(step=0.4, leapfrogs=4, approximate=true)"},
    {"hmc_split_gaussian", "hmc(step=1.2, leapfrogs=3, split=gaussian, metric=cov.csv)"},
    {"hmc_split_nested", "hmc(step=1.1, leapfrogs=3, split=nested, inner=3)"},
    {"hmc_split_subsets", "hmc(step=1.4, leapfrogs=2, split=subsets, subsets=3)"},
    {"hmc_fourth_order", "hmc(step=0.58, leapfrogs=4, integrator=fourth)"},
    {"hmc_stopping", "hmc(step=0.55, leapfrogs=5, shortcut=stop, limit=0.6)"},
    {"hmc_reversing", "hmc(step=0.8, leapfrogs=12, shortcut=reverse, group=2, limit=1.5, floor=0.1)"},
    {"hmc_two_stage", "hmc(step=1.3, leapfrogs=2, integrator=two-stage)"},
    {"hmc_delayed_rejection", "hmc(step=1.1, leapfrogs=3, retries=2)", Law::kSkewed, 1},
    {"mams", "mams(step=0.75, leapfrogs=3)"},
    {"nuts", "nuts(step=0.5)", Law::kSkewed, 1},
    {"nuts_in_a_mix", "mix(nuts(step=0.7, depth=3), rwm(step=1))"},
    {"hmc_tempered", "hmc(step=0.3, leapfrogs=7, temper=1.3)"}};

struct Outcome {
  Summary summary;
  double largest_deviation = 0;  ///< In standard errors.
  double moved = 0;
};

Outcome put_on_trial(const Row& row) {
  constexpr int kChains = 65'536;
  ExactDraws draw;
  std::vector<Point> starts(kChains);
  std::string table;
  for (Point& start : starts) {
    start = draw(row.law);
    table += fmt::format("{},{},{}\n", start[0], start[1], start[2]);
  }
  Job job{.subject = "m.hpp",
          .sampler = row.sampler,
          .init = "starts.csv",
          .observe = {"a=x[1]", "b=x[2]", "c=x[3]"},
          .files = {{"m.hpp", kSkewed}, {"starts.csv", table}, {"cov.csv", "0.6,0.5,0.1\n0.5,0.8,0.1\n0.1,0.1,1.2\n"}}};
  if (row.law == Law::kBoxed) job.settings = {{"lower", "[-0.5, -0.2, -inf]"}, {"upper", "[inf, 0.7, 1]"}};
  if (row.law == Law::kHierarchical) {
    job.subject = "hierarchical";
    job.settings = {{"dim", "2"}};
    job.observe = {"a=theta[1]", "b=theta[2]", "c=tau"};
  }
  const std::vector<std::array<int, 3>> powers = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0}, {0, 2, 0},
                                                  {0, 0, 2}, {1, 1, 0}, {0, 1, 1}, {3, 0, 0}, {0, 2, 1}};
  for (const auto& [a, b, c] : powers) job.observe.push_back(fmt::format("m{0}{1}{2}=a^{0} * b^{1} * c^{2}", a, b, c));
  Outcome outcome{sized(job, kChains, 0, 8)};

  std::vector<Point> fresh(4UL * kChains);
  for (Point& point : fresh) point = draw(row.law);
  for (const auto& [a, b, c] : powers) {
    Spread exact;
    for (const Point& point : fresh) exact.add(std::pow(point[0], a) * std::pow(point[1], b) * std::pow(point[2], c));
    const double mean = outcome.summary[fmt::format("m{}{}{}", a, b, c)].ensemble.mean;
    outcome.largest_deviation = std::fmax(
        outcome.largest_deviation,
        std::isnan(mean) ? INFINITY : std::abs(mean - exact.mean()) / std::sqrt(1.25 * exact.variance() / kChains));
  }
  const std::vector<double>& ends = outcome.summary["b"].last_values;
  for (std::size_t chain = 0; chain < ends.size(); ++chain)
    outcome.moved += std::abs(ends[chain] - starts[chain][1]) > 0.05 ? 1.0 / static_cast<double>(ends.size()) : 0;
  return outcome;
}

class Samplers : public ::testing::TestWithParam<Row> {};
INSTANTIATE_TEST_SUITE_P(Every, Samplers, ::testing::ValuesIn(kRows), [](const auto& each) { return each.param.name; });

TEST_P(Samplers, LeaveTheLawUnchanged) {
  const Outcome outcome = put_on_trial(GetParam());
  EXPECT_LT(outcome.largest_deviation, 5);
  EXPECT_LE(outcome.summary.acceptance, GetParam().most_acceptance);
  EXPECT_GT(outcome.moved, 0.6);
}

TEST(Ula, FailsTheSameTrialAndSaysSo) {
  const Outcome outcome = put_on_trial({"ula", "ula(step=0.6)"});
  EXPECT_GT(outcome.largest_deviation, 10);
  EXPECT_TRUE(warns(outcome.summary, "biased"));
  const Job job{
      .subject = "gaussian", .settings = {{"dim", "1"}}, .sampler = "ula(step=1)", .observe = {"squared=x^2"}};
  EXPECT_TRUE(mean_matches(sized(job, 1024, 100, 1000)["squared"], 4.0 / 3, 0.004));
}

}  // namespace
}  // namespace lockstep::test
