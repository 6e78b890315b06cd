// Warm-up for samplers that tune themselves, as adapters with one job each. docs/methods.md gives the schedule.
#pragma once

#include <memory>

#include "adapt/metric.hpp"
#include "base/archive.hpp"
#include "kernels/passes/passes.hpp"
#include "kernels/passes/reduction.hpp"

namespace lockstep {

/// Adapters see so many of the first chains. That puts a mean within 2% of a spread, and their cost stops growing
/// there.
inline constexpr u32 kAdaptedChains = 4096;

/// One sampler of a composition, as adapters see it.
struct AdaptedSampler {
  std::string prefix;      ///< Of its fields' names.
  std::vector<bool> free;  ///< The coordinates that it moves.
  MetricKind metric_kind = MetricKind::kUnit;
  Metric own_metric;  ///< Unless it follows the ensemble's.

  bool follows_metric = false;
  bool needs_spread = false;  ///< The metric must be the ensemble's own covariance.
  bool tunes_step = false;
  bool harmonic = false;  ///< The step is tuned on the harmonic mean of the acceptance, which heeds the worst chains.
  bool tunes_duration = false;
  bool tunes_retries = false;
  bool reflects = false;

  // What the step size's adapter found in the latest iteration.
  double acceptance = 0;
  double settled_step = 0;
  double typical_step_scale = 1;

  bool is_adapted() const { return follows_metric || tunes_step || tunes_duration; }
};

/// Chains that were restarted without proof that they were in no mode of weight, and where most of them were.
struct Doubt {
  u64 chains = 0;
  double depth = 0;  ///< In log density.
  std::vector<double> centre{};
};

/// All that adapters share. Each writes its own part, and may read the rest.
struct Adaptation : Schemas {
  std::vector<AdaptedSampler> samplers{};
  bool has_gradient = true;
  Metric metric{};          ///< The ensemble's.
  double top_variance = 1;  ///< Along the widest direction, in that metric.
  u64 recovered = 0;
  Doubt doubt{};
};

struct Iteration {
  /// Until this share of the warm-up, each chain scales the step for itself. It is near the 30% for which nutpie keeps
  /// its early windows: by then most chains of the reference posteriors have reached the bulk.
  static constexpr double kEarlyShare = 0.35;

  u64 number;
  u64 warmup;
  bool may_repeat = false;
  u64 repeat = 0;  ///< An adapter wants so many of the latest iterations again.
  bool metric_changed = false;
  bool many_restarted = false;
  bool tracks = false;  ///< The target is changing, so no estimate may have a long memory.

  /// Stands still between the rounds of restarts, late in a warm-up.
  static Iteration tracking() { return {.number = 700, .warmup = 1000, .tracks = true}; }

  u64 at(double share) const { return static_cast<u64>(share * static_cast<double>(warmup)); }
  bool is_early() const { return number < at(kEarlyShare); }
  bool ends(double share) const { return number + 1 == at(share) && repeat == 0; }
};

/// Sums over the ensemble of products of terms, which the stage fills in.
struct Sum {
  std::vector<RowPair> pairs;
  std::vector<double> values{};

  double operator*() const { return values[0]; }
};

/// The total of a term over the chains whose position and gradient are finite.
inline Sum total_of(const Adaptation& adaptation, const std::string& term) {
  return {{{adaptation.terms["usable"].row, adaptation.terms[term].row}}};
}

/// What an adapter may ask of the chains besides its sums. Counts of chains are of the ensemble's first.
class Population {
 public:
  virtual ~Population() = default;

  virtual u64 size() const = 0;
  /// Runs a pass, and sums the products of its terms.
  virtual std::vector<double> sum(const Pass& pass, u64 chains, const std::vector<RowPair>& pairs,
                                  const std::vector<double>& given) = 0;
  /// A field of the sums that holds integers below 256.
  virtual std::vector<double> labels(const Field& field, u64 chains) = 0;
  /// A field of the state, as [row][chain].
  virtual std::vector<double> read(const Field& field, u64 chains) = 0;
  virtual void gather(const Field& sources) = 0;
};

class Adapter {
 public:
  virtual ~Adapter() = default;

  /// The sums that it wants of this iteration's step.
  virtual std::vector<Sum*> sums(const Iteration& /*iteration*/) { return {}; }
  virtual void update(Iteration& /*iteration*/, Population& /*population*/) {}
  /// Called once every adapter has updated, to answer what they did.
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
std::unique_ptr<Adapter> restart_stragglers(Adaptation& adaptation);

/// Those that the samplers call for, in the order in which they must run.
std::vector<std::unique_ptr<Adapter>> make_adapters(Adaptation& adaptation);

}  // namespace lockstep
