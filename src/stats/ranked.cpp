#include "stats/ranked.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>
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
  Eigen::Map<Eigen::VectorXd> chain(std::size_t index) { return {&values[index * length], static_cast<long>(length)}; }
};

/// An odd length loses its middle draw.
Chains halve(const std::vector<double>& draws, std::size_t length) {
  Chains halves{{}, length / 2};
  halves.values.reserve(draws.size());
  for (const double* chain = draws.data(); chain != draws.data() + draws.size(); chain += length) {
    halves.values.insert(halves.values.end(), chain, chain + halves.length);
    halves.values.insert(halves.values.end(), chain + length - halves.length, chain + length);
  }
  return halves;
}

constexpr int kBitsOfBucket = 20;

struct Placed {
  double value;
  std::uint64_t place : 64 - kBitsOfBucket;
  std::uint64_t bucket : kBitsOfBucket;  ///< While it is being sorted.

  bool operator<(const Placed& other) const { return value < other.value; }
};

/// One pass of a radix sort, which keeps the order of values with the same digit.
template <std::size_t Digits, class DigitOf>
void deal_by_digit(const std::vector<Placed>& from, DigitOf digit_of, std::vector<Placed>& to) {
  std::array<std::size_t, Digits> next{};
  for (const Placed& each : from) ++next[digit_of(each)];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), std::size_t{0});
  for (const Placed& each : from) to[next[digit_of(each)]++] = each;
}

/// A radix sort puts the values into a million buckets, so few share one, and only those are compared. The buckets span
/// the middle of a sample, since a heavy tail would leave nearly all the values in one.
std::vector<Placed> in_order(const std::vector<double>& values) {
  constexpr std::size_t kSampled = 256;
  constexpr std::size_t kDigits = 1 << (kBitsOfBucket / 2);
  constexpr double kLastBucket = kDigits * kDigits - 1;
  std::vector<double> sample;
  for (std::size_t k = 0; k < kSampled; ++k) sample.push_back(values[k * values.size() / kSampled]);
  const std::vector<double> ends = quantiles(sample, {0.01, 0.99});
  const double scale = ends[1] > ends[0] ? kLastBucket / (ends[1] - ends[0]) : 0;

  std::vector<Placed> order(values.size());
  for (std::size_t place = 0; place < values.size(); ++place) {
    const double bucket = std::min(std::max(0.0, (values[place] - ends[0]) * scale), kLastBucket);
    order[place] = {values[place], place, static_cast<std::uint32_t>(bucket)};
  }
  std::vector<Placed> halfway(values.size());
  deal_by_digit<kDigits>(
      order, [](const Placed& each) { return each.bucket % kDigits; }, halfway);
  deal_by_digit<kDigits>(
      halfway, [](const Placed& each) { return each.bucket / kDigits; }, order);

  for (auto next = order.begin(); (next = std::is_sorted_until(next, order.end())) != order.end();) {
    const auto is_outside = [bucket = next->bucket](const Placed& each) { return each.bucket != bucket; };
    const auto first = std::find_if(std::make_reverse_iterator(next), order.rend(), is_outside).base();
    next = std::find_if(next, order.end(), is_outside);
    std::sort(first, next);
  }
  return order;
}

/// Of all the `draws`, whose halves are in `order`. Only the middle draws of chains of odd length need to be sorted in.
double quantile_of_all(const std::vector<Placed>& order, const std::vector<double>& draws, std::size_t length,
                       double probability) {
  const std::size_t middles = draws.size() - order.size();
  const double place = probability * static_cast<double>(draws.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const std::size_t passed = below - std::min(below, middles);  // So many come earlier, wherever the middle draws do.
  std::vector<double> near;
  for (std::size_t k = passed; k < std::min(below + 2, order.size()); ++k) near.push_back(order[k].value);
  for (std::size_t chain = 0; chain < middles; ++chain) near.push_back(draws[chain * length + length / 2]);
  std::ranges::sort(near);
  return std::lerp(near[below - passed], near[below - passed + 1], place - static_cast<double>(below));
}

/// The distances from the median, in order. The greatest that is left is always at one of the two ends, and arithmetic
/// chooses between them, since a branch could not be predicted.
std::vector<Placed> folded(const std::vector<Placed>& order) {
  const std::size_t middle = order.size() / 2;
  const double median = (order[middle - 1].value + order[middle].value) / 2;
  std::vector<Placed> distances(order.size());
  std::size_t low = 0;
  for (std::size_t left = order.size(); left-- > 0;) {
    const auto takes_low = static_cast<std::size_t>(median - order[low].value > order[low + left].value - median);
    const Placed& farthest = order[low + left * (1 - takes_low)];
    distances[left] = {std::abs(farthest.value - median), farthest.place, 0};
    low += takes_low;
  }
  return distances;
}

/// Equal values share the score of their mean rank. Every rejection makes such a tie, so the ends of each are found
/// without branches.
Chains normal_scores(const std::vector<Placed>& order, std::size_t length, const std::vector<double>& scores) {
  std::vector<std::size_t> first_equal(order.size());
  for (std::size_t k = 1, first = 0; k < order.size(); ++k) {
    first = std::max(first, k * static_cast<std::size_t>(order[k - 1].value < order[k].value));
    first_equal[k] = first;
  }
  Chains chains{std::vector<double>(order.size()), length};
  for (std::size_t k = order.size(), last = k - 1; k-- > 0;) {
    chains.values[order[k].place] = scores[first_equal[k] + last];
    last -= (last + 1 - k) * static_cast<std::size_t>(first_equal[k] == k);
  }
  return chains;
}

struct Variances {
  double within;
  double total;
};

/// It leaves each chain with a mean of 0.
Variances centre(Chains& chains) {
  const auto length = static_cast<double>(chains.length);
  Spread means;
  Spread within;
  for (std::size_t index = 0; index < chains.count(); ++index) {
    auto chain = chains.chain(index);
    const double mean = chain.mean();
    chain.array() -= mean;
    means.add(mean);
    within.add(chain.squaredNorm() / (length - 1));
  }
  return {within.mean(), within.mean() * (length - 1) / length + means.variance()};
}

double split_rhat(const Variances& variances) { return std::sqrt(variances.total / variances.within); }

/// Of chains that are centred, as is the next.
std::vector<double> all_autocovariances(Chains& chains) {
  Eigen::FFT<double> fft;
  const std::size_t padded = std::bit_ceil(2 * chains.length);
  std::vector<std::complex<double>> power(padded);
  std::vector<std::complex<double>> spectrum;
  for (std::size_t index = 0; index < chains.count(); ++index) {
    const auto chain = chains.chain(index);
    std::vector<double> values(chain.begin(), chain.end());
    values.resize(padded);
    fft.fwd(spectrum, values);
    for (std::size_t k = 0; k < padded; ++k)
      power[k] += std::norm(spectrum[k]) / static_cast<double>(chains.values.size());
  }
  std::vector<double> covariance;
  fft.inv(covariance, power);
  return covariance;
}

double autocovariance(Chains& chains, std::size_t lag) {
  const auto pairs = static_cast<long>(chains.length - lag);
  double total = 0;
  for (std::size_t index = 0; index < chains.count(); ++index)
    total += chains.chain(index).head(pairs).dot(chains.chain(index).tail(pairs));
  return total / static_cast<double>(chains.values.size());
}

/// Geyer's initial monotone sequence: sums of pairs of lags count while they are positive, and may not rise.
double effective_size(Chains& chains, const Variances& variances) {
  constexpr std::size_t kMostDirectLags = 100;  // A Fourier transform takes about as long.
  const auto size = static_cast<double>(chains.values.size());
  if (variances.total == 0) return size;
  std::vector<double> covariance;
  const auto rho = [&](std::size_t lag) {
    if (lag >= covariance.size() && lag > kMostDirectLags) covariance = all_autocovariances(chains);
    while (lag >= covariance.size()) covariance.push_back(autocovariance(chains, covariance.size()));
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

RankedDiagnostics::RankedDiagnostics(std::size_t chains, std::size_t steps)
    : chains_(chains), steps_(steps), scores_(2 * chains * (steps / 2 * 2)) {
  const auto count = static_cast<double>(scores_.size()) / 2;
  for (std::size_t half = 0; half < scores_.size() / 2; ++half) {
    const double rank = 1 + static_cast<double>(half) / 2;
    scores_[half] = -normal_above((rank - 0.375) / (count + 0.25));
    scores_[scores_.size() - 2 - half] = -scores_[half];
  }
}

Observable::Ranked RankedDiagnostics::operator()(const std::vector<double>& draws) const {
  const bool are_finite = std::ranges::all_of(draws, [](double value) { return std::isfinite(value); });
  if (steps_ < 4 || !are_finite || std::ranges::adjacent_find(draws, std::not_equal_to()) == draws.end()) return {};
  const Chains halves = halve(draws, steps_);
  const std::vector<Placed> order = in_order(halves.values);

  double ess_tail = INFINITY;
  for (const double probability : {0.05, 0.95}) {
    const double cut = quantile_of_all(order, draws, steps_, probability);
    Chains below = halves;
    for (double& value : below.values) value = value <= cut ? 1 : 0;
    ess_tail = std::min(ess_tail, effective_size(below, centre(below)));
  }

  Chains scores = normal_scores(order, halves.length, scores_);
  const Variances of_scores = centre(scores);
  Observable::Ranked ranked{kUnknown, effective_size(scores, of_scores), ess_tail};
  if (chains_ > 1) {
    Chains of_distances = normal_scores(folded(order), halves.length, scores_);
    ranked.rhat = std::fmax(split_rhat(of_scores), split_rhat(centre(of_distances)));
  }
  return ranked;
}

}  // namespace lockstep
