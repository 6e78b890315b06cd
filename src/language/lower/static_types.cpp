// Whether an expression is made of ints, without evaluating it. A branch that is not taken still gives its type.
#include <algorithm>

#include "language/lower/lowering.hpp"

namespace lockstep::language {

bool Lowering::is_integer(const Expr& expr) const {
  const auto all_from = [&](long first) {
    return std::all_of(expr.args.begin() + first, expr.args.end(), [&](const Expr& arg) { return is_integer(arg); });
  };
  const std::string& op = expr.text;
  switch (expr.kind) {
    case Expr::Kind::kInteger:
      return true;
    case Expr::Kind::kName:
      return frame_->variables.contains(op) && frame_->variables.at(op).value.type.integer;
    case Expr::Kind::kUnary:
    case Expr::Kind::kBinary:
      if (op.find_first_of("=<>&|!%") != std::string::npos) return true;
      return op.find_first_of("^\\") == std::string::npos && !(formula_ && op.ends_with('/')) && all_from(0);
    case Expr::Kind::kTernary:
      return all_from(1);
    case Expr::Kind::kArray:
      return all_from(0);
    case Expr::Kind::kIndex:
      return is_integer(expr.args[0]);
    case Expr::Kind::kPart:
      return gives_integer(expr.args[0], static_cast<std::size_t>(expr.number));
    case Expr::Kind::kCall:
      return gives_integer(expr, 0);
    default:
      return false;
  }
}

bool Lowering::gives_integer(const Expr& call, std::size_t part) const {
  const auto among = [&](std::initializer_list<std::string_view> names) {
    return std::find(names.begin(), names.end(), call.text) != names.end();
  };
  std::vector<bool> given;
  for (const Expr& arg : call.args) given.push_back(is_integer(arg));
  const bool own = call.where.file && program_.functions.contains(call.text);
  if (!own && among({"rows", "cols", "dims", "size", "num_elements", "lockstep_whole", "lockstep_is_data"}))
    return true;
  if (!own && among({"abs", "min", "max", "sum", "reverse", "rep_array", "append_array", "to_array_1d"}))
    return std::count(given.begin(), given.end(), false) == 0;
  bool integer = false;
  const std::string name = own ? call.text : defining_name(call.text);
  for (auto [each, end] = (own ? program_ : library()).functions.equal_range(name); each != end; ++each) {
    const Function& function = each->second;
    const auto fits = [](const auto& parameter, bool whole) { return whole || !parameter.second.integer; };
    if (name == call.text &&
        !std::equal(function.parameters.begin(), function.parameters.end(), given.begin(), given.end(), fits))
      continue;
    const Type& result = part < function.results.size() ? function.results[part].second : function.result;
    integer = integer || result.integer || (result.form == Form::kSequence && given[0]);
  }
  return integer;
}

}  // namespace lockstep::language
