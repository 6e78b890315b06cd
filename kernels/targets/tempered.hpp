// A model on its way from a reference, which is a mixture of Gaussians.
#pragma once

#include "kernels/samplers/metric.hpp"
#include "kernels/targets/model.hpp"

namespace lockstep {

/// `Tables` has the `reference`: the number of components, and for each its weight, the log of its height, its centre,
/// L and the inverse of L. `Config` has the tuning `beta`.
template <Density Model, MetricKind Kind, class Config, class Tables>
class Tempered {
  static constexpr int kN = Model::kDim;
  static constexpr int kMatrix = Kind == MetricKind::kDense ? kN * kN : kN;

 public:
  static constexpr int kDim = kN;
  static constexpr bool kTempered = true;

  LOCKSTEP_FN explicit Tempered(const Context& context)
      : model_(context.data), reference_(Tables::reference(context.data)), beta_(Config{context.tuning}.beta()) {}

  LOCKSTEP_FN Real log_density(const Vector<kN>& x) const {
    const Real own = model_.log_density(x);
    return beta_ == 1 ? own : fma(beta_, own, (1 - beta_) * log_reference(x, nullptr));
  }
  LOCKSTEP_FN Real evaluate(const Vector<kN>& x, Vector<kN>& out) const requires(Differentiable<Model>) {
    const Real own = lockstep::evaluate(model_, x, out);
    return beta_ == 1 ? own : fma(beta_, own, (1 - beta_) * blend(x, out));
  }
  LOCKSTEP_FN void gradient(const Vector<kN>& x, Vector<kN>& out) const requires(Differentiable<Model>) {
    model_.gradient(x, out);
    if (beta_ != 1) blend(x, out);
  }
  LOCKSTEP_FN Real potential(const Vector<kN>& x) const {
    const Real value = model_.log_density(x) - log_reference(x, nullptr);
    return select(is_finite(value), value, -infinity());
  }

  LOCKSTEP_FN void draw_reference(const Stream& stream, Vector<kN>& x) const {
    Vector<kN> noise;
    draw_vector<Normals>(stream, Purpose::kMove, noise);
    Real left = draw<Uniforms>(stream, Purpose::kChoice, 0).at[0];
    for (int k = 0; k < static_cast<int>(reference_[0]); ++k) {
      const Component part = component(k);
      Vector<kN> drawn;
      for_each<kN>([&](Index i) LOCKSTEP_LAMBDA { drawn[i] = part.centre()[i.id]; });
      Metric<Kind, kN>(part).push(1, noise, drawn);
      assign_where(left >= 0, drawn, x);
      left -= part.numbers[0];
    }
  }

  LOCKSTEP_FN Real start(int id, Real uniform) const { return disperse(model_, id, uniform); }
  LOCKSTEP_FN Scalar lower(int id) const requires(HasBounds<Model>) { return model_.lower(id); }
  LOCKSTEP_FN Scalar upper(int id) const requires(HasBounds<Model>) { return model_.upper(id); }
  LOCKSTEP_FN auto report(const Vector<kN>& x, const Stream& stream, const Rows& out) const requires
      requires(const Model model) {
    model.report(x, stream, out);
  }
  { return model_.report(x, stream, out); }

 private:
  /// What a `Metric` is made from. The transpose of one that is `inverted` turns a whitened offset into a slope.
  struct Component {
    const Scalar* numbers;
    bool inverted;

    LOCKSTEP_FN const Scalar* centre() const { return numbers + 2; }
    LOCKSTEP_FN const Scalar* factor() const { return inverted ? inverse() : centre() + kN; }
    LOCKSTEP_FN const Scalar* inverse() const { return centre() + kN + kMatrix; }
  };

  LOCKSTEP_FN Component component(int k, bool inverted = false) const {
    return {reference_ + 1 + k * (2LL + kN + 2 * kMatrix), inverted};
  }

  LOCKSTEP_OUTLINED Real log_reference(const Vector<kN>& x, Vector<kN>* slope) const {
    Real total = -infinity();
    LOCKSTEP_ROLLED
    for (int k = 0; k < static_cast<int>(reference_[0]); ++k) {
      const Metric<Kind, kN> metric(component(k, true));
      Vector<kN> z;
      metric.whiten(x, z);
      const Real own = component(k).numbers[1] - dot(z, z) / 2;
      total = k == 0 ? own : log_sum_exp(total, own);
      if (slope == nullptr) continue;
      const Real share = exp(own - total);
      scale(1 - share, *slope);
      metric.pull(-share, z, *slope);
    }
    return total;
  }

  /// Turns the model's gradient into this one's, and returns the log of the reference.
  LOCKSTEP_FN Real blend(const Vector<kN>& x, Vector<kN>& gradient) const {
    Vector<kN> slope;
    fill(0, slope);
    const Real value = log_reference(x, &slope);
    for_each<kN>([&](Index i) LOCKSTEP_LAMBDA { gradient[i] = fma(beta_, gradient[i], (1 - beta_) * slope[i]); });
    return value;
  }

  Model model_;
  const Scalar* reference_;
  Scalar beta_;
};

}  // namespace lockstep
