#include "language/stan.hpp"

#include <algorithm>
#include <cmath>

#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "language/compilation.hpp"
#include "language/constraints.hpp"
#include "language/syntax/checker.hpp"
#include "language/syntax/parser.hpp"
#include "language/syntax/priors.hpp"
#include "language/syntax/target_terms.hpp"
#include "language/syntax/tuples.hpp"

namespace lockstep::language {
namespace {

bool is_declaration(const Stmt& statement) { return statement.kind == Stmt::Kind::kDeclare; }

/// The name of a tuple covers its parts.
bool is_named(const std::string& variable, const std::vector<std::string>& names) {
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return variable == name || variable.starts_with(name + "."); });
}

/// The log of the integral of r^(n - 1) exp(-r^2 / 2), by which a unit vector's free coordinates weigh their length.
double log_radial_mass(int n) { return (n / 2.0 - 1) * std::log(2.0) + std::lgamma(n / 2.0); }

class StanCompiler {
 public:
  StanCompiler(const Program& program, const DataFile& data, const HostRun& host, const StanOptions& options)
      : program_(program),
        data_(data),
        options_(options),
        compilation_(program, host, false, options.keeps_constants) {}

  void compile(const std::string& name, const std::optional<DataFile>& start, CompiledModel& model) {
    require_known(option::kOnly, options_.only);
    require_known(option::kSkip, options_.skip);
    evaluate_data();
    model.trouble = compilation_.add_density(
        [&](Lowering& lowering) {
          lower_parameters(lowering, model);
          lower_checked(lowering, kTransformedParameters);
          lowering.block(program_.sections[kModel]);
        },
        model.dim, options_.keeps_host_density ? &model.on_host : nullptr);
    int first_generated = 0;
    int end = 0;
    model.faults = compilation_.add_report(
        [&](Lowering& lowering) {
          lower_parameters(lowering, model);
          lowering.top_level(program_.sections[kTransformedParameters]);
          lower_checked(lowering, kGeneratedQuantities);
          model.reported.clear();
          end = report(lowering, kTransformedParameters, report(lowering, kParameters, 0, model), model);
          first_generated = end;
          end = report(lowering, kGeneratedQuantities, end, model);
        },
        first_generated, end);
    model.parameter_values = first_generated;
    std::vector<DataFile> starts = options_.named_starts ? options_.named_starts(declared_) : std::vector<DataFile>();
    if (start) starts = {*start};
    for (const DataFile& each : starts) {
      const std::vector<double> free = free_start(each, model);
      model.start.insert(model.start.end(), free.begin(), free.end());
    }
    model.code = compilation_.finish(name);
  }

 private:
  struct Known {
    Type type;
    std::vector<int> dims;
    Id array;
  };

  void require_known(const char* option, const std::vector<std::string>& names) const {
    std::vector<std::string> known;
    for (const Section section : {kParameters, kTransformedParameters, kGeneratedQuantities})
      for (const Stmt& statement : program_.sections.at(section))
        if (is_declaration(statement)) known.push_back(statement.name);
    for (const std::string& name : names)
      if (std::none_of(known.begin(), known.end(), [&](const std::string& each) { return is_named(each, {name}); }))
        refuse("{}: the program reports no variable {}. It has {}.", option, quote(name), list_some(known, 12));
  }

  void bind_known(Lowering& lowering, const std::string& name, const Known& known) {
    Builder& code = lowering.code();
    Indices dims;
    for (const int dim : known.dims) dims.push_back(code.integer(dim));
    lowering.bind(name, view(code, known.type, dims, known.array));
  }

  /// Binds a declared variable to its entry in `source`, and checks its constraint.
  Known read_variable(Lowering& lowering, const Stmt& declaration, const DataFile& source) {
    const At at(lowering.code(), declaration.where);
    const Type& type = declaration.declared->type;
    const std::vector<int> dims = known_dims(lowering, lowering.declared_dims(declaration));
    Known known{type, dims,
                lowering.code().data(sort_of(type),
                                     source.values(declaration.name, dims, type.integer, declaration.where.text()))};
    bind_known(lowering, declaration.name, known);
    std::string place = source.place(declaration.name);
    std::erase_if(place, [](char c) { return c == '{' || c == '}'; });
    check_constraint(lowering, declaration, lowering.value_of(declaration.name), "in " + place + ", ");
    return known;
  }

  /// Copies a value into an array whose contents the host's run leaves behind.
  static Id capture(Builder& code, const Value& value) {
    const Id array = code.declare({.sort = sort_of(value.type)}, count_of(code, value.dims));
    each_index(code, value.dims, {array}, [&](const Indices& at) {
      const Id element = value.at(at);
      code.store(array, flat_index(code, value.dims, at), element);
    });
    return array;
  }

  void evaluate_data() {
    // The data are checked by themselves first, since the rest may fail in obscure ways if they are wrong.
    Block checks = compilation_.lower(Purpose::kHost, [&](Lowering& lowering) {
      for (const Stmt& declaration : program_.sections[kData])
        known_[declaration.name] = read_variable(lowering, declaration, data_);
    });
    compilation_.run_on_host(checks);

    std::map<std::string, Known> transformed;
    Block block = compilation_.lower(Purpose::kHost, [&](Lowering& lowering) {
      bind_data(lowering);
      lower_checked(lowering, kTransformedData);
      for (const Stmt& statement : program_.sections[kTransformedData]) {
        if (!is_declaration(statement)) continue;
        const At at(lowering.code(), statement.where);
        const Value value = lowering.value_of(statement.name);
        transformed[statement.name] = {value.type, known_dims(lowering, value.dims), capture(lowering.code(), value)};
      }
    });
    Interpretation run = compilation_.run_on_host(block);
    for (const auto& [name, known] : transformed) {
      Array& array = compilation_.module().arrays[known.array];
      array.kind = Array::Kind::kData;
      array.values = std::move(run.arrays[known.array]);
      known_[name] = known;
    }
  }

  void bind_data(Lowering& lowering) {
    for (const auto& [name, known] : known_) bind_known(lowering, name, known);
  }

  void lower_checked(Lowering& lowering, Section section) {
    lowering.top_level(program_.sections.at(section));
    for (const Stmt& statement : program_.sections.at(section))
      if (is_declaration(statement)) check_constraint(lowering, statement, lowering.value_of(statement.name));
  }

  void lower_parameters(Lowering& lowering, CompiledModel& model) {
    Builder& code = lowering.code();
    bind_data(lowering);
    declared_.clear();
    model.parameters.clear();
    model.stan_order.clear();
    model.dim = 0;
    model.log_hidden_mass = 0;
    for (const Stmt& declaration : program_.sections[kParameters]) {
      const At at(code, declaration.where);
      const Declaration& declared = *declaration.declared;
      const Indices dims = lowering.declared_dims(declaration);
      const std::vector<int> sizes = known_dims(lowering, dims);
      declared_.push_back({declaration.name, sizes});
      const int size = free_size(declared, sizes);
      if (size > limits::kDimension - model.dim)
        refuse_at(code.where, "with {} there are more than {} parameters, which is the limit.", declaration.name,
                  limits::kDimension);
      lowering.bind(declaration.name,
                    constrain(lowering, declaration, dims, Compilation::input(code, kVectorType, {size}, model.dim)));
      const bool plain = declared.constraint.empty() && declared.lower.absent() && declared.upper.absent() &&
                         declared.offset.absent() && declared.multiplier.absent();
      if (!plain && model.constrained.empty()) model.constrained = declaration.name;
      const bool positive = declared.upper.absent() && !declared.lower.absent() && declared.lower.args.empty() &&
                            declared.lower.text == "0";
      model.parameters.push_back(
          {declaration.name, declared.constraint.empty() ? sizes : std::vector{size}, model.dim, false, positive});
      for (const int place : stan_order(declared, sizes)) model.stan_order.push_back(model.dim + place);
      model.dim += size;
      if (declared.constraint == "unit_vector" && size > 0)
        model.log_hidden_mass += log_radial_mass(sizes.back()) * size / sizes.back();
    }
  }

  bool is_shown(const std::string& name) const {
    return !is_named(name, options_.skip) && (options_.only.empty() || is_named(name, options_.only));
  }

  int report(Lowering& lowering, Section section, int offset, CompiledModel& model) {
    for (const Stmt& statement : program_.sections.at(section)) {
      if (!is_declaration(statement)) continue;
      const bool shown = is_shown(statement.name);
      if (!shown && !(section == kParameters && options_.hides_parameters)) continue;
      const At at(lowering.code(), statement.where);
      const Value value = lowering.value_of(statement.name);
      model.reported.push_back({statement.name, known_dims(lowering, value.dims), offset, value.type.integer});
      model.reported.back().hidden = !shown;
      Compilation::output(lowering.code(), value, offset);
      offset += model.reported.back().size();
      if (std::cmp_greater(offset, limits::kObservables))
        refuse_at(statement.where,
                  "with {} more than {} values are reported, which is the limit. Leave it out with {}.", statement.name,
                  limits::kObservables, option::kSkip);
    }
    return offset;
  }

  std::vector<double> free_start(const DataFile& start, const CompiledModel& model) {
    std::map<int, Id> arrays;
    Block block = compilation_.lower(Purpose::kHost, [&](Lowering& lowering) {
      Builder& code = lowering.code();
      bind_data(lowering);
      std::vector<std::string> absent;
      auto parameter = model.parameters.begin();
      for (const Stmt& declaration : program_.sections[kParameters]) {
        const int offset = (parameter++)->offset;
        const At at(code, declaration.where);
        if (!start.entries.contains(declaration.name)) {
          absent.push_back(declaration.name);
          continue;
        }
        const Declaration& declared = *declaration.declared;
        for (const std::string& other : absent)
          if (mentions(declared.lower, other) || mentions(declared.upper, other) || mentions(declared.offset, other) ||
              mentions(declared.multiplier, other))
            refuse("{} gives {}, whose constraint depends on {}. Give that too.", start.file, declaration.name, other);
        read_variable(lowering, declaration, start);
        arrays[offset] = capture(code, unconstrain(lowering, declaration, lowering.value_of(declaration.name)));
      }
    });
    if (arrays.empty()) refuse("{} names none of the program's parameters.", start.file);
    const Interpretation run = compilation_.run_on_host(block);
    std::vector<double> free(model.dim, NAN);
    for (const auto& [offset, array] : arrays)
      std::copy(run.arrays[array].begin(), run.arrays[array].end(), free.begin() + offset);
    return free;
  }

  const Program& program_;
  const DataFile& data_;
  const StanOptions& options_;
  Compilation compilation_;
  std::map<std::string, Known> known_;
  std::vector<Variable> declared_;  ///< The parameters, with the sizes that the program gives them.
};

}  // namespace

std::vector<std::string> scalar_data(std::string_view text, const std::string& file, const Includer& includer) {
  const Program program = parse_program(text, file, includer);
  std::vector<std::string> names;
  for (const Stmt& statement : program.sections[kData])
    if (is_declaration(statement) && statement.declared->type.is_scalar()) names.push_back(statement.name);
  return names;
}

CompiledModel compile_stan(std::string_view text, const std::string& file, const DataFile& data,
                           const std::string& name, const HostRun& host, const std::optional<DataFile>& start,
                           const Includer& includer, const StanOptions& options) {
  Program program = parse_program(text, file, includer);
  expand_tuples(program, library());
  CompiledModel model;
  model.notes = check_program(program, library_names());
  if (options.keeps_constants) model.evidence_notes = doubts_about_evidence(program);
  model.classifies = classifies(program);
  StanCompiler(program, data, host, options).compile(name, start, model);
  const bool shows_nothing = std::all_of(model.reported.begin(), model.reported.end(), std::mem_fn(&Variable::hidden));
  if (shows_nothing && !options.skip.empty()) refuse("{} leaves nothing to report.", option::kSkip);
  if (model.reported.empty())
    refuse("{} has no parameters or generated quantities, so there is nothing to sample.", file);
  return model;
}

}  // namespace lockstep::language
