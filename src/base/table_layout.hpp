#pragma once

#include <cstddef>

namespace lockstep {

/// A table among a kernel's reals or integers. It is given by rows, and a team of GPU threads reads it by columns.
struct TableLayout {
  bool real;
  std::size_t offset;
  int rows;
  int columns;
};

}  // namespace lockstep
