// Small helpers for text. None depends on the locale.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

std::string_view trim(std::string_view text);
std::string lowercase(std::string_view text);
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);
bool is_identifier(std::string_view text);

/// The whole of `text` as a number, including inf and nan.
std::optional<double> to_number(std::string_view text);
/// A whole number, also when written as 1e6.
std::optional<std::uint64_t> to_count(std::string_view text);
/// One number, or several with commas between them and perhaps brackets around them.
std::optional<std::vector<double>> to_numbers(std::string_view text);

/// In double quotes, shortened if long, and with control characters made visible.
std::string quote(std::string_view text);
/// Safe to print on a terminal.
std::string printable(std::string_view text);
/// One word for a POSIX shell.
std::string shell_word(std::string_view text);

/// ` Did you mean "x"?` if one of `known` is close to `name`, and otherwise nothing.
std::string suggestion(std::string_view name, const std::vector<std::string>& known);
/// "a", "a and b", "a, b and c", "a, b, c and 4 more".
std::string list_some(const std::vector<std::string>& names, std::size_t most = 3);
/// "1 chain", "1,024 chains".
std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace lockstep
