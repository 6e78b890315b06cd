#include "language/formulas.hpp"

#include <cmath>
#include <numbers>

#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "language/compilation.hpp"
#include "language/labels.hpp"
#include "language/lower/operators.hpp"
#include "language/syntax/checker.hpp"
#include "language/syntax/parser.hpp"

namespace lockstep::language {
namespace {

const Program kNoFunctions;

/// The variables that formulas can see.
class Scope {
 public:
  Scope(Lowering& lowering, const Constants& constants) : lowering_(lowering) {
    Builder& code = lowering.code();
    bind("pi", scalar_value(code, kRealType, code.real(std::numbers::pi)));
    bind("e", scalar_value(code, kRealType, code.real(std::numbers::e)));
    for (const auto& [name, value] : constants) {
      const bool whole = std::abs(value) < 1e9 && value == std::floor(value);
      bind(name, scalar_value(code, {whole}, code.constant(whole ? Sort::kInt : Sort::kReal, value, true)));
    }
  }

  void bind(const std::string& name, const Value& value) {
    lowering_.bind(name, value);
    names_.insert(names_.begin(), name);
  }

  void bind(const Variable& input) {
    const std::size_t rank = input.dims.size();
    const Form form = input.integer || rank == 0 ? Form::kScalar : (rank == 1 ? Form::kVector : Form::kMatrix);
    const Type type{input.integer, form, static_cast<int>(rank) - Type{false, form}.rank()};
    bind(input.name, Compilation::input(lowering_.code(), type, input.dims, input.offset));
  }

  Value evaluate(const Expr& formula) {
    check_formula(formula, names_, library_names());
    lowering_.code().where = formula.where;
    return lowering_.expression(formula);
  }

  Value evaluate_scalar(const Expr& formula) {
    Value value = evaluate(formula);
    if (!value.type.is_scalar())
      refuse_at(formula.where, "this gives {}, but one number is needed. To add up the elements, use sum(...).",
                value.type.text());
    return value;
  }

 private:
  Lowering& lowering_;
  std::vector<std::string> names_;
};

Variable coordinates(int dim) { return {"x", dim == 1 ? std::vector<int>() : std::vector{dim}}; }

}  // namespace

CompiledModel compile_potential(const Formula& formula, int dim, const Constants& constants, const std::string& name) {
  const Expr parsed = parse_formula(formula.text, formula.origin);
  CompiledModel model;
  model.dim = dim;
  model.parameters = model.reported = {coordinates(dim)};
  Compilation compilation(kNoFunctions, {}, true);
  model.trouble = compilation.add_density(
      [&](Lowering& lowering) {
        Scope scope(lowering, constants);
        scope.bind(coordinates(dim));
        lowering.add_to_target(apply_unary(lowering.code(), "-", scope.evaluate_scalar(parsed)));
      },
      dim, &model.on_host);
  compilation.add_report(
      [&](Lowering& lowering) {
        Compilation::output(lowering.code(), Compilation::input(lowering.code(), kVectorType, {dim}, 0), 0);
      },
      0, 0);
  model.code = compilation.finish(name);
  return model;
}

CompiledFormulas compile_formulas(const std::vector<Formula>& formulas, const FormulaInputs& inputs, int offset,
                                  const std::string& name, int least) {
  std::vector<Expr> parsed;
  parsed.reserve(formulas.size());
  for (const Formula& formula : formulas)
    parsed.push_back(formula.parsed ? *formula.parsed : parse_formula(formula.text, formula.origin));
  for (std::size_t k = 0; k < formulas.size(); ++k)
    for (std::size_t later = k + 1; later < formulas.size(); ++later)
      resolve_labels(parsed[later], formulas[k], inputs.constants);
  CompiledFormulas compiled;
  Compilation compilation(kNoFunctions, {}, true);
  int end = offset;
  compilation.add_report(
      [&](Lowering& lowering) {
        Builder& code = lowering.code();
        Scope scope(lowering, inputs.constants);
        if (inputs.has_time && !inputs.constants.contains("t"))
          scope.bind("t", scalar_value(code, kRealType, code.argument(Argument::kTime)));
        for (const Variable& input : inputs.variables) scope.bind(input);
        compiled.results.clear();
        end = offset;
        for (std::size_t k = 0; k < parsed.size(); ++k) {
          Value value = scope.evaluate(parsed[k]);
          if (formulas[k].hidden) {
            scope.bind(formulas[k].name, value);
            continue;
          }
          value = reusable(code, value);
          if (value.type.is_scalar() && least > 1)
            value = lowering.call("rep_vector", {value, scalar_value(code, kIntType, code.integer(least))});
          compiled.results.push_back({formulas[k].name, known_dims(lowering, value.dims), end});
          Compilation::output(code, value, end);
          end += compiled.results.back().size();
          if (std::cmp_greater(end, limits::kObservables))
            refuse_at(code.where, "this makes more than {} values, which is the limit.", limits::kObservables);
          scope.bind(formulas[k].name, value);
        }
      },
      offset, end);
  compiled.code = compilation.finish(name);
  return compiled;
}

Code compile_integrand(const Formula& integrand, const Formula& proposal, int dim, const Constants& constants,
                       const std::string& name) {
  const Expr function = parse_formula(integrand.text, integrand.origin);
  const Expr law = parse_formula(proposal.text, proposal.origin);
  if (law.kind != Expr::Kind::kCall || !library_names().all.contains(law.text + "_lpdf") ||
      !library_names().all.contains(law.text + "_rng"))
    refuse_at(law.where,
              "{} is not a continuous distribution. Try normal(0, 1), uniform(0, 1), cauchy(0, 1) or exponential(1).",
              quote(proposal.text));
  Compilation compilation(kNoFunctions, {}, true);
  compilation.add_report(
      [&](Lowering& lowering) {
        Builder& code = lowering.code();
        Scope scope(lowering, constants);
        Values args;
        for (const Expr& arg : law.args) args.push_back(scope.evaluate(arg));
        code.where = law.where;
        lowering.subject = law.text;
        const bool standard = law.text == "std_normal";
        if (standard) args = {scalar_value(code, kRealType, code.real(0)), scalar_value(code, kRealType, code.real(1))};
        const std::string family = standard ? "normal" : law.text;
        if (dim > 1 && !args.empty() && args[0].type.is_scalar())
          args[0] = lowering.call("rep_vector", {args[0], scalar_value(code, kIntType, code.integer(dim))});
        Value x = lowering.call(family + "_rng", args);
        if (!x.type.is_scalar()) x = flatten(code, x, kVectorType);
        if (dim > 1)
          same_size(code, count_of(code, x.dims), code.integer(dim), fmt::format("the proposal and {}", option::kDim));
        args.insert(args.begin(), x);
        const Id log_density = lowering.call(family + "_lpdf", args).scalar;
        scope.bind("x", x);
        const Id weight =
            code.mul(scope.evaluate_scalar(function).scalar, code.make(Op::kExp, code.make(Op::kNeg, log_density)));
        Compilation::output(code, scalar_value(code, kRealType, weight), 0);
        Compilation::output(code, scalar_value(code, kRealType, code.make(Op::kAbs, weight)), 1);
      },
      0, 2);
  return compilation.finish(name);
}

bool uses(const Formula& formula, const std::string& variable) {
  return mentions(parse_formula(formula.text, formula.origin), variable);
}

}  // namespace lockstep::language
