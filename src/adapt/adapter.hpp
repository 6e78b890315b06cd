// Warm-up for samplers that tune themselves, as adapters with one job each. An adapter never sees the kernel: it asks
// for sums over the ensemble, and changes some of the tuning. `Tuner`, in src/run, calls them.
#pragma once

#include <memory>

#include "adapt/iteration.hpp"
#include "adapt/metric.hpp"
#include "base/archive.hpp"
#include "base/thread_pool.hpp"
#include "base/variable.hpp"
#include "kernels/passes/passes.hpp"
#include "kernels/passes/reduction.hpp"

namespace lockstep {

/// Adapters see so many of the first chains. That puts a mean within 2% of a spread, and their cost stops growing
/// there.
inline constexpr u32 kAdaptedChains = 4096;

/// One sampler of a composition, as adapters see it.
struct AdaptedSampler {
  std::string prefix;      ///< What the names of its fields begin with, such as "sampler0.".
  std::vector<bool> free;  ///< For each coordinate, whether this sampler moves it.
  MetricKind metric_kind = MetricKind::kUnit;
  Metric own_metric;  ///< The metric that it uses if it does not follow the ensemble's.

  bool follows_metric = false;  ///< It uses the metric that is estimated from the ensemble.
  bool needs_spread = false;    ///< That metric must be the ensemble's own covariance.
  bool tunes_step = false;
  bool harmonic = false;  ///< The step is tuned on the harmonic mean of the acceptance, which heeds the worst chains.
  bool tunes_duration = false;
  bool favours_means = false;  ///< Its shortest durations are lengthened at the end, which moves the acceptance too.
  bool tunes_retries = false;
  bool learns_geometry = false;  ///< It recentres effects, and a low-rank metric takes only the directions that pay.
  bool reflects = false;         ///< Its trajectories bounce off the bounds.

  // What the step size's adapter found in the latest iteration.
  double acceptance = 0;          ///< 0 if the common step was not tried.
  double settled_step = 0;        ///< The step that warm-up would end with now.
  double typical_step_scale = 1;  ///< The geometric mean of the chains' own factors on the step.

  bool is_adapted() const { return follows_metric || tunes_step || tunes_duration; }
};

/// The chains that were restarted without proof that their region has no mass. They may have been in a real mode.
struct UnprovenRestarts {
  u64 chains = 0;
  double depth = 0;              ///< How far most of them were below the best chains, in log density.
  std::vector<double> centre{};  ///< Where those were.
};

/// All that adapters share. Each writes its own part, and may read the rest.
struct Adaptation : Schemas {
  std::vector<AdaptedSampler> samplers{};
  bool has_gradient = true;
  Metric metric{};                    ///< As it is estimated from the ensemble.
  std::vector<Variable> variables{};  ///< The model's parameters.
  double operations_of_leapfrog = 0;
  double top_variance = 1;  ///< The ensemble's variance along its widest direction, in that metric.
  u64 recovered = 0;        ///< The chains that have been restarted from others.
  double gradients = 0;     ///< Of all chains, in the steps that have been discarded.
  UnprovenRestarts unproven{};
  /// The steps that an ODE solver may take between two of its times, or else the point is rejected.
  double most_solver_steps = kNoCap;
  std::string solver_data{};  ///< The kernel's data whose reals begin with that number. Empty if nothing is solved.
};

/// Sums over the ensemble of products of two terms. An adapter names the pairs, and the tuner fills in the values.
struct Sum {
  std::vector<RowPair> pairs;
  std::vector<double> values{};

  /// The value of a sum that has one pair.
  double total() const { return values[0]; }
};

/// The total of a term over the chains whose position and gradient are finite.
inline Sum total_of(const Adaptation& adaptation, const std::string& term) {
  return {{{adaptation.terms["usable"].row, adaptation.terms[term].row}}};
}

/// What an adapter may ask of the chains besides its sums. A count of `chains` means so many of the first.
class Population {
 public:
  virtual ~Population() = default;

  virtual u64 size() const = 0;
  /// Runs a pass with the numbers that are `given`, and sums the products of its terms.
  virtual std::vector<double> sum(const Pass& pass, u64 chains, const std::vector<RowPair>& pairs,
                                  const std::vector<double>& given) = 0;
  /// A field of the sums that holds integers below 256.
  virtual std::vector<double> labels(const Field& field, u64 chains) = 0;
  /// A field of the state, as [row][chain].
  virtual std::vector<double> read(const Field& field, u64 chains) = 0;
  /// A field of the sums that holds one real.
  virtual std::vector<double> read_sum(const Field& field, u64 chains) = 0;
  /// At up to `size()` positions, which leaves the chains as they are. Both are [coordinate][position].
  virtual std::vector<double> gradients_at(const std::vector<double>& positions) = 0;
  /// Overwrites each chain with the one that its cell of `sources` names.
  virtual void gather(const Field& sources) = 0;
  /// The host's threads, which are idle while adapters work.
  virtual ThreadPool& pool() = 0;
};

/// In each iteration every adapter is asked for its `sums`, then every one `update`s, and then every one `conclude`s.
class Adapter {
 public:
  virtual ~Adapter() = default;

  /// The sums that it wants of this iteration's step.
  virtual std::vector<Sum*> sums(const Iteration& /*iteration*/) { return {}; }
  virtual void update(Iteration& /*iteration*/, Population& /*population*/) {}
  /// Answers what the other adapters did in this iteration.
  virtual void conclude(const Iteration& /*iteration*/) {}
  virtual void serialize(Archive& /*archive*/) {}
};

// Each keeps a reference to what it is given.
std::unique_ptr<Adapter> adapt_outlier_limits(Adaptation& adaptation);
std::unique_ptr<Adapter> adapt_widest_direction(Adaptation& adaptation);
std::unique_ptr<Adapter> adapt_step_size(Adaptation& adaptation, AdaptedSampler& sampler);
std::unique_ptr<Adapter> adapt_duration(Adaptation& adaptation, const AdaptedSampler& sampler);
std::unique_ptr<Adapter> adapt_retries(Adaptation& adaptation, const AdaptedSampler& sampler);
std::unique_ptr<Adapter> limit_reflecting_step(Adaptation& adaptation, const AdaptedSampler& sampler);
std::unique_ptr<Adapter> adapt_metric(Adaptation& adaptation);
std::unique_ptr<Adapter> learn_geometry(Adaptation& adaptation, const AdaptedSampler& sampler);
std::unique_ptr<Adapter> relax_solver_cap(Adaptation& adaptation);
std::unique_ptr<Adapter> restart_stragglers(Adaptation& adaptation);

/// The adapters that the samplers call for, in the order in which they must run.
std::vector<std::unique_ptr<Adapter>> make_adapters(Adaptation& adaptation);

}  // namespace lockstep
