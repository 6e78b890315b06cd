// What --until and --msd add to the kernel of any process.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

/// What the kernel's `Program` is made of.
struct ProgramParts {
  std::string chain;   ///< A C++ type.
  std::string derive;  ///< Statements that fill in or use the channels, once the chain has written its own.
};

/// `parts.derive` comes as `add_observed` gives it, and leaves as `declare_program` takes it.
void add_transient(Planning& planning, Plan& plan, ProgramParts& parts);

/// The name of a field of the sums, for the variable at that place in `Plan::displaced`.
std::string displacement_field(std::size_t place, const char* field);

}  // namespace lockstep
