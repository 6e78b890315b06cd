// A job, checked and turned into a kernel and all that is needed to run it.
#pragma once

#include "exact/lattice.hpp"
#include "io/inputs.hpp"
#include "io/settings.hpp"
#include "language/formulas.hpp"
#include "plan/samplers/sampler_plan.hpp"
#include "plan/tempering.hpp"
#include "stats/causes.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// What a finished run offers to the parts of a plan that add to its summary.
struct Outcome {
  Summary& summary;
  Warnings& warnings;
  const Record& record;
  /// The moments of the control chains. Its last values are those of each and, before it, of the chain of its number.
  const Record& controls;
  const std::string& first_state;            ///< The first chain's cells of the field that the plan asks for.
  const std::vector<std::size_t>& families;  ///< Of each chain, unless they are independent.

  Observable& operator[](std::size_t index) const { return summary.observables[index]; }
};

/// Values that replace the kernel's own start in a field of the state. A row whose first value is NaN is left alone.
struct Start {
  std::string field;
  std::function<double(u64 chain, u32 row)> value;
};

/// A lattice, and where its spins lie in the state.
struct PlannedLattice {
  exact::SpinModel model;
  int spin_bits;
  std::vector<int> places;  ///< As in src/plan/spin_layout.hpp.
};

struct Plan {
  Kernel kernel;
  std::string title;
  std::vector<Variable> variables;         ///< The measured channels.
  std::vector<std::string> channel_names;  ///< Their elements.
  std::vector<std::string> states;
  SummarisedSeries subjects;
  std::vector<std::string> notes;
  bool diagnosed = false;   ///< Two more channels hold the log density and divergences.
  bool tallies = false;     ///< Its chains accept and reject.
  bool solves = false;      ///< Its model calls a solver.
  std::string first_state;  ///< A field that `conclude` wants.

  Count controls = 0;                         ///< Extra chains, after the others, that serve only to check them.
  std::vector<std::string> coordinate_names;  ///< Of a sampler's position.
  bool classifies = false;                    ///< The likelihood is that of a logistic regression, or like it.
  std::vector<std::string> faults;            ///< What each of the kernel's faults means, from 1.
  std::optional<int> first_fragile;           ///< The channels from this one on have no value after a fault.
  bool blows_up = false;                      ///< A chain's own channels may turn NaN, all together and for good.

  Count default_chains = kDefaultChains;
  Count default_warmup = 0;
  Count default_steps = 1000;
  bool sizes_itself = false;  ///< The run may outgrow those, if its figures call for that.
  Count ess = 0;              ///< What it aims at, if anything,
  std::size_t judged = 0;     ///< in so many of the first observables.
  std::optional<SamplerPlan> sampler;
  language::HostDensity on_host;  ///< The density in f64, where the host can evaluate it.
  std::optional<TemperingPlan> tempering;
  std::shared_ptr<const PlannedLattice> lattice;

  std::vector<Start> starts;
  std::string no_finite_start;  ///< The message for a sampler that finds none.
  std::string start_hint;       ///< How given starts are read, where that may surprise.
  std::function<void(const Outcome&)> conclude = [](const Outcome& /*outcome*/) {};
};

/// Reads the job's files into `job.files`.
Plan make_plan(Job& job, bool keeps_draws = false, Reading reading = Reading::kCurrent);

/// What the makers of plans share.
struct Planning {
  const Job& job;
  Inputs inputs;
  Settings settings;
  bool keeps_draws = false;
  std::vector<std::string> notes{};  ///< On how the inputs were read.

  /// The settings that `formulas` may use as numbers.
  language::Constants constants(const std::vector<language::Formula>& formulas);
  /// Adds the job's own observables, and writes the kernel's `Program` around the C++ type `chain`.
  void assemble(Plan& plan, const std::string& chain);
};

/// Declares a process's state as the struct `Fields`, with so many rows for each name.
void declare_state(Kernel& kernel, const std::vector<std::string>& names, FieldType type, u32 rows = 1);
/// x alone in one dimension, and x[1], x[2], ... in more.
Variable coordinates(int dim);
/// Puts generated code and its data after what the kernel already has.
void add_code(Kernel& kernel, const language::Code& code);

Plan plan_process(Planning& planning);
Plan plan_finite_chain(Planning& planning);
Plan plan_finite_metropolis(Planning& planning);
Plan plan_lattice(Planning& planning);
Plan plan_diffusion(Planning& planning);
Plan plan_integral(Planning& planning);
Plan plan_sampling(Planning& planning);

}  // namespace lockstep
