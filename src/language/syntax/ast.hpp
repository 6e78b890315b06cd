// A Stan program as it was written.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "language/syntax/location.hpp"

namespace lockstep::language {

/// `kSequence` is for the library alone: a container of any type.
enum class Form { kScalar, kVector, kRowVector, kMatrix, kSequence, kVoid };

struct Type {
  bool integer = false;
  Form form = Form::kScalar;
  int arrays = 0;

  int rank() const { return arrays + (form == Form::kMatrix ? 2 : (form == Form::kScalar ? 0 : 1)); }
  bool is_scalar() const { return rank() == 0; }
  bool is(Form wanted) const { return arrays == 0 && form == wanted; }
  /// What one index leaves.
  Type element() const;
  /// Whether a value of this type may stand where `wanted` is declared.
  bool fits(const Type& wanted) const;
  std::string text() const;
  bool operator==(const Type&) const = default;
};

inline constexpr Type kIntType{true};
inline constexpr Type kRealType{};
inline constexpr Type kVectorType{false, Form::kVector};
inline constexpr Type kRowType{false, Form::kRowVector};
inline constexpr Type kMatrixType{false, Form::kMatrix};

struct Expr {
  /// An index holds the indexed value and then the indices. A range has two ends, either of which may be absent.
  enum class Kind {
    kAbsent,
    kInteger,
    kReal,
    kString,
    kName,
    kCall,
    kUnary,
    kBinary,
    kTernary,
    kIndex,
    kRange,
    kRow,
    kArray
  };

  Kind kind = Kind::kAbsent;
  Location where{};
  std::string text{};  ///< The name, operator or string.
  std::vector<Expr> args{};
  double number = 0;
  int height = 1;

  bool absent() const { return kind == Kind::kAbsent; }
};

struct Declaration {
  Type type;
  std::string constraint;  ///< Such as "simplex"; empty for the plain types.
  std::vector<Expr> dims;  ///< One for each of the type's dimensions, arrays first.
  Expr lower, upper, offset, multiplier;
};

struct Stmt {
  /// `exprs` holds, for a declaration, its value if any; for an assignment, both sides; for a tilde, the call with the
  /// left side as its first argument, and then the two ends of any truncation; for a loop, its bounds or container.
  enum class Kind {
    kDeclare,
    kAssign,
    kTarget,
    kTilde,
    kCall,
    kReject,
    kPrint,
    kBlock,
    kIf,
    kFor,
    kForEach,
    kWhile,
    kBreak,
    kContinue,
    kReturn
  };

  Kind kind;
  Location where;
  std::string name{};  ///< The variable that is declared or looped over, or an assignment's operator without its "=".
  std::vector<Expr> exprs{};
  std::vector<Stmt> body{};  ///< For `if`, one or two branches.
  std::shared_ptr<Declaration> declared{};

  std::set<std::string> assigned{};  ///< Variables that are assigned here or inside.
  bool breaks = false;               ///< It holds a break or continue for a loop around it.
  bool returns = false;
};

struct Function {
  std::string name;
  Location where;
  Type result;
  std::vector<std::pair<std::string, Type>> parameters;
  std::vector<Stmt> body;
};

enum Section { kData, kTransformedData, kParameters, kTransformedParameters, kModel, kGeneratedQuantities, kSections };

struct Program {
  std::multimap<std::string, Function> functions;
  std::array<std::vector<Stmt>, kSections> sections;
};

/// The variable at the root of an assignment's left side.
const Expr& root_of(const Expr& target);
bool mentions(const Expr& expr, const std::string& name);

}  // namespace lockstep::language
