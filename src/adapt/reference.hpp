// The reference from which tempering starts: a mixture of Gaussians, with a component for each mode that was found.
#pragma once

#include <span>
#include <vector>

namespace lockstep {

/// Where a scout stood at each of its visits, as [visit][its coordinates, and then the log density].
using Track = std::vector<double>;

struct Reference {
  std::vector<double> numbers;  ///< As kernels/targets/tempered.hpp reads them.
  bool is_full = false;
  /// Some component spans places between which no scout moved: several modes, or else the sampler is slow.
  bool lumps_modes = false;
};

/// The room that it takes in a kernel's data.
std::size_t reference_numbers(int dim, bool dense);
Reference fit_reference(std::span<const Track> tracks, int dim, bool dense);
/// Whether a scout of the later half stayed where a reference from the earlier half would not reach.
bool later_scouts_found_more(std::span<const Track> tracks, int dim, bool dense);

}  // namespace lockstep
