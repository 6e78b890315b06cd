#include "io/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <optional>

#include "base/error.hpp"

namespace lockstep {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string_view bytes, const char* from, const char* to = "UTF-8") {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  std::string text(4 * bytes.size(), 0);
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return {};
  text.resize(text.size() - out_left);
  return text;
}

/// Without a mark, UTF-16 shows by the zero bytes that pad its digits and letters.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  const std::size_t looked = std::min<std::size_t>(bytes.size(), 512);
  std::size_t zeros[2] = {};
  for (std::size_t i = 0; i < looked; ++i) zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
  if (4 * zeros[1] > looked && zeros[0] == 0) return "UTF-16LE";
  return 4 * zeros[0] > looked && zeros[1] == 0 ? "UTF-16BE" : nullptr;
}

std::string to_utf8(std::string_view bytes, const std::string& name) {
  if (const char* wide = wide_encoding(bytes)) {
    if (std::optional<std::string> text = convert(bytes, wide)) return std::move(*text);
    refuse("{} begins as {} text, but is cut short or damaged.", name, wide);
  }
  if (is_utf8(bytes)) return std::string(bytes);
  if (bytes.starts_with("\xef\xbb\xbf")) refuse("{} is marked as UTF-8, but holds bytes that are not.", name);
  if (std::optional<std::string> text = convert(bytes, "WINDOWS-1252")) return std::move(*text);
  return convert(bytes, "ISO-8859-1").value_or("");
}

}  // namespace

bool is_utf8(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return (c & 0x80) == 0; }) ||
         convert(text, "UTF-8", "UTF-32LE").has_value();
}

std::string decode_text(std::string_view bytes, const std::string& name) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0"))
    refuse("{} is a workbook or an archive, not text. Save the sheet as CSV.", name);
  std::string text = to_utf8(bytes, name);
  while (text.ends_with('\x1a')) text.pop_back();  // The end-of-file mark of DOS.
  if (text.find('\0') != std::string::npos) refuse("{} is not a text file.", name);
  std::size_t from = 0;
  while (text.compare(from, 3, "\xef\xbb\xbf") == 0) from += 3;
  if (from == 0 && text.find('\r') == std::string::npos) return text;
  std::size_t to = 0;
  for (; from < text.size(); ++from) {
    const bool ends_line = text[from] == '\r';
    if (ends_line && text.compare(from, 3, "\r\r\n") == 0) ++from;
    if (ends_line && text[from + 1] == '\n') ++from;
    text[to++] = ends_line ? '\n' : text[from];
  }
  text.resize(to);
  return text;
}

}  // namespace lockstep
