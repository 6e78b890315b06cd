#include "adapt/group_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "adapt/precision_fit.hpp"
#include "adapt/scores.hpp"

namespace lockstep {
namespace {

/// In standard errors. It is high, since the points of one chain are correlated.
constexpr double kLeastEvidence = 5;
constexpr std::size_t kPointsOfOwnPowers = 2;

/// Finds the best law for one run of effects.
class GroupFit {
 public:
  GroupFit(const Visits& points, int first, int end) : points_(points), first_(first) {
    for (int id = first; id < end; ++id) {
      positions_.push_back(points.position(id));
      std::vector<double> squares = gradients_.emplace_back(points.gradient(id));
      sizes_.push_back(sizes_of(squares));
      for (double& value : squares) value *= value;
      squared_gradients_.push_back(std::move(squares));
    }
  }

  int likeliest_scale(const std::vector<int>& scales) const {
    const Sign sign = strongest(signs_of(scales, {}), &Sign::together);
    return std::abs(sign.together) < kLeastEvidence ? kNoCoordinate : sign.scale;
  }

  EffectGroups candidates(const std::vector<int>& scales, const std::vector<int>& locations, ThreadPool& pool) const {
    const std::vector<Form> forms = likely_forms(scales);
    EffectGroups groups(forms.size());
    pool.for_each(forms.size(), [&](std::size_t k, int /*worker*/) { groups[k] = fit(forms[k], locations); });
    return groups;
  }

 private:
  /// A way in which the effects may depend on their scales.
  struct Form {
    int first_scale;
    int second_scale;
    OwnPart own;
    double power;  ///< A guess, for the first scale.
  };

  std::vector<Form> likely_forms(const std::vector<int>& scales) const {
    std::vector<Form> forms;
    const std::vector<Sign> signs = signs_of(scales, {});
    const Sign shared = strongest(signs, &Sign::together);
    if (std::abs(shared.together) >= kLeastEvidence) {
      for (const OwnPart own : {OwnPart::kNothing, OwnPart::kWeightOfStandard, OwnPart::kSteady, OwnPart::kWeight})
        if (own != OwnPart::kWeightOfStandard || shared.power() > 0)
          forms.push_back({shared.scale, kNoCoordinate, own, shared.power()});
    }

    // Each power adds its noise to the scale's gradient, so many effects cannot afford their own.
    if (points_.size() < kPointsOfOwnPowers * sizes_.size()) return forms;
    // A length scale widens some effects and narrows others, so that together they may show no sign of it.
    Sign first = strongest(signs, &Sign::each);
    if (first.each < kLeastEvidence) return forms;
    Sign second = strongest(signs_of(scales, standard_scores(points_.position(first.scale))), &Sign::each);
    if (second.each < kLeastEvidence) return forms;
    // The fit starts from one power of the first scale for all effects, which suits the shared scale best.
    if (second.scale == shared.scale) second = std::exchange(first, shared);
    forms.push_back({first.scale, second.scale, OwnPart::kWeightAndPowers, first.power()});
    return forms;
  }

  /// The evidence, in standard errors, that the sizes of the gradients follow a scale: all one way, or each its own
  /// way.
  struct Sign {
    int scale = kNoCoordinate;
    double together = 0;
    double each = 0;

    /// A precision goes as the square of a scale, up or down.
    double power() const { return std::copysign(2, together); }
  };

  static Sign strongest(const std::vector<Sign>& signs, double Sign::*kind) {
    Sign best;
    for (const Sign& sign : signs)
      if (std::abs(sign.*kind) > std::abs(best.*kind)) best = sign;
    return best;
  }

  /// It heeds only that part of a scale which is not correlated with the standard scores that are `known`, if any.
  std::vector<Sign> signs_of(const std::vector<int>& scales, const std::vector<double>& known) const {
    constexpr double kAllKnown = 0.999;
    const auto effects = static_cast<double>(sizes_.size());
    std::vector<Sign> signs;
    for (const int scale : scales) {
      std::vector<double> scores = standard_scores(points_.position(scale));
      const double overlap = known.empty() ? 0 : mean_product(scores, known);
      if (std::abs(overlap) > kAllKnown) continue;
      for (std::size_t point = 0; point < known.size(); ++point) scores[point] -= overlap * known[point];
      scores = standard_scores(std::move(scores));
      Sign sign{scale};
      for (const std::vector<double>& size : sizes_) {
        const double evidence = mean_product(size, scores) * std::sqrt(scores.size());
        sign.together += evidence / std::sqrt(effects);
        sign.each += (evidence * evidence - 1) / std::sqrt(2 * effects);
      }
      signs.push_back(sign);
    }
    return signs;
  }

  std::vector<double> values_of(int coordinate) const {
    return coordinate == kNoCoordinate ? std::vector<double>(points_.size()) : points_.position(coordinate);
  }

  EffectGroup fit(const Form& form, const std::vector<int>& locations) const {
    EffectGroup group{.first = first_,
                      .first_scale = form.first_scale,
                      .second_scale = form.second_scale,
                      .first_origin = mean_of(values_of(form.first_scale)),
                      .second_origin = mean_of(values_of(form.second_scale))};
    const PrecisionData data{squared_gradients_, less(values_of(form.first_scale), group.first_origin),
                             less(values_of(form.second_scale), group.second_origin)};
    group.laws = fit_precisions(data, form.own, form.power);
    const bool may_have_location = form.own != OwnPart::kWeightOfStandard && form.own != OwnPart::kWeightAndPowers;
    if (may_have_location) locate(group, data, locations);
    return group;
  }

  /// An effect's precision times its position, plus its gradient, is the precision times its mean. The location that
  /// explains that best is taken, unless a mean that is a multiple of the sd does better, which needs neither it nor a
  /// pull.
  void locate(EffectGroup& group, const PrecisionData& data, std::vector<int> locations) const {
    constexpr double kClearlyBetter = 0.98;  // A location that is not needed would add its noise in the funnel's neck.
    std::erase(locations, group.first_scale);
    locations.insert(locations.begin(), kNoCoordinate);
    Columns values;
    for (const int location : locations) values.push_back(values_of(location));

    const std::size_t count = points_.size();
    std::vector<double> growths(count);
    const EffectLaw unweighted{.weight = 1, .first_power = group.laws[0].first_power};
    for (std::size_t point = 0; point < count; ++point) growths[point] = unweighted.varying(data.first_scale[point], 0);

    double without = 0;  // These are mean squares of what is not explained, in sds.
    std::vector<double> with(locations.size());
    Columns pulls(locations.size());
    std::vector<double> sds(count);
    std::vector<double> means(count);
    std::vector<double> rest(count);
    for (std::size_t effect = 0; effect < positions_.size(); ++effect) {
      const EffectLaw& law = group.laws[effect];
      for (std::size_t point = 0; point < count; ++point) {
        sds[point] = 1 / std::sqrt(law.steady + law.weight * growths[point]);
        means[point] = positions_[effect][point] / sds[point] + gradients_[effect][point] * sds[point];
      }
      without += moments_of(means, 1).variances[0];
      const double variance = mean_product(sds, sds);
      for (std::size_t k = 0; k < locations.size(); ++k) {
        for (std::size_t point = 0; point < count; ++point)
          rest[point] = means[point] - law.weight * growths[point] * sds[point] * values[k][point];
        const double pull = pulls[k].emplace_back(law.steady > 0 ? mean_product(rest, sds) / variance : 0);
        with[k] += mean_product(rest, rest) - pull * pull * variance;
      }
    }
    std::size_t best = std::ranges::min_element(with) - with.begin();
    if (!(with[best] < kClearlyBetter * with[0])) best = 0;
    if (group.laws[0].steady > 0 && !(with[best] < without)) return;
    group.location = locations[best];
    for (std::size_t effect = 0; effect < positions_.size(); ++effect) group.laws[effect].pull = pulls[best][effect];
  }

  const Visits& points_;
  int first_;
  Columns positions_;
  Columns gradients_;
  Columns sizes_;  ///< Of the gradients, as standard scores.
  Columns squared_gradients_;
};

}  // namespace

int likeliest_scale(const Visits& points, int first, int end, const std::vector<int>& scales) {
  return GroupFit(points, first, end).likeliest_scale(scales);
}

EffectGroups candidate_groups(const Visits& points, int first, int end, const std::vector<int>& scales,
                              const std::vector<int>& locations, ThreadPool& pool) {
  return GroupFit(points, first, end).candidates(scales, locations, pool);
}

}  // namespace lockstep
