// Matrices of transition probabilities or rates, and weights, from tables.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

struct TransitionMatrix {
  std::vector<std::string> states;
  std::vector<double> chances;  ///< By rows, each of which sums to 1.
  std::vector<std::string> notes;
  /// For a chain in continuous time, the rate at which it takes the steps of `chances`, most of which leave it where it
  /// is (Jensen's uniformization). So the rate from one state to another is this times the chance. Otherwise it is 0.
  double pace = 0;

  bool has_rates() const { return pace > 0; }
  std::size_t size() const { return states.size(); }
  double operator()(std::size_t from, std::size_t to) const { return chances[from * size() + to]; }
};

struct MatrixOptions {
  bool normalize = false;
  bool transpose = false;
  /// Whether it holds rates: never, if its diagonal is negative, or in any case.
  enum class Rates { kNever, kIfNegative, kAlways } rates = Rates::kNever;
};

/// Rows are matched to columns by their labels. Rows that are off by no more than rounding are rescaled, with a note.
TransitionMatrix read_matrix(std::string_view text, const std::string& file, MatrixOptions options = {});

struct Weights {
  std::vector<std::string> states;
  std::vector<double> values;
  std::vector<std::string> notes{};
};

/// One row or one column of numbers, none negative. `bare` is as in `TableRules`.
Weights read_weights(std::string_view text, const std::string& file, bool bare = false);

/// The place of each of `wanted` in `names`, which must hold the same names once each. `what` describes `names`.
std::vector<std::size_t> match_names(const std::vector<std::string>& wanted, const std::vector<std::string>& names,
                                     const std::string& what);

}  // namespace lockstep
