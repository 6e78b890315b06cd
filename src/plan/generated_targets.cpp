// Targets whose code lockstep writes: Stan programs and formulas.
#include <algorithm>
#include <filesystem>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/planners.hpp"

namespace lockstep {
namespace {

/// Every thread of a team holds a whole gradient, so a team pays only where the rows outnumber the parameters.
u64 parallelism_of(const language::CompiledModel& model) {
  const bool repays_a_team = model.dim <= kSharedValues && model.code.parallelism >= 2 * model.dim;
  return repays_a_team ? model.code.parallelism : 1;
}

Target generated_target(language::CompiledModel model) {
  Target target;
  target.traits = {.dim = model.dim,
                   .parameters = model.parameters,
                   .solves = model.code.solves,
                   .operations = model.code.operations};
  target.kernel.parallelism = parallelism_of(model);
  target.kernel.append({.source = include("targets/generated"), .footprint = {.whole_gradients = true}});
  const std::string code = target.kernel.append(as_fragment(std::move(model.code)));
  // Without parameters there is nothing to sample, and the code only draws.
  target.type = model.dim == 0 ? code : fmt::format("Generated<{}, {}>", model.dim, code);
  target.stan_order = model.stan_order;
  target.reported = model.reported;
  target.parameter_values = model.parameter_values;
  target.faults = model.faults;
  target.starts = {static_cast<std::size_t>(model.dim), model.start};
  target.first_constrained = model.constrained;
  target.trouble_at_origin = model.trouble;
  target.notes = model.notes;
  target.on_host = model.on_host;
  return target;
}

/// Looks in the job's folders, and then beside the including file and the program.
language::Source find_included(Planning& planning, const std::string& name, const language::Location& where) {
  namespace fs = std::filesystem;
  std::vector<std::string> folders = planning.job.include_paths;
  for (const fs::path file : {*where.file, planning.job.subject}) folders.push_back(file.parent_path().string());
  std::vector<std::string> paths;
  for (const std::string& folder : folders)
    paths.push_back((folder / fs::path(name).relative_path()).lexically_normal().string());

  // What a checkpoint holds comes before anything that has turned up on the disk since.
  const auto is_held = [&](const std::string& path) { return planning.job.files.contains(path); };
  const auto exists = [&](const std::string& path) { return planning.inputs.exists(path); };
  auto found = std::find_if(paths.begin(), paths.end(), is_held);
  if (found == paths.end()) found = std::find_if(paths.begin(), paths.end(), exists);
  if (found == paths.end())
    refuse_at(where, "cannot find {} to include. Name its folder with {}.", quote(name), option::kIncludePath);
  return {*found, planning.inputs.text(*found, limits::kProgramBytes)};
}

std::vector<std::string> names_in(const std::string& list) {
  std::vector<std::string> names;
  if (list.empty()) return names;
  for (const std::string& name : split(list, ',')) names.emplace_back(trim(name));
  return names;
}

/// A setting replaces a number of the data, so that --sweep can vary it.
language::DataFile read_stan_data(Planning& planning, const std::string& program, const language::Includer& includer) {
  const Job& job = planning.job;
  language::DataFile data;
  if (!job.data.empty()) data = language::read_data(planning.inputs.text(job.data), job.data);
  for (const std::string& name : language::scalar_data(program, job.subject, includer))
    if (planning.settings.has(name)) data.entries[name] = {0, {}, {planning.settings.number(name, 0)}, ""};
  return data;
}

/// A start in one of the formats of Stan's data, if --init names such a file.
std::optional<language::DataFile> read_stan_start(Planning& planning) {
  const std::string& init = planning.job.init;
  if (extension_of(init) != ".json" && extension_of(init) != ".r") return {};
  return language::read_data(planning.inputs.text(init), init);
}

}  // namespace

Target stan_target(Planning& planning) {
  const Job& job = planning.job;
  const Conventions& conventions = planning.inputs.conventions();
  const std::string program = planning.inputs.text(job.subject, limits::kProgramBytes);
  const language::Includer includer = [&](const std::string& name, const language::Location& where) {
    return find_included(planning, name, where);
  };
  const language::DataFile data = read_stan_data(planning, program, includer);
  const std::optional<language::DataFile> start = read_stan_start(planning);
  language::StanOptions options{.only = names_in(job.only),
                                .skip = names_in(job.skip),
                                .keeps_constants = has_temperatures(job),
                                .hides_parameters = conventions.checks_hidden_parameters,
                                .keeps_host_density = job.precision == Precision::kF32};
  if (conventions.named_starts && !start)
    options.named_starts = [&](const std::vector<Variable>& declared) { return read_named_starts(planning, declared); };
  const language::CompiledModel model =
      language::compile_stan(program, job.subject, data, "Density0", {.seed = job.seed}, start, includer, options);

  Target target = generated_target(model);
  target.takes_bounds = false;
  target.is_long_to_compile = true;
  target.evidence_notes = model.evidence_notes;
  target.log_hidden_mass = model.log_hidden_mass;
  target.classifies = model.classifies;
  return target;
}

Target formula_target(Planning& planning) {
  const language::Formula formula{option::kPotential, planning.job.potential};
  const int dim = planning.settings.whole("dim", 1, 1, limits::kDimension);
  return generated_target(language::compile_potential(formula, dim, planning.constants({formula}), "Density0"));
}

}  // namespace lockstep
