#include "io/cells.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

constexpr std::string_view kWideSpaces[] = {"\u00a0", "\u202f", "\u2009", "\u200b", "\ufeff", "\u3000"};

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  if (text.find(from) == std::string::npos) return;
  std::string replaced;
  std::size_t done = 0;
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
    replaced.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = replaced + text.substr(done);
}

void trim_cell(std::string& text) {
  std::string_view kept = trim(text);
  for (std::size_t before = 0; before != kept.size() && ((kept.front() | kept.back()) & 0x80) != 0;) {
    before = kept.size();
    for (const std::string_view space : kWideSpaces) {
      if (kept.starts_with(space)) kept = trim(kept.substr(space.size()));
      if (kept.ends_with(space)) kept = trim(kept.substr(0, kept.size() - space.size()));
    }
    if (kept.empty()) break;
  }
  if (kept.size() != text.size()) text = std::string(kept);
}

/// Removes `mark` where it stands between proper groups of three digits.
bool ungroup(std::string& text, char mark, char decimal) {
  if (text.find(mark) == std::string::npos) return true;
  const std::size_t begin = text.find_first_not_of("+-");
  const std::size_t end = std::min(text.find(decimal), text.size());
  if (text.find(mark, end) != std::string::npos) return false;
  const std::vector<std::string> groups = split(std::string_view(text).substr(begin, end - begin), mark);
  if (groups[0].empty() || groups[0].size() > 3 || groups[0][0] == '0') return false;
  const auto is_group = [](const std::string& group) {
    return group.size() == 3 && group.find_first_not_of("0123456789") == std::string::npos;
  };
  if (!std::all_of(groups.begin() + 1, groups.end(), is_group)) return false;
  std::erase(text, mark);
  return true;
}

std::optional<double> read_plain(std::string text, Decimal decimal) {
  text = trim(text);
  const char point = decimal == Decimal::kPoint ? '.' : ',';
  for (const char mark : {decimal == Decimal::kPoint ? ',' : '.', ' ', '\''})
    if (!ungroup(text, mark, point)) return {};
  std::replace(text.begin(), text.end(), point, '.');
  return to_number(text);
}

bool is_formula(std::string_view text) {
  return !text.empty() && std::string_view("=+-@\t\r").find(text[0]) != std::string::npos;
}

}  // namespace

Records::Records(std::string_view text, char separator, const std::string& file, bool hash_labels)
    : text_(text), separator_(separator), file_(file), hash_labels_(hash_labels) {}

void Records::skip_blanks() {
  while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && separator_ != '\t'))) ++at_;
}

void Records::read_cell(Cell& cell) {
  cell.text.clear();
  skip_blanks();
  cell.quoted = at_ < text_.size() && text_[at_] == '"';
  for (bool inside = cell.quoted; inside;) {
    const std::size_t end = text_.find('"', ++at_);
    if (end == std::string_view::npos) refuse("{}, line {}: a quotation mark is never closed.", file_, record_line_);
    const std::string_view part = text_.substr(at_, end - at_);
    line_ += static_cast<int>(std::count(part.begin(), part.end(), '\n'));
    at_ = end + 1;
    inside = at_ < text_.size() && text_[at_] == '"';
    cell.text.append(part).append(inside ? "\"" : "");
  }
  const std::size_t begin = at_;
  while (!at_line_end() && text_[at_] != separator_ && !(separator_ == ' ' && text_[at_] == '\t')) ++at_;
  cell.text += text_.substr(begin, at_ - begin);
  trim_cell(cell.text);
}

bool Records::ends_in_separator() const {
  const std::size_t last = text_.substr(0, at_).find_last_not_of(" \n");
  return last != std::string_view::npos && text_[last] == separator_;
}

void Records::skip_comment() {
  const std::string_view line = text_.substr(at_, text_.find('\n', at_) - at_);
  if (line.starts_with('#')) {
    // A spreadsheet's error in the first column is a cell, and no comment.
    for (const char* error : {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"})
      if (line.starts_with(error)) return;
    const std::size_t end = std::min(line.find(separator_), line.size());
    const std::string_view name = line.substr(1, end - 1);
    const std::string_view rest = trim(line.substr(std::min(end + 1, line.size())));
    const std::string_view second = trim(rest.substr(0, rest.find(separator_)));
    const bool has_number = read_number(second, Decimal::kPoint) || read_number(second, Decimal::kComma);
    if (to_count(name) && !name.starts_with(' ')) {
      const bool names_columns = second.starts_with('#') && to_count(second.substr(1));
      // Between spaces, "#1 of 3 runs" would pass for a row.
      if (hash_labels_ && (separator_ == ' ' ? has_number : end < line.size())) return;
      if (names_columns) return;
    } else if (has_number && is_identifier(name)) {
      doubtful_comments_.push_back(line_);
    }
  } else if (!line.starts_with("//") && !(line_ == 1 && lowercase(line.substr(0, 4)) == "sep=")) {
    return;
  }
  at_ += line.size();
}

bool Records::next(std::vector<Cell>& cells) {
  for (; at_ < text_.size(); ++at_, ++line_) {
    record_line_ = line_;
    skip_blanks();
    skip_comment();
    std::size_t count = 0;
    std::size_t filled = 0;
    while (!at_line_end()) {
      if (count == cells.size()) cells.emplace_back();
      read_cell(cells[count++]);
      if (!cells[count - 1].text.empty()) filled = count;
      if (!at_line_end()) ++at_;
    }
    if (filled == 0) continue;
    cells.resize(filled);
    return true;
  }
  return false;
}

std::optional<double> read_number(std::string_view cell, Decimal decimal) {
  if (decimal == Decimal::kPoint) {
    if (const std::optional<double> plain = to_number(cell)) return plain;
  }
  if (cell.size() > 400) return {};
  std::string text(cell);
  replace_all(text, "\u2212", "-");
  replace_all(text, "\u2019", "'");
  for (const std::string_view space : kWideSpaces) replace_all(text, space, " ");
  if (text.ends_with('%')) {
    // Moving the exponent gives exactly the number that 0.7 would, which dividing 70 by 100 need not.
    const std::string digits(trim(std::string_view(text).substr(0, text.size() - 1)));
    const std::optional<double> percent = read_plain(digits, decimal);
    return percent ? read_plain(digits + "e-2", decimal).value_or(*percent / 100) : percent;
  }
  const std::size_t slash = text.find('/');
  if (slash == std::string::npos) return read_plain(text, decimal);
  const std::optional<double> above = read_plain(text.substr(0, slash), decimal);
  const std::optional<double> below = read_plain(text.substr(slash + 1), decimal);
  if (!above || !below || *below == 0) return {};
  return *above / *below;
}

char detect_separator(std::string_view text, const std::string& file) {
  if (lowercase(text.substr(0, 4)) == "sep=" && text.size() > 5 && text[5] == '\n') return text[4];
  char best = ',';
  double best_score = -1;
  // In this order, since a file with tabs or semicolons may also hold decimal commas, but not the reverse.
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    Records records(text, separator, file, true);
    std::vector<Cell> cells;
    double characters = 0;
    double numeric = 0;
    std::size_t widest = 0;
    try {
      for (int record = 0; record < 40 && records.next(cells); ++record) {
        const double numeric_before = numeric;
        for (const Cell& cell : cells) {
          const auto digits =
              std::count_if(cell.text.begin(), cell.text.end(), [](char c) { return c >= '0' && c <= '9'; });
          const bool spaced = !cell.quoted && separator != '\t' && separator != ';' &&
                              cell.text.find(' ') != std::string::npos &&
                              cell.text.find_first_of("/%") == std::string::npos;
          characters += static_cast<double>(digits);
          if (!spaced && (read_number(cell.text, Decimal::kPoint) || read_number(cell.text, Decimal::kComma)))
            numeric += static_cast<double>(digits);
        }
        if (numeric > numeric_before) widest = std::max(widest, cells.size());  // A header may hold any mark.
      }
    } catch (const InputError&) {
      continue;  // A quotation mark that only this separator puts at the start of a cell.
    }
    const double score = (numeric + 1) / (characters + 1) + (widest > 1 ? 0.25 : 0);
    if (score > best_score + 1e-9) {
      best = separator;
      best_score = score;
    }
  }
  return best;
}

std::string csv_text(std::string_view text) {
  std::string guarded = (is_formula(text) ? "'" : "") + std::string(text);
  if (guarded.find_first_of(",;\"\n\r\t #") == std::string::npos) return guarded;
  return '"' + join(split(guarded, '"'), "\"\"") + '"';
}

std::string_view unguard(std::string_view text) {
  return text.starts_with('\'') && is_formula(text.substr(1)) ? text.substr(1) : text;
}

std::string csv_number(double value) {
  if (std::isinf(value)) return value > 0 ? "Inf" : "-Inf";
  return std::isnan(value) ? "" : fmt::format("{}", value + 0.0);
}

}  // namespace lockstep
