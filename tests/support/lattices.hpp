// A lattice's geometry and energy, worked out plainly.
#pragma once

#include "exact/lattice.hpp"
#include "support/support.hpp"

namespace lockstep::test {

/// The position that is one site along an axis, in a `direction` of 1 or -1.
inline int moved(const exact::SpinModel& model, int position, int axis, int direction) {
  const int size = model.size;
  std::array<int, 3> at = {position % size, position / size % size, position / size / size};
  at.at(axis) = (at.at(axis) + direction + size) % size;
  return at[0] + size * (at[1] + size * at[2]);
}

/// For each site. `spins` are by position, and 0 is up.
inline double ising_energy(const exact::SpinModel& model, const std::vector<int>& spins) {
  int bonds = 0;
  int magnetization = 0;
  for (int position = 0; position < model.sites(); ++position) {
    magnetization += 1 - 2 * spins[position];
    for (int axis = 0; axis < model.dims; ++axis)
      bonds += spins[position] == spins[moved(model, position, axis, 1)] ? 1 : -1;
  }
  return -(bonds + model.field * magnetization) / model.sites();
}

}  // namespace lockstep::test
