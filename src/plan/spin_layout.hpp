// Where a lattice's sites lie in a chain's state, and the tables by which a kernel finds their neighbours.
//
// A site's position is x + size (y + size z). Its sides are the positive direction of each axis, and then the negative.
// Sites of one colour are never neighbours, so a kernel may update them all at once. An even size takes two colours,
// and an odd one three.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "exact/lattice.hpp"

namespace lockstep {

struct SpinLayout {
  int bits = 0;             ///< Of one spin. A word of the state has 32.
  int words = 0;            ///< Of the state.
  std::vector<int> places;  ///< By position: the site's first bit in the state, over `bits`.
  /// Where each colour begins, and the last ends: in sites for bytes, and in words for bits.
  std::array<int, 4> colours{};
  /// For bytes, each site's neighbours. For bits, the rows that kernels/processes/ising.hpp describes.
  std::vector<int> table;
  int pieces = 0;  ///< For bits, the most that one side of a word takes.
};

/// A byte for each spin, colour by colour. If it is not `coloured`, all sites count as having the first.
SpinLayout lay_out_bytes(const exact::SpinModel& model, bool coloured);
/// A bit for each spin. Each colour begins a new word.
SpinLayout lay_out_bits(const exact::SpinModel& model);

/// A chance out of 2^32, as kernels/processes/flips.hpp reads it.
std::vector<int> spell_out_chance(std::uint32_t chance);

}  // namespace lockstep
