// Logistic regression with independent normal priors.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// `Tables` has the number of `rows`, the prior's `precision`, and the `design` matrix in strips, padded with zeros.
/// Each row whose response is 0 is negated, so that the kernel needs no responses, and all are divided by log 2, so
/// that margins are in bits.
template <int N, class Tables>
class Logistic {
 public:
  static constexpr int kDim = N;

  LOCKSTEP_FN explicit Logistic(const Data& data)
      : rows_(Tables::rows(data)), precision_(Tables::precision(data)), design_(Tables::design(data)) {}

  LOCKSTEP_FN Real log_density(const Vector<N>& x) const {
    return team_sum(likelihood<false>(true, whole(x), nullptr, 0, 1)) - precision_ / 2 * dot(x, x);
  }
  LOCKSTEP_FN Real evaluate(const Vector<N>& x, Vector<N>& out) const {
    Real total = 0;
    sum_over_team(out, [&](auto parts) LOCKSTEP_LAMBDA { total = likelihood<true>(true, whole(x), parts, 0, 1); });
    axpy(-precision_, x, out);
    return team_sum(total) - precision_ / 2 * dot(x, x);
  }
  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const { part_gradient(x, out, 0, 1); }

  /// Every `parts`-th tile of rows, with its share of the prior.
  LOCKSTEP_FN void part_gradient(const Vector<N>& x, Vector<N>& out, int part, int parts) const {
    sum_over_team(out, [&](auto partial) LOCKSTEP_LAMBDA { likelihood<true>(false, whole(x), partial, part, parts); });
    axpy(-precision_ / static_cast<Scalar>(parts), x, out);
  }

  /// Every other tile, counted twice.
  LOCKSTEP_FN void approximate_gradient(const Vector<N>& x, Vector<N>& out) const {
    const int parts = rows_ > kTileRows ? 2 : 1;
    part_gradient(x, out, 0, parts);
    scale(parts, out);
  }

 private:
  static constexpr int kTileRows = kWarp;
  /// The rows that a thread takes through their margins, their weights and the gradient in turn.
  static constexpr int kRows = kCuda ? 1 : kStripRows;
  /// Sums that are kept in registers together: enough to hide a multiply-add's latency, beside room for their factors.
  /// Each number of the design that is loaded serves all the registers in flight.
  static constexpr int kRowsTogether = kCuda ? 1 : kRegisters / 2 / kInFlight;
  static constexpr int kMostColumnsTogether = kCuda ? 32 : (kRegisters > 16 ? 16 : 13) / kInFlight;

  /// Calls `body<Count>(first)` on even groups of columns.
  template <class Body>
  LOCKSTEP_FN static void in_groups(Body body) {
    constexpr int kGroups = (N + kMostColumnsTogether - 1) / kMostColumnsTogether;
    constexpr int kEach = (N + kGroups - 1) / kGroups;
    if constexpr (N / kEach == 1) {
      body.template operator()<kEach>(0);
    } else {
      LOCKSTEP_ROLLED
      for (int first = 0; first + kEach <= N; first += kEach) body.template operator()<kEach>(first);
    }
    if constexpr (N % kEach > 0) body.template operator()<N % kEach>(N - N % kEach);
  }

  /// `value` is no template parameter, since a second copy of the unrolled loops would only slow the compiler.
  template <bool Gradient>
  LOCKSTEP_OUTLINED Real likelihood(bool value, LOCKSTEP_ELEMENTS(const Real) x, LOCKSTEP_ELEMENTS(Real) out, int part,
                                    int parts) const {
    if constexpr (Gradient) {
      for (int j = 0; j < N; ++j) out[j] = 0;
    }
    Real total = 0;
    constexpr int kWarps = (kTeam + kWarp - 1) / kWarp;  // Each takes tiles of its own.
    for (int first = (part + team_rank() / kWarp * parts) * kTileRows; first < rows_;
         first += kWarps * parts * kTileRows) {
      Real subtotal = 0;
      LOCKSTEP_ROLLED
      for (int row = first + team_rank() % kWarp * kRows; row < first + kTileRows && row < rows_; row += kTeam * kRows)
        subtotal += take_rows<Gradient>(value, design_ + 1LL * (row - row % kStripRows) * N + row % kStripRows,
                                        rows_ - row, x, out);
      total += subtotal;
    }
    if constexpr (Gradient) {
      for (int j = 0; j < N; ++j) out[j] *= Real(kLog2);
    }
    return total;
  }

  /// Returns the log likelihood of `kRows` rows if that is wanted. Only the first `filled` are not padding.
  template <bool Gradient>
  LOCKSTEP_FN static Real take_rows(bool value, const Scalar* design, int filled, auto x, auto out) {
    Real margins[kRows];
    LOCKSTEP_ROLLED
    for (int row = 0; row < kRows; row += kRowsTogether) find_margins(design + row, x, margins + row);
    Real total = 0;
    Real weights[kRows];
    if (value) {
      // Each factor is at most 2, so the rows can share one logarithm. A row of padding gives exactly 2.
      Real product = filled < kRows ? Scalar(1) / static_cast<Scalar>(1 << (kRows - filled)) : 1;
      LOCKSTEP_SHORT_BODY
      for (int row = 0; row < kRows; ++row) {
        const Real odds = power_of_two(-abs(margins[row]));
        product *= 1 + odds;
        total += min(margins[row], 0);
        weights[row] = select(margins[row] < 0, 1, odds) / (1 + odds);
      }
      total = fma(total, kLog2, -log_positive(product));
    } else {
      LOCKSTEP_SHORT_BODY
      for (int row = 0; row < kRows; ++row) weights[row] = falling_sigmoid(margins[row]);
    }
    if constexpr (Gradient) {
      in_groups([&]<int Count>(int j)
                    LOCKSTEP_LAMBDA { add_columns<Count>(design + j * kStripRows, weights, out + j); });
    }
    return total;
  }

  LOCKSTEP_FN static void find_margins(const Scalar* design, auto x, Real* margins) {
    Real sums[kRowsTogether];
    LOCKSTEP_UNROLL
    for (Real& sum : sums) sum = 0;
    const auto add_column = [&](int j) LOCKSTEP_LAMBDA {
      const Real coefficient = x[j];
      LOCKSTEP_UNROLL
      for (int r = 0; r < kRowsTogether; ++r) sums[r] = fma(design[j * kStripRows + r], coefficient, sums[r]);
    };
    if constexpr (kCuda) {
      in_groups([&]<int Count>(int first) LOCKSTEP_LAMBDA {
        LOCKSTEP_UNROLL
        for (int j = 0; j < Count; ++j) add_column(first + j);
      });
    } else {
      LOCKSTEP_SHORT_BODY
      for (int j = 0; j < N; ++j) add_column(j);
    }
    LOCKSTEP_UNROLL
    for (int r = 0; r < kRowsTogether; ++r) margins[r] = sums[r];
  }

  template <int Count>
  LOCKSTEP_FN static void add_columns(const Scalar* design, const Real* weights, auto out) {
    Real sums[Count];
    LOCKSTEP_UNROLL
    for (int j = 0; j < Count; ++j) sums[j] = out[j];
    LOCKSTEP_SHORT_BODY
    for (int r = 0; r < kRows; ++r) {
      const Real weight = weights[r];
      LOCKSTEP_UNROLL
      for (int j = 0; j < Count; ++j) sums[j] = fma(design[j * kStripRows + r], weight, sums[j]);
    }
    LOCKSTEP_UNROLL
    for (int j = 0; j < Count; ++j) out[j] = sums[j];
  }

  int rows_;
  Scalar precision_;
  const Scalar* design_;
};

}  // namespace lockstep
