// The Ising lattice with a bit for each spin.
#include <bit>

#include "compile/host_compiler.hpp"
#include "compile/kernel.hpp"
#include "plan/spin_layout.hpp"
#include "stats/basic.hpp"
#include "support/lattices.hpp"

namespace lockstep::test {
namespace {

Job ising_job(const exact::SpinModel& model, const std::string& update = "metropolis") {
  return {.kind = kSimulate,
          .subject = model.ising ? "ising" : "potts",
          .settings = {{"size", std::to_string(model.size)},
                       {"dims", std::to_string(model.dims)},
                       {"beta", fmt::format("{}", model.beta)},
                       {"field", fmt::format("{}", model.field)},
                       {"update", update}}};
}

/// The place of the spin that a word's pieces put at `place`, on one side; -1 unless they put exactly one there.
int place_facing(const SpinLayout& layout, int place, int side) {
  const std::size_t columns = layout.table.size() / layout.words;
  const int* pieces = &layout.table[place / 32 * columns + 1 + std::size_t{2} * side * layout.pieces];
  std::vector<int> found;
  for (int piece = 0; piece < layout.pieces; ++piece, pieces += 2) {
    const int turn = pieces[0] % 32;
    if ((static_cast<u32>(pieces[1]) >> place % 32 & 1) != 0)
      found.push_back(pieces[0] - turn + (place + 32 - turn) % 32);
  }
  return found.size() == 1 ? found[0] : -1;
}

void expect_true_neighbours(const exact::SpinModel& model) {
  const SpinLayout layout = lay_out_bits(model);
  const auto colour_at = [&](int place) { return std::ranges::upper_bound(layout.colours, place / 32); };
  ASSERT_EQ(std::set(layout.places.begin(), layout.places.end()).size(), model.sites());
  for (int position = 0; position < model.sites(); ++position) {
    for (int side = 0; side < 2 * model.dims; ++side) {
      const int own = layout.places[position];
      const int other = layout.places[moved(model, position, side % model.dims, side < model.dims ? 1 : -1)];
      ASSERT_EQ(place_facing(layout, own, side), other) << model.size << " in " << model.dims << " dimensions";
      ASSERT_NE(colour_at(own), colour_at(other)) << model.size << " in " << model.dims << " dimensions";
    }
  }
}

TEST(IsingLayout, GivesEverySiteItsNeighboursInAnotherColour) {
  for (int size = 3; size <= 70; ++size) expect_true_neighbours({.size = size});
  for (int size = 3; size <= 13; ++size) expect_true_neighbours({.size = size, .dims = 3});
}

class IsingUpdates : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(By, IsingUpdates, ::testing::Values("metropolis", "heatbath"),
                         [](const auto& each) { return each.param; });

TEST_P(IsingUpdates, MatchEnumerationAtOddAndEvenSizesWithEverySign) {
  for (const int size : {3, 4}) {
    for (const auto& [beta, field] : {std::pair{0.35, 0.0}, {-0.3, 0.0}, {0.25, 0.7}, {-0.2, -2.5}}) {
      const exact::SpinModel model{.size = size, .beta = beta, .field = field};
      const Summary summary = sized(ising_job(model, GetParam()), 1024, 200, 1000);
      for (const char* name : {"energy", "magnetization"})
        EXPECT_TRUE(mean_matches(summary[name], exact::lattice_averages(model).at(name), 0.002))
            << name << ", size " << size << ", beta " << beta << ", field " << field;
    }
  }
}

TEST_P(IsingUpdates, MatchKaufmansEnergyOnManyWords) {
  for (const int size : {30, 33}) {
    const exact::SpinModel model{.size = size, .beta = 0.38};
    const Observable energy = sized(ising_job(model, GetParam()), 256, 500, 2000)["energy"];
    EXPECT_TRUE(mean_matches(energy, exact::lattice_averages(model).at("energy"), 4e-4)) << size;
  }
}

// Potts's model of two states is Ising's at half the beta, and runs on bytes, through other code.
TEST_P(IsingUpdates, MatchPottsInThreeDimensionsAndAField) {
  for (const int size : {5, 6}) {
    const exact::SpinModel model{.size = size, .dims = 3, .beta = 0.17, .field = 0.3};
    Job potts = ising_job({.ising = false, .size = size, .dims = 3, .beta = 2 * model.beta, .field = model.field});
    potts.settings["q"] = "2";
    const Observable theirs = sized(potts, 256, 200, 1000)["energy"];
    const Observable ours = sized(ising_job(model, GetParam()), 256, 200, 1000)["energy"];
    EXPECT_TRUE(matches(ours.mean, std::hypot(ours.mcse, 2 * theirs.mcse), 2 * theirs.mean + 3 + model.field, 0.003));
  }
}

TEST(IsingObservables, AreThoseOfTheSnapshotToDoublePrecision) {
  for (const int size : {30, 33}) {
    const exact::SpinModel model{.size = size, .beta = 0.3, .field = 0.1};
    const Summary summary = sized(ising_job(model), 3, 5, 5);
    std::vector<int> spins;
    for (const auto& row : summary.snapshot) spins.insert(spins.end(), row.begin(), row.end());
    EXPECT_NEAR(summary["energy"].last_values[0], ising_energy(model, spins), 1e-15) << size;
  }
}

class SpinFlips : public ::testing::Test {
 protected:
  /// Words in which each spin has flipped with a `chance` out of 2^32.
  std::vector<u32> draw(u32 chance, u32 count) const {
    std::vector<u32> words(count);
    library_->find<void(const int*, u32, u32*)>("probe_flips")(spell_out_chance(chance).data(), count, words.data());
    return words;
  }

  std::unique_ptr<SharedLibrary> library_ =
      compile_for_host(translation_unit(read_file(SOURCE_DIR "/tests/kernels/probe.cpp"), Precision::kF32, false));
};

TEST_F(SpinFlips, HaveTheirChanceInEveryBitAndAreIndependent) {
  constexpr u32 kWords = 1 << 20;
  // The leading digits alone, both parts, and the rest alone.
  for (const u32 chance : {0xF0000000U, 0x5A3C9E71U, 0x03000000U, 0x00080000U}) {
    const double p = chance * 0x1p-32;
    const std::vector<u32> words = draw(chance, kWords);
    double squares = 0;
    for (const u32 word : words) squares += std::pow(std::popcount(word) - 32 * p, 2) / kWords;
    for (const int bit : {0, 15, 31}) {
      const auto flipped = std::count_if(words.begin(), words.end(), [&](u32 word) { return (word >> bit & 1) != 0; });
      EXPECT_TRUE(matches(1.0 * flipped / kWords, std::sqrt(p * (1 - p) / kWords), p, 5e-4)) << chance << " " << bit;
    }
    // Spins that shared random bits would flip together, and their count would not have the binomial's variance.
    const double variance = 32 * p * (1 - p);
    const double fourth_moment = variance * (1 + 3 * 30 * p * (1 - p));
    EXPECT_TRUE(matches(squares, std::sqrt((fourth_moment - variance * variance) / kWords), variance, 0.011)) << chance;
  }
}

TEST_F(SpinFlips, ReachNeverAndAllButAlways) {
  EXPECT_THAT(draw(0, 1 << 16), ::testing::Each(0U));
  EXPECT_THAT(draw(~0U, 1 << 16), ::testing::Each(~0U));
  EXPECT_THAT(spell_out_chance(0x80000001), ::testing::ElementsAre(-1, 0, 0, 0, 0, 0, INT_MIN + 64));
}

}  // namespace
}  // namespace lockstep::test
