#include "plan/target.hpp"

#include <algorithm>
#include <filesystem>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/catalogue.hpp"

namespace lockstep {
namespace {

Target generated_target(const language::CompiledModel& model) {
  Target target;
  target.kernel.source = include("targets/generated");
  add_code(target.kernel, model.code);
  // Every thread of a team holds a whole gradient, so a team pays only where the rows outnumber the parameters.
  target.kernel.parallelism =
      model.dim <= kSharedValues && model.code.parallelism >= 2 * model.dim ? model.code.parallelism : 1;
  target.kernel.whole_gradients = true;
  target.type = fmt::format("Generated<{}, Density0>", std::max(model.dim, 1));
  target.traits = {.dim = model.dim,
                   .parameters = model.parameters,
                   .solves = model.code.solves,
                   .operations = model.code.operations};
  target.parameter_values = model.parameter_values;
  target.stan_order = model.stan_order;
  target.reported = model.reported;
  target.notes = model.notes;
  target.trouble = model.trouble;
  target.on_host = model.on_host;
  target.faults = model.faults;
  target.constrained = model.constrained;
  target.starts = {static_cast<std::size_t>(model.dim), model.start};
  return target;
}

/// Looks in the job's folders, and then beside the including file and the program. What a checkpoint holds comes first.
language::Source find_included(Planning& planning, const std::string& name, const language::Location& where) {
  namespace fs = std::filesystem;
  std::vector<std::string> folders = planning.job.include_paths;
  for (const fs::path file : {*where.file, planning.job.subject}) folders.push_back(file.parent_path().string());
  for (const bool held : {true, false}) {
    for (const std::string& folder : folders) {
      const std::string path = (folder / fs::path(name).relative_path()).lexically_normal().string();
      if (held ? planning.job.files.contains(path) : planning.inputs.exists(path))
        return {path, planning.inputs.text(path, limits::kProgramBytes)};
    }
  }
  refuse_at(where, "cannot find {} to include. Name its folder with {}.", quote(name), option::kIncludePath);
}

std::vector<std::string> names_in(const std::string& list) {
  std::vector<std::string> names;
  for (const std::string& name : list.empty() ? std::vector<std::string>() : split(list, ','))
    names.emplace_back(trim(name));
  return names;
}

Target stan_target(Planning& planning) {
  const Job& job = planning.job;
  const std::string text = planning.inputs.text(job.subject, limits::kProgramBytes);
  language::DataFile data =
      job.data.empty() ? language::DataFile{} : language::read_data(planning.inputs.text(job.data), job.data);
  const language::Includer includer = [&](const std::string& name, const language::Location& where) {
    return find_included(planning, name, where);
  };
  // A setting replaces a number of the data, so that --sweep can vary it.
  for (const std::string& name : language::scalar_data(text, job.subject, includer))
    if (planning.settings.has(name)) data.entries[name] = {0, {}, {planning.settings.number(name, 0)}, ""};
  std::optional<language::DataFile> start;
  if (extension_of(job.init) == ".json" || extension_of(job.init) == ".r")
    start = language::read_data(planning.inputs.text(job.init), job.init);
  const bool is_current = planning.inputs.reading() == Reading::kCurrent;
  language::StanOptions options{.only = names_in(job.only),
                                .skip = names_in(job.skip),
                                .keeps_constants = job.temper || job.anneal,
                                .hides_parameters = is_current,
                                .keeps_host_density = job.precision == Precision::kF32};
  if (is_current && !start)
    options.named_starts = [&](const std::vector<Variable>& declared) { return read_named_starts(planning, declared); };
  const language::CompiledModel model =
      language::compile_stan(text, job.subject, data, "Density0", {.seed = job.seed}, start, includer, options);
  Target target = generated_target(model);
  target.evidence_notes = model.evidence_notes;
  target.log_hidden_mass = model.log_hidden_mass;
  target.classifies = model.classifies;
  return target;
}

Target formula_target(Planning& planning) {
  if (!planning.job.data.empty())
    refuse("a formula takes no {}. Give it numbers with {} NAME=VALUE.", option::kData, option::kSet);
  const language::Formula formula{option::kPotential, planning.job.potential};
  const int dim = planning.settings.whole("dim", 1, 1, limits::kDimension);
  return generated_target(language::compile_potential(formula, dim, planning.constants({formula}), "Density0"));
}

void add_approximation(Planning& planning, Target& target) {
  if (planning.job.approximation.empty()) return;
  const language::Formula formula{option::kApproximation, planning.job.approximation};
  const language::Code code =
      language::compile_potential(formula, target.traits.dim, planning.constants({formula}), "Density1").code;
  Kernel& kernel = target.kernel;
  kernel.source += include("targets/generated") + include("targets/wrappers") + code.source;
  kernel.prepend(code.reals, code.ints);
  kernel.by_columns.insert(kernel.by_columns.end(), code.by_columns.begin(), code.by_columns.end());
  kernel.working_values += code.working_values;
  kernel.long_values += code.long_values;
  kernel.whole_gradients = true;
  if (target.traits.dim > kSharedValues) kernel.parallelism = 1;
  target.type = fmt::format("Approximated<{}, Generated<{}, Density1>, {}, {}>", target.type, target.traits.dim,
                            code.reals.size(), code.ints.size());
  target.traits.approximation = true;
}

void add_bounds(Planning& planning, Target& target) {
  Settings& settings = planning.settings;
  std::vector<double> bounds = settings.list("lower", target.traits.dim, -INFINITY);
  const std::vector<double> upper = settings.list("upper", target.traits.dim, INFINITY);
  if (!settings.has("lower") && !settings.has("upper")) return;
  if (!std::equal(bounds.begin(), bounds.end(), upper.begin(), std::less()))
    refuse("each lower bound must be below its upper bound.");
  bounds.insert(bounds.end(), upper.begin(), upper.end());
  target.kernel.source += include("targets/wrappers");
  target.kernel.prepend(bounds);
  target.type = fmt::format("Bounded<{}>", target.type);
  target.traits.bounds = true;
  target.traits.conditionals = false;
  target.marginal = nullptr;
}

/// A built-in's start is given as it is reported. A Stan program's, unless it names the parameters, is given as free
/// coordinates.
void add_starts(Planning& planning, Target& target, bool as_reported) {
  if (!target.starts.values.empty() || target.traits.dim == 0) return;
  target.starts = read_starts(planning, target.traits.coordinate_names());
  if (!target.starts.values.empty() && !target.constrained.empty()) {
    target.start_hint = fmt::format(
        "bare numbers in {0} are on the unconstrained scale. To give {1} as the program declares it, pass {0} "
        "FILE.json, holding {{\"{1}\": ...}}.",
        option::kInit, target.constrained);
    target.notes.push_back(target.start_hint);
  }
  for (const Variable& variable : target.traits.parameters) {
    for (std::size_t point = 0; as_reported && variable.logarithmic && point < target.starts.points(); ++point) {
      double& value = target.starts.values[point * target.starts.dim + variable.offset];
      if (value <= 0) refuse("{}: {} must be positive.", option::kInit, variable.name);
      value = std::log(value);
    }
  }
}

}  // namespace

Target make_target(Planning& planning) {
  const SubjectKind kind = kind_of_subject(planning.job);
  Target target = kind == SubjectKind::kBuiltIn  ? built_in_target(planning)
                  : kind == SubjectKind::kStan   ? stan_target(planning)
                  : kind == SubjectKind::kHeader ? header_target(planning)
                                                 : formula_target(planning);
  target.traits.name = planning.job.subject.empty() ? "this potential" : planning.job.subject;
  add_approximation(planning, target);
  if (kind != SubjectKind::kStan) add_bounds(planning, target);
  add_starts(planning, target, kind == SubjectKind::kBuiltIn);
  return target;
}

}  // namespace lockstep
