#include "adapt/centring_fit.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "adapt/group_fit.hpp"
#include "adapt/ridge_fit.hpp"
#include "adapt/scores.hpp"

namespace lockstep {
namespace {

constexpr int kFewestEffects = 3;
/// Scales and locations are sought among the variables that have at most so many elements.
constexpr int kLongestParent = 16;
constexpr std::size_t kMostCandidates = 64;
/// Below this, no centring could gain much.
constexpr double kLeastStrain = 2;

double strain_of(const Visits& points, int coordinate) {
  if (coordinate == kNoCoordinate) return 1;
  return moments_of(points.position(coordinate), 1).variances[0] *
         moments_of(points.gradient(coordinate), 1).variances[0];
}

/// Tries each run of coordinates in turn, and keeps track of the parts that coordinates have been given.
class CentringFit {
 public:
  CentringFit(Visits& points, const std::vector<Variable>& variables, double operations, ThreadPool& pool)
      : points_(points), operations_(operations), pool_(pool), is_effect_(points.dim), is_parent_(points.dim) {
    for (const Variable& variable : variables)
      if (variable.size() <= kLongestParent && variables.size() > 1)
        for (int k = 0; k < variable.size(); ++k) possible_parents_.push_back(variable.offset + k);
  }

  /// The few long rows of a matrix often have a scale each.
  void try_variable(const Variable& variable) {
    constexpr int kMostRows = 8;
    const std::size_t groups_before = groups_.size();
    if (variable.dims.size() > 1 && variable.dims[0] > 1 && variable.dims[0] <= kMostRows &&
        variable.size() > kLongestParent) {
      const int length = variable.size() / variable.dims[0];
      for (int row = 0; row < variable.dims[0]; ++row)
        try_effects(variable.offset + row * length, variable.offset + (row + 1) * length);
    }
    if (groups_.size() == groups_before) try_effects(variable.offset, variable.offset + variable.size());
  }

  /// In a model with one variable, the element that the sizes of all gradients follow most closely may be the others'
  /// scale.
  void set_aside_a_scale() {
    std::vector<double> totals(points_.size());
    for (std::size_t id = 0; id < points_.dim; ++id)
      std::ranges::transform(totals, sizes_of(points_.gradient(id)), totals.begin(), std::plus());
    std::vector<double> closeness(points_.dim);
    for (std::size_t id = 0; id < points_.dim; ++id)
      closeness[id] = std::abs(mean_product(totals, standard_scores(points_.position(id))));
    const auto scale = static_cast<int>(std::ranges::max_element(closeness) - closeness.begin());
    possible_parents_ = {scale};
    is_parent_[scale] = true;
  }

  const EffectGroups& groups() const { return groups_; }

 private:
  /// The possible parents outside a run that are under most strain, from the worst on.
  std::vector<int> strained_coordinates(int first, int end) const {
    std::vector<std::pair<double, int>> strains;
    for (const int id : possible_parents_) {
      if (is_effect_[id] || (first <= id && id < end)) continue;
      if (const double strain = strain_of(points_, id); strain > kLeastStrain) strains.emplace_back(-strain, id);
    }
    std::ranges::sort(strains);
    std::vector<int> found;
    for (std::size_t k = 0; k < std::min(strains.size(), kMostCandidates); ++k) found.push_back(strains[k].second);
    return found;
  }

  /// The few possible parents that follow the mean of a run most closely.
  std::vector<int> likely_locations(int first, int end) const {
    constexpr std::size_t kMostLocations = 3;
    std::vector<double> totals(points_.size());
    for (std::size_t point = 0; point < totals.size(); ++point)
      for (int id = first; id < end; ++id) totals[point] += points_.positions[point * points_.dim + id];
    std::vector<std::pair<double, int>> closeness;
    for (const int id : possible_parents_)
      if (!is_effect_[id] && (id < first || id >= end))
        closeness.emplace_back(-mean_product(totals, standard_scores(points_.position(id))), id);
    std::ranges::sort(closeness);
    std::vector<int> found;
    for (std::size_t k = 0; k < std::min(closeness.size(), kMostLocations); ++k) found.push_back(closeness[k].second);
    return found;
  }

  /// By what factor a group relieves its scales, less what its work takes back.
  double gain_of(const EffectGroup& group, const Visits& recentred) const {
    constexpr double kOperationsOfEffect = 12;
    constexpr double kOperationsOfOwnPowers = 8;
    const double of_ridge = group.ridges.empty() ? 0 : static_cast<double>(points_.dim);
    const double of_effect = kOperationsOfEffect + (group.shares_powers() ? 0 : kOperationsOfOwnPowers) + of_ridge;
    double gain = operations_ / (operations_ + of_effect * static_cast<double>(group.laws.size()));
    for (const int scale : {group.first_scale, group.second_scale})
      gain *= strain_of(points_, scale) / std::max(strain_of(recentred, scale), 1.0);
    return gain;
  }

  /// The elements that are parents of others stay as they are, and split the rest into runs.
  void try_effects(int first, int end) {
    for (int id = first; id < end; ++id) {
      if (!is_parent_[id]) continue;
      try_run(first, id);
      first = id + 1;
    }
    try_run(first, end);
  }

  /// The best group so far for one run of effects, and the points as it would leave them.
  struct Choice {
    double gain_to_beat = 1.3;  ///< Beyond the noise of a strain.
    std::optional<EffectGroup> group;
    Visits points;
  };

  void consider(const EffectGroup& group, Choice& choice) const {
    constexpr double kOverSimpler = 1.15;  // A simpler law holds better beyond the points that were seen.
    Visits recentred = points_;
    group.recentre(recentred);
    const double gain = gain_of(group, recentred);
    if (gain > choice.gain_to_beat) choice = {kOverSimpler * gain, group, std::move(recentred)};
  }

  /// The `location` is the one that the effects seemed to have without ridges.
  EffectGroups candidates_with_ridges(int first, int end, const std::vector<int>& scales, int location) {
    std::size_t ridges = end - first;
    for (const EffectGroup& group : groups_) ridges += group.ridges.size();
    if (end - first > kLongestParent || ridges > kMostRidges || !RidgeFit::is_possible(points_)) return {};
    if (!ridge_fit_) ridge_fit_.emplace(points_);
    std::vector<bool> fixed(points_.dim);
    for (std::size_t id = 0; id < points_.dim; ++id) fixed[id] = is_effect_[id] || is_parent_[id];
    if (location != kNoCoordinate) fixed[location] = true;

    // A scale must not follow its effects, but only the gradients along the ridges show which it is.
    Visits along = points_;
    take_out_ridges(first, ridge_fit_->ridges_of(first, end, fixed), along);
    along.positions = points_.positions;
    const int scale = likeliest_scale(along, first, end, scales);
    if (scale == kNoCoordinate) return {};
    fixed[scale] = true;
    const Ridges found = ridge_fit_->ridges_of(first, end, fixed);
    if (found.empty()) return {};

    along = points_;
    take_out_ridges(first, found, along);
    std::vector<int> locations;
    if (location != kNoCoordinate) locations.push_back(location);
    EffectGroups groups = candidate_groups(along, first, end, {scale}, locations, pool_);
    for (EffectGroup& group : groups) group.ridges = found;
    return groups;
  }

  void try_run(int first, int end) {
    if (end - first < kFewestEffects || groups_.size() == kMostEffectGroups) return;
    const std::vector<int> scales = strained_coordinates(first, end);
    if (scales.empty()) return;

    Choice best;
    for (const EffectGroup& group : candidate_groups(points_, first, end, scales, likely_locations(first, end), pool_))
      consider(group, best);
    const int location = best.group ? best.group->location : kNoCoordinate;
    for (const EffectGroup& group : candidates_with_ridges(first, end, scales, location)) consider(group, best);
    if (!best.group) return;
    const EffectGroup& group = groups_.emplace_back(std::move(*best.group));
    points_ = std::move(best.points);
    ridge_fit_.reset();
    std::fill(is_effect_.begin() + first, is_effect_.begin() + end, true);
    for (const int parent : {group.location, group.first_scale, group.second_scale})
      if (parent != kNoCoordinate) is_parent_[parent] = true;
  }

  Visits& points_;
  double operations_;
  ThreadPool& pool_;
  std::vector<int> possible_parents_;
  std::vector<bool> is_effect_;
  std::vector<bool> is_parent_;
  EffectGroups groups_;
  std::optional<RidgeFit> ridge_fit_;  ///< Of the points as they are now, once it has been needed.
};

}  // namespace

EffectGroups fit_centring(Visits& points, const std::vector<Variable>& variables, double operations, ThreadPool& pool) {
  CentringFit fit(points, variables, operations, pool);
  if (variables.size() == 1) fit.set_aside_a_scale();
  // A long variable has more to gain, and a short one may be its parent.
  std::vector<Variable> longest_first = variables;
  std::ranges::stable_sort(longest_first, std::greater(), &Variable::size);
  for (const Variable& variable : longest_first) fit.try_variable(variable);
  return fit.groups();
}

}  // namespace lockstep
