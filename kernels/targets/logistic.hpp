// Logistic regression with independent normal priors.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// Integer data: the number of rows. Real data: the prior's precision, then the design matrix in tiles, padded with
/// zeros, and with each row whose response is 0 negated, so that the kernel needs no responses.
template <int N>
class Logistic {
 public:
  static constexpr int kDim = N;

  LOCKSTEP_FN explicit Logistic(const Data& data)
      : rows_(data.ints[0]), precision_(data.reals[0]), design_(data.reals + 1) {}

  LOCKSTEP_FN Real log_density(const Vector<N>& x) const {
    return team_sum(likelihood<true, false>(whole(x), nullptr, 0, 1)) - precision_ / 2 * dot(x, x);
  }
  LOCKSTEP_FN Real evaluate(const Vector<N>& x, Vector<N>& out) const {
    Real total = 0;
    sum_over_team(out, [&](Real* parts) LOCKSTEP_LAMBDA { total = likelihood<true, true>(whole(x), parts, 0, 1); });
    axpy(-precision_, x, out);
    return team_sum(total) - precision_ / 2 * dot(x, x);
  }
  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const { part_gradient(x, out, 0, 1); }

  /// Every `parts`-th tile of rows, with its share of the prior.
  LOCKSTEP_FN void part_gradient(const Vector<N>& x, Vector<N>& out, int part, int parts) const {
    sum_over_team(out, [&](Real* partial) LOCKSTEP_LAMBDA { likelihood<false, true>(whole(x), partial, part, parts); });
    axpy(-precision_ / static_cast<Scalar>(parts), x, out);
  }

  /// Every other tile, counted twice.
  LOCKSTEP_FN void approximate_gradient(const Vector<N>& x, Vector<N>& out) const {
    const int parts = rows_ > kTileRows ? 2 : 1;
    part_gradient(x, out, 0, parts);
    scale(parts, out);
  }

 private:
  /// Rows in flight: enough independent sums to hide a multiply-add's latency, and few enough to stay in registers.
  static constexpr int kRows = kCuda ? 1 : 8;
  static constexpr int kColumns = kCuda ? N : 6;

  template <bool Value, bool Gradient>
  LOCKSTEP_OUTLINED Real likelihood(const Real* __restrict x, Real* __restrict out, int part, int parts) const {
    if constexpr (Gradient) {
      for (int j = 0; j < N; ++j) out[j] = 0;
    }
    Real total = 0;
    for (int tile = part; tile * kTileRows < rows_; tile += parts) {
      const int filled = rows_ - tile * kTileRows;
      Real subtotal = 0;
      for (int row = team_rank() * kRows; row < kTileRows && row < filled; row += kTeam * kRows)
        subtotal += take_rows<Value, Gradient>(design_ + 1LL * tile * kTileRows * N + row, filled - row, x, out);
      total += subtotal;
    }
    return total;
  }

  template <bool Value, bool Gradient>
  LOCKSTEP_FN static Real take_rows(const Scalar* design, int filled, const Real* x, Real* out) {
    Real margin[kRows] = {};
    for (int j = 0; j < N; ++j) {
      LOCKSTEP_UNROLL
      for (int r = 0; r < kRows; ++r) margin[r] = fma(design[j * kTileRows + r], x[j], margin[r]);
    }
    Real total = 0;
    if constexpr (Value) {
      Real product = 1;  // Each factor is at most 2, so the rows can share one logarithm.
      LOCKSTEP_UNROLL
      for (int r = 0; r < kRows; ++r) {
        const Real odds = exp_bounded(max(-abs(margin[r]), -kExpReach));
        if (r < filled) product *= 1 + odds;
        if (r < filled) total += min(margin[r], 0);
        margin[r] = select(margin[r] < 0, 1, odds) / (1 + odds);
      }
      total -= log_positive(product);
    } else {
      LOCKSTEP_UNROLL
      for (Real& each : margin) each = inv_logit(-each);
    }
    if constexpr (Gradient) {
      for (int j = 0; j + kColumns <= N; j += kColumns) add_columns<kColumns>(design + j * kTileRows, margin, out + j);
      constexpr int kWhole = N - N % kColumns;
      if constexpr (kWhole < N) add_columns<N - kWhole>(design + kWhole * kTileRows, margin, out + kWhole);
    }
    return total;
  }

  template <int Count>
  LOCKSTEP_FN static void add_columns(const Scalar* design, const Real* weights, Real* out) {
    Real sums[Count];
    LOCKSTEP_UNROLL
    for (int j = 0; j < Count; ++j) sums[j] = out[j];
    LOCKSTEP_UNROLL
    for (int r = 0; r < kRows; ++r) {
      LOCKSTEP_UNROLL
      for (int j = 0; j < Count; ++j) sums[j] = fma(design[j * kTileRows + r], weights[r], sums[j]);
    }
    LOCKSTEP_UNROLL
    for (int j = 0; j < Count; ++j) out[j] = sums[j];
  }

  int rows_;
  Scalar precision_;
  const Scalar* design_;
};

}  // namespace lockstep
