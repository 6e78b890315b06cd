#include "io/table.hpp"

#include "io/encoding.hpp"
#include "io/matrix.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

using ::testing::ElementsAre;

TransitionMatrix matrix(const std::string& bytes, MatrixOptions options = {}) {
  return read_matrix(decode_text(bytes, "p.csv"), "p.csv", options);
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text)
    bytes += big_endian ? std::string{static_cast<char>(unit >> 8), static_cast<char>(unit)}
                        : std::string{static_cast<char>(unit), static_cast<char>(unit >> 8)};
  return bytes;
}

TEST(Tables, AsPeopleSaveThemGiveTheSameMatrix) {
  for (const std::string& bytes : std::vector<std::string>{
           "from,été,wet\nété,0.75,0.25\nwet,0.1,0.9\n", "\xef\xbb\xbf,été,wet\r\nété,0.75,0.25\r\nwet,0.1,0.9\r\n",
           ",\xe9t\xe9,wet\r\xe9t\xe9,.75,.25\rwet,.1,.9",
           utf16(u"\ufeff\tété\twet\r\nété\t75%\t25 %\r\nwet\t10%\t90%\r\n", false),
           utf16(u"\ufeffété,wet\n3/4,1/4\n1/10,9/10", true), utf16(u"été,wet\n0.75,0.25\n0.1,0.9", false),
           "Weather of 2024;;\n;;\n;été;wet\nété;0,75;0,25\n\nwet;0,1;0,9\n;;\n",
           "sep=;\nété;wet\n0.75;0.25\n0.1;0.9\n",
           "# a comment, with 1 number\n     été   wet\nété  0.75  0.25\nwet  1e-1  9E-1\n",
           "\"\",\"été\",\"wet\"\n\"wet\",\"0,1\",\"0,9\"\n\"été\",\"0,75\",\"0,25\"\n",
           ",,été,wet,\n,été, 0.75 ,\u00a00.25,\n,wet,+0.1,0.9,\n", "été|0.75|0.25\nwet|0.1|0.9\n",
           "\"\",\"été\",\"wet\"\n\"1\",0.75,0.25\n\"2\",0.1,0.9\n"}) {
    const TransitionMatrix read = matrix(bytes);
    EXPECT_THAT(read.states, ElementsAre("été", "wet")) << bytes;
    EXPECT_THAT(read.chances, ElementsAre(0.75, 0.25, 0.1, 0.9)) << bytes;
  }
}

TEST(Tables, StatesMayBeNumbersOrHoldSeparators) {
  for (const char* bytes :
       {",0,1\n0,0.75,0.25\n1,0.1,0.9\n", "from,0,1\n1,0.1,0.9\n0,0.75,0.25\n", "0,1\n0.75,0.25\n0.1,0.9\n"}) {
    EXPECT_THAT(matrix(bytes).states, ElementsAre("0", "1")) << bytes;
    EXPECT_THAT(matrix(bytes).chances, ElementsAre(0.75, 0.25, 0.1, 0.9)) << bytes;
  }
  EXPECT_THAT(matrix("0,1\n1,0\n").states, ElementsAre("1", "2"));
  EXPECT_THAT(matrix("\"a, \"\"b\"\"\",light rain\n1,0\n0,1\n").states, ElementsAre("a, \"b\"", "light rain"));
}

TEST(Tables, CountsColumnsAndRoundingAreHandled) {
  EXPECT_THAT(matrix("3,1\n1,9\n", {.normalize = true}).chances, ElementsAre(0.75, 0.25, 0.1, 0.9));
  EXPECT_THAT(matrix("0.75,0.1\n0.25,0.9\n", {.transpose = true}).chances, ElementsAre(0.75, 0.25, 0.1, 0.9));
  EXPECT_THAT(matrix("0.333,0.333,0.333\n1,0,0\n0,1,0\n").notes, ElementsAre(HasSubstr("row 1 from 0.999")));
  EXPECT_THAT(read_table("a;b\n1.234,5;TRUE\n\u22122;false\n", "f").values, ElementsAre(1234.5, 1, -2, 0));
}

TEST(Tables, WhatIsAmbiguousOrMissingIsNamedWithItsLine) {
  for (const auto& [bytes, message] : std::map<std::string, std::string>{
           {",a,b\na,0.5,0.5\nb,0.5,0.4\n",
            "p.csv, line 3 (\"b\"): the row sums to 0.9, not 1. If these are counts, pass --normalize."},
           {"0.75,0.1\n0.25,0.9\n", "the columns sum to 1. If each column is a state's law, pass --transpose"},
           {"a,b,c\n1,0,0\n0.5,,0.5\n0,0,1\n", "line 3: the cell in column \"b\" is missing"},
           {"1,0,0\n0,1\n0,0,1\n", "line 2: the cell in column 3 is missing"},
           {"NA,1\n0,1\n", "line 1: the cell in column 1 is missing"},
           {"0.5x,0.5\n0,1\n", "line 1: \"0.5x\" in column 1 is not a finite number"},
           {"1.5,-0.5\n0,1\n", "line 1: -0.5 is negative"},
           {"0.5;0.5\n0,5;0,5\n", "\"0,5\" on line 2 has a decimal comma"},
           {"1,000;0\n0;1,000\n", "could have three decimals or be in the thousands"},
           {"0.5,0.5\n", "a transition matrix is square"},
           {",a,b\na,1,0\nc,0,1\n", "lack \"b\""},
           {"a,a\n1,0\n0,1\n", "two states are named \"a\""},
           {"\"a,b\n1,0\n", "line 1: a quotation mark is never closed"},
           {"", "no rows of numbers"},
           {"PK\x03\x04", "Save the sheet as CSV"}})
    EXPECT_THAT(refusal([&text = bytes] { matrix(text); }), HasSubstr(message));
}

TEST(Limits, AreEnforcedBeforeAnythingIsAllocated) {
  EXPECT_THAT(refusal(matrix_job(join(std::vector<std::string>(5000, "1"), ","))), HasSubstr("more than 4096 states"));
  EXPECT_THAT(refusal({.subject = "gaussian", .settings = {{"dim", "1e9"}}}), HasSubstr("from 1 to 100000"));
  EXPECT_THAT(refusal({.subject = "scales", .chains = 2'000'000'000}), HasSubstr("GB of memory"));
  EXPECT_THAT(refusal({.potential = std::string(5000, '(') + "x" + std::string(5000, ')')}),
              HasSubstr("nested more than 200 deep"));
  EXPECT_THAT(refusal(stan_job("parameters { matrix[100000, 100000] m; }")), HasSubstr("the limit is"));
  EXPECT_THAT(refusal(stan_job("data { real x; }", "{\"x\": " + std::string(100'000, '['))),
              HasSubstr("nested more than"));
  const TemporaryFolder folder;
  EXPECT_THAT(shell(folder, "truncate -s 3G big.csv; lockstep simulate big.csv").err,
              HasSubstr("larger than the limit of 1024 MiB"));
}

TEST(Tables, AMissingCellInTheFirstRowIsNoHeader) {
  for (const auto& [bytes, line] : std::map<std::string, std::string>{{",0.2\n0.3,0.4\n0.5,0.6\n", "line 1"},
                                                                      {"0.2,\n0.3,0.4\n0.5,0.6\n", "line 1"},
                                                                      {"a,b\n,0.2\n0.3,0.4\n", "line 2"},
                                                                      {"a,b\nNA,NA\n0.3,0.4\n", "line 2"},
                                                                      {"state,weight\nlow,\nhigh,2\n", "line 2"}})
    EXPECT_THAT(refusal([&text = bytes] { read_table(text, "t.csv"); }),
                ::testing::AllOf(HasSubstr(line), HasSubstr("missing")))
        << bytes;
}

TEST(Tables, WeightsMayHaveTotalsRemarksAndLabelsAnywhere) {
  for (const char* bytes : {"state,weight\nlow,1\nmiddle,4\nhigh,2\nTotal,7\n", "low,middle,high,sum\n1,4,2,7\n",
                            "weight,state,remark\n1,low,rare\n4,middle,usual\n2,high,\n",
                            "remark;state;weight\nrare;low;1\nusual;middle;4\nodd;high;2\n"}) {
    const Weights weights = read_weights(bytes, "w.csv");
    EXPECT_THAT(weights.states, ElementsAre("low", "middle", "high")) << bytes;
    EXPECT_THAT(weights.values, ElementsAre(1, 4, 2)) << bytes;
    EXPECT_THAT(weights.notes, Not(::testing::IsEmpty())) << bytes;
  }
  EXPECT_THAT(read_weights("state,weight\n#1,1\n#2,4\n# a comment\nrest,3\n", "w.csv").states,
              ElementsAre("#1", "#2", "rest"));
  EXPECT_THAT(refusal([] { read_weights("state,weight\na,1\nb,4\nTotal,9\n", "w.csv"); }), HasSubstr("not the sum"));
}

TEST(Tables, ASpoiltNumberInTheFirstRowIsNoHeader) {
  for (const std::string cell : {"#DIV/0!", "１", "about 1"})
    for (const std::string& bytes :
         {"weight,state\n" + cell + ",low\n4,middle\n2,high\n", "state,weight\nlow," + cell + "\nmiddle,4\nhigh,2\n"})
      EXPECT_THAT(refusal([&] { read_weights(bytes, "w.csv"); }),
                  ::testing::AllOf(HasSubstr("line 2"), HasSubstr(cell)));
  EXPECT_THAT(read_weights("Counts\nstate,week 1\nlow,1\nhigh,2\n", "w.csv").values, ElementsAre(1, 2));
}

TEST(Tables, StartsMayHaveRemarks) {
  const Summary summary = sized({.subject = "gaussian",
                                 .settings = {{"dim", "2"}},
                                 .sampler = "rwm(step=1e-300)",
                                 .init = "starts.csv",
                                 .files = {{"starts.csv", "x[2],why,x[1]\n5,far,3\n5,,3\n"}}},
                                2, 0, 2);
  EXPECT_EQ(summary["x[1]"].mean, 3);
  EXPECT_EQ(summary["x[2]"].mean, 5);
}

TEST(Tables, ARunThatAnEarlierReleaseBeganKeepsItsStates) {
  EXPECT_THAT(read_weights("state,weight\nlow,1\nhigh,2\nTotal,3\n", "w.csv", true).states,
              ElementsAre("low", "high", "Total"));
}

}  // namespace
}  // namespace lockstep::test
