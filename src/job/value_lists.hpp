// An option's list of values.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

/// The values of "a,b,c" or of "from:to:count". `flag` is for messages.
std::vector<std::string> read_value_list(std::string_view flag, const std::string& text);

}  // namespace lockstep
