#include "io/margins.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

bool names_a_total(const std::string& name) {
  const std::vector<std::string> words = split(lowercase(name), ' ');
  const std::set<std::string> known = {"total",  "totals", "total:", "sum", "sums", "all",
                                       "rowsum", "colsum", "σ",      "Σ",   "∑"};
  return std::any_of(words.begin(), words.end(), [&](const std::string& word) { return known.contains(word); });
}

/// How well a column of text would serve as the labels; 0 if it cannot.
std::size_t fitness_as_labels(const TextColumn& column, const std::set<std::string>& expected, bool must_match) {
  const std::set<std::string> distinct(column.cells.begin(), column.cells.end());
  const auto is_expected = [&](const std::string& cell) { return expected.contains(lowercase(cell)); };
  const std::size_t matches = std::count_if(distinct.begin(), distinct.end(), is_expected);
  const bool tells_rows_apart = distinct.size() == column.cells.size() && !distinct.contains("");
  if (must_match) return 2 * matches + (column.leading ? 1 : 0);

  const std::set<std::string> titles = {"state", "states", "name", "label", "parameter", "variable"};
  if (titles.contains(lowercase(column.name))) return 4 * matches + 3;
  if (tells_rows_apart) return 4 * matches + 2;
  return 4 * matches + (column.leading ? 1 : 0);
}

/// The labels are the column of text that holds the most of the `expected` ones. Unless they `must_match`, they are
/// otherwise the column whose title says so, or the first that is full and has no repeats.
void choose_labels(Table& table, const std::vector<std::string>& expected, bool must_match) {
  std::set<std::string> wanted;
  for (const std::string& name : expected) wanted.insert(lowercase(name));
  const auto fitness = [&](const TextColumn& column) { return fitness_as_labels(column, wanted, must_match); };
  const auto best = std::max_element(table.texts.begin(), table.texts.end(),
                                     [&](auto& a, auto& b) { return fitness(a) < fitness(b); });
  table.labels.clear();
  for (auto column = table.texts.begin(); column != table.texts.end(); ++column) {
    if (column == best && fitness(*column) > 0) {
      table.labels = column->cells;
    } else {
      table.notes.push_back(
          fmt::format("{}: left out the column {}, which holds text.", table.file, quote(column->name)));
    }
  }
}

/// A table's rows or its columns.
struct Lines {
  Table& table;
  bool rows;

  std::size_t count() const { return rows ? table.rows : table.columns; }
  std::size_t length() const { return rows ? table.columns : table.rows; }
  double at(std::size_t line, std::size_t k) const { return rows ? table.at(line, k) : table.at(k, line); }
  std::vector<std::string>& names() const { return rows ? table.labels : table.header; }
  const char* noun() const { return rows ? "row" : "column"; }

  /// To the rounding of two digits. A total may leave its corner empty.
  bool sums_the_others(std::size_t line) const {
    std::size_t empty = 0;
    for (std::size_t k = 0; k < length(); ++k) {
      double sum = 0;
      for (std::size_t other = 0; other < count(); ++other) sum += other == line ? 0 : at(other, k);
      empty += std::isnan(at(line, k)) ? 1 : 0;
      if (std::abs(sum - at(line, k)) > 0.0051 * static_cast<double>(count()) * std::max(1.0, sum / 100)) return false;
    }
    return count() > 1 && empty <= 1 && empty < length();
  }

  std::optional<std::size_t> find_named_total() const {
    for (std::size_t line = names().size(); line-- > 0;)
      if (names_a_total(names()[line]) && sums_the_others(line)) return line;
    return {};
  }

  /// Failing that, the last line if it is the sum of the others.
  std::optional<std::size_t> find_total() const {
    if (const std::optional<std::size_t> named = find_named_total()) return named;
    return count() > 2 && sums_the_others(count() - 1) ? std::optional(count() - 1) : std::nullopt;
  }

  void remove(std::size_t line) const {
    table.notes.push_back(fmt::format("{}: left out the {} {}, which holds totals.", table.file, noun(),
                                      names().empty() ? std::to_string(line + 1) : quote(names()[line])));
    std::size_t kept = 0;
    for (std::size_t k = 0; k < table.values.size(); ++k)
      if ((rows ? k / table.columns : k % table.columns) != line) table.values[kept++] = table.values[k];
    table.values.resize(kept);
    if (!names().empty()) names().erase(names().begin() + static_cast<long>(line));
    if (rows) table.lines.erase(table.lines.begin() + static_cast<long>(line));
    --(rows ? table.rows : table.columns);
  }
};

/// Its rows or its columns sum to 1 as it stands.
bool is_stochastic(const Lines& lines) {
  for (std::size_t line = 0; line < lines.count(); ++line) {
    double sum = 0;
    for (std::size_t k = 0; k < lines.length(); ++k) sum += lines.at(line, k);
    if (!(std::abs(sum - 1) < 0.011)) return false;
  }
  return lines.count() == lines.length();
}

/// A name such as "all" may be a state's, unless the table has a line `too_many`.
void refuse_false_totals(const Lines& lines, bool too_many) {
  for (const std::string& name : lines.names())
    if (names_a_total(name) && (too_many || lowercase(name).starts_with("total")))
      refuse(
          "{}: the {} {} seems to hold totals, but is not the sum of the others. Remove it or, if it is a state, "
          "rename it.",
          lines.table.file, lines.noun(), quote(name));
}

void remove_totals(Table& table) {
  const Lines rows{table, true};
  const Lines columns{table, false};
  if (is_stochastic(rows) || is_stochastic(columns)) return;
  const std::optional<std::size_t> row = rows.find_total();
  const std::optional<std::size_t> column = columns.find_total();
  const bool square = table.rows == table.columns;
  if (row && (square ? column.has_value() : table.rows == table.columns + 1)) rows.remove(*row);
  if (column && table.columns == table.rows + 1) columns.remove(*column);
  refuse_false_totals(rows, table.rows != table.columns);
  refuse_false_totals(columns, table.rows != table.columns);
}

void refuse_missing_cells(const Table& table) {
  for (std::size_t k = 0; k < table.values.size(); ++k)
    if (std::isnan(table.values[k]))
      refuse("{} Fill it in.", table.describe_missing(k / table.columns, k % table.columns));
}

}  // namespace

void strip_margins(Table& table) {
  choose_labels(table, table.header, !table.header.empty());
  remove_totals(table);
  refuse_missing_cells(table);
}

Table read_within_margins(std::string_view text, const std::string& file, TableRules rules,
                          const std::vector<std::string>& expected_labels) {
  if (rules.bare) return read_table(text, file, rules);
  rules.loose = true;
  Table table = read_table(text, file, rules);
  const bool has_untitled_labels = !table.labels.empty() && (table.texts.empty() || !table.texts[0].leading);
  if (has_untitled_labels) table.texts.insert(table.texts.begin(), {"1", table.labels, true});
  choose_labels(table, expected_labels, false);
  for (const Lines& lines : {Lines{table, true}, Lines{table, false}}) {
    const std::optional<std::size_t> total = lines.find_named_total();
    if (total && std::count(expected_labels.begin(), expected_labels.end(), lines.names()[*total]) == 0)
      lines.remove(*total);
    if (expected_labels.empty() && lines.count() > 1) refuse_false_totals(lines, false);
  }
  refuse_missing_cells(table);
  return table;
}

}  // namespace lockstep
