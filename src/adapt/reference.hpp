// The reference from which tempering starts: a mixture of Gaussians, with a component for each mode that was found.
#pragma once

#include <vector>

namespace lockstep {

/// The room that it takes in a kernel's data, as kernels/targets/tempered.hpp reads it.
std::size_t reference_numbers(int dim, bool dense);
/// Fits it to points, as [point][coordinate].
std::vector<double> fit_reference(const std::vector<double>& points, int dim, bool dense);

}  // namespace lockstep
