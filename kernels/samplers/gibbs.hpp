// Gibbs sampling (Khungurn, section 4): a step updates as many coordinates as are free, in order or at random.
// Without exact conditionals, each update is a slice sampler with stepping out and shrinkage (Neal, 2003).
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

template <Density Model, class Config>
class Gibbs : public Stateless<false> {
  static constexpr int kN = Model::kDim;
  using Setup = Tuning<Model, Config>;

 public:
  LOCKSTEP_FN Info step(const Model& model, const Setup& tuning, const Transition& transition, Point<Model>& point) {
    const int free = static_cast<int>(tuning.free_count());
    LOCKSTEP_ROLLED
    for (int update = 0; update < free; ++update) {
      Int place = update;
      if constexpr (Config::kRandomScan)
        place = as_int(multiply_high(transition.stream.words(Purpose::kChoice, update).at[0], free));
      if constexpr (Config::kExact) {
        draw_exactly(model, tuning, transition, update, place, point);
      } else {
        slice(model, tuning, transition, update, place, point);
      }
    }
    if constexpr (Config::kExact)
      point.log_density = select(transition.active, model.log_density(point.x), point.log_density);
    return {transition.active, 0};
  }

 private:
  /// Calls `body(id, chosen)` for each coordinate that some chain has chosen.
  template <class Body>
  LOCKSTEP_FN static void each_choice(const Setup& tuning, int update, Int place, Body body) {
    const int end = Config::kRandomScan ? static_cast<int>(tuning.free_count()) : update + 1;
    for (int k = Config::kRandomScan ? 0 : update; k < end; ++k)
      if (any(place == k)) body(static_cast<int>(tuning.free_coordinates()[k]), place == k);
  }

  LOCKSTEP_FN static void draw_exactly(const Model& model, const Setup& tuning, const Transition& transition,
                                       int update, Int place, Point<Model>& point) {
    each_choice(tuning, update, place, [&](int id, Mask chosen) LOCKSTEP_LAMBDA {
      const Real value = model.conditional(point.x, id, transition.stream, update * (2U * kN + 8));
      set_coordinate(point.x, choose(chosen && transition.active, Int(id), Int(-1)), value);
    });
  }

  LOCKSTEP_OUTLINED static Real density_at(const Model& model, Vector<kN>& x, Int id, Real value) {
    set_coordinate(x, id, value);
    return model.log_density(x);
  }

  LOCKSTEP_FN static void slice(const Model& model, const Setup& tuning, const Transition& transition, int update,
                                Int place, Point<Model>& point) {
    constexpr int kMostWidths = 32;
    constexpr u32 kMostShrinks = 200;  // Beyond this the interval is a point, and the chain stays.
    Int id = 0;
    Real width = 0;
    each_choice(tuning, update, place, [&](int chosen_id, Mask chosen) LOCKSTEP_LAMBDA {
      id = choose(chosen, Int(chosen_id), id);
      width = select(chosen, Real(tuning.width()) * tuning.metric.scale(chosen_id), width);
    });
    const u32 first = update * (kMostShrinks + 3);
    const auto uniform = [&](u32 index) LOCKSTEP_LAMBDA {
      return draw<Uniforms>(transition.stream, Purpose::kSlice, first + index).at[0];
    };
    const Real level = point.log_density + log_positive(uniform(0));
    Real value = coordinate(point.x, id);
    const Real origin = value;

    const auto step_out = [&](Real end, Real stride, Int budget) LOCKSTEP_LAMBDA {
      for (Mask going = transition.active && budget > 0; any(going); going = going && budget > 0) {
        going = density_at(model, point.x, id, end) > level && going;
        end = select(going, end + stride, end);
        budget -= 1;
      }
      return end;
    };
    const Real edge = origin - width * uniform(1);
    const Int leftward = to_int(uniform(2) * kMostWidths);
    Real left = step_out(edge, -width, leftward);
    Real right = step_out(edge + width, width, kMostWidths - 1 - leftward);

    Mask searching = transition.active;
    for (u32 attempt = 0; attempt < kMostShrinks && any(searching); ++attempt) {
      const Real candidate = fma(uniform(3 + attempt), right - left, left);
      const Real log_density = density_at(model, point.x, id, candidate);
      const Mask found = searching && log_density >= level && log_density < infinity();
      value = select(found, candidate, value);
      point.log_density = select(found, log_density, point.log_density);
      searching = searching && !found;
      left = select(candidate < origin, candidate, left);
      right = select(candidate < origin, right, candidate);
    }
    set_coordinate(point.x, id, value);
  }
};

}  // namespace lockstep
