#pragma once

#include <string>
#include <string_view>

namespace lockstep {

/// A text file's bytes as UTF-8 with "\n" line ends. It may be UTF-8, UTF-16 or UTF-32, with or without a byte-order
/// mark; anything else is read as Windows-1252, which includes Latin-1. `name` is for messages.
std::string decode_text(std::string_view bytes, const std::string& name);

bool is_utf8(std::string_view text);

}  // namespace lockstep
