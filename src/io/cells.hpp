// Splitting a table's text into cells, and reading a cell as a number.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

struct Cell {
  std::string text;
  bool quoted = false;
};

/// Walks the records of a text, skipping blank lines and comments. A space as separator means any run of blanks.
class Records {
 public:
  /// With `hash_labels`, a line that begins with a label such as #1 is a record, and no comment.
  Records(std::string_view text, char separator, const std::string& file, bool hash_labels = false);

  /// False at the end. Empty cells at the end of a record are dropped.
  bool next(std::vector<Cell>& cells);
  /// Where the last record began.
  int line() const { return record_line_; }
  /// Whether it ended in empty cells, as a row does whose last values are missing.
  bool ends_in_separator() const;
  /// The lines so far that were taken for comments, but look like rows with labels such as #a.
  const std::vector<int>& doubtful_comments() const { return doubtful_comments_; }

 private:
  void read_cell(Cell& cell);
  void skip_blanks();
  void skip_comment();
  bool at_line_end() const { return at_ >= text_.size() || text_[at_] == '\n'; }

  std::string_view text_;
  char separator_;
  const std::string& file_;
  bool hash_labels_;
  std::vector<int> doubtful_comments_;
  std::size_t at_ = 0;
  int line_ = 1;
  int record_line_ = 0;
};

/// The mark before the decimals. The other of point and comma may group thousands.
enum class Decimal { kPoint, kComma };

/// Also reads 1/3, 70%, 1,234.5 and the typographic minus.
std::optional<double> read_number(std::string_view cell, Decimal decimal);

/// The separator under which most cells are numbers.
char detect_separator(std::string_view text, const std::string& file);

/// A cell for a CSV file. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_text(std::string_view text);
/// The shortest digits that read back as the same number, or nothing for NaN.
std::string csv_number(double value);
/// Undoes the apostrophe of `csv_text`.
std::string_view unguard(std::string_view text);

}  // namespace lockstep
