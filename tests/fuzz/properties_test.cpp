// The fuzz targets on seeded mutations of their seeds, and a round trip of tables.
#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include "fuzz/targets.hpp"
#include "io/cells.hpp"
#include "io/table.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

template <class Property>
void expect_holds(int cases, Property property) {
  rc::detail::TestParams params;
  params.seed = 1;
  params.maxSuccess = cases;
  rc::detail::TestListenerAdapter silent;
  const auto result = rc::detail::checkTestable(std::move(property), rc::detail::TestMetadata{}, params, silent);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << report.str();
}

/// Replaces a few short stretches with other stretches, or with arbitrary bytes.
std::string mutated(std::string text) {
  const auto below = [](std::size_t end) { return *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, end)); };
  for (std::size_t edits = below(3) + 1; edits > 0; --edits) {
    const std::size_t from = below(text.size() + 1);
    const std::string piece =
        below(3) == 0 ? *rc::gen::resize(3, rc::gen::arbitrary<std::string>()) : text.substr(from, below(9));
    const std::size_t at = below(text.size() + 1);
    text.replace(at, below(4), piece);
  }
  return text;
}

using Target = std::pair<const char*, void (*)(std::string_view)>;
class Readers : public ::testing::TestWithParam<Target> {};
INSTANTIATE_TEST_SUITE_P(Every, Readers,
                         ::testing::Values(Target{"table", fuzz::table}, Target{"stan", fuzz::stan},
                                           Target{"process", fuzz::process}, Target{"sampler", fuzz::sampler},
                                           Target{"checkpoint", fuzz::checkpoint}),
                         [](const auto& each) { return each.param.first; });

TEST_P(Readers, AcceptOrRefuseButNeverBreak) {
  int seeds = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(std::string(SOURCE_DIR "/tests/fuzz/seeds/") + GetParam().first)) {
    const std::string seed = read_file(entry);
    EXPECT_NO_THROW(GetParam().second(seed)) << entry;
    expect_holds(300, [&] { GetParam().second(mutated(seed)); });
    ++seeds;
  }
  EXPECT_GT(seeds, 0);
}

TEST(Tables, WhatIsWrittenIsReadBack) {
  expect_holds(300, [] {
    const std::string name = *rc::gen::element<std::string>("=", "a", "-", "x,", "\"q;") +
                             *rc::gen::container<std::string>(rc::gen::inRange(' ', '~')) + "z";
    const std::vector<double> values = *rc::gen::container<std::vector<double>>(6, rc::gen::arbitrary<double>());
    std::string text = fmt::format("first,{}\n", csv_text(name));
    for (std::size_t k = 0; k < values.size(); k += 2)
      text += fmt::format("{},{}\n", csv_number(values[k]), csv_number(values[k + 1]));
    const Table table = read_table(text, "f");
    RC_ASSERT(table.header == std::vector<std::string>({"first", name}));
    RC_ASSERT(table.values == values);
  });
}

}  // namespace
}  // namespace lockstep::test
