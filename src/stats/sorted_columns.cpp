#include "stats/sorted_columns.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/vectorised.hpp"

namespace lockstep {
namespace {

/// Batcher's merge exchange. Which rows it compares does not depend on their values, so each lane is sorted by itself.
template <class Eight>
void sort_lanes(double* rows, u64 count) {
  const u64 top = std::bit_ceil(count) / 2;
  const auto pass = [&](u64 bit, u64 wanted, u64 distance) {
    for (u64 run = wanted; run + distance < count; run += 2 * bit) {
      for (u64 row = run; row < std::min(run + bit, count - distance); ++row) {
        double* low = rows + row * kSortedTogether;
        double* high = low + distance * kSortedTogether;
        const Eight a = Eight::load(low);
        const Eight b = Eight::load(high);
        a.least(b).store(low);
        a.most(b).store(high);
      }
    }
  };
  for (u64 bit = top; bit > 0; bit /= 2) {
    pass(bit, 0, bit);
    for (u64 reach = top; reach > bit; reach /= 2) pass(bit, bit, reach - bit);
  }
}

}  // namespace

std::vector<std::vector<double>> sorted_columns(const std::vector<double>& draws, u32 channels, u32 first) {
  const u64 count = draws.size() / channels;
  const u32 lanes = std::min(kSortedTogether, channels - first);
  struct alignas(64) Row {
    double lanes[kSortedTogether];
  };
  std::vector<Row> rows(count);
  for (u64 row = 0; row < count; ++row) std::copy_n(&draws[row * channels + first], lanes, rows[row].lanes);
  for (Row& row : rows)
    for (double& value : row.lanes) value = std::isfinite(value) ? value : INFINITY;
  vectorised([&]<class Eight>() { sort_lanes<Eight>(reinterpret_cast<double*>(rows.data()), count); });
  std::vector<std::vector<double>> columns(lanes, std::vector<double>(count));
  for (u64 row = 0; row < count; ++row)
    for (u32 lane = 0; lane < lanes; ++lane) columns[lane][row] = rows[row].lanes[lane];
  for (std::vector<double>& column : columns)
    column.erase(std::lower_bound(column.begin(), column.end(), INFINITY), column.end());
  return columns;
}

}  // namespace lockstep
