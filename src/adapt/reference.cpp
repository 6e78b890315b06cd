#include "adapt/reference.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "adapt/cluster.hpp"

namespace lockstep {
namespace {

/// So many components may follow the shape of the target. Each costs a little at every step, so more are only for
/// modes.
constexpr std::size_t kMostShapes = 12;
constexpr std::size_t kMostModes = 32;
/// The first scouts' points give the main components. That is over a hundred for each dimension of a dense one.
constexpr std::size_t kMainPoints = 8192;
constexpr std::size_t kFewPoints = 32;  ///< Those of four scouts or fewer.
/// One more component is three times as wide as all the points. It bounds the weights where the target's tails are
/// heavier than a Gaussian's (Hesterberg 1995).
constexpr double kBroadWeight = 1.0 / 16;
constexpr double kBroadScale = 3;
/// A component of next to no mass, such as one of scouts that are still on their way, counts for so much of a mode.
constexpr double kSlightShare = 1.0 / 16;

/// The Gaussians that are fitted to the scouts' points: one for each mode or part of one, and a broad one for all.
class Mixture {
 public:
  Mixture(std::span<const Track> tracks, std::size_t dim, bool dense)
      : dim_(dim), broad_(main_points(tracks), dim, dense, std::vector<double>(dim)) {
    for (const Track& track : tracks) starts_.insert(track.data());
    add_modes(broad_);
    // A mode that few scouts find has too few of those points, or none. It is fitted to all the scouts that stayed
    // there.
    std::erase_if(modes_, [](const Cluster& mode) { return mode.points.size() < kFewPoints; });
    Points strays;
    for (const Track& track : tracks)
      if (strays.size() < kMainPoints && !reaches(track)) add_points(track, strays);
    if (!strays.empty() && modes_.size() < kMostModes) add_modes(Cluster(strays, dim, dense, broad_.variances));
    broad_.widen(kBroadScale);
  }

  /// Whether any of the track's points is where a component could have drawn it.
  bool reaches(const Track& track) const {
    const auto dim = static_cast<double>(dim_);
    const double reach = dim + 6 * std::sqrt(2 * dim) + 10;  // Chi-squared passes it once in 100,000 times, or less.
    for (std::size_t at = 0; at < track.size(); at += dim_ + 1)
      for (const Cluster& mode : modes_)
        if (mode.squared_distance(&track[at]) < reach) return true;
    return false;
  }

  bool is_full() const { return modes_.size() == kMostModes; }

  bool lumps_modes() const {
    constexpr std::size_t kLeastPoints = 128;  // A few stray scouts, too few to be split, are no sign of many modes.
    const std::vector<bool> slight = find_slight();
    for (std::size_t k = 0; k < modes_.size(); ++k)
      if (!slight[k] && modes_[k].points.size() >= kLeastPoints && holds_several_modes(modes_[k])) return true;
    return false;
  }

  std::vector<double> numbers() const {
    std::vector<double> numbers = {static_cast<double>(modes_.size() + 1)};
    const auto append = [&](const Cluster& part, double weight) {
      numbers.insert(numbers.end(), {weight, std::log(weight) + part.log_height});
      for (const auto* values : {&part.metric.centre, &part.metric.factor, &part.inverse})
        numbers.insert(numbers.end(), values->begin(), values->end());
    };
    // How many chains came to a mode says little of its mass, so the modes weigh the same.
    std::vector<double> shares;
    for (const bool is_slight : find_slight()) shares.push_back(is_slight ? kSlightShare : 1);
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (std::size_t k = 0; k < modes_.size(); ++k) append(modes_[k], (1 - kBroadWeight) * shares[k] / total);
    append(broad_, kBroadWeight);
    return numbers;
  }

 private:
  void add_points(const Track& track, Points& points) const {
    for (std::size_t at = 0; at < track.size(); at += dim_ + 1) points.push_back(&track[at]);
  }

  Points main_points(std::span<const Track> tracks) const {
    Points points;
    for (const Track& track : tracks)
      if (points.size() < kMainPoints) add_points(track, points);
    return points;
  }

  void add_modes(const Cluster& whole) {
    std::size_t next = modes_.size();
    const std::size_t most_shapes = next + kMostShapes;
    modes_.push_back(whole);
    while (next < modes_.size() && modes_.size() < kMostModes) {
      const bool may_split = modes_.size() < most_shapes || holds_several_modes(modes_[next]);
      const std::vector<Cluster> parts =
          may_split ? split_in_two(modes_[next], broad_.variances) : std::vector<Cluster>();
      if (parts.empty()) {
        ++next;
        continue;
      }
      modes_.erase(modes_.begin() + static_cast<long>(next));
      modes_.insert(modes_.end(), parts.begin(), parts.end());
    }
  }

  /// Up to a constant, if the target were the Gaussian that was fitted there.
  double log_mass(const Cluster& cluster) const {
    double total = 0;
    for (const double* point : cluster.points) total += point[dim_];
    return total / static_cast<double>(cluster.points.size()) - cluster.log_height;
  }

  /// Which components have under a three-thousandth of the mass of the heaviest single mode.
  std::vector<bool> find_slight() const {
    constexpr double kSlightLogMass = -8;
    double heaviest = -INFINITY;
    for (const Cluster& mode : modes_)
      if (!holds_several_modes(mode)) heaviest = std::max(heaviest, log_mass(mode));
    std::vector<bool> slight;
    slight.reserve(modes_.size());
    for (const Cluster& mode : modes_) slight.push_back(log_mass(mode) < heaviest + kSlightLogMass);
    return slight;
  }

  /// Groups points, which are in the order of the tracks, into runs of at most `most` from one track.
  std::vector<Points> pieces_of_tracks(const Points& points, std::size_t most) const {
    std::vector<Points> pieces;
    const double* current_track = nullptr;
    for (const double* point : points) {
      const double* track = *std::prev(starts_.upper_bound(point));
      if (track != current_track || pieces.back().size() == most) pieces.emplace_back();
      current_track = track;
      pieces.back().push_back(point);
    }
    return pieces;
  }

  /// As R-hat tells it: along some coordinate, the scouts stay within a small part of the cluster.
  bool holds_several_modes(const Cluster& cluster) const {
    constexpr double kLeastRatio = 10;          // Of two modes that are six standard deviations apart.
    constexpr std::size_t kVisitsCompared = 8;  // Longer tracks are cut up, so that the test is the same for any model.
    const std::vector<Points> by_track = pieces_of_tracks(cluster.points, kVisitsCompared);
    const auto freedom = static_cast<double>(cluster.points.size() - by_track.size());
    for (std::size_t i = 0; i < dim_; ++i) {
      double squares = 0;
      for (const Points& points : by_track) {
        double mean = 0;
        for (const double* point : points) mean += point[i] / static_cast<double>(points.size());
        for (const double* point : points) squares += (point[i] - mean) * (point[i] - mean);
      }
      if (cluster.variances[i] * freedom > kLeastRatio * squares) return true;
    }
    return false;
  }

  std::size_t dim_;
  Cluster broad_;
  std::vector<Cluster> modes_;
  std::set<const double*> starts_;  ///< Of the tracks, by which a point's own is found.
};

}  // namespace

std::size_t reference_numbers(int dim, bool dense) {
  const auto n = static_cast<std::size_t>(dim);
  const std::size_t of_matrix = dense ? n * n : n;
  const std::size_t of_component = 2 + n + 2 * of_matrix;  // Its weight and height, its centre, L and the inverse.
  return 1 + (kMostModes + 1) * of_component;
}

Reference fit_reference(std::span<const Track> tracks, int dim, bool dense) {
  const Mixture mixture(tracks, dim, dense);
  return {mixture.numbers(), mixture.is_full(), mixture.lumps_modes()};
}

bool later_scouts_found_more(std::span<const Track> tracks, int dim, bool dense) {
  const std::size_t half = tracks.size() / 2;
  if (half == 0) return true;
  const Mixture earlier(tracks.first(half), dim, dense);
  const std::span<const Track> later = tracks.subspan(half);
  return std::any_of(later.begin(), later.end(), [&](const Track& track) { return !earlier.reaches(track); });
}

}  // namespace lockstep
