// The files that --out holds, apart from the checkpoint.
#pragma once

#include <filesystem>

#include "lockstep/summary.hpp"

namespace lockstep {

/// The summary is written first, so that no later failure can lose it.
void write_results(const std::filesystem::path& folder, const Summary& summary);
void write_results(const std::filesystem::path& folder, const Sweep& sweep);

/// The report, as one page.
std::string to_html(const Summary& summary);
std::string to_html(const Sweep& sweep);

void write_tables(const std::filesystem::path& folder, const Summary& summary);
void write_table(const std::filesystem::path& folder, const Sweep& sweep);

}  // namespace lockstep
