#include "base/selection.hpp"
#include "base/vectorised.hpp"
#include "stats/basic.hpp"
#include "stats/even_sample.hpp"
#include "stats/ranked.hpp"
#include "stats/record.hpp"
#include "stats/sorted_columns.hpp"
#include "stats/transitions.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

TEST(EvenSample, FindsExactlyTheItemsBelowItsThreshold) {
  for (const u64 total : {1000ULL, 54'321ULL, 1'000'000ULL}) {
    std::vector<u64> expected;
    for (u64 index = 0; index < total; ++index)
      if (index * 0x9E3779B97F4A7C15 < ~0ULL / total * 400) expected.push_back(index);
    EXPECT_EQ(EvenSample(total, 400).indices(), expected);
    const auto odd = std::count_if(expected.begin(), expected.end(), [](u64 index) { return index % 2 == 1; });
    EXPECT_NEAR(odd, 200, 4);
  }
}

TEST(Packs, AddInOneOrderAtEveryWidth) {
  const std::array<float, 8> x = {1e18F, 3, 0.1F, -7e9F, -1e18F, 1e-4F, 7e9F, 5};
  const auto at = [&](int k) { return static_cast<double>(x.at(k)); };
  const double expected = ((at(0) + at(4)) + (at(2) + at(6))) + ((at(1) + at(5)) + (at(3) + at(7)));
  EXPECT_EQ(Pack<2>::load(x.data()).total(), expected);
  EXPECT_EQ(Pack<4>::load(x.data()).total(), expected);
  EXPECT_EQ(Pack<8>::load(x.data()).total(), expected);
}

TEST(SortedColumns, MatchAPlainSortAtAnyLength) {
  std::mt19937 random(1);
  for (const std::size_t rows : {0, 1, 2, 3, 7, 64, 65, 1000, 1025}) {
    Record record{.measured = 11};
    while (record.sample.size() < rows * 11)
      record.sample.push_back(
          std::array<double, 5>{NAN, -INFINITY, 1, 1.0 * random(), -0.5 * random()}.at(random() % 5));
    for (u32 channel = 0; channel < 11; ++channel) {
      std::vector<double> expected = finite_only(record.column(record.sample, channel));
      std::sort(expected.begin(), expected.end());
      EXPECT_EQ(sorted_columns(record.sample, record.measured, channel / 8 * 8).at(channel % 8), expected) << rows;
    }
  }
}

TEST(PlaceInOrder, PartsTheValuesAsASortWould) {
  std::mt19937 random(1);
  for (const long count : {1, 17, 300}) {
    for (const unsigned kinds : {1U, 2U, 7U, 1U << 30}) {
      std::vector<double> values(count);
      for (double& value : values) value = static_cast<double>(random() % kinds);
      std::vector<double> sorted = values;
      std::ranges::sort(sorted);
      for (long place = 0; place < count; ++place) {
        std::vector<double> parted = values;
        const auto wanted = parted.begin() + place;
        place_in_order(parted.begin(), wanted, parted.end());
        std::sort(parted.begin(), wanted);
        std::sort(wanted + 1, parted.end());
        ASSERT_EQ(parted, sorted) << count << " values of " << kinds << " kinds, at " << place;
      }
    }
  }
}

/// Its draws tie, as rejections make them. The heavy tail leaves most of them in a few buckets of the sort.
TEST(RankedDiagnostics, GiveAnEssThatDependsOnlyOnTheOrder) {
  constexpr std::size_t kChains = 4;
  constexpr std::size_t kSteps = 500;
  std::mt19937 random(1);
  std::vector<double> draws;
  std::vector<double> heavy;
  std::vector<double> mirrored;
  for (double x = 0; draws.size() < kChains * kSteps;) {
    if (random() % 4 != 0) x = x / 2 + static_cast<double>(random()) / std::mt19937::max() - 0.5;
    draws.push_back(x);
    heavy.push_back(std::exp(40 * x));
    mirrored.push_back(-x);
  }
  const RankedDiagnostics diagnose(kChains, kSteps);
  const Observable::Ranked plain = diagnose(draws);
  EXPECT_EQ(diagnose(heavy).ess_bulk, plain.ess_bulk);
  EXPECT_EQ(diagnose(heavy).ess_tail, plain.ess_tail);
  EXPECT_NEAR(diagnose(mirrored).ess_bulk, plain.ess_bulk, 1e-9);
  EXPECT_NEAR(diagnose(mirrored).rhat, plain.rhat, 1e-12);
}

TEST(Divergences, AreReportedByChainAsWellAsInTotal) {
  constexpr std::size_t kChains = 4000;
  const auto each = [](double count) { return std::vector<double>(kChains, count); };
  Tallies tallies{each(1000), each(800), each(0), each(0), each(0)};
  tallies.diverged[7] = 300;
  tallies.accepted[9] = 0;
  Summary summary;
  Warnings warnings;
  count_transitions(tallies, summary, warnings);
  summary.warnings = warnings.by_cause();
  EXPECT_EQ(summary.divergences, 300);
  for (const char* code : {"divergences", "divergent-chains", "stuck"}) EXPECT_TRUE(warns(summary, code)) << code;
}

}  // namespace
}  // namespace lockstep::test
