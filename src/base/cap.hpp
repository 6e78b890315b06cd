#pragma once

#include <string>

namespace lockstep {

/// A limit on the trips of a loop in a density. A point that needs more is rejected, and the kernel sets an int of its
/// data to say so.
struct Cap {
  std::string message;  ///< With the place in the program.
  std::size_t alarm;
};

}  // namespace lockstep
