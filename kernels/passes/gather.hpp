// The one way in which a chain is copied.
#pragma once

#include "kernels/arguments.hpp"

namespace lockstep {

/// A source that leaves a chain as it is.
constexpr long long kNoSource = -1;

/// Each column of `to` becomes the column of `from` that its source names, or its own if there are no sources. No
/// source may itself be overwritten.
struct Gather {
  Grid to;
  Grid from;
  Grid sources;
  u32 source_row;
  u32 rows = to.rows;  ///< The first so many,
  u32 to_row = 0;      ///< which go here.

  LOCKSTEP_BOTH void operator()(const Arguments& /*arguments*/, u32 column, u32 /*scratch*/) const {
    const long long source = sources.cells == nullptr ? column : sources.at<long long>(source_row, column);
    for (u64 row = 0; source != kNoSource && row < rows; ++row) {
      if (bytes_of(to.cell) == 4) to.at<u32>(to_row + row, column) = from.at<u32>(row, source);
      if (bytes_of(to.cell) == 8) to.at<u64>(to_row + row, column) = from.at<u64>(row, source);
    }
  }
};

}  // namespace lockstep
