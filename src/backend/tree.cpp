#include "backend/tree.hpp"

#include <algorithm>
#include <bit>
#include <functional>
#include <map>
#include <utility>

namespace lockstep {

std::vector<Subtree> subtrees(u64 begin, u64 end, u64 total) {
  std::vector<Subtree> found;
  while (begin < end) {
    // Nothing lies beyond the last block, so a subtree that ends there need not be full.
    u64 span = end == total ? std::bit_ceil(end - begin) : std::bit_floor(end - begin);
    if (begin > 0) span = std::min(span, begin & -begin);
    found.push_back({begin, std::min(span, end - begin)});
    begin += span;
  }
  return found;
}

std::vector<double> join_sums(const PartialSums& left, const PartialSums& right, u64 total, u64 width) {
  std::map<std::pair<u64, u64>, const double*> known;
  std::vector<double> counts;
  for (const PartialSums* side : {&left, &right}) {
    const double* next = side->values.data();
    for (const Subtree& tree : subtrees(side->begin, side->end, total))
      known[{tree.first, tree.count}] = std::exchange(next, next + width);
    counts.resize(side->values.data() + side->values.size() - next);
    for (double& count : counts) count += *next++;
  }
  const std::function<std::vector<double>(Subtree)> sum = [&](Subtree tree) -> std::vector<double> {
    if (const auto found = known.find({tree.first, tree.count}); found != known.end())
      return {found->second, found->second + width};
    const u64 half = std::bit_ceil(tree.count) / 2;
    std::vector<double> sums = sum({tree.first, half});
    std::transform(sums.begin(), sums.end(), sum({tree.first + half, tree.count - half}).begin(), sums.begin(),
                   std::plus());
    return sums;
  };
  std::vector<double> joined;
  for (const Subtree& tree : subtrees(left.begin, right.end, total))
    for (const double value : sum(tree)) joined.push_back(value);
  joined.insert(joined.end(), counts.begin(), counts.end());
  return joined;
}

}  // namespace lockstep
