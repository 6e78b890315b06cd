// The one reader for every table: matrices, data, starts, weights and chains. docs/files.md says what it accepts.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

struct TextColumn {
  std::string name;
  std::vector<std::string> cells;
  bool leading = false;  ///< It comes before the numbers, where labels usually are.
};

struct Table {
  std::string file;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<std::string> header;  ///< One for each column, or none.
  std::vector<std::string> labels;  ///< One for each row, or none.
  std::vector<int> lines;
  std::vector<double> values;  ///< By rows.
  std::vector<std::string> notes;
  /// Of a loose table: its columns of text, the labels among them; and the places in `values` of missing cells.
  std::vector<TextColumn> texts;
  std::vector<std::size_t> missing;

  double at(std::size_t row, std::size_t column) const { return values[row * columns + column]; }
  std::vector<double> column(std::size_t index) const;
  /// Such as `weather.csv, line 3 ("rainy")`.
  std::string place(std::size_t row) const;
  bool is_missing(std::size_t row, std::size_t column) const;
  std::string describe_missing(std::size_t row, std::size_t column) const;
};

struct TableRules {
  bool finite = true;
  /// A first row that is one longer than the table is tall, or that counts along with the first column, is a header
  /// even if it holds numbers.
  bool square = false;
  std::size_t most_columns = 1'000'000;
  std::string_view column_noun = "columns";
  /// Columns of text are set aside, and missing cells are NaN, where otherwise both are errors.
  bool loose = false;
  bool bare = false;  ///< As in `Conventions::bare_tables`.
};

/// `text` has been through `decode_text`, or is one packed array of one or two dimensions.
Table read_table(std::string_view text, const std::string& file, const TableRules& rules = {});

}  // namespace lockstep
