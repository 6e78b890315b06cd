// Writes intermediate code. As it goes it folds constants, shares equal values, forwards stores to loads, and puts
// each value in the outermost loop that has its operands.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <tuple>

#include "language/ir/ir.hpp"

namespace lockstep::language {

class Builder {
 public:
  using Body = std::function<void(Id counter)>;

  explicit Builder(Module& module);

  Module& module() const { return module_; }
  const Node& node(Id id) const { return module_[id]; }
  Array& array(Id id) const { return module_.arrays[id]; }
  Block& root() { return scopes_[0].block; }
  int depth() const { return static_cast<int>(scopes_.size()) - 1; }
  /// Whether the current statement runs whenever the program does.
  bool unconditional() const { return mask == 0 && scopes_.back().barrier == 0; }
  /// Marks the rest of the current block as never run, which a check that always fails has made sure of.
  void mark_unreachable() { scopes_.back().unreachable = true; }
  bool is_unreachable() const { return scopes_.back().unreachable; }
  /// About how often the current statement runs, for each run of the block at `depth`.
  double trips_since(int depth) const;

  Id constant(Sort sort, double value, bool from_data = false);
  Id integer(double value) { return constant(Sort::kInt, value); }
  Id real(double value) { return constant(Sort::kReal, value); }
  std::optional<double> value_of(Id id) const;

  /// Converts operands as the operation needs: a truth to a number, an integer to a real, a number to a truth.
  Id make(Op op, Id a = 0, Id b = 0, Id c = 0);
  Id add(Id a, Id b) { return make(Op::kAdd, a, b); }
  Id sub(Id a, Id b) { return make(Op::kSub, a, b); }
  Id mul(Id a, Id b) { return make(Op::kMul, a, b); }
  Id select(Id condition, Id yes, Id no) { return make(Op::kSelect, condition, yes, no); }
  Id convert(Id id, Sort sort);
  /// The operation of `like` on other operands.
  Id repeat(const Node& like, Id array, Id a, Id b, Id c);
  Id uniform(bool varying);
  Id normal();
  Id argument(Argument which);

  Id data(Sort sort, std::vector<double> values);
  /// Declares a local array in the open block at `at_depth`, or else in the current one.
  Id declare(Array properties, Id size, int at_depth = -1);
  Id load(Id from, Id index);
  void store(Id to, Id index, Id value) { write(Statement::Kind::kStore, to, index, value); }
  void add_to(Id to, Id index, Id value) { write(Statement::Kind::kAdd, to, index, value); }

  /// A size that differs between chains, cut off at the uniform int `most`. Arrays of that size are as long as `most`,
  /// and loops up to it run so far under a mask.
  Id varying_size(Id size, Id most);
  bool is_varying_size(Id id) const { return capacities_.contains(id); }
  /// The most that a size can be, which is itself if it is uniform. Refuses one that has no known limit.
  Id capacity(Id size) const;

  /// `written` lists the arrays from outside that the body writes. A short loop is unrolled.
  void loop(Id begin, Id end, const std::vector<Id>& written, const Body& body);
  /// A loop with the bounds, guard and marks of `shape`, never unrolled.
  void loop_as(Statement shape, const std::vector<Id>& written, const Body& body);
  /// `body` returns the region's output.
  void region(Id input, const std::function<Id()>& body);
  /// Tells the guarded loop that has just ended where its trips were counted.
  void count_trips(Id counter);
  void when(Id condition, const std::vector<Id>& written, const std::function<void()>& body);
  Id sum(Id count, Sort sort, const std::function<Id(Id)>& term);

  /// The host refuses the program, with `message`, if `condition` ever fails. One that varies makes a fault instead.
  void check(Id condition, const std::string& message, Id first = 0, Id second = 0);
  /// Makes the result NaN for the chains, among those in the mask, for which `condition` holds.
  void fault(Id condition, const std::string& message, Severity severity = Severity::kRejects);
  void append(Statement statement, int at_depth = -1);

  Id mask = 0;
  /// Whether `load` and `store` take an index that varies. The caller keeps it within the array.
  bool takes_varying_indices = false;
  /// For code that repeats what has been checked already.
  bool ignores_faults = false;
  /// If set, it is shown the result of each operation that is not folded away.
  std::function<void(Id)> watcher;
  Location where;

 private:
  using Key = std::tuple<Op, Sort, bool, Id, Id, Id, Id, Id, std::uint64_t>;

  struct Scope {
    Block block;
    std::vector<Key> shared;
    std::vector<std::pair<Id, int>> outer_floors;
    int barrier = 0;  ///< The deepest block that may not run. Nothing moves out of it.
    double trips = 1;
    bool unreachable = false;
  };

  /// What is known to be in a local array, and the deepest open block that may write it.
  struct Contents {
    std::map<Id, Id> known;
    int floor = 0;
  };

  std::optional<Id> simplify(Op op, Id a, Id b, Id c);
  Id place(Node node);
  int depth_for(std::initializer_list<Id> operands) const;
  void write(Statement::Kind kind, Id to, Id index, Id value);
  int site(const std::string& message, Severity severity = Severity::kRejects);
  void close_scope();
  [[noreturn]] void refuse_varying_size() const;

  Module& module_;
  std::vector<Scope> scopes_;
  std::map<Key, Id> shared_;
  std::map<Id, Contents> contents_;
  std::map<Id, Id> capacities_;
  double unrolled_ = 1;
};

}  // namespace lockstep::language
