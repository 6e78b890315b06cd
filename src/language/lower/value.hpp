// Stan values during lowering. A container is lazy: a rule that writes the code for one element wherever that is
// wanted. So vector expressions fuse into the loop that consumes them, and take no storage.
#pragma once

#include "language/ir/builder.hpp"
#include "language/syntax/ast.hpp"

namespace lockstep::language {

using Indices = std::vector<Id>;  ///< Counted from 0.
using Rule = std::function<Id(const Indices&)>;

struct Value {
  Type type;
  Indices dims{};
  Id scalar = 0;
  std::shared_ptr<const Rule> rule{};
  bool varying = false;
  bool computed = false;           ///< An element costs more than a load.
  std::set<Id> reads{};            ///< The variables' arrays that the rule loads from.
  std::vector<Value> parts{};      ///< A tuple's leaves, or the arguments that a function is always given.
  const Expr* function = nullptr;  ///< The name of a function that is passed as an argument.
  bool is_addressable = false;     ///< Its rule takes indices that vary, with no loop over the elements.

  Id at(const Indices& indices = {}) const { return rule ? (*rule)(indices) : scalar; }
};

using Values = std::vector<Value>;

inline Sort sort_of(const Type& type) { return type.integer ? Sort::kInt : Sort::kReal; }

Value scalar_value(Builder& code, const Type& type, Id node);
/// A value made from `inputs` by `rule`. If it is a scalar, the rule is applied at once.
Value derive(Builder& code, const Type& type, Indices dims, const Values& inputs, Rule rule, bool computed = true);
/// Elements `offset` onwards of an array, by rows.
Value view(Builder& code, const Type& type, const Indices& dims, Id array, int offset = 0);
Value materialise(Builder& code, const Value& value);
/// Stored if computing its elements more than once would cost.
Value reusable(Builder& code, const Value& value);
/// With integers made real if `type`, which it must fit, asks for that.
Value promote(Builder& code, const Value& value, const Type& type);
/// As one dimension of `type`, in Stan's order: by columns for a matrix, and by rows for arrays.
Value flatten(Builder& code, const Value& value, const Type& type);
/// With the first index fixed.
Value element_of(Builder& code, const Value& value, Id index);
/// Applies `function` to matching elements. Scalars go with every element.
Value zip(Builder& code, const Values& args, bool integer, const std::string& what,
          std::function<Id(const Indices&)> function);

Id count_of(Builder& code, const Indices& dims);
Id flat_index(Builder& code, const Indices& dims, const Indices& indices);
void each_index(Builder& code, const Indices& dims, const std::vector<Id>& written,
                const std::function<void(const Indices&)>& body);
Id sum_of(Builder& code, const Value& value);
/// Checks that two sizes are equal, and returns the better known. `what` begins the message.
Id same_size(Builder& code, Id a, Id b, const std::string& what);
Indices same_dims(Builder& code, const Indices& a, const Indices& b, const std::string& what);
/// A size: an integer that is checked not to be negative. It may vary only if it is the length of a range.
Id size_from(Builder& code, const Value& value, const std::string& what);

/// Sets the place that messages name, for as long as it lives. A place in the library leaves it as it was.
class At {
 public:
  At(Builder& code, const Location& where) : code_(code), before_(code.where) {
    if (where.file) code.where = where;
  }
  ~At() { code_.where = before_; }

 private:
  Builder& code_;
  Location before_;
};

}  // namespace lockstep::language
