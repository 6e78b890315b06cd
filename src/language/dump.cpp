#include "language/dump.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/text.hpp"

namespace lockstep::language {
namespace {

constexpr int kMostImplied = 1 << 26;

class DumpReader {
 public:
  DumpReader(std::string_view text, const std::string& file) : rest_(text), data_{file, {}} { advance(); }

  bool begins_with_assignment() {
    advance();
    return token_ == "<-" || token_ == "=";
  }

  DataFile read() {
    while (!token_.empty()) {
      if (accept(";")) continue;
      const bool quoted = token_.size() > 1 && std::string_view("\"'`").find(token_[0]) != std::string_view::npos;
      const std::string name(quoted ? token_.substr(1, token_.size() - 2) : token_);
      DataEntry entry{line_, {}, {}, ""};
      advance();
      if (!accept("<-") && !accept("=")) unexpected("\"<-\"");
      value(entry, 0);
      if (!data_.entries.emplace(name, std::move(entry)).second)
        refuse("{}: {} is given twice.", data_.file, quote(name));
    }
    return std::move(data_);
  }

 private:
  void advance() {
    while (!rest_.empty() &&
           (rest_[0] == '#' || std::string_view(" \t\r\n").find(rest_[0]) != std::string_view::npos)) {
      line_ += rest_[0] == '\n' ? 1 : 0;
      rest_.remove_prefix(rest_[0] == '#' ? std::min(rest_.find('\n'), rest_.size()) : 1);
    }
    std::size_t end = std::max<std::size_t>(rest_.find_first_of(" \t\r\n#(),:;=<\"'`[]{}"), 1);
    if (rest_.starts_with("<-")) end = 2;
    if (!rest_.empty() && std::string_view("\"'`").find(rest_[0]) != std::string_view::npos) {
      for (end = 1; end < rest_.size() && rest_[end] != rest_[0];) end += rest_[end] == '\\' ? 2 : 1;
      ++end;
    }
    token_ = rest_.substr(0, end);
    rest_.remove_prefix(token_.size());
  }

  bool accept(std::string_view wanted) {
    if (token_ != wanted) return false;
    advance();
    return true;
  }
  [[noreturn]] void unexpected(const char* wanted) const {
    refuse("{}, line {}: expected {} in R's dump format, but found {}.", data_.file, line_, wanted,
           token_.empty() ? "the end" : quote(token_));
  }

  static std::optional<double> number_in(std::string_view word) {
    if (word == "TRUE" || word == "FALSE") return word == "TRUE" ? 1 : 0;
    return word.starts_with("NA") ? std::nullopt
                                  : to_number(word.ends_with('L') ? word.substr(0, word.size() - 1) : word);
  }

  void make_room(const DataEntry& entry, double count) {
    held_ += count;
    if (!(count >= 0 && held_ <= kMostImplied))
      refuse("{}, line {}: the ranges and zeros come to more than {} numbers, which is the limit.", data_.file,
             entry.line, kMostImplied);
  }

  /// Appends to the entry's values.
  void value(DataEntry& entry, int depth) {
    if (depth > limits::kNesting) refuse("{} is nested more than {} deep.", data_.file, limits::kNesting);
    if (token_.empty() || std::string_view("(),:;=<").find(token_[0]) != std::string_view::npos) unexpected("a value");
    const std::string_view word = token_;
    advance();
    if (accept("=")) return value(entry, depth + 1);  // An element's name.
    if (accept("(")) return call(word, entry, depth + 1);
    const std::optional<double> first = number_in(word);
    if (!first) {
      if (entry.flaw.empty()) entry.flaw = fmt::format("it holds {}, which is not a number", quote(word));
      return;
    }
    if (!accept(":")) return entry.values.push_back(*first);
    const std::optional<double> last = number_in(token_);
    if (!last) unexpected("the end of a range");
    advance();
    make_room(entry, std::abs(*last - *first) + 1);
    for (int k = 0; k <= std::abs(*last - *first); ++k) entry.values.push_back(*first + (*last < *first ? -k : k));
    entry.dims = {static_cast<int>(entry.values.size())};
  }

  void call(std::string_view function, DataEntry& entry, int depth) {
    const bool zeros = function == "integer" || function == "double" || function == "numeric";
    DataEntry dims;
    DataEntry other;
    for (int argument = 0; !accept(")"); ++argument) {
      if (argument > 0 && !accept(",")) unexpected("\",\" or \")\"");
      const bool attribute = function == "structure" && argument > 0;
      value(attribute ? (token_ == ".Dim" || token_ == "dim" ? dims : other) : (zeros ? other : entry), depth);
    }
    if (zeros && !other.values.empty()) {
      make_room(entry, other.values[0]);
      entry.values.resize(entry.values.size() + static_cast<std::size_t>(other.values[0]));
    }
    entry.dims = {static_cast<int>(entry.values.size())};
    if (!zeros && function != "c" && function != "structure" && entry.flaw.empty())
      entry.flaw = fmt::format("it calls {}, and only c, structure, integer and double are read", quote(function));
    if (!dims.values.empty() && entry.flaw.empty()) reshape(entry, dims.values);
  }

  /// R's first index is the fastest.
  static void reshape(DataEntry& entry, const std::vector<double>& dims) {
    double count = 1;
    for (const double dim : dims) count *= dim >= 0 && dim < 0x1p31 && dim == std::floor(dim) ? dim : NAN;
    if (count != static_cast<double>(entry.values.size()) || dims.size() > limits::kNesting) {
      entry.flaw = fmt::format("its dimensions do not fit its {} values", entry.values.size());
      return;
    }
    entry.dims.assign(dims.begin(), dims.end());
    std::vector<double> by_rows(entry.values.size());
    for (std::size_t from = 0; from < by_rows.size(); ++from) {
      std::size_t to = 0;
      for (std::size_t rest = from; const int dim : entry.dims) to = to * dim + std::exchange(rest, rest / dim) % dim;
      by_rows[to] = entry.values[from];
    }
    entry.values = std::move(by_rows);
  }

  std::string_view rest_;
  std::string_view token_;
  int line_ = 1;
  double held_ = 0;
  DataFile data_;
};

}  // namespace

bool is_dump(std::string_view text) { return DumpReader(text, "").begins_with_assignment(); }
DataFile read_dump(std::string_view text, const std::string& file) { return DumpReader(text, file).read(); }

}  // namespace lockstep::language
