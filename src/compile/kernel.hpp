// A kernel as the back ends see it: source text, fields and data.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/cap.hpp"
#include "base/table_layout.hpp"
#include "compile/schema.hpp"
#include "kernels/arguments.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

constexpr u32 kMostTracked = 4096;
/// Registers of chains that a CPU steps together. Four of the widest hold a whole block.
constexpr int kMostInFlight = 4;
/// With more coordinates than this, a step does not stay in registers.
constexpr int kFewDraws = 4;

constexpr u64 blocks_of(u64 chains) { return (chains + kBlock - 1) / kBlock; }
constexpr std::size_t bytes_of(Precision precision) { return precision == Precision::kF32 ? 4 : 8; }
constexpr CellType cell_of(Precision precision) {
  return precision == Precision::kF32 ? CellType::kF32 : CellType::kF64;
}

struct Kernel : Schemas {
  /// C++ that defines `lockstep::Program` (see kernels/entry/run.hpp).
  std::string source;
  /// The header, if a user wrote part of the source: a failure to compile is then theirs to put right.
  std::string user_file;
  Precision precision = Precision::kF64;
  std::vector<double> reals;
  std::vector<int> ints;
  std::vector<TableLayout> by_columns;
  std::vector<std::string> fatal_errors;
  std::size_t alarm = 0;  ///< The int in which the kernel leaves the number of a fatal error, from 1.
  std::vector<Cap> caps;
  std::vector<std::string> compared_sums;  ///< Fields that are kept with the moments, to compare early and late steps.

  u32 channels = 0;            ///< Values that a chain reports at each step.
  u32 measured = 0;            ///< So many of the first channels get statistics.
  u32 categories = 0;          ///< If not 0, channel 0 is a state, and visits to each state are counted.
  bool whole = false;          ///< The channels are as kernels/accumulators/whole_values.hpp needs them.
  u32 tracked = kMostTracked;  ///< No more than so many of the first series get autocorrelations and paths.

  // Bounds on what one chain holds at once.
  u64 working_values = 0;  ///< Numbers in arrays, beside the vectors.
  u64 long_values = 0;     ///< Of those, the ones in arrays that are too long for a GPU's stack.
  u64 vectors = 0;         ///< These a team shares out.
  u64 vector_size = 0;
  bool whole_gradients = false;  ///< Each thread of a team also has a whole vector.
  u64 sheet_bytes = 0;           ///< Of a lattice that is too large for a team's shared memory.
  /// How many threads could usefully share one chain. 1 means that the source does not allow it.
  u64 parallelism = 1;
  /// Its state is integers that fit in 32 bits, so it runs as many chains at once in f64 as in f32.
  bool int32 = false;
  /// Whether a CPU may step several registers of its chains together. A lattice has enough to do in one, and under a
  /// solver more chains would wait for the slowest.
  bool overlaps = true;
  /// A step is little more than drawing its random numbers, of which it takes at most `kFewDraws`.
  bool mostly_draws = false;
  double operations = 0;  ///< Of one evaluation of its model, where they are counted.
  bool lean = false;      ///< For this and the parts, see kernels/platform.hpp.
  int parts = 1;
  bool brief = false;  ///< Its entry would take longer to optimise than that saves. No result changes.

  /// A series is a measured channel or, after those, the indicator of a state.
  u32 series() const { return measured + categories; }
  u64 chain_bytes() const { return state.rows() * bytes_of(precision) + sums.rows() * sizeof(double); }
  u64 cpu_values() const { return working_values + vectors * vector_size; }
  /// What a CPU thread needs.
  std::size_t stack_bytes(int in_flight = 1) const { return (std::size_t{4} << 20) + 128 * cpu_values() * in_flight; }
  /// What each GPU thread keeps in the workspace.
  u64 workspace_values(int team) const;
  /// Puts data before what is there.
  void prepend(const std::vector<double>& more_reals, const std::vector<int>& more_ints = {});
};

/// The line that includes a header of kernels/, which is named without its extension.
std::string include(std::string_view kernel_header);
/// Declares the sums that kernels/accumulators keeps, once the channels are counted.
void declare_moments(Kernel& kernel);
/// Ends the source with a `Program` that runs `chain`. `counters` are more sums, and `derive` is the body of its
/// function of that name.
void declare_program(Kernel& kernel, const std::string& chain, const std::vector<std::string>& counters = {},
                     const std::string& derive = "", const std::string& members = "");

/// Replaces each `#include "name"` for which `find` has a text, once, and keeps the line numbers of messages true.
using FindHeader = std::function<std::optional<std::string>(const std::string& name, const std::string& includer)>;
std::string inline_includes(const std::string& text, const std::string& name, const FindHeader& find);

/// One self-contained translation unit: `text`, with lockstep's own headers written out.
std::string translation_unit(const std::string& text, Precision precision, bool cuda, int team = 1);
std::string cpu_source(const Kernel& kernel, int in_flight);
std::string cuda_source(const Kernel& kernel, int team);

/// Threads for each chain on a GPU: a warp where one thread would spill or too few chains would leave the GPU idle, and
/// a block where even warps would.
int choose_team(const Kernel& kernel, u64 chains);
/// Registers of chains that a CPU steps together, in a run of that size on so many threads in all. No result depends
/// on it.
int choose_in_flight(const Kernel& kernel, u64 chains, u64 steps, u64 threads);
/// A kernel's reals or its integers, as a team of this size reads them.
template <class T>
std::vector<T> laid_out(const Kernel& kernel, const std::vector<T>& data, int team) {
  std::vector<T> result = data;
  for (const auto& [real, offset, rows, columns] : kernel.by_columns)
    for (u64 k = 0; team > 1 && real == std::is_floating_point_v<T> && k < 1ULL * rows * columns; ++k)
      result[offset + k % columns * rows + k / columns] = data[offset + k];
  return result;
}

/// Numbers in a kernel's precision, and back.
std::string pack_reals(const std::vector<double>& values, Precision precision);
std::vector<double> unpack_reals(const std::string& bytes, Precision precision);

}  // namespace lockstep
