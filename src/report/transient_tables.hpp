// The tables of a run that studied a transient, for the terminal and for pages alike.
#pragma once

#include "report/format.hpp"

namespace lockstep {

struct TitledTable {
  std::string title;
  TextTable table;
};

/// Its passage, its snapshots and its displacements, each in about `most_rows` at most.
std::vector<TitledTable> transient_tables(const Summary& summary, std::size_t most_rows);

}  // namespace lockstep
