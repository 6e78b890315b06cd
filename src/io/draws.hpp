// Writing draws as CSV for R's posterior, or as netCDF in ArviZ's layout. docs/files.md describes both.
#pragma once

#include <filesystem>
#include <functional>

#include "base/variable.hpp"

namespace lockstep {

struct DrawLayout {
  std::vector<Variable> variables;
  std::vector<std::string> names;  ///< Of the channels that `variables` cover.
  bool counts_states = false;      ///< Channel 0 is a state, which files count from 1.
  bool diagnosed = false;          ///< Two more channels hold the log density and divergences.
};

/// A run of chains and of draws. If it has more than one chain, it has all their draws.
struct DrawTile {
  std::size_t first_chain;
  std::size_t chains;
  std::size_t first_draw;
  std::size_t draws;
};

struct DrawSource {
  std::size_t chains;
  std::size_t draws;
  std::size_t channels;
  /// Fills `values` as [chain][draw][channel].
  std::function<void(const DrawTile& tile, std::vector<double>& values)> read;
};

/// Visits all the draws in order of chain, a few megabytes at a time.
void each_tile(const DrawSource& source, const DrawLayout& layout,
               const std::function<void(const DrawTile&, const std::vector<double>&)>& visit);

/// Refuses, before the run, a file that could not be written after it.
void check_draws(const std::string& path, const DrawLayout& layout);
void write_draws(const std::filesystem::path& path, const DrawLayout& layout, const DrawSource& source);

}  // namespace lockstep
