#include "base/selection.hpp"

#include <algorithm>

namespace lockstep {
namespace {

using Place = std::vector<double>::iterator;

/// As std::partition, but it swaps every value, so there is no branch for the CPU to guess wrong.
template <class Test>
Place partition_without_branches(Place first, Place end, Test goes_first) {
  Place boundary = first;
  for (Place next = first; next != end; ++next) {
    const double value = *next;
    *next = *boundary;
    *boundary = value;
    boundary += static_cast<long>(goes_first(value));
  }
  return boundary;
}

}  // namespace

/// std::nth_element is left the last few values, and whatever an unlucky run of pivots has not narrowed down.
void place_in_order(Place first, Place wanted, Place end) {
  constexpr long kFewValues = 16;
  constexpr int kMostRounds = 48;  // Each keeps about two thirds.
  for (int round = 0; round < kMostRounds && end - first > kFewValues; ++round) {
    const auto [low, high] = std::minmax(*first, *(end - 1));
    const double pivot = std::clamp(first[(end - first) / 2], low, high);
    Place boundary = partition_without_branches(first, end, [pivot](double value) { return value < pivot; });
    if (boundary == first) {  // The pivot is the least value, which may be very common.
      boundary = partition_without_branches(first, end, [pivot](double value) { return value == pivot; });
      if (wanted < boundary) return;
    }
    (wanted < boundary ? end : first) = boundary;
  }
  std::nth_element(first, wanted, end);
}

}  // namespace lockstep
