#include "stats/record.hpp"

#include <bit>

namespace lockstep {

u64 Record::split() const { return std::bit_floor(steps * 3 / 4); }

std::vector<double> Record::column(const std::vector<double>& items, u32 channel) const {
  std::vector<double> values(items.size() / measured);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = items[i * measured + channel];
  return values;
}

std::array<double, 3> Record::ensemble_at(std::size_t index, u32 series) const {
  if (series >= measured) {
    const double count = census[index * categories + series - measured];
    return {static_cast<double>(chains), count, count};
  }
  const double* sums = &ensemble_sums[(index * measured + series) * 3];
  return {sums[0], sums[1], sums[2]};
}

}  // namespace lockstep
