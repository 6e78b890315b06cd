#include "stats/ranked.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numeric>
#include <unsupported/Eigen/FFT>

#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// Chains of equal length, one after another.
struct Chains {
  std::vector<double> values;
  std::size_t length;

  std::size_t count() const { return values.size() / length; }
  std::vector<double> chain(std::size_t index) const {
    return {values.begin() + static_cast<long>(index * length),
            values.begin() + static_cast<long>((index + 1) * length)};
  }
  template <class Function>
  Chains map(Function function) const {
    Chains mapped = *this;
    std::transform(values.begin(), values.end(), mapped.values.begin(), function);
    return mapped;
  }
};

/// An odd length loses its middle draw.
Chains halve(const std::vector<double>& draws, std::size_t length) {
  Chains halves{{}, length / 2};
  for (std::size_t i = 0; i < draws.size(); ++i)
    if (length % 2 == 0 || i % length != length / 2) halves.values.push_back(draws[i]);
  return halves;
}

/// Each value's rank as a normal quantile, by Blom's formula. Ties share their mean rank.
Chains normal_scores(const Chains& chains) {
  const std::vector<double>& values = chains.values;
  std::vector<std::pair<double, std::size_t>> order(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) order[i] = {values[i], i};
  std::sort(order.begin(), order.end());
  Chains scores = chains;
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && order[end].first == order[first].first) ++end;
    const double rank = static_cast<double>(first + 1 + end) / 2;
    const double score = -normal_above((rank - 0.375) / (static_cast<double>(order.size()) + 0.25));
    for (std::size_t k = first; k < end; ++k) scores.values[order[k].second] = score;
  }
  return scores;
}

struct Variances {
  double within;
  double total;
};

Variances variances_of(const Chains& chains) {
  Spread means;
  Spread within;
  for (std::size_t index = 0; index < chains.count(); ++index) {
    const Spread own = spread_of(chains.chain(index));
    means.add(own.mean());
    within.add(own.variance());
  }
  const auto length = static_cast<double>(chains.length);
  return {within.mean(), within.mean() * (length - 1) / length + means.variance()};
}

double split_rhat(const Chains& chains) {
  const Variances variances = variances_of(chains);
  return std::sqrt(variances.total / variances.within);
}

std::vector<double> mean_autocovariance(const Chains& chains) {
  Eigen::FFT<double> fft;
  const std::size_t padded = std::bit_ceil(2 * chains.length);
  std::vector<std::complex<double>> power(padded);
  std::vector<std::complex<double>> spectrum;
  for (std::size_t index = 0; index < chains.count(); ++index) {
    std::vector<double> values = chains.chain(index);
    const double mean = spread_of(values).mean();
    for (double& value : values) value -= mean;
    values.resize(padded);
    fft.fwd(spectrum, values);
    for (std::size_t k = 0; k < padded; ++k)
      power[k] += std::norm(spectrum[k]) / static_cast<double>(chains.values.size());
  }
  std::vector<double> covariance;
  fft.inv(covariance, power);
  return covariance;
}

/// Geyer's initial monotone sequence: sums of pairs of lags count while they are positive, and may not rise.
double effective_size(const Chains& chains) {
  const auto size = static_cast<double>(chains.values.size());
  const Variances variances = variances_of(chains);
  if (variances.total == 0) return size;
  const std::vector<double> covariance = mean_autocovariance(chains);
  const auto rho = [&](std::size_t lag) {
    return lag == 0 ? 1 : 1 - (variances.within - covariance[lag]) / variances.total;
  };
  double tau = -1;
  double last_pair = 0;
  std::size_t lag = 0;
  for (; lag + 4 < chains.length && rho(lag) + rho(lag + 1) > 0; lag += 2) {
    const double pair = rho(lag) + rho(lag + 1);
    last_pair = lag == 0 ? pair : std::min(last_pair, pair);
    tau += 2 * last_pair;
  }
  // As in Stan, the even lag of the last pair counts too, and an antithetic chain's ESS is capped.
  if (rho(lag) > 0 || rho(lag) + rho(lag + 1) >= 0) tau += rho(lag);
  return size / std::max(tau, 1 / std::log10(size));
}

}  // namespace

Observable::Ranked ranked_diagnostics(const std::vector<double>& draws, std::size_t chains) {
  std::vector<double> sorted = finite_only(draws);
  const auto [least, most] = std::minmax_element(sorted.begin(), sorted.end());
  if (draws.size() < 4 * chains || sorted.size() < draws.size() || *least == *most) return {};
  const Chains halves = halve(draws, draws.size() / chains);
  const Chains scores = normal_scores(halves);
  const auto tail_size = [&](double probability) {
    const double cut = quantile(sorted, probability);
    return effective_size(halves.map([&](double value) { return value <= cut ? 1.0 : 0.0; }));
  };
  Observable::Ranked ranked{kUnknown, effective_size(scores), std::min(tail_size(0.05), tail_size(0.95))};
  if (chains > 1) {
    sorted = halves.values;
    std::sort(sorted.begin(), sorted.end());
    const double median = (sorted[sorted.size() / 2 - 1] + sorted[sorted.size() / 2]) / 2;
    const Chains folded = normal_scores(halves.map([&](double value) { return std::abs(value - median); }));
    ranked.rhat = std::fmax(split_rhat(scores), split_rhat(folded));
  }
  return ranked;
}

}  // namespace lockstep
