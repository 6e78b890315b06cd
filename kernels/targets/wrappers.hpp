// Parts that can be added to any model.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// Confines a model to a box. `Tables` has its `lower` and `upper` corners.
template <Density Model, class Tables>
class Bounded : public Model {
  static constexpr int kN = Model::kDim;

 public:
  LOCKSTEP_FN explicit Bounded(const Data& data)
      : Model(data), lower_(Tables::lower(data)), upper_(Tables::upper(data)) {}

  LOCKSTEP_FN Scalar lower(int id) const { return lower_[id]; }
  LOCKSTEP_FN Scalar upper(int id) const { return upper_[id]; }

  LOCKSTEP_FN Real log_density(const Vector<kN>& x) const { return confine(x, Model::log_density(x)); }
  LOCKSTEP_FN Real evaluate(const Vector<kN>& x, Vector<kN>& out) const {
    return confine(x, lockstep::evaluate(static_cast<const Model&>(*this), x, out));
  }
  void conditional() = delete;  // The model's own ignore the bounds.

  LOCKSTEP_FN Real start(int id, Real uniform) const {
    const Real free = disperse(static_cast<const Model&>(*this), id, uniform);
    const Real width = min(upper(id) - lower(id), 2);
    const Real depth = width * (uniform + 1) / 2;
    return select(free < lower(id), lower(id) + depth, select(free > upper(id), upper(id) - depth, free));
  }

 private:
  LOCKSTEP_FN Real confine(const Vector<kN>& x, Real value) const {
    const Real outside =
        sum<kN>([&](Index i) LOCKSTEP_LAMBDA { return indicator(x[i] < lower(i.id) || x[i] > upper(i.id)); });
    return select(outside > 0, -infinity(), value);
  }

  const Scalar* lower_;
  const Scalar* upper_;
};

/// Lends a model the gradient of another.
template <Density Model, Differentiable Cheap>
class Approximated : public Model {
 public:
  LOCKSTEP_FN explicit Approximated(const Data& data) : Model(data), cheap_(data) {}

  LOCKSTEP_FN void approximate_gradient(const Coordinates<Model>& x, Coordinates<Model>& out) const {
    cheap_.gradient(x, out);
  }

 private:
  Cheap cheap_;
};

}  // namespace lockstep
