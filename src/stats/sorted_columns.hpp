// Sorts the short samples of many observables, eight at a time.
#pragma once

#include <vector>

#include "stats/record.hpp"

namespace lockstep {

constexpr u32 kSortedTogether = 8;

/// The finite values, in ascending order, that the record's sample has of each channel from `first`.
std::vector<std::vector<double>> sorted_columns(const Record& record, u32 first);

}  // namespace lockstep
