// Arrays that come as a job's files without passing through text.
#include "base/packed_arrays.hpp"

#include "io/table.hpp"
#include "language/data.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

std::string packed_table(std::vector<std::uint64_t> shape, std::vector<double> values) {
  return pack_arrays({{{"", std::move(shape), std::move(values)}}, ""});
}

TEST(PackedArrays, AMatrixRunsAsItsTextDoes) {
  const Summary packed = sized(matrix_job(packed_table({2, 2}, {0.9, 0.1, 0.4, 0.6})), 64, 10, 100);
  EXPECT_EQ(figures(to_json(packed)), figures(to_json(sized(matrix_job("0.9,0.1\n0.4,0.6\n"), 64, 10, 100))));
}

TEST(PackedArrays, StanDataAreArraysAndTheRest) {
  const std::string bytes = pack_arrays({{{"y", {2, 1, 2}, {0.1, NAN, 3, 4}}}, R"({"N": 2})"});
  const language::DataFile data = language::read_data(bytes, "data.json");
  EXPECT_EQ(data.values("N", {}, true, "")[0], 2);
  EXPECT_THAT(data.values("y", {2, 1, 2}, false, ""), ::testing::ElementsAre(0.1, ::testing::IsNan(), 3, 4));
  EXPECT_THAT(refusal([&] { data.values("y", {3}, false, ""); }), HasSubstr("data.json: "));
}

TEST(PackedArrays, WhatIsNoTableIsRefused) {
  const auto refusal_of = [](const std::string& bytes) { return refusal([&] { read_table(bytes, "t"); }); };
  EXPECT_THAT(refusal_of(packed_table({2, 2}, {1, 2, 3})), HasSubstr("do not fit its shape"));
  EXPECT_THAT(refusal_of(packed_table({0, 2}, {})), HasSubstr("a vector or a matrix"));
  EXPECT_THAT(refusal_of(packed_table({1, 1, 1}, {1})), HasSubstr("a vector or a matrix"));
  EXPECT_THAT(refusal_of(packed_table({2}, {1, INFINITY})), HasSubstr("line 2: inf is not a finite number"));
  const std::string whole = packed_table({2}, {1, 2});
  EXPECT_THAT(refusal_of(whole.substr(0, whole.size() - 1)), HasSubstr("cut short"));
}

}  // namespace
}  // namespace lockstep::test
