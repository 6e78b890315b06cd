#include "language/blocks.hpp"

#include <algorithm>

#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "language/constraints.hpp"

namespace lockstep::language {
namespace {

bool is_named(const std::string& variable, const std::vector<std::string>& names) {
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return variable == name || variable.starts_with(name + "."); });
}

}  // namespace

Value KnownData::Known::value(Builder& code) const {
  Indices sizes;
  for (const int dim : dims) sizes.push_back(code.integer(dim));
  return view(code, type, sizes, array);
}

void KnownData::supply(Module& module, const std::string& name, double value) {
  known_[name] = {kRealType, {}, module.add(Array{.kind = Array::Kind::kData, .values = {value}, .capacity = 1})};
}

KnownData::Known KnownData::read_known(Lowering& lowering, const Stmt& declaration, const DataFile& source) {
  Builder& code = lowering.code();
  const At at(code, declaration.where);
  const Type& type = declaration.declared->type;
  const std::vector<int> dims = known_dims(lowering, lowering.declared_dims(declaration));
  const std::vector<double>& values = source.values(declaration.name, dims, type.integer, declaration.where.text());
  Known known{type, dims, code.data(sort_of(type), values)};
  lowering.bind(declaration.name, known.value(code));
  std::string place = source.place(declaration.name);
  std::erase_if(place, [](char c) { return c == '{' || c == '}'; });
  check_constraint(lowering, declaration, lowering.value_of(declaration.name), "in " + place + ", ");
  return known;
}

void KnownData::read(Lowering& lowering, const Stmt& declaration, const DataFile& source) {
  read_known(lowering, declaration, source);
}

void KnownData::evaluate(const Program& program, const DataFile& data, Compilation& compilation) {
  // The data are checked by themselves first, since the rest may fail in obscure ways if they are wrong.
  Block checks = compilation.lower(Purpose::kHost, [&](Lowering& lowering) {
    for (const Stmt& declaration : program.sections[kData])
      known_[declaration.name] = read_known(lowering, declaration, data);
  });
  compilation.run_on_host(checks);

  std::map<std::string, Known> transformed;
  Block block = compilation.lower(Purpose::kHost, [&](Lowering& lowering) {
    bind(lowering);
    lower_checked(lowering, program.sections[kTransformedData]);
    for (const Stmt* declaration : declarations_in(program.sections[kTransformedData])) {
      const At at(lowering.code(), declaration->where);
      const Value value = lowering.value_of(declaration->name);
      transformed[declaration->name] = {value.type, known_dims(lowering, value.dims), capture(lowering.code(), value)};
    }
  });
  Interpretation run = compilation.run_on_host(block);
  for (const auto& [name, known] : transformed) {
    Array& array = compilation.module().arrays[known.array];
    array.kind = Array::Kind::kData;
    array.values = std::move(run.arrays[known.array]);
    known_[name] = known;
  }
}

void KnownData::bind(Lowering& lowering) const {
  for (const auto& [name, known] : known_) lowering.bind(name, known.value(lowering.code()));
}

void Selection::require_declared(const Program& program, const std::vector<Section>& sections) const {
  std::vector<std::string> known;
  for (const Section section : sections)
    for (const Stmt* declaration : declarations_in(program.sections.at(section))) known.push_back(declaration->name);
  for (const auto& [flag, names] : {std::pair{option::kOnly, &only}, {option::kSkip, &skip}}) {
    for (const std::string& name : *names)
      if (std::none_of(known.begin(), known.end(), [&](const std::string& each) { return is_named(each, {name}); }))
        refuse("{}: the program reports no variable {}. It has {}.", flag, quote(name), list_some(known, 12));
  }
}

bool Selection::shows(const std::string& variable) const {
  return !is_named(variable, skip) && (only.empty() || is_named(variable, only));
}

std::vector<const Stmt*> declarations_in(const std::vector<Stmt>& block) {
  std::vector<const Stmt*> declarations;
  for (const Stmt& statement : block)
    if (statement.kind == Stmt::Kind::kDeclare) declarations.push_back(&statement);
  return declarations;
}

void lower_checked(Lowering& lowering, const std::vector<Stmt>& block) {
  lowering.top_level(block);
  for (const Stmt* declaration : declarations_in(block))
    check_constraint(lowering, *declaration, lowering.value_of(declaration->name));
}

Id capture(Builder& code, const Value& value) {
  const Id array = code.declare({.sort = sort_of(value.type)}, count_of(code, value.dims));
  each_index(code, value.dims, {array}, [&](const Indices& at) {
    const Id element = value.at(at);
    code.store(array, flat_index(code, value.dims, at), element);
  });
  return array;
}

void report_variable(Lowering& lowering, const Stmt& declaration, bool hidden, std::vector<Variable>& reported) {
  const At at(lowering.code(), declaration.where);
  const Value value = lowering.value_of(declaration.name);
  const int offset = end_of(reported);
  reported.push_back({.name = declaration.name,
                      .dims = known_dims(lowering, value.dims),
                      .offset = offset,
                      .integer = value.type.integer,
                      .hidden = hidden});
  Compilation::output(lowering.code(), value, offset);
  if (std::cmp_greater(end_of(reported), limits::kObservables))
    refuse_at(declaration.where, "with {} more than {} values are reported, which is the limit. Leave it out with {}.",
              declaration.name, limits::kObservables, option::kSkip);
}

int end_of(const std::vector<Variable>& variables) {
  return variables.empty() ? 0 : variables.back().offset + variables.back().size();
}

}  // namespace lockstep::language
