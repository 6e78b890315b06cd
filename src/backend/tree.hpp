// The upper part of the tree of kernels/passes/reduction.hpp, where it is cut between ranks. It counts in blocks.
#pragma once

#include <vector>

#include "kernels/grid.hpp"

namespace lockstep {

/// The blocks below one node.
struct Subtree {
  u64 first;
  u64 count;
};

/// The fewest subtrees that cover the blocks from `begin` up to `end`, of `total`: at most two for each doubling.
std::vector<Subtree> subtrees(u64 begin, u64 end, u64 total);

/// The sums of a run of blocks: `width` for each of its subtrees, and then whole numbers, which add in any order.
struct PartialSums {
  u64 begin;
  u64 end;
  std::vector<double> values;
};

/// The same for two runs that meet.
std::vector<double> join_sums(const PartialSums& left, const PartialSums& right, u64 total, u64 width);

}  // namespace lockstep
