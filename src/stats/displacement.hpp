// The mean squared displacement at one lag, and the ergodicity-breaking parameter (He, Burov, Metzler and Barkai 2008).
#pragma once

#include <span>

#include "lockstep/summary.hpp"

namespace lockstep {

/// `from_start` has each chain's squared displacement over the first window, and `all_windows` its total over so many
/// `windows`. Chains that blew up are left out.
Displacement::AtLag describe_lag(double lag, std::span<const double> from_start, std::span<const double> all_windows,
                                 double windows);

}  // namespace lockstep
