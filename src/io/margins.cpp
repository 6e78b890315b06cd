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

/// The labels are the column of text that names the most columns, or else the first that is full and has no repeats.
void choose_labels(Table& table) {
  std::set<std::string> columns;
  for (const std::string& name : table.header) columns.insert(lowercase(name));
  const auto score = [&](const TextColumn& column) {
    const std::set<std::string> distinct(column.cells.begin(), column.cells.end());
    return 2 * std::count_if(distinct.begin(), distinct.end(),
                             [&](const std::string& cell) { return columns.contains(lowercase(cell)); }) +
           (column.leading || (columns.empty() && distinct.size() == table.rows && !distinct.contains("")) ? 1 : 0);
  };
  const auto best =
      std::max_element(table.texts.begin(), table.texts.end(), [&](auto& a, auto& b) { return score(a) < score(b); });
  table.labels.clear();
  for (auto column = table.texts.begin(); column != table.texts.end(); ++column) {
    if (column == best && score(*column) > 0) {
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
    return count() > 1 && empty <= 1;
  }

  /// The line that is named as a total or, failing that, the last if it is the sum of the others.
  std::optional<std::size_t> find_total() const {
    for (std::size_t line = names().size(); line-- > 0;)
      if (names_a_total(names()[line]) && sums_the_others(line)) return line;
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

void remove_totals(Table& table) {
  const Lines rows{table, true};
  const Lines columns{table, false};
  if (is_stochastic(rows) || is_stochastic(columns)) return;
  const std::optional<std::size_t> row = rows.find_total();
  const std::optional<std::size_t> column = columns.find_total();
  const bool square = table.rows == table.columns;
  if (row && (square ? column.has_value() : table.rows == table.columns + 1)) rows.remove(*row);
  if (column && table.columns == table.rows + 1) columns.remove(*column);
  for (const Lines& lines : {rows, columns})
    for (const std::string& name : lines.names())
      if (names_a_total(name) && (table.rows != table.columns || lowercase(name).starts_with("total")))
        refuse(
            "{}: the {} {} seems to hold totals, but is not the sum of the others. Remove it or, if it is a state, "
            "rename it.",
            table.file, lines.noun(), quote(name));
}

}  // namespace

void strip_margins(Table& table) {
  choose_labels(table);
  remove_totals(table);
  for (std::size_t k = 0; k < table.values.size(); ++k)
    if (std::isnan(table.values[k]))
      refuse("{} Fill it in.", table.describe_missing(k / table.columns, k % table.columns));
}

}  // namespace lockstep
