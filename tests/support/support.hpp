// What the tests share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <random>

#include "base/error.hpp"
#include "base/system.hpp"
#include "base/text.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep::test {

using ::testing::HasSubstr;
using ::testing::Not;

inline constexpr auto kSimulate = Job::Kind::kSimulate;
inline const Execution kOnCpu = [] {
  Execution execution;
  execution.backend = Backend::kCpu;
  return execution;
}();

/// Runs on the CPU.
Summary sized(Job job, Count chains, Count warmup, Count steps);
/// Runs into `execution.out`, and is interrupted and resumed after every so many steps.
Summary run_in_pieces(const Job& job, Execution execution, Count steps);
Job matrix_job(const std::string& text);
Job stan_job(const std::string& program, const std::string& data = "");
Job process_job(const std::string& program, const std::string& data = "");

/// Within five standard errors, where the error is at most `largest_error`, so that a wrong answer would fail.
::testing::AssertionResult matches(double value, double error, double expected, double largest_error);
::testing::AssertionResult mean_matches(const Observable& of, double expected, double largest_error);
::testing::AssertionResult end_matches(const Observable& of, double expected, double largest_error);
::testing::AssertionResult mean_matches(const Distribution& of, double expected, double largest_error);

bool warns(const Summary& summary, const std::string& code);
/// The message of the InputError that `action` throws.
std::string refusal(const std::function<void()>& action);
std::string refusal(const Job& job);

/// A summary without the parts that may vary from run to run.
nlohmann::json figures(const std::string& json);

struct Output {
  int status;
  std::string out;
  std::string err;
};

/// Runs a line of shell in `folder`, with lockstep on the PATH.
Output shell(const TemporaryFolder& folder, const std::string& line);

class BothPrecisions : public ::testing::TestWithParam<Precision> {
 protected:
  /// `sized`, in this test's precision.
  static Summary precise(Job job, Count chains, Count warmup, Count steps) {
    job.precision = GetParam();
    return sized(job, chains, warmup, steps);
  }
};

#define IN_BOTH_PRECISIONS(suite)                                                          \
  INSTANTIATE_TEST_SUITE_P(In, suite, ::testing::Values(Precision::kF64, Precision::kF32), \
                           [](const auto& each) { return each.param == Precision::kF32 ? "f32" : "f64"; })

}  // namespace lockstep::test
