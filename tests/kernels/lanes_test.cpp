#include <boost/math/special_functions/digamma.hpp>
#include <numbers>

#include "compile/host_compiler.hpp"
#include "compile/kernel.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

struct Build {
  Precision precision;
  const char* march;
  int in_flight = 1;
  bool int32 = false;
};

class Lanes : public ::testing::TestWithParam<Build> {
 protected:
  void SetUp() override {
    const std::string march = GetParam().march;
    if (march != "native" && cpu_info("flags").find(march == "haswell" ? "avx2" : "sse2") == std::string::npos)
      GTEST_SKIP() << "this CPU cannot run " << march;
    library_ = compile_for_host(
        translation_unit(read_file(SOURCE_DIR "/tests/kernels/probe.cpp"), GetParam().precision, false), "",
        {"-march=" + march, fmt::format("-DLOCKSTEP_IN_FLIGHT={}", GetParam().in_flight),
         fmt::format("-DLOCKSTEP_INT32={:d}", GetParam().int32)});
  }

  static bool single() { return GetParam().precision == Precision::kF32; }
  double function(int which, double x) const { return library_->find<double(int, double)>("probe_function")(which, x); }

  std::unique_ptr<SharedLibrary> library_;
};

INSTANTIATE_TEST_SUITE_P(For, Lanes,
                         ::testing::Values(Build{Precision::kF32, "native"}, Build{Precision::kF64, "native"},
                                           Build{Precision::kF32, "haswell"}, Build{Precision::kF64, "haswell"},
                                           Build{Precision::kF32, "x86-64"}, Build{Precision::kF64, "x86-64"},
                                           Build{Precision::kF64, "native", 4, true},
                                           Build{Precision::kF64, "haswell", 2, true},
                                           Build{Precision::kF64, "x86-64", 1, true}),
                         [](const auto& each) {
                           return fmt::format("{}_{}_{}", std::string(each.param.march, 3),
                                              bytes_of(each.param.precision) * 8, each.param.int32 ? "int32" : "plain");
                         });

// The known answers that Random123 publishes. cuda_test.cpp compares with cuRAND itself.
TEST_P(Lanes, PhiloxGivesTheKnownAnswersInEveryLane) {
  struct Known {
    u64 key;
    std::array<u32, 4> counter, words;
  };
  for (Known known : {Known{0, {0, 0, 0, 0}, {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
                      Known{~0ULL, {~0U, ~0U, ~0U, ~0U}, {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
                      Known{0x299f31d0a4093822,
                            {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
                            {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}}}) {
    for (long lane = 0; lane < library_->find<int()>("probe_width")(); ++lane, --known.counter[0]) {
      std::array<u32, 4UL * kBlock> out{};
      library_->find<void(u64, const u32*, u32*)>("probe_philox")(known.key, known.counter.data(), out.data());
      EXPECT_TRUE(std::equal(known.words.begin(), known.words.end(), out.begin() + 4 * lane)) << "lane " << lane;
    }
  }
}

TEST_P(Lanes, UniformsStayInsideTheOpenInterval) {
  auto* uniform = library_->find<double(u32)>("probe_uniform");
  EXPECT_EQ(uniform(0), single() ? 0x1p-32 : 0x1p-53);
  EXPECT_EQ(uniform(~0U), single() ? 1 - 0x1p-24 : 1 - 0x1p-53);
}

TEST_P(Lanes, NoTwoAddressesShareAStream) {
  auto* word = library_->find<u32(u64, u32, u64, u32, u32, u32)>("probe_stream");
  std::set<u32> words;
  constexpr int kAddresses = 3 * 3 * 3 * 11 * 3 * 2;
  for (int k = 0; k < kAddresses; ++k) {
    constexpr std::array<u64, 3> kWide = {0, 1, 1ULL << 32};
    words.insert(word(kWide.at(k % 3), k / 3 % 3, kWide.at(k / 9 % 3), k / 27 % 11, k / 297 % 3, k / 891));
  }
  EXPECT_EQ(words.size(), kAddresses);
}

TEST_P(Lanes, TheSampleTakesJustTheDrawsWhoseHashIsSmall) {
  auto* sampled = library_->find<u64(u64, u64)>("probe_sampled");
  const int width = library_->find<int()>("probe_width")();
  for (const u64 limit : {0ULL, 1ULL << 50, 1ULL << 57, 1ULL << 61, ~0ULL - (1ULL << 55), ~0ULL}) {
    for (u64 draw = 0; draw < 20'000; ++draw) {
      const u64 hash = (draw - 100) * kGolden;  // Some lane's hash is exactly 0 on the way.
      u64 expected = 0;
      for (int lane = 0; lane < width; ++lane) expected |= u64{hash + lane * kGolden <= limit} << lane;
      ASSERT_EQ(sampled(hash, limit), expected) << "draw " << draw << ", limit " << limit;
    }
  }
}

TEST_P(Lanes, FunctionsMatchTheStandardLibrary) {
  struct Case {
    double from, to;
    long double (*exact)(long double);
    double floor;  ///< The size below which the error is absolute.
  };
  constexpr long double kTurn = 2 * std::numbers::pi_v<long double>;
  const std::vector<Case> cases = {{-80, 80, expl, 0},
                                   {1e-3, 50, logl, 0},
                                   {-0.99, 3, log1pl, 0},
                                   {-60, 60, [](long double x) { return log1pl(expl(x)); }, 0},
                                   {-60, 60, [](long double x) { return 1 / (1 + expl(-x)); }, 0},
                                   {0, 100, sqrtl, 0},
                                   {-9, 9, floorl, 0},
                                   {0.01, 60, lgammal, 30},
                                   {0.01, 60, [](long double x) { return boost::math::digamma(x); }, 5},
                                   {-4, 4, tanhl, 0},
                                   {-4, 6, erfcl, 0},
                                   {0, 1, [](long double x) { return sinl(kTurn * (x - 0.5L)); }, 2},
                                   {0, 1, [](long double x) { return cosl(kTurn * (x - 0.5L)); }, 2},
                                   {-200, 200, [](long double x) { return 1 / (1 + expl(-x)); }, 0.25}};
  for (int which = 0; const Case& each : cases) {
    double worst = 0;
    for (int k = 0; k < 2000; ++k) {
      const double x = static_cast<float>(each.from + (each.to - each.from) * (k + 0.37) / 2000);
      const long double exact = each.exact(x);
      worst = std::max(worst, static_cast<double>(std::abs(function(which, x) - exact) /
                                                  std::max<long double>(std::abs(exact), each.floor + 1e-300)));
    }
    EXPECT_LE(worst, 4 * (single() ? 0x1p-23 : 0x1p-52)) << "function " << which;
    ++which;
  }
}

TEST_P(Lanes, ExpAndLogHandleTheEdges) {
  EXPECT_EQ(function(0, -INFINITY), 0);
  EXPECT_EQ(function(0, 1e6), INFINITY);
  EXPECT_EQ(function(1, 0), -INFINITY);
  EXPECT_EQ(function(1, INFINITY), INFINITY);
  EXPECT_EQ(function(3, -INFINITY), 0);
  EXPECT_TRUE(std::isnan(function(1, -1)));
  for (int which = 0; which < 6; ++which) EXPECT_TRUE(std::isnan(function(which, NAN))) << "function " << which;
  EXPECT_EQ(function(13, -INFINITY), 0);
  EXPECT_EQ(function(13, 0), 0.5);
  EXPECT_EQ(function(13, INFINITY), 1);
  EXPECT_TRUE(std::isnan(function(13, NAN)));
  EXPECT_NEAR(function(7, -2.5), std::lgamma(-2.5), 1e-5);
}

TEST_P(Lanes, TheMetropolisTestIsExactHoweverCloseTheRatio) {
  const auto accepted = library_->find<u64(u64, double)>("probe_metropolis");
  const u64 all = ~0ULL >> (64 - library_->find<int()>("probe_width")());
  for (u64 step = 0; step < 20'000; ++step) {
    for (const double gap : {single() ? 4e-6 : 1e-13, 1e-4, 1e-3, 0.1, 5.0, 2000.0}) {
      ASSERT_EQ(accepted(step, gap), all) << step << " " << gap;
      ASSERT_EQ(accepted(step, -gap), 0) << step << " " << gap;
    }
  }
  for (const double ratio : {NAN, INFINITY, -INFINITY}) EXPECT_EQ(accepted(0, ratio), 0);
}

}  // namespace
}  // namespace lockstep::test
