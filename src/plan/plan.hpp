// A job, checked and turned into a kernel and all that is needed to run it.
#pragma once

#include "backend/ensemble.hpp"
#include "io/inputs.hpp"
#include "io/settings.hpp"
#include "language/formulas.hpp"
#include "plan/samplers/sampler_plan.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// What a finished run offers to the parts of a plan that add to its summary.
struct Outcome {
  Summary& summary;
  const Recorder& recorder;
  const std::vector<double>& moments;
  const std::string& first_state;  ///< The first chain's rows, as bytes; only if the plan asks for them.

  Observable& operator[](std::size_t index) const { return summary.observables[index]; }
};

struct Plan {
  Kernel kernel;
  std::string title;
  std::vector<Variable> variables;         ///< The measured channels.
  std::vector<std::string> channel_names;  ///< Their elements.
  std::vector<std::string> states;
  Subjects subjects;
  std::vector<std::string> notes;
  bool diagnosed = false;  ///< Two more channels hold the log density and divergences.
  bool wants_first_state = false;

  Count default_warmup = 0;
  Count default_steps = 1000;
  std::optional<SamplerPlan> sampler;

  /// Called once the kernel has drawn its own starts.
  std::function<void(Ensemble&)> place_starts = [](Ensemble& /*ensemble*/) {};
  std::function<void(const Outcome&)> conclude = [](const Outcome& /*outcome*/) {};
};

/// Reads the job's files into `job.files`.
Plan make_plan(Job& job);

/// What the makers of plans share.
struct Planning {
  const Job& job;
  Inputs inputs;
  Settings settings;

  /// The settings that `formulas` may use as numbers.
  language::Constants constants(const std::vector<language::Formula>& formulas);
  /// Adds --observe, and writes the kernel's `Program`. `chain` gives the C++ type, from the row of the diagnostics.
  void assemble(Plan& plan, const std::function<std::string(int)>& chain);
  void assemble(Plan& plan, const std::string& chain);
};

std::string include(std::string_view kernel_header);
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
