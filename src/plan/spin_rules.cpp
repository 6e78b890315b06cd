#include "plan/spin_rules.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/grid.hpp"
#include "kernels/processes/lattice_start.hpp"
#include "plan/spin_layout.hpp"

namespace lockstep {
namespace {

/// A chance out of 2^32, as the bits of an int.
int chance_word(double chance) { return static_cast<int>(static_cast<u32>(std::min(chance * 0x1p32, 0x1p32 - 1))); }

int metropolis_word(double log_ratio) {
  // A sweep in a fixed order that always accepts a move that costs nothing is not ergodic: striped states flip back and
  // forth for ever. Scaling every chance by the same factor keeps detailed balance, and lets any site stay put.
  constexpr double kLargestChance = 15.0 / 16;
  return chance_word(kLargestChance * std::exp(std::min(log_ratio, 0.0)));
}

std::vector<int> ising_rule(const exact::SpinModel& model, SpinUpdate update) {
  std::vector<int> table;
  for (const int spin : {1, -1}) {
    for (int unlike = 0; unlike <= most_unlike(model, update); ++unlike) {
      const double cost = 2 * model.beta * (2 * model.dims - 2 * unlike + spin * model.field);
      const int chance =
          update == SpinUpdate::kHeatBath ? chance_word(1 / (1 + std::exp(cost))) : metropolis_word(-cost);
      for (const int word : spell_out_chance(static_cast<u32>(chance))) table.push_back(word);
    }
  }
  return table;
}

std::vector<int> potts_metropolis_rule(const exact::SpinModel& model) {
  const int bonds = 2 * model.dims;
  std::vector<int> table;
  for (int gained_bonds = -bonds; gained_bonds <= bonds; ++gained_bonds)
    for (const int gained_first_spins : {-1, 0, 1})
      table.push_back(metropolis_word(model.beta * (gained_bonds + model.field * gained_first_spins)));
  return table;
}

std::vector<int> potts_heat_bath_rule(const exact::SpinModel& model) {
  constexpr std::size_t kRanks = 16;          // The kernel keeps them in one register.
  constexpr double kHeaviestWeight = 0x1p24;  // The weights of 64 spins then add up within 32 bits.
  std::vector<double> log_weights;
  for (const double field : {model.field, 0.0})
    for (int like = 0; like <= 2 * model.dims; ++like) log_weights.push_back(model.beta * (like + field));
  std::vector<double> ranked = log_weights;
  std::sort(ranked.begin(), ranked.end());

  std::vector<int> table;
  for (const double log_weight : log_weights)
    table.push_back(static_cast<int>(std::lower_bound(ranked.begin(), ranked.end(), log_weight) - ranked.begin()));
  table.resize(kRanks);
  for (const double heaviest : ranked) {
    for (const double log_weight : log_weights) {
      const double share = std::exp(std::min(log_weight - heaviest, 0.0));
      table.push_back(static_cast<int>(std::lround(kHeaviestWeight * share)));
    }
  }
  return table;
}

std::vector<int> cluster_rule(const exact::SpinModel& model) {
  const double coupling = model.beta * (model.ising ? 2 : 1);
  const int bond_to_neighbour = chance_word(-std::expm1(-coupling));
  const int bond_to_ghost = chance_word(-std::expm1(-coupling * std::abs(model.field)));
  const int spin_of_ghost = model.field < 0 ? 1 : 0;
  return {bond_to_neighbour, bond_to_ghost, spin_of_ghost};
}

}  // namespace

/// Where nothing but a ferromagnet's bonds counts, Metropolis takes every flip alike that does not raise the energy.
int most_unlike(const exact::SpinModel& model, SpinUpdate update) {
  const bool levels_off = update == SpinUpdate::kMetropolis && model.field == 0 && model.beta >= 0;
  return levels_off ? model.dims : 2 * model.dims;
}

std::vector<int> spin_rule(const exact::SpinModel& model, SpinUpdate update) {
  std::vector<int> table;
  if (update == SpinUpdate::kCluster) {
    table = cluster_rule(model);
  } else if (model.ising) {
    table = ising_rule(model, update);
  } else if (update == SpinUpdate::kHeatBath) {
    table = potts_heat_bath_rule(model);
  } else {
    table = potts_metropolis_rule(model);
  }
  table.resize(kRuleInts);
  return table;
}

}  // namespace lockstep
