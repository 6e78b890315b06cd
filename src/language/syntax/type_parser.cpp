#include "language/syntax/type_parser.hpp"

#include "base/text.hpp"

namespace lockstep::language {
namespace {

const std::map<std::string, Type, std::less<>> kTypes = {{"int", kIntType},
                                                         {"real", kRealType},
                                                         {"vector", kVectorType},
                                                         {"row_vector", kRowType},
                                                         {"matrix", kMatrixType},
                                                         {"ordered", kVectorType},
                                                         {"positive_ordered", kVectorType},
                                                         {"simplex", kVectorType},
                                                         {"unit_vector", kVectorType},
                                                         {"sum_to_zero_vector", kVectorType},
                                                         {"cholesky_factor_corr", kMatrixType},
                                                         {"cholesky_factor_cov", kMatrixType},
                                                         {"corr_matrix", kMatrixType},
                                                         {"cov_matrix", kMatrixType}};

const std::set<std::string, std::less<>> kUnsupportedTypes = {"complex",
                                                              "complex_vector",
                                                              "complex_row_vector",
                                                              "complex_matrix",
                                                              "sum_to_zero_matrix",
                                                              "column_stochastic_matrix",
                                                              "row_stochastic_matrix"};

const std::set<std::string, std::less<>> kKeywords = {
    "for", "in", "while", "if", "else", "target", "break", "continue", "return", "reject", "print", "array", "void"};

}  // namespace

bool TypeParser::sees_type() const {
  if (peek().kind != Token::Kind::kWord) return false;
  if (kUnsupportedTypes.contains(peek().text)) refuse_at(peek().where, "the type {} is not supported.", peek().text);
  return sees("array") || (sees("tuple") && sees("(", 1)) || kTypes.contains(peek().text);
}

void TypeParser::refuse_type() const {
  std::vector<std::string> types;
  for (const auto& [name, type] : kTypes) types.push_back(name);
  if (sees_type()) refuse_at(peek().where, "a declaration here needs braces around it.");
  refuse_at(peek().where, "unknown type {}.{}", quote(peek().text), suggestion(peek().text, types));
}

Token TypeParser::new_name() {
  Token name = take_word("a name");
  if (kKeywords.contains(name.text) || kTypes.contains(name.text) || name.text.ends_with("__"))
    refuse_at(name.where, "{} is reserved, and cannot be a name.", quote(name.text));
  return name;
}

Type TypeParser::base_type() {
  if (!sees_type() || !kTypes.contains(peek().text)) unexpected("a type");
  return kTypes.at(take().text);
}

int TypeParser::unsized_dimensions() {
  int count = 1;
  while (accept(",")) ++count;
  expect("]");
  return count;
}

template <class T>
Leaves<T> TypeParser::tuple_of(Leaves<T> (TypeParser::*part)()) {
  const Nested nested(*this);
  expect("(");
  Leaves<T> leaves;
  int number = 0;
  do {
    ++number;
    for (auto& [path, leaf] : (this->*part)()) leaves.emplace_back(fmt::format(".{}{}", number, path), std::move(leaf));
  } while (accept(",") && !sees(")"));
  expect(")");
  return leaves;
}

Leaves<Type> TypeParser::unsized_type() {
  if (!peek().where.file && accept("sequence")) return {{"", {false, Form::kSequence}}};
  if (!peek().where.file && accept("function")) return {{"", {false, Form::kFunction}}};
  accept("data");
  int arrays = 0;
  if (accept("array")) {
    expect("[");
    arrays = unsized_dimensions();
  }
  Leaves<Type> leaves = accept("tuple") ? tuple_of(&TypeParser::unsized_type) : Leaves<Type>{{"", base_type()}};
  if (arrays == 0 && accept("[")) arrays = unsized_dimensions();
  for (auto& [path, type] : leaves) type.arrays += arrays;
  return leaves;
}

void TypeParser::bounds(Declaration& declared) {
  do {
    const std::map<std::string, Expr*> slots = {{"lower", &declared.lower},
                                                {"upper", &declared.upper},
                                                {"offset", &declared.offset},
                                                {"multiplier", &declared.multiplier}};
    const auto slot = slots.find(peek().text);
    if (slot == slots.end() || !slot->second->absent()) unexpected("lower, upper, offset or multiplier");
    take();
    expect("=");
    *slot->second = sum();
  } while (accept(","));
  if (!(declared.lower.absent() && declared.upper.absent()) &&
      !(declared.offset.absent() && declared.multiplier.absent()))
    refuse_at(peek().where, "bounds cannot be combined with an offset or multiplier.");
  expect(">");
}

Declaration TypeParser::sized_leaf() {
  Declaration declared;
  const Token keyword = peek();
  declared.type = base_type();
  const bool plain = declared.type.text() == keyword.text;
  declared.constraint = plain ? "" : keyword.text;
  if (plain && accept("<")) bounds(declared);
  std::vector<Expr> own;
  if (!declared.type.is_scalar()) {
    expect("[");
    own = list("]");
  }
  const bool square = !plain && declared.type.form == Form::kMatrix;
  if (square && own.size() == 1)
    own.push_back(own[0]);
  else if (square && keyword.text != "cholesky_factor_cov")
    own.clear();
  if (std::cmp_not_equal(own.size(), declared.type.rank()))
    refuse_at(keyword.where, "{} has the wrong number of sizes.", keyword.text);
  declared.dims = std::move(own);
  return declared;
}

Leaves<Declaration> TypeParser::sized_type() {
  std::vector<Expr> outer;
  if (accept("array")) {
    expect("[");
    outer = list("]");
    if (outer.empty()) unexpected("an array's size");
  }
  Leaves<Declaration> leaves =
      accept("tuple") ? tuple_of(&TypeParser::sized_type) : Leaves<Declaration>{{"", sized_leaf()}};
  for (auto& [path, declared] : leaves) {
    declared.dims.insert(declared.dims.begin(), outer.begin(), outer.end());
    declared.type.arrays += static_cast<int>(outer.size());
  }
  return leaves;
}

}  // namespace lockstep::language
