#pragma once

#include "kernels/arguments.hpp"

namespace lockstep {

/// The chains of a run, as named ranges of their numbers. Kernels are told the ranges with each launch.
struct ChainGroups {
  u64 measured = 0;  ///< The ensemble that the figures describe. These come first.
  u64 controls = 0;  ///< Extra chains, which only check the others.

  u64 all() const { return measured + controls; }
  ChainRange range_of_controls() const { return {static_cast<u32>(measured), static_cast<u32>(controls)}; }
};

}  // namespace lockstep
