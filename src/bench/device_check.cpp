#include "bench/device_check.hpp"

#include <cmath>

#include "base/error.hpp"
#include "bench/workloads.hpp"
#include "run/run.hpp"

namespace lockstep {
namespace {

class Difference {
 public:
  void add(double a, double b, double scale) {
    if (a == b || (std::isnan(a) && std::isnan(b))) return;
    const double relative = std::abs(a - b) / scale;
    largest = std::isnan(relative) ? INFINITY : std::max(largest, relative);
  }
  void add(const std::vector<double>& a, const std::vector<double>& b, double scale) {
    if (a.size() != b.size()) largest = INFINITY;
    for (std::size_t k = 0; k < std::min(a.size(), b.size()); ++k) add(a[k], b[k], scale);
  }

  double largest = 0;
};

}  // namespace

Comparison compare_back_ends(const std::string& name, const Job& job, const Hardware& gpu) {
  const Summary device = run_on(gpu, job);
  const Summary host = run_on({nullptr, gpu.threads}, job);
  Difference difference;
  for (std::size_t k = 0; k < host.observables.size(); ++k) {
    const Observable& a = host.observables[k];
    const Observable& b = device.observables[k];
    const double scale = a.sd > 0 ? a.sd : 1;
    for (const auto values : {&Observable::time_averages, &Observable::mean_by_step, &Observable::last_values,
                              &Observable::first_chain_values})
      difference.add(a.*values, b.*values, scale);
    difference.add(a.variance_by_step, b.variance_by_step, scale * scale);
    difference.add(a.autocorrelation.y, b.autocorrelation.y, 1);
    difference.add(a.q50, b.q50, scale);
  }
  difference.add(host.acceptance, device.acceptance, 1);
  difference.add(static_cast<double>(host.gradients), static_cast<double>(device.gradients), 1);
  const bool integers =
      host.states > 0 || (job.kind == Job::Kind::kSimulate && job.subject != "sde" && job.subject != "brownian");
  return {name, difference.largest, integers ? 0 : (job.precision == Precision::kF32 ? 2e-3 : 1e-8)};
}

std::vector<Comparison> check_gpu(const Hardware& gpu) {
  constexpr auto kSimulate = Job::Kind::kSimulate;
  std::vector<Workload> jobs = workloads();
  jobs.push_back({"walk", {.kind = kSimulate, .subject = "walk", .steps = 200, .precision = Precision::kF32}, ""});
  jobs.push_back({"matrix",
                  {.kind = kSimulate, .subject = "p.csv", .steps = 200, .files = {{"p.csv", "0.2,0.8\n0.7,0.3\n"}}},
                  ""});
  jobs.push_back(
      {"potts", {.kind = kSimulate, .subject = "potts", .settings = {{"size", "13"}, {"update", "heat-bath"}}}, ""});
  jobs.push_back({"sde", {.kind = kSimulate, .subject = "sde", .precision = Precision::kF32, .drift = "-x"}, ""});
  jobs.push_back({"tuning", {.subject = "gaussian", .settings = {{"dim", "33"}, {"rho", "0.5"}}, .warmup = 6}, ""});
  std::vector<Comparison> comparisons;
  for (Workload& each : jobs) {
    each.job.chains = 70;
    each.job.warmup = each.job.warmup.value_or(1);
    each.job.steps = each.job.steps.value_or(2);
    const bool wide = make_plan(each.job).kernel.parallelism >= kWarp;
    for (const int team : {1, kWarp})
      if (team == 1 || wide)
        comparisons.push_back(
            compare_back_ends(fmt::format("{}, a {} for each chain", each.name, team == 1 ? "thread" : "warp"),
                              each.job, {gpu.gpu, gpu.threads, team}));
  }
  return comparisons;
}

}  // namespace lockstep
