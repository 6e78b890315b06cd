#include "io/table.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <span>

#include "base/error.hpp"
#include "base/packed_arrays.hpp"
#include "base/text.hpp"
#include "io/cells.hpp"

namespace lockstep {
namespace {

struct Record {
  int line;
  std::vector<Cell> cells;
  bool ends_in_separator = false;
};

bool is_missing(const std::string& cell) {
  const std::string lower = lowercase(cell);
  return lower.empty() || lower == "na" || lower == "n/a" || lower == "null" || lower == "#n/a" || lower == "?" ||
         lower == "-" || lower == ".";
}

std::optional<double> read_value(const std::string& cell, Decimal decimal) {
  if (const std::optional<double> number = read_number(cell, decimal)) return number;
  const std::string lower = lowercase(cell);
  if (lower == "true" || lower == "false") return lower == "true" ? 1 : 0;
  return {};
}

bool is_value(const Cell& cell) {
  return read_value(cell.text, Decimal::kPoint) || read_value(cell.text, Decimal::kComma);
}
bool is_word(const Cell& cell) { return !is_missing(cell.text) && !is_value(cell); }

/// A spreadsheet's error, or digits of full width, which no column is named.
bool is_spoilt_number(std::string_view text) {
  const bool is_error = text.starts_with('#') && (text.ends_with('!') || text.ends_with('?'));
  return is_error || (text >= "０" && text < "：");
}

/// As a word of its own.
bool holds_a_number(std::string_view text) {
  const std::vector<std::string> words = split(text, ' ');
  return std::any_of(words.begin(), words.end(), [](const std::string& word) { return to_number(word).has_value(); });
}

/// Tells a mistyped number, such as 0.7x, from a name.
bool looks_numeric(const Cell& cell) {
  const std::size_t first = cell.text.find_first_not_of("+-.");
  const auto digits = std::count_if(cell.text.begin(), cell.text.end(), [](char c) { return c >= '0' && c <= '9'; });
  return first != std::string::npos && cell.text[first] >= '0' && cell.text[first] <= '9' &&
         2 * static_cast<std::size_t>(digits) >= cell.text.size() && cell.text.find_first_of(".,") != std::string::npos;
}

/// Where the numbers of a table begin, and what stands above and beside them.
class Reader {
 public:
  Reader(std::string_view text, const std::string& file, const TableRules& rules)
      : text_(text), rules_(rules), separator_(detect_separator(text, file)) {
    table_.file = file;
    hash_labels_ = !rules.bare && may_have_hash_labels();
  }

  Table read() {
    survey();
    find_body();
    Records records(text_, separator_, table_.file, hash_labels_);
    for (Record record; records.next(record.cells);) {
      record.line = records.line();
      if (record.line >= head_[body_].line) read_row(record);
    }
    for (const int line : records.doubtful_comments())
      if (labelled_ && body_ > 0 && line > head_[body_ - 1].line)
        table_.notes.push_back(
            fmt::format("{}: line {} is taken for a comment. If it is a row, put its label in quotation marks.",
                        table_.file, line));
    if (rules_.loose) set_texts_aside();
    return std::move(table_);
  }

 private:
  static constexpr std::size_t kHead = 64;

  /// Where other rows begin with a number, a line such as "#1,2" is one of them that has been commented out.
  bool may_have_hash_labels() const {
    Records records(text_, separator_, table_.file);
    std::vector<Cell> cells;
    for (std::size_t record = 0; record < kHead && records.next(cells); ++record)
      if (is_value(cells[0])) return false;
    return true;
  }

  /// One pass to count the records, keep the first few, and learn the decimal mark.
  void survey() {
    Records records(text_, separator_, table_.file, hash_labels_);
    const bool has_comma =
        separator_ != ',' ? text_.find(',') != std::string::npos : text_.find('"') != std::string::npos;
    for (std::vector<Cell> cells; records.next(cells); ++records_) {
      if (cells.size() > rules_.most_columns + 4)
        refuse("{}, line {}: there are more than {} {}, which is the limit.", table_.file, records.line(),
               rules_.most_columns, rules_.column_noun);
      if (head_.size() < kHead) head_.push_back({records.line(), cells, records.ends_in_separator()});
      const auto first = std::find_if(cells.begin(), cells.end(), [](const Cell& cell) { return !cell.text.empty(); });
      margin_ = std::min<std::size_t>(margin_, first - cells.begin());
      if (has_comma || separator_ == ';') weigh_decimal_marks(cells, records.line());
    }
    if (!comma_.empty() && !point_.empty())
      refuse("{}: {} has a decimal comma, but {} has a decimal point. Use one of them throughout.", table_.file, comma_,
             point_);
    if (comma_.empty() && point_.empty() && !either_.empty())
      refuse(
          "{}: {} could have three decimals or be in the thousands. Remove the thousands separators, or add a "
          "fourth decimal to one number.",
          table_.file, either_);
    decimal_ = comma_.empty() ? Decimal::kPoint : Decimal::kComma;
    for (Record& record : head_)
      record.cells.erase(record.cells.begin(), record.cells.begin() + static_cast<long>(margin_));
  }

  void weigh_decimal_marks(const std::vector<Cell>& cells, int line) {
    for (const Cell& cell : cells) {
      if (cell.text.find_first_of(".,") == std::string::npos) continue;
      const bool point = read_number(cell.text, Decimal::kPoint).has_value();
      const bool comma = read_number(cell.text, Decimal::kComma).has_value();
      const bool doubtful = cell.text.find(',') != std::string::npos || separator_ == ';';
      std::string& example = point && comma ? either_ : (point ? point_ : comma_);
      if ((point || comma) && example.empty() && (point != comma || doubtful))
        example = fmt::format("{} on line {}", quote(cell.text), line);
    }
  }

  bool is_data(const Record& record) const {
    const std::vector<Cell>& cells = record.cells;
    const auto numeric = [](const Cell& cell) { return is_value(cell) || looks_numeric(cell); };
    const auto values = static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), numeric));
    const auto words = static_cast<std::size_t>(std::count_if(
        cells.begin() + 1, cells.end(), [&](const Cell& cell) { return is_word(cell) && !numeric(cell); }));
    return values > 0 && (values > words || numeric(cells[0]) || (rules_.loose && is_like_the_next(record)));
  }

  /// A row that is mostly text is still one of many, which have their numbers in the same places.
  bool is_like_the_next(const Record& record) const {
    if (&record == &head_.back()) return false;
    const std::vector<Cell>& next = (&record + 1)->cells;
    for (std::size_t k = 0; k < std::max(record.cells.size(), next.size()); ++k)
      if ((k < record.cells.size() && is_value(record.cells[k])) != (k < next.size() && is_value(next[k])))
        return false;
    return true;
  }

  /// Whether a record has no numbers only because they are missing: it has nothing where `row` has its numbers.
  static bool has_gaps_like(const Record& record, const Record& row) {
    for (std::size_t k = 0; k < record.cells.size(); ++k)
      if (is_word(record.cells[k]) && k < row.cells.size() && !is_word(row.cells[k])) return false;
    return true;
  }

  /// Whether the record just above the body is its first row, with numbers that cannot be read. "about 1" could also be
  /// a column's name, so it counts only under another record that names the columns.
  bool is_spoilt_row(std::size_t index) const {
    const std::vector<Cell>& cells = head_[index].cells;
    const std::vector<Cell>& row = head_[body_].cells;
    const bool has_header = index > 0 && cells.size() > 1 && head_[index - 1].cells.size() >= cells.size();
    bool spoilt = false;
    for (std::size_t k = 0; k < std::min(cells.size(), row.size()); ++k) {
      if (!is_value(row[k])) continue;
      const bool is_remark =
          has_header && holds_a_number(cells[k].text) && !holds_a_number(head_[index - 1].cells[k].text);
      if (!is_spoilt_number(cells[k].text) && !(is_remark && std::any_of(row.begin(), row.end(), is_word)))
        return false;
      spoilt = true;
    }
    return spoilt;
  }

  /// Whether the record just above the body is its first row, with every number missing. A title looks the same if
  /// the rows have labels, but it has no header above it, and more words than they have.
  bool is_row_of_gaps(std::size_t index) const {
    const std::vector<Cell>& cells = head_[index].cells;
    if (!has_gaps_like(head_[index], head_[body_]) || is_row_of_units(index)) return false;
    const auto is_header = [&](const Record& record) { return !has_gaps_like(record, head_[body_]); };
    if (std::any_of(head_.data(), &head_[index], is_header) || is_missing(cells.back().text)) return true;
    const auto spaces = [](const Cell& cell) { return std::count(cell.text.begin(), cell.text.end(), ' '); };
    const auto has_as_long_a_label = [&](const Record& row) { return spaces(row.cells[0]) >= spaces(cells[0]); };
    return head_[index].ends_in_separator && std::any_of(&head_[body_], &head_.back() + 1, has_as_long_a_label);
  }

  /// A second row of words under a header holds units if they are all alike, in brackets, or the names of units.
  bool is_row_of_units(std::size_t index) const {
    if (index == 0) return false;
    const std::vector<Cell>& above = head_[index - 1].cells;
    const std::vector<Cell>& cells = head_[index].cells;
    const auto filled = [](const Cell& cell) { return !cell.text.empty(); };
    if (above.size() < 2 || above.size() < cells.size() || !std::all_of(above.begin() + 1, above.end(), filled) ||
        (above[1].text == above.back().text && above.size() > 2))
      return false;
    const std::vector<std::string> known =
        split("- % 1 p prob probability percent fraction count counts n unit units a.u. s ms m cm mm kg g k j ev", ' ');
    const auto is_unit = [&](const Cell& cell) {
      return cell.text.empty() || cell.text[0] == '(' || cell.text[0] == '[' ||
             (cells.size() > 2 && cells[1].text == cells[2].text && cell.text == cells[1].text) ||
             std::find(known.begin(), known.end(), lowercase(cell.text)) != known.end();
    };
    const bool names_a_row = index + 1 < head_.size() && std::any_of(cells.begin(), cells.end(), [&](const Cell& cell) {
                               return is_word(cell) && cell.text == head_[index + 1].cells[0].text;
                             });
    return cells.size() > 1 && !names_a_row && std::all_of(cells.begin() + 1, cells.end(), is_unit);
  }

  /// Takes the row of units out, and notes which columns are percentages.
  void skip_units() {
    if (body_ == 0 || !is_row_of_units(body_ - 1)) return;
    table_.notes.push_back(fmt::format("{}: left out line {}, which holds units.", table_.file, head_[body_ - 1].line));
    units_ = head_[body_ - 1].cells;
    head_.erase(head_.begin() + static_cast<long>(--body_));
    --records_;
  }

  void find_body() {
    body_ =
        std::find_if(head_.begin(), head_.end(), [&](const Record& record) { return is_data(record); }) - head_.begin();
    const bool heeds_gaps = !rules_.bare;
    // A title with a year in it can look like a row, but a header follows it.
    if (body_ + 2 < head_.size() && is_word(head_[body_].cells[0]) && !is_data(head_[body_ + 1]) &&
        head_[body_ + 1].cells.size() + 1 >= head_[body_ + 2].cells.size() && is_data(head_[body_ + 2]) &&
        !(heeds_gaps && has_gaps_like(head_[body_ + 1], head_[body_ + 2])))
      body_ += 2;
    if (body_ == head_.size()) refuse("{} holds no rows of numbers.", table_.file);
    std::size_t first_row = body_;
    while (heeds_gaps && first_row > 0 && (is_row_of_gaps(first_row - 1) || is_spoilt_row(first_row - 1))) --first_row;
    const bool begins_with_gaps = std::exchange(body_, first_row) != first_row;
    skip_units();
    const bool numbered = !begins_with_gaps && has_numbered_header();
    body_ += numbered ? 1 : 0;

    std::vector<std::size_t> widths;
    std::size_t words = 0;
    for (std::size_t i = body_; i < head_.size(); ++i) {
      widths.push_back(head_[i].cells.size());
      words += is_word(head_[i].cells[0]) && !looks_numeric(head_[i].cells[0]) ? 1 : 0;
    }
    std::sort(widths.begin(), widths.end());
    width_ = widths[widths.size() / 2];
    const std::vector<Cell> header = body_ > 0 ? head_[body_ - 1].cells : std::vector<Cell>();
    // R and pandas write row numbers under an empty or absent corner.
    const bool empty_corner = header.size() == width_ && header[0].text.empty();
    const bool no_corner = header.size() + 1 == width_ && (header.size() > 1 || head_[body_].cells[0].quoted);
    const bool one_too_many = rules_.square && header.size() == width_ && records_ - body_ + 1 == width_ && numbered;
    labelled_ = width_ > 1 && (2 * words > widths.size() || empty_corner || no_corner || one_too_many);
    if (header.size() > std::max<std::size_t>(width_, 1) && separator_ != ' ' && header.size() <= widths.back())
      width_ = header.size();
    if (rules_.loose && separator_ != ' ' && header.size() > width_ && !no_corner)
      width_ = header.size();  // Remarks may be few.
    if (labelled_ && header.size() == width_) corner_ = header[0].text;
    table_.columns = width_ - (labelled_ ? 1 : 0);
    take_header(header);
  }

  /// States may be named by numbers, which makes the header look like a row.
  bool has_numbered_header() const {
    if (body_ + 1 >= head_.size()) return false;
    const std::vector<Cell>& first = head_[body_].cells;
    const std::size_t width = head_[body_ + 1].cells.size();
    const std::size_t below = records_ - body_ - 1;
    const bool titled = body_ > 0 && head_[body_ - 1].cells.size() + 1 >= width && width > 2;
    if (titled) return false;
    if (first.size() == width && first[0].text.empty() && !head_[body_ + 1].cells[0].text.empty())
      return rules_.bare || numbers_name_the_columns();
    if (!rules_.square || (below != width && below + 1 != width) || first.size() < below) return false;
    const auto names_a_column = [&](const Record& row) {
      return std::any_of(first.begin(), first.end(), [&](const Cell& cell) { return cell.text == row.cells[0].text; });
    };
    if (below + 1 == width)
      return (first.size() == below || !is_value(first[0])) &&
             std::all_of(&head_[body_ + 1], &head_.back() + 1, names_a_column);
    const bool counts = first[0].text == "0" || first[0].text == "1";
    for (std::size_t i = 0; counts && i < first.size(); ++i)
      if (first[i].text != std::to_string(i + (first[0].text == "1" ? 1 : 0))) return false;
    return counts;
  }

  /// Under an empty corner, the first row may also be one that lacks its first number. It is a header if the first
  /// column holds labels: words, the columns' own names, or row numbers beside column numbers, as pandas writes them.
  bool numbers_name_the_columns() const {
    const std::vector<Cell>& first = head_[body_].cells;
    const std::span<const Record> rows(&head_[body_ + 1], &head_.back() + 1);
    const auto all_labels = [&](const auto& holds) {
      return std::all_of(rows.begin(), rows.end(), [&](const Record& row) { return holds(row.cells[0]); });
    };
    const auto names_a_column = [&](const Cell& label) {
      return std::any_of(first.begin() + 1, first.end(), [&](const Cell& cell) { return cell.text == label.text; });
    };
    if (all_labels(is_word) || (rules_.square && all_labels(names_a_column))) return true;
    if (rules_.square && (rows.size() + 2 == first.size() || rows.size() + 1 == first.size()) &&
        is_word(rows.back().cells[0]))
      return true;  // The last row holds totals.

    const Count first_number = first[1].text == "1" ? 1 : 0;
    for (std::size_t k = 1; k < first.size(); ++k)
      if (to_count(first[k].text) != first_number + k - 1) return false;
    std::set<Count> seen;
    return all_labels([&](const Cell& label) {
      const std::optional<Count> number = to_count(label.text);
      return number && seen.insert(*number).second;
    });
  }

  void take_header(const std::vector<Cell>& header) {
    if (header.size() == width_ || header.size() == table_.columns) {
      for (std::size_t i = header.size() - table_.columns; i < header.size(); ++i)
        table_.header.emplace_back(unguard(header[i].text));
    } else if (header.size() > 1 && separator_ != ' ' && header.size() + 2 >= width_) {
      refuse("{}, line {}: the header has {}, but the rows below it have {}.", table_.file, head_[body_ - 1].line,
             counted(header.size(), "cell"), width_);
    }
  }

  void read_row(const Record& record) {
    const std::size_t first = margin_ + (labelled_ ? 1 : 0);
    table_.lines.push_back(record.line);
    if (labelled_) table_.labels.emplace_back(unguard(record.cells[margin_].text));
    const std::size_t row = table_.rows++;
    if (record.cells.size() > margin_ + width_)
      refuse("{}: there are {} cells, but other rows have {}.{}", table_.place(row), record.cells.size() - margin_,
             width_, separator_ == ',' ? " If numbers have decimal commas, separate the cells with semicolons." : "");
    for (std::size_t column = 0; column < table_.columns; ++column) {
      static const Cell absent;
      const std::string& cell = (first + column < record.cells.size() ? record.cells[first + column] : absent).text;
      const std::optional<double> value = read_value(cell, decimal_);
      if (value ? rules_.finite && !std::isfinite(*value) : !rules_.loose || looks_numeric({cell}))
        refuse_cell(row, column, cell);
      if (!value && !is_missing(cell)) words_[column].emplace(row, cell);
      if (!value) table_.missing.push_back(table_.values.size());
      const std::size_t unit = column + (labelled_ && units_.size() > table_.columns ? 1 : 0);
      const bool percent =
          rules_.square && unit < units_.size() && !cell.ends_with('%') &&
          (units_[unit].text.find('%') != std::string::npos || lowercase(units_[unit].text) == "percent");
      table_.values.push_back(value.value_or(NAN) / (percent ? 100 : 1));
    }
  }

  /// A column without a number is text, if it has a word or the table is square. One with both has a mistake.
  void set_texts_aside() {
    if (labelled_ && (rules_.square || !corner_.empty())) table_.texts.push_back({corner_, table_.labels, true});
    std::vector<std::size_t> blanks(table_.columns);
    for (const std::size_t place : table_.missing) ++blanks[place % table_.columns];
    std::vector<std::size_t> kept;
    for (std::size_t column = 0; column < table_.columns; ++column) {
      const std::map<std::size_t, std::string>& words = words_[column];
      if (blanks[column] < table_.rows && !words.empty())
        refuse_cell(words.begin()->first, column, words.begin()->second);
      if (blanks[column] < table_.rows || (words.empty() && (!rules_.square || table_.rows >= table_.columns))) {
        kept.push_back(column);
        continue;
      }
      TextColumn& text = table_.texts.emplace_back(
          TextColumn{table_.header.empty() ? std::to_string(column + 1) : table_.header[column],
                     std::vector<std::string>(table_.rows)});
      for (const auto& [row, word] : words) text.cells[row] = unguard(word);
    }
    if (kept.empty()) refuse("{} holds no rows of numbers.", table_.file);
    if (kept.size() < table_.columns) keep_columns(kept);
  }

  void keep_columns(const std::vector<std::size_t>& kept) {
    const Table all = table_;
    table_.columns = kept.size();
    table_.header.clear();
    table_.values.clear();
    table_.missing.clear();
    for (std::size_t k = 0; k < kept.size() && !all.header.empty(); ++k) table_.header.push_back(all.header[kept[k]]);
    for (std::size_t row = 0; row < all.rows; ++row) {
      for (const std::size_t column : kept) {
        if (all.is_missing(row, column)) table_.missing.push_back(table_.values.size());
        table_.values.push_back(all.at(row, column));
      }
    }
  }

  [[noreturn]] void refuse_cell(std::size_t row, std::size_t column, const std::string& cell) const {
    const std::string name = table_.header.empty() ? std::to_string(column + 1) : quote(table_.header[column]);
    if (is_missing(cell)) refuse("{} Fill it in.", table_.describe_missing(row, column));
    refuse("{}: {} in column {} is not a {}number.", table_.place(row), quote(cell), name,
           rules_.finite ? "finite " : "");
  }

  std::string_view text_;
  TableRules rules_;
  char separator_;
  bool hash_labels_ = false;
  Table table_;
  std::vector<Record> head_;
  std::size_t records_ = 0;
  std::size_t margin_ = std::string::npos;  ///< Columns that are empty all the way down.
  std::string point_, comma_, either_;      ///< The first cell that speaks for each decimal mark, or for both.
  Decimal decimal_ = Decimal::kPoint;
  std::size_t body_ = 0;
  std::size_t width_ = 0;
  bool labelled_ = false;
  std::string corner_;
  std::vector<Cell> units_;
  std::map<std::size_t, std::map<std::size_t, std::string>> words_;  ///< By column and row.
};

/// A vector is a column. Messages call the rows lines, as they would be in a file.
Table table_of(PackedArrays packed, const std::string& file, const TableRules& rules) {
  if (packed.arrays.size() != 1) refuse("{} must be one array.", file);
  NamedArray& array = packed.arrays[0];
  if (array.values.empty() || array.shape.empty() || array.shape.size() > 2)
    refuse("{} must be a vector or a matrix, with some numbers in it.", file);
  Table table;
  table.file = file;
  table.rows = array.shape[0];
  table.columns = array.values.size() / table.rows;
  if (table.columns > rules.most_columns)
    refuse("{} has {} {}, and the limit is {}.", file, table.columns, rules.column_noun, rules.most_columns);
  table.lines.resize(table.rows);
  std::iota(table.lines.begin(), table.lines.end(), 1);
  table.values = std::move(array.values);
  for (std::size_t cell = 0; rules.finite && cell < table.values.size(); ++cell)
    if (!std::isfinite(table.values[cell]))
      refuse("{}: {} is not a finite number.", table.place(cell / table.columns), table.values[cell]);
  return table;
}

}  // namespace

std::vector<double> Table::column(std::size_t index) const {
  std::vector<double> picked(rows);
  for (std::size_t row = 0; row < rows; ++row) picked[row] = at(row, index);
  return picked;
}

std::string Table::place(std::size_t row) const {
  return fmt::format("{}, line {}{}", file, lines[row], labels.empty() ? "" : " (" + quote(labels[row]) + ")");
}

bool Table::is_missing(std::size_t row, std::size_t column) const {
  return std::binary_search(missing.begin(), missing.end(), row * columns + column);
}

std::string Table::describe_missing(std::size_t row, std::size_t column) const {
  return fmt::format("{}: the cell in column {} is missing.", place(row),
                     header.empty() ? std::to_string(column + 1) : quote(header[column]));
}

Table read_table(std::string_view text, const std::string& file, const TableRules& rules) {
  if (holds_packed_arrays(text)) return table_of(unpack_arrays(text, file), file, rules);
  return Reader(text, file, rules).read();
}

}  // namespace lockstep
