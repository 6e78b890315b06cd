#pragma once

#include <optional>
#include <string_view>

namespace lockstep {

/// A file of the source tree that is built into the program: the kernels, and the Stan library.
std::optional<std::string_view> embedded_file(std::string_view path);

}  // namespace lockstep
