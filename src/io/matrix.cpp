#include "io/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "io/margins.hpp"

namespace lockstep {
namespace {

/// Three entries rounded to two decimals are off by a hundredth.
constexpr double kRounding = 0.0100001;

std::vector<std::string> name_states(const std::vector<std::string>& given, std::size_t count,
                                     const std::string& file) {
  if (count > limits::kStates) refuse("{} has {} states, and the limit is {}.", file, count, limits::kStates);
  std::vector<std::string> names = given;
  for (std::size_t i = given.size(); i < count; ++i) names.push_back(std::to_string(i + 1));
  std::vector<std::string> sorted = names;
  std::sort(sorted.begin(), sorted.end());
  if (sorted[0].empty()) refuse("{}: a state has no name. Name all of them, or none.", file);
  if (const auto twin = std::adjacent_find(sorted.begin(), sorted.end()); twin != sorted.end())
    refuse("{}: two states are named {}.", file, quote(*twin));
  return names;
}

/// Row numbers beside named columns, as R writes them, say nothing about the order.
bool counts_rows(const Table& table) {
  const auto first = table.labels[0] == "0" ? 0U : 1U;
  for (std::size_t row = 0; row < table.rows; ++row)
    if (table.labels[row] != std::to_string(row + first)) return false;
  return !to_number(table.header[0]);
}

/// Where a column's name is a row's in another letter case, and no other row's, it takes the row's spelling.
void respell_header(Table& table) {
  std::multimap<std::string, std::string> labels;
  for (const std::string& label : table.labels) labels.emplace(lowercase(label), label);
  bool changed = false;
  for (std::string& name : table.header)
    if (labels.count(lowercase(name)) == 1) {
      const std::string& label = labels.find(lowercase(name))->second;
      changed |= name != label;
      name = label;
    }
  if (changed)
    table.notes.push_back(
        fmt::format("{}: the columns are matched to the rows without regard to letter case.", table.file));
}

void refuse_negatives(const Table& table, std::string_view noun) {
  for (std::size_t i = 0; i < table.values.size(); ++i)
    if (table.values[i] < 0)
      refuse("{}: {} is negative, and {} cannot be.", table.place(i / table.columns), table.values[i], noun);
}

bool columns_sum_to(double total, double tolerance, const TransitionMatrix& matrix) {
  std::vector<double> sums(matrix.size());
  for (std::size_t i = 0; i < matrix.chances.size(); ++i) sums[i % matrix.size()] += matrix.chances[i];
  return std::all_of(sums.begin(), sums.end(), [&](double sum) { return std::abs(sum - total) <= tolerance; });
}

/// Where each state's line of a matrix stands in its file, for messages.
struct MatrixLines {
  const Table& table;
  const std::vector<std::size_t>& rows;
  bool are_columns;

  const char* noun() const { return are_columns ? "column" : "row"; }
  std::string place(std::size_t state) const {
    return are_columns ? fmt::format("{}, column {}", table.file, state + 1) : table.place(rows[state]);
  }
  [[noreturn]] void refuse_as_transposed(std::size_t state, double sum, int total) const {
    refuse("{0}: the {1} sums to {2:.6g}, not {3}, but the {4}s sum to {3}. {5} {6}.", place(state), noun(), sum, total,
           are_columns ? "row" : "column", are_columns ? "Leave out" : "If each column is a state's law, pass",
           option::kTranspose);
  }
};

double sum_of_row(const TransitionMatrix& matrix, std::size_t from) {
  const double* row = &matrix.chances[from * matrix.size()];
  return std::accumulate(row, row + matrix.size(), 0.0);
}

void make_stochastic(const MatrixLines& lines, const MatrixOptions& options, TransitionMatrix& matrix) {
  const std::size_t size = matrix.size();
  const std::string or_rates =
      options.rates == MatrixOptions::Rates::kNever ? "" : fmt::format(" If they are rates, pass {}.", option::kRates);
  std::vector<double> sums(size);
  std::vector<std::string> rescaled;
  for (std::size_t from = 0; from < size; ++from) {
    const double sum = sums[from] = sum_of_row(matrix, from);
    if (sum == 0 || !std::isfinite(sum))
      refuse("{}: the {} sums to {}. A state that is never left needs a 1 on the diagonal.{}", lines.place(from),
             lines.noun(), sum, or_rates);
    if (options.normalize) continue;
    if (std::abs(sum - 1) > kRounding) {
      if (columns_sum_to(1, kRounding, matrix)) lines.refuse_as_transposed(from, sum, 1);
      refuse("{}: the {} sums to {:.6g}, not 1. If these are counts, pass {}.{}", lines.place(from), lines.noun(), sum,
             option::kNormalize, or_rates);
    }
    if (std::abs(sum - 1) > 1e-9)
      rescaled.push_back(fmt::format("{} {} from {:.10g}", lines.noun(), lines.rows[from] + 1, sum));
  }
  for (std::size_t i = 0; i < matrix.chances.size(); ++i) matrix.chances[i] /= sums[i / size];
  if (!rescaled.empty())
    matrix.notes.push_back(fmt::format("{}: rescaled {} to sum to 1.", lines.table.file, list_some(rescaled)));
}

bool holds_rates(const TransitionMatrix& matrix, MatrixOptions::Rates wanted) {
  if (wanted != MatrixOptions::Rates::kIfNegative) return wanted == MatrixOptions::Rates::kAlways;
  bool has_negative = false;
  for (std::size_t state = 0; state < matrix.size(); ++state) {
    if (matrix(state, state) > 0) return false;
    has_negative = has_negative || matrix(state, state) < 0;
  }
  return has_negative;
}

/// The total rate out of each state. The diagonal must be all 0, or minus that total to within rounding.
std::vector<double> rates_of_leaving(const MatrixLines& lines, TransitionMatrix& matrix) {
  const bool has_diagonal = holds_rates(matrix, MatrixOptions::Rates::kIfNegative);
  const double largest = *std::max_element(matrix.chances.begin(), matrix.chances.end());
  std::vector<double> totals(matrix.size());
  std::vector<std::string> rounded;
  for (std::size_t from = 0; from < matrix.size(); ++from) {
    if (matrix(from, from) > 0)
      refuse("{}: the diagonal has {}. Among rates it is 0, or minus the sum of the others.", lines.place(from),
             matrix(from, from));
    for (std::size_t to = 0; to < matrix.size(); ++to) {
      if (to == from) continue;
      if (matrix(from, to) < 0)
        refuse("{}: {} is negative, and a rate cannot be.", lines.place(from), matrix(from, to));
      totals[from] += matrix(from, to);
    }
    if (!std::isfinite(4 * totals[from])) refuse("{}: the rates are too large to add up.", lines.place(from));
    const double sum = has_diagonal ? totals[from] + matrix(from, from) : 0;
    if (std::abs(sum) > kRounding * totals[from]) {
      if (columns_sum_to(0, kRounding * largest, matrix)) lines.refuse_as_transposed(from, sum, 0);
      refuse("{}: the {} sums to {:.6g}. Rates sum to 0, with the negative one on the diagonal.", lines.place(from),
             lines.noun(), sum);
    }
    if (std::abs(sum) > 1e-9 * totals[from])
      rounded.push_back(fmt::format("{} {}", lines.noun(), lines.rows[from] + 1));
  }
  if (!rounded.empty())
    matrix.notes.push_back(
        fmt::format("{}: changed the diagonal of {} to make the sum 0.", lines.table.file, list_some(rounded)));
  return totals;
}

/// Turns rates into chances at a `pace`. At twice the fastest rate every state may stay, so there is no period.
void uniformize(const MatrixLines& lines, TransitionMatrix& matrix) {
  const std::vector<double> totals = rates_of_leaving(lines, matrix);
  const double fastest = *std::max_element(totals.begin(), totals.end());
  matrix.pace = fastest > 0 ? 2 * fastest : 1;
  for (double& rate : matrix.chances) rate /= matrix.pace;
  for (std::size_t state = 0; state < matrix.size(); ++state)
    matrix.chances[state * (matrix.size() + 1)] = 1 - totals[state] / matrix.pace;
}

}  // namespace

std::vector<std::size_t> match_names(const std::vector<std::string>& wanted, const std::vector<std::string>& names,
                                     const std::string& what) {
  std::map<std::string_view, std::size_t> places;
  for (std::size_t i = 0; i < names.size(); ++i) places.emplace(names[i], i);
  std::vector<std::size_t> order;
  for (const std::string& name : wanted) {
    if (!places.contains(name)) refuse("{} lack {}; they are {}.", what, quote(name), list_some(names, 6));
    order.push_back(places[name]);
  }
  return order;
}

TransitionMatrix read_matrix(std::string_view text, const std::string& file, MatrixOptions options) {
  Table table =
      read_table(text, file, {.square = true, .most_columns = limits::kStates, .column_noun = "states", .loose = true});
  strip_margins(table);
  respell_header(table);
  const std::size_t size = table.columns;
  if (table.rows != size)
    refuse("{} has {} and {} of numbers (lines {} to {}), but a transition matrix is square.", file,
           counted(table.rows, "row"), counted(size, "column"), table.lines.front(), table.lines.back());
  TransitionMatrix matrix{name_states(table.header.empty() ? table.labels : table.header, size, file), {}, table.notes};
  std::vector<std::size_t> rows(size);
  std::iota(rows.begin(), rows.end(), 0);
  if (!table.header.empty() && !table.labels.empty() && !counts_rows(table))
    rows = match_names(matrix.states, table.labels, file + ": the columns and rows name different states. The rows");
  matrix.chances.resize(size * size);
  for (std::size_t from = 0; from < size; ++from)
    for (std::size_t to = 0; to < size; ++to)
      matrix.chances[from * size + to] = options.transpose ? table.at(rows[to], from) : table.at(rows[from], to);

  const MatrixLines lines{table, rows, options.transpose};
  if (holds_rates(matrix, options.rates)) {
    if (options.normalize) refuse("{} holds rates, which {} does not apply to.", file, option::kNormalize);
    uniformize(lines, matrix);
  } else {
    refuse_negatives(table, "a probability");
    make_stochastic(lines, options, matrix);
  }
  return matrix;
}

Weights read_weights(std::string_view text, const std::string& file, bool bare) {
  const Table table =
      read_within_margins(text, file, {.most_columns = limits::kStates, .column_noun = "states", .bare = bare});
  if (table.rows > 1 && table.columns > 1)
    refuse(
        "{} has {} columns of numbers, but weights are one column or one row. For a transition matrix, use simulate.",
        file, table.columns);
  refuse_negatives(table, "a weight");
  if (*std::max_element(table.values.begin(), table.values.end()) == 0) refuse("{}: all the weights are zero.", file);
  return {name_states(table.columns == 1 ? table.labels : table.header, table.values.size(), file), table.values,
          table.notes};
}

}  // namespace lockstep
