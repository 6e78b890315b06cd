// Sorts the short samples of many observables, eight at a time.
#pragma once

#include <vector>

#include "kernels/grid.hpp"

namespace lockstep {

constexpr u32 kSortedTogether = 8;

/// The finite values, in ascending order, of each channel from `first` on, of `draws` that are [draw][channel].
std::vector<std::vector<double>> sorted_columns(const std::vector<double>& draws, u32 channels, u32 first);

}  // namespace lockstep
