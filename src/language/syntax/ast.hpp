// A Stan program or a process, as it was written.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "language/syntax/location.hpp"

namespace lockstep::language {

/// `kSequence`, a container of any type, and `kFunction` are for the library alone. Only a result is a `kTuple`.
enum class Form { kScalar, kVector, kRowVector, kMatrix, kSequence, kVoid, kTuple, kFunction };

/// The parts of a tuple that are no tuples themselves, each with its path, such as ".2.1".
template <class T>
using Leaves = std::vector<std::pair<std::string, T>>;

struct Type {
  bool integer = false;
  Form form = Form::kScalar;
  int arrays = 0;

  int rank() const {
    return arrays + (form == Form::kMatrix ? 2 : (form == Form::kScalar || form >= Form::kTuple ? 0 : 1));
  }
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
    kArray,
    kTuple,
    kPart  ///< As written, by its text; once tuples are expanded, by the number of its leaf.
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
  /// left side as its first argument, and then the two ends of any truncation; for a loop, its bounds or container;
  /// for a jump, its rate.
  enum class Kind {
    kDeclare,
    kBind,  ///< Names a value of any type, for the rest of the block.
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
    kJump,  ///< `rate (a) statement`, in a process.
    kBreak,
    kContinue,
    kReturn
  };

  Kind kind;
  Location where;
  /// The variable that is declared or looped over, an assignment's operator without its "=", or else the keyword.
  std::string name{};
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
  Leaves<Type> results;  ///< If the result is a tuple.
  bool forward = false;  ///< In the library: it is differentiated forward, and so its loops may be of any length.
};

/// A model has parameters, transformed parameters and a model block. A process has the three after those in their
/// place.
enum Section {
  kData,
  kTransformedData,
  kParameters,
  kTransformedParameters,
  kModel,
  kState,
  kStep,
  kJumps,
  kGeneratedQuantities,
  kSections
};

enum class Dialect { kModel, kProcess };

struct Program {
  std::multimap<std::string, Function> functions;
  std::array<std::vector<Stmt>, kSections> sections;
  bool reads_target = false;
  Dialect dialect = Dialect::kModel;
};

/// The declaration of a variable at the top level of a block, or null.
const Stmt* find_declaration(const std::vector<Stmt>& block, const std::string& name);
/// The variable at the root of an assignment's left side.
const Expr& root_of(const Expr& target);
/// The value of a number as it is written, with any sign.
std::optional<double> literal_value(const Expr& expr);
bool mentions(const Expr& expr, const std::string& name);
/// Whether it draws random numbers, or adds to the target or reads it.
bool has_effects(const Expr& expr);
/// Notes what a statement and its parts assign, and whether they leave it early.
void summarise(Stmt& statement);

}  // namespace lockstep::language
