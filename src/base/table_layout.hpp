#pragma once

#include <cstddef>

namespace lockstep {

/// A matrix within a table of a kernel's data. It is given by rows, and a team of GPU threads reads it by columns.
struct TableLayout {
  std::size_t offset;
  int rows;
  int columns;
};

}  // namespace lockstep
