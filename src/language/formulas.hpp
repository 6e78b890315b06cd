// Formulas from the command line, in Stan's syntax for expressions.
#pragma once

#include "language/stan.hpp"

namespace lockstep::language {

struct Formula {
  std::string origin;  ///< For messages, such as "--observe".
  std::string text;
  std::string name{};   ///< Of its result. Later formulas may use it.
  bool hidden = false;  ///< It serves later formulas only, and is not written out.
  /// The names of its elements. Later formulas index it by those that are numbers, in place of positions.
  std::vector<std::string> labels{};
  std::optional<Expr> parsed{};  ///< In place of the text, for a formula that was made from parts of others.
};

/// What formulas can read, beside each other.
struct FormulaInputs {
  std::vector<Variable> variables;
  Constants constants;
  bool has_time = false;  ///< `t` is the `time` that `report` is given, unless something else has that name.
};

/// The density exp(-formula), of x in `dim` dimensions.
CompiledModel compile_potential(const Formula& formula, int dim, const Constants& constants, const std::string& name);

struct CompiledFormulas {
  Code code;  ///< Has `report` alone.
  std::vector<Variable> results;
};

/// Evaluates each formula from `inputs`, and writes the results end to end from `offset` on. A result that is a scalar
/// is repeated `least` times.
CompiledFormulas compile_formulas(const std::vector<Formula>& formulas, const FormulaInputs& inputs, int offset,
                                  const std::string& name, int least = 1);

/// Draws x from `proposal`, such as "normal(0, 1)", in each of `dim` dimensions, and reports the integrand over the
/// proposal's density, then its absolute value.
Code compile_integrand(const Formula& integrand, const Formula& proposal, int dim, const Constants& constants,
                       const std::string& name);

/// Whether the formula uses the variable.
bool uses(const Formula& formula, const std::string& variable);

}  // namespace lockstep::language
