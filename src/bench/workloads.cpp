#include "bench/workloads.hpp"

#include <fmt/core.h>

#include <cmath>
#include <random>

namespace lockstep {
namespace {

constexpr int kRows = 1000;
constexpr int kColumns = 25;

constexpr const char* kLogisticProgram = R"(
data { int N; int D; matrix[N, D] X; array[N] int<lower=0, upper=1> y; }
parameters { vector[D] beta; }
model { beta ~ std_normal(); y ~ bernoulli_logit(X * beta); }
)";

std::string predictors(int row) {
  std::string text;
  for (int j = 1; j <= kColumns; ++j)
    text += fmt::format("{}{}", j > 1 ? "," : "", logistic_data()[row * (kColumns + 1) + j]);
  return text;
}

Job logistic_job(bool stan) {
  std::string table;
  std::string rows;
  std::string responses;
  for (int row = 0; row < kRows; ++row) {
    const float y = logistic_data()[std::size_t{kColumns + 1} * row];
    table += fmt::format("{},{}\n", y, predictors(row));
    rows += fmt::format("{}[{}]", row > 0 ? "," : "", predictors(row));
    responses += fmt::format("{}{}", row > 0 ? "," : "", y);
  }
  const char* sampler = "hmc(step=0.04, leapfrogs=10)";
  if (!stan)
    return {.subject = "logistic",
            .settings = {{"response", "1"}},
            .sampler = sampler,
            .init = "0",
            .data = "data.csv",
            .files = {{"data.csv", table}}};
  return {.subject = "logistic.stan",
          .sampler = sampler,
          .init = "0",
          .data = "data.json",
          .files = {{"logistic.stan", kLogisticProgram},
                    {"data.json",
                     fmt::format(R"({{"N": {}, "D": {}, "X": [{}], "y": [{}]}})", kRows, kColumns, rows, responses)}}};
}

}  // namespace

const std::vector<float>& logistic_data() {
  static const std::vector<float> kData = [] {
    std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): every machine should time the same data.
    const auto uniform = [&] { return static_cast<double>(random() % 10'000) / 10'000; };
    std::vector<float> data;
    for (int row = 0; row < kRows; ++row) {
      const std::size_t response = data.size();
      data.insert(data.end(), {0, 1});
      double predictor = 0;
      for (int j = 1; j < kColumns; ++j)
        predictor += 0.3 * std::sin(j) * data.emplace_back(static_cast<float>(3.5 * uniform() - 1.75));
      data[response] = uniform() * (1 + std::exp(-predictor)) < 1 ? 1 : 0;
    }
    return data;
  }();
  return kData;
}

const std::vector<Workload>& workloads() {
  constexpr auto kSimulate = Job::Kind::kSimulate;
  static const std::vector<Workload> kWorkloads = {
      {.name = "quartic",
       .job = {.subject = "quartic", .sampler = "rwm(step=1)"},
       .baseline = "baseline_quartic",
       .uniforms = 2},
      {.name = "ehrenfest",
       .job = {.kind = kSimulate, .subject = "ehrenfest", .init = "50"},
       .baseline = "baseline_ehrenfest",
       .words = 0.5},
      {.name = "ising",
       .job = {.kind = kSimulate, .subject = "ising", .settings = {{"size", "32"}, {"beta", "0.4"}}},
       .baseline = "baseline_ising",
       .words = 256,
       .spins = 1024},
      {.name = "scales",
       .job = {.subject = "scales", .sampler = "hmc(step=0.013, leapfrogs=150, jitter=0.2)"},
       .baseline = "baseline_scales",
       .multiply_adds = 100},
      {.name = "logistic",
       .job = logistic_job(false),
       .baseline = "baseline_logistic",
       .multiply_adds = 2.0 * kRows * kColumns},
      {.name = "logistic-stan",
       .job = logistic_job(true),
       .baseline = "baseline_logistic",
       .multiply_adds = 2.0 * kRows * kColumns},
      {.name = "sde",
       .job = {.kind = kSimulate, .subject = "sde", .drift = "x - x^3", .diffusion = "0.7"},
       .baseline = "baseline_sde",
       .uniforms = 1}};
  return kWorkloads;
}

}  // namespace lockstep
