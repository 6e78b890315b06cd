// A streaming multiple-tau correlator: eight lags of the values, then of the means of pairs of them, and so on.
#pragma once

#include <array>
#include <boost/align/aligned_allocator.hpp>
#include <vector>

#include "base/archive.hpp"
#include "kernels/arguments.hpp"

namespace lockstep {

inline constexpr int kLags = 8;

/// Sums over the means of blocks of `block` steps, pooled over chains.
struct LevelSums {
  double block = 1;
  double length = 0;  ///< Blocks in each chain.
  double chains = 0;
  double sum = 0;
  double squares = 0;
  /// Squared differences at lags 1 to 8. Unlike products, they do not depend on the mean, which is not yet known.
  std::array<double, kLags> differences{};
};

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

  static double bytes(u32 chains, u32 levels);

 private:
  u32 chains_;
  u32 most_levels_;
  u64 seen_ = 0;
  std::vector<double, boost::alignment::aligned_allocator<double, 64>> levels_;
};

}  // namespace lockstep
