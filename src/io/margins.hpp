// What people put around the numbers of a table: labels in any column, remarks, and totals.
#pragma once

#include "io/table.hpp"

namespace lockstep {

/// Leaves the numbers of the matrix itself, with its labels, and notes what it took away. `table` was read loosely.
void strip_margins(Table& table);

/// Reads weights or starts, and takes the same away. Such a table has no shape to go by, so only a row or a column that
/// is named as a total is taken for one. A column of text that holds some of `expected_labels` is taken for the labels.
Table read_within_margins(std::string_view text, const std::string& file, TableRules rules,
                          const std::vector<std::string>& expected_labels = {});

}  // namespace lockstep
