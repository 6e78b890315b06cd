#include "support/support.hpp"

namespace lockstep::test {
namespace {

nlohmann::json exact(const std::string& matrix, const std::string& options = "") {
  const TemporaryFolder folder;
  write_file(folder / "p.csv", matrix);
  const Output output =
      shell(folder, fmt::format("lockstep exact {} --json {}", matrix.empty() ? "ehrenfest" : "p.csv", options));
  EXPECT_EQ(output.status, 0) << output.err;
  return nlohmann::json::parse(output.out);
}

TEST(Exact, TwoStates) {
  const nlohmann::json found = exact("0.2,0.8\n0.7,0.3\n", "--steps 3");
  EXPECT_NEAR(found["stationary"]["1"], 7.0 / 15, 1e-15);
  EXPECT_NEAR(found["return_times"]["2"], 15.0 / 8, 1e-14);
  EXPECT_NEAR(found["spectral_gap"], 0.5, 1e-14);
  EXPECT_NEAR(found["tau_int"]["1"], 1.0 / 6, 1e-14);
  EXPECT_NEAR(found["after"]["total_variation"], 8.0 / 15 / 8, 1e-14);
  EXPECT_TRUE(found["reversible"] && found["irreducible"]);
  EXPECT_EQ(found["period"], 1);
}

TEST(Exact, ClassesAndReversal) {
  const nlohmann::json leaking = exact("1/2,1/2,0\n0,1/2,1/2\n0,1/2,1/2\n");
  EXPECT_FALSE(leaking["irreducible"]);
  EXPECT_EQ(leaking["transient"], nlohmann::json({"1"}));
  EXPECT_NEAR(leaking["second_eigenvalue_modulus"], 0.5, 1e-14);
  const nlohmann::json circling = exact("1/4,1/2,1/4\n1/4,1/4,1/2\n1/2,1/4,1/4\n", "--steps 1e13");
  EXPECT_FALSE(circling["reversible"]);
  EXPECT_NEAR(circling["reversed"][0][2], 0.5, 1e-15);
  EXPECT_NEAR(circling["after"]["law"]["2"], 1.0 / 3, 1e-12);
  const nlohmann::json split = exact("1,0,0\n1/2,0,1/2\n0,0,1\n");
  EXPECT_TRUE(split["stationary"].is_null());
  EXPECT_EQ(split["classes"].size(), 3);
}

TEST(Exact, EhrenfestKeepsItsTinyProbabilities) {
  const nlohmann::json found = exact("");
  EXPECT_EQ(found["period"], 2);
  EXPECT_NEAR(found["return_times"]["100"].get<double>() / 0x1p100, 1, 1e-12);
  EXPECT_NEAR(found["tau_int_of_value"], 49.5, 1e-8);
}

}  // namespace
}  // namespace lockstep::test
