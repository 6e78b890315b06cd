#pragma once

#include <cstddef>
#include <string>

namespace lockstep {

/// Something that a kernel tells the host by setting a cell, since it cannot throw.
struct Alarm {
  enum class Kind {
    kFatal,  ///< It ends the run.
    kCap,    ///< A loop in a density needed more trips than it may take, so the point was rejected.
  };

  Kind kind;
  std::string message;  ///< With the place in the program.
  std::size_t cell;
};

}  // namespace lockstep
