// The functions that the library, which is written in Stan, cannot define: primitives, and those that reshape.
#pragma once

#include "language/lower/value.hpp"

namespace lockstep::language {

/// Nothing if there is no such function for these arguments.
std::optional<Value> call_builtin(Builder& code, const std::string& name, const Values& args);
std::vector<std::string> builtin_names();

}  // namespace lockstep::language
