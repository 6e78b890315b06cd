// R's dump format for data.
#pragma once

#include "language/data.hpp"

namespace lockstep::language {

/// Whether the text begins as an assignment in R would, and so is not JSON.
bool is_dump(std::string_view text);
DataFile read_dump(std::string_view text, const std::string& file);

}  // namespace lockstep::language
