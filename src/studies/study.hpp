// The papers' experiments, on the ordinary engine. Every expected value comes from theory or from a paper.
#pragma once

#include "backend/ensemble.hpp"
#include "lockstep/lockstep.hpp"
#include "report/plot.hpp"
#include "run/trajectory.hpp"

namespace lockstep::studies {

struct Check {
  enum class Relation { kNear, kAbove, kBelow };

  std::string name;
  double measured;
  double se;
  double expected;
  Relation relation = Relation::kNear;
  double allowance = 0;  ///< For what the expected value leaves out: a paper's rounding, or a finite size.

  /// Within five standard errors and the allowance, or beyond a bound by three.
  bool passed() const;
};

struct Study {
  std::string name;
  std::string question;
  std::string source;
  std::uint64_t seed = 1;
  std::vector<Check> checks{};
  std::vector<Plot> plots{};

  bool passed() const;
};

/// A figure with its standard error.
struct Measured {
  double value;
  double se = 0;
};

/// What a study works with.
class Lab {
 public:
  Lab(Study& study, const Hardware& hardware, const Execution& execution)
      : study_(study), hardware_(hardware), execution_(execution) {}

  /// Each run gets a seed of its own, so that their errors are independent.
  Summary run(Job job, Count chains, Count warmup, Count steps);
  Trajectory trace(const Job& job, const std::vector<double>& momentum) const {
    return trace_trajectory(job, momentum, hardware_);
  }

  void near(const std::string& name, Measured measured, double expected, double allowance = 0);
  void above(const std::string& name, Measured measured, double bound);
  void below(const std::string& name, Measured measured, double bound);
  void verdict(const std::string& name, const Observable& of, Verdict expected);
  void show(const Plot& plot) { study_.plots.push_back(plot); }

 private:
  Study& study_;
  const Hardware& hardware_;
  const Execution& execution_;
  std::uint64_t runs_ = 0;
};

Job simulation(const std::string& process, const std::map<std::string, double>& settings = {});
Job sampling(const std::string& target, const std::string& sampler, const std::map<std::string, double>& settings = {});
Job observing(Job job, const std::vector<std::string>& formulas);

inline Measured mean_of(const Observable& of) { return {of.mean, of.mcse}; }
inline Measured at_end(const Observable& of) { return {of.ensemble.mean, of.ensemble.se}; }
/// The error allows for each step being correlated with its neighbours.
Measured acceptance_of(const Summary& summary);
Measured tau_of(const Observable& of);
Measured ratio(Measured a, Measured b);
/// The slope of log y against log x, by least squares.
Measured log_slope(const Curve& curve);
inline void add_point(Curve& curve, double x, double y) {
  curve.x.push_back(x);
  curve.y.push_back(y);
}
Curve circle(double radius);
Curve tabulate(double from, double to, int points, const std::function<double(double)>& function);

struct Entry {
  const char* name;
  const char* question;
  const char* source;
  void (*run)(Lab& lab);
};

const std::vector<Entry>& catalogue();
/// The study of that name, or all of them.
std::vector<const Entry*> choose(const std::string& name);
Study run_study(const Entry& entry, const Hardware& hardware, const Execution& execution, std::uint64_t seed);

void mary_paul(Lab& lab);
void ehrenfest(Lab& lab);
void finite_chains(Lab& lab);
void brownian(Lab& lab);
void sde(Lab& lab);
void quartic(Lab& lab);
void spring(Lab& lab);
void langevin(Lab& lab);
void importance(Lab& lab);
void integrators(Lab& lab);
void correlated_gaussian(Lab& lab);
void scales(Lab& lab);
void windows(Lab& lab);
void tempering(Lab& lab);
void scaling(Lab& lab);
void ising(Lab& lab);
void potts(Lab& lab);
void modes(Lab& lab);
void free_energy(Lab& lab);
void slowing_down(Lab& lab);
void latent_heat(Lab& lab);

}  // namespace lockstep::studies
