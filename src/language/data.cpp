#include "language/data.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep::language {
namespace {

using Json = nlohmann::json;

int line_at(std::string_view text, std::size_t offset) {
  return 1 + static_cast<int>(std::count(text.begin(), text.begin() + std::min(offset, text.size()), '\n'));
}

/// Puts quotes around bare words such as NaN, and notes the line of each string at the top level.
std::string quote_special_numbers(std::string_view text, std::map<std::string, int>& lines) {
  std::string quoted;
  quoted.reserve(text.size());
  int line = 1;
  for (std::size_t at = 0; at < text.size();) {
    std::size_t end = at + 1;
    const std::size_t word = text[at] == '-' || text[at] == '+' ? at + 1 : at;
    const bool special = word < text.size() && (text[word] == 'N' || text[word] == 'I' || text[word] == 'i');
    if (text[at] == '"') {
      while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
      lines.emplace(text.substr(at + 1, end++ - at - 1), line);
    } else if (special) {
      end = std::min(text.find_first_of(",]} \t\n\"", word), text.size());
    }
    line += text[at] == '\n' ? 1 : 0;
    quoted.append(special ? "\"" : "").append(text.substr(at, end - at)).append(special ? "\"" : "");
    at = end;
  }
  return quoted;
}

/// Takes values as the parser meets them, so that a large file never becomes a tree.
class Collector final : public nlohmann::json_sax<Json> {
 public:
  Collector(DataFile& data, std::string_view text, std::map<std::string, int> lines)
      : data_(data), text_(text), lines_(std::move(lines)) {}

  bool null() override { return flawed("it holds null, and values cannot be missing"); }
  bool boolean(bool value) override { return number(value ? 1 : 0); }
  bool number_integer(number_integer_t value) override { return number(static_cast<double>(value)); }
  bool number_unsigned(number_unsigned_t value) override { return number(static_cast<double>(value)); }
  bool number_float(number_float_t value, const string_t& /*text*/) override { return number(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool string(string_t& text) override {
    const std::optional<double> value = to_number(text);
    return value && !std::isfinite(*value) ? number(*value)
                                           : flawed(fmt::format("it holds {}, which is not a number", quote(text)));
  }

  bool start_object(std::size_t /*size*/) override {
    if (objects_ > 0) flawed("it holds an object, and tuples are not supported");
    ++objects_;
    return check_depth();
  }
  bool end_object() override { return --objects_ >= 0; }

  bool key(string_t& name) override {
    if (objects_ > 1) return true;
    const auto [entry, added] = data_.entries.try_emplace(name);
    if (!added) refuse("{}: {} is given twice.", data_.file, quote(name));
    entry_ = &entry->second;
    entry_->line = lines_[name];
    return true;
  }

  bool start_array(std::size_t /*size*/) override {
    count_item();
    if (!entry_->values.empty() && counts_.size() >= entry_->dims.size()) flawed("it mixes numbers and arrays");
    counts_.push_back(0);
    entry_->dims.resize(std::max(entry_->dims.size(), counts_.size()), -1);
    return check_depth();
  }

  bool end_array() override {
    int& size = entry_->dims[counts_.size() - 1];
    if (size >= 0 && size != counts_.back())
      flawed(fmt::format("its rows differ in length: {} and {}", size, counts_.back()));
    size = counts_.back();
    counts_.pop_back();
    return true;
  }

  bool parse_error(std::size_t offset, const std::string& /*token*/, const Json::exception& error) override {
    const std::string_view what = error.what();
    const std::size_t colon = what.find(": ");
    refuse("{}, line {}: this is not JSON: {}", data_.file, line_at(text_, offset - 1),
           printable(what.substr(colon == std::string::npos ? 0 : colon + 2, 200)));
  }

 private:
  void count_item() {
    if (entry_ == nullptr) refuse("{} must hold one object, such as {{\"N\": 3}}.", data_.file);
    if (!counts_.empty()) ++counts_.back();
  }

  bool number(double value) {
    count_item();
    if (counts_.size() != entry_->dims.size()) flawed("it mixes numbers and arrays");
    entry_->values.push_back(value);
    return true;
  }

  bool flawed(const std::string& why) {
    count_item();
    if (entry_->flaw.empty()) entry_->flaw = why;
    return true;
  }

  bool check_depth() const {
    if (objects_ + static_cast<int>(counts_.size()) > limits::kNesting)
      refuse("{} is nested more than {} deep.", data_.file, limits::kNesting);
    return true;
  }

  DataFile& data_;
  std::string_view text_;
  std::map<std::string, int> lines_;
  DataEntry* entry_ = nullptr;
  std::vector<int> counts_;
  int objects_ = 0;
};

std::string shape_text(const std::vector<int>& dims) {
  std::vector<std::string> sizes;
  sizes.reserve(dims.size());
  for (const int dim : dims) sizes.push_back(std::to_string(dim));
  return dims.empty() ? "a single number" : "of size " + join(sizes, " x ");
}

}  // namespace

DataFile read_data(std::string_view text, const std::string& file) {
  DataFile data{file, {}};
  std::map<std::string, int> lines;
  const std::string quoted = quote_special_numbers(text, lines);
  Collector collector(data, quoted, std::move(lines));
  Json::sax_parse(quoted, &collector, Json::input_format_t::json, true, true);
  return data;
}

std::string DataFile::place(const std::string& name) const {
  return entries.contains(name) ? fmt::format("{}, line {}", file, entries.at(name).line) : file;
}

const std::vector<double>& DataFile::values(const std::string& name, const std::vector<int>& dims, bool integer,
                                            const std::string& declared) const {
  static const std::vector<double> kNone;
  const bool empty = std::find(dims.begin(), dims.end(), 0) != dims.end();
  const auto found = entries.find(name);
  if (found == entries.end()) {
    if (empty) return kNone;
    if (file.empty())
      refuse("{}: the program needs the data {}. Pass {} FILE.json.", declared, quote(name), option::kData);
    std::vector<std::string> names;
    for (const auto& [other, entry] : entries) names.push_back(other);
    refuse("{}: {} is missing from {}.{}", declared, quote(name), file, suggestion(name, names));
  }
  const DataEntry& entry = found->second;
  if (!entry.flaw.empty()) refuse("{}: {} cannot be read: {}.", place(name), quote(name), entry.flaw);
  const auto without_ones = [](std::vector<int> sizes) {
    std::erase(sizes, 1);
    return sizes;
  };
  if (empty ? !entry.values.empty() : without_ones(dims) != without_ones(entry.dims))
    refuse("{}: {} is {}, but {} declares it {}.", place(name), quote(name), shape_text(entry.dims), declared,
           shape_text(dims));
  for (const double value : entry.values)
    if (integer && (value != std::floor(value) || !(std::abs(value) < 0x1p31)))
      refuse("{}: {} holds {}, which does not fit the int that {} declares.", place(name), quote(name), value,
             declared);
  return entry.values;
}

}  // namespace lockstep::language
