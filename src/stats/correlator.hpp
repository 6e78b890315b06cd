// A streaming multiple-tau correlator: eight lags of the values, then of the means of pairs of them, and so on.
#pragma once

#include <array>
#include <boost/align/aligned_allocator.hpp>
#include <vector>

#include "base/archive.hpp"
#include "stats/record.hpp"

namespace lockstep {

/// For one observable on a group of chains. Its memory grows as the logarithm of the number of steps.
class Correlator {
 public:
  static constexpr u32 kMostChains = 64;

  Correlator(u32 chains, u32 most_levels);

  /// Takes `rows` rows, `stride` apart, each with the next value of every chain, less `shift`.
  void push(const double* values, std::size_t stride, std::size_t rows, double shift);
  /// Adds to `levels`, from `first_level` on.
  void add_to(std::vector<LevelSums>& levels, std::size_t first_level) const;
  void serialize(Archive& archive, const std::string& key);

 private:
  u32 chains_;
  u32 most_levels_;
  u64 seen_ = 0;
  std::vector<double, boost::alignment::aligned_allocator<double, 64>> levels_;
};

}  // namespace lockstep
