// The search for stragglers in warm-up, as errands that both back ends run on each block of chains where it lies.
// What comes back is sums. src/adapt/rescue.cpp draws the conclusions.
#pragma once

#include "backend/reductions.hpp"

namespace lockstep {

/// Each errand is followed by what it returns for a block.
enum class Errand {
  kCount,    ///< How many surveyed chains have a finite value in `row`, and how many have one of at most `limit`.
  kBand,     ///< How many are at `level`; then, for each of their first rows, its sum and squares about a given centre.
  kMark,     ///< Marks every chain. How many have each `ChainMark`.
  kLend,     ///< The surveyed chains' rows and marks, for other ranks to copy.
  kRestart,  ///< Nothing. Notes each log density, and copies sound surveyed chains over those with a `condemned` mark.
};

enum ChainMark { kUnmarked, kSound, kStuck, kStraggling, kMarks };
/// Rows that are kept beside the state of a tuned sampler.
enum Note { kEarlierLogDensity, kMarkNote, kNoteRows };

struct Triage {
  static constexpr u32 kLevels = 64;

  Errand errand = Errand::kCount;
  u32 surveyed = 0;  ///< So many of the ensemble's first chains.
  u32 state_rows = 0;
  u32 log_density_row = 0;  ///< The coordinates come before it.

  u32 row = 0;
  double limit = 0;

  /// Levels of log density go down from `top`, each `width` deep. The last takes all the rest.
  double top = 0;
  double width = 1;
  u32 level = 0;

  u64 weighty = 0;       ///< A bit for each level whose region may hold some of the mass.
  u64 spared = 0;        ///< Those, and their tails. Here a chain is stuck if its value in `row` is below `limit`.
  bool patient = false;  ///< Spare the chains that are catching up.
  u32 condemned = 0;     ///< A bit for each mark.

  LOCKSTEP_BOTH u32 level_of(double log_density) const {
    const double depth = (top - log_density) / width;
    return log_density * 0 != 0 || depth >= kLevels ? kLevels - 1 : (depth > 0 ? static_cast<u32>(depth) : 0);
  }
  LOCKSTEP_BOTH bool is_for_all() const { return errand == Errand::kMark || errand == Errand::kRestart; }
  /// Numbers that a block returns.
  LOCKSTEP_BOTH u64 results() const {
    if (errand == Errand::kBand) return 3 + 2ULL * log_density_row;
    if (errand == Errand::kLend) return (state_rows + 1ULL) * 64;
    return errand == Errand::kCount ? 2 : (errand == Errand::kMark ? kMarks : 0);
  }
};

/// An array by row and chain, in either back end's layout.
template <class T>
struct Grid {
  T* values;
  u64 row_stride;
  u64 block_stride;

  LOCKSTEP_BOTH T& operator()(u64 row, u64 chain) const {
    return values[chain / 64 * block_stride + row * row_stride + chain % 64];
  }
};

/// Runs an errand on a block of one shard's chains.
template <class T>
struct TriageRound {
  Triage triage;
  u32 first_chain;
  u32 chains;  ///< Those here that the errand is for.
  Grid<T> state;
  Grid<double> notes;
  const double* given;  ///< The centres for `kBand`. For `kRestart`, what all ranks lent, or null on a lone rank.
  double* results;

  LOCKSTEP_BOTH void operator()(u64 block) const {
    double* out = results + block * triage.results();
    for (u64 k = 0; k < triage.results(); ++k) out[k] = 0;
    for (u64 chain = block * 64; chain < chains && chain < (block + 1) * 64; ++chain) {
      if (triage.errand == Errand::kCount) count(chain, out);
      if (triage.errand == Errand::kBand) add_to_band(chain, out);
      if (triage.errand == Errand::kMark) mark(chain, out);
      if (triage.errand == Errand::kLend) lend(chain, out + chain % 64);
      if (triage.errand == Errand::kRestart) restart(chain);
    }
  }

  LOCKSTEP_BOTH void count(u64 chain, double* out) const {
    const double value = state(triage.row, chain);
    if (value * 0 != 0) return;
    out[0] += 1;
    out[1] += value <= triage.limit ? 1 : 0;
  }

  LOCKSTEP_BOTH void add_to_band(u64 chain, double* out) const {
    if (triage.level_of(state(triage.log_density_row, chain)) != triage.level) return;
    out[0] += 1;
    for (u64 row = 0; row <= triage.log_density_row; ++row) {
      const double value = state(row, chain) - given[row];
      out[1 + 2 * row] += value;
      out[2 + 2 * row] += value * value;
    }
  }

  LOCKSTEP_BOTH ChainMark judge(u64 chain) const {
    const double now = state(triage.log_density_row, chain);
    const double earlier = notes(kEarlierLogDensity, chain);
    const u32 level = triage.level_of(now);
    if (level == 0) return kSound;
    if (triage.level_of(earlier) == 0) return kUnmarked;
    if (triage.patient && now - earlier > (triage.top - now) / 2) return kUnmarked;
    if ((triage.spared >> level) % 2 == 1) return state(triage.row, chain) < triage.limit ? kStuck : kUnmarked;
    return (triage.weighty >> triage.level_of(earlier)) % 2 == 1 ? kUnmarked : kStraggling;
  }

  LOCKSTEP_BOTH void mark(u64 chain, double* out) const {
    const ChainMark found = judge(chain);
    notes(kMarkNote, chain) = found;
    out[found] += 1;
  }

  LOCKSTEP_BOTH void lend(u64 chain, double* out) const {
    for (u64 row = 0; row < triage.state_rows; ++row) out[row * 64] = state(row, chain);
    out[triage.state_rows * 64ULL] = notes(kMarkNote, chain);
  }

  /// Sound chains and marks are not written here, so blocks can read each other's. Some surveyed chain must be sound.
  LOCKSTEP_BOTH void restart(u64 chain) const {
    notes(kEarlierLogDensity, chain) = state(triage.log_density_row, chain);
    if ((triage.condemned >> static_cast<u32>(notes(kMarkNote, chain))) % 2 == 0) return;
    const Grid<const double> lent{given, 64, (triage.state_rows + 1ULL) * 64};
    // Multiples of the golden ratio spread the first choices evenly, and those of the root of 2 the later ones.
    u64 donor = 0;
    for (u64 turn = (first_chain + chain) * 0x9E3779B97F4A7C15;; turn += 0x6A09E667F3BCC909) {
      donor = (turn >> 32) * triage.surveyed >> 32;
      if ((given == nullptr ? notes(kMarkNote, donor) : lent(triage.state_rows, donor)) == double{kSound}) break;
    }
    for (u64 row = 0; row < triage.state_rows; ++row)
      state(row, chain) = given == nullptr ? state(row, donor) : static_cast<T>(lent(row, donor));
  }
};

}  // namespace lockstep
