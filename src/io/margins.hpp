// What people put around a matrix: labels in any column, remarks, and totals.
#pragma once

#include "io/table.hpp"

namespace lockstep {

/// Leaves the numbers of the matrix itself, with its labels, and notes what it took away. `table` was read loosely.
void strip_margins(Table& table);

}  // namespace lockstep
