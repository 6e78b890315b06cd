#include "language/ir/builder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace lockstep::language {
namespace {

using Kind = Statement::Kind;

constexpr double kUnrolledTrips = 4;
constexpr double kUnrolledCopies = 16;
constexpr double kGuessedTrips = 16;

bool is_logical(Op op) { return op == Op::kAnd || op == Op::kOr || op == Op::kNot; }
bool is_comparison(Op op) { return op == Op::kLess || op == Op::kLessEqual || op == Op::kEqual; }

}  // namespace

Builder::Builder(Module& module) : module_(module), scopes_(1) {}

double Builder::trips_since(int depth) const {
  return scopes_.back().trips / scopes_[std::min(depth, this->depth())].trips;
}

std::optional<double> Builder::value_of(Id id) const {
  return id != 0 && node(id).op == Op::kConst ? std::optional(node(id).constant) : std::nullopt;
}

Id Builder::constant(Sort sort, double value, bool from_data) {
  if (sort == Sort::kInt && !(std::abs(value) < 0x1p31)) {
    check(constant(Sort::kBool, 0), "an integer overflows, or is divided by zero.");
    value = 0;
  }
  const Key key{Op::kConst, sort, from_data,
                0,          0,    0,
                0,          0,    std::bit_cast<std::uint64_t>(sort == Sort::kReal ? value : value + 0.0)};
  Id& id = shared_[key];
  if (id != 0) return id;
  // A real from the data is loaded, not written into the code, so that other data need no new kernel.
  if (from_data && sort == Sort::kReal) return id = load(data(sort, {value}), integer(0));
  return id = module_.add(Node{.sort = sort, .from_data = from_data, .constant = value});
}

int Builder::depth_for(std::initializer_list<Id> operands) const {
  int deepest = scopes_.back().barrier;
  for (const Id operand : operands) deepest = std::max(deepest, node(operand).depth);
  return deepest;
}

Id Builder::place(Node node) {
  const Key key{node.op, node.sort, false, node.a, node.b, node.c, node.mask, node.array, 0};
  const bool shareable = !is_draw(node.op) && node.op != Op::kArgument &&
                         (node.op != Op::kLoad || array(node.array).kind == Array::Kind::kData ||
                          array(node.array).kind == Array::Kind::kInput);
  if (const auto found = shared_.find(key); shareable && found != shared_.end()) return found->second;
  node.opaque = !node.varying && (module_[node.a].opaque || module_[node.b].opaque || module_[node.c].opaque);
  const Id id = module_.add(node);
  append({.kind = Kind::kLet, .value = id, .site = node.sort == Sort::kInt ? site("") : 0}, node.depth);
  if (shareable) {
    shared_[key] = id;
    scopes_[node.depth].shared.push_back(key);
  }
  return id;
}

Id Builder::convert(Id id, Sort sort) {
  const Node from = node(id);
  if (sort == Sort::kInt && from.varying) sort = Sort::kReal;
  if (from.sort == sort) return id;
  if (sort == Sort::kBool) {
    const bool was_truth = (from.op == Op::kToReal || from.op == Op::kToInt) && node(from.a).sort == Sort::kBool;
    return was_truth ? from.a : make(Op::kNot, make(Op::kEqual, id, integer(0)));
  }
  if (from.op == Op::kConst)
    return constant(sort, sort == Sort::kInt ? std::trunc(from.constant) : from.constant, from.from_data);
  return place({.op = sort == Sort::kInt ? Op::kToInt : Op::kToReal,
                .sort = sort,
                .varying = from.varying,
                .a = id,
                .depth = depth_for({id})});
}

/// Identities that hold for every value. A product with zero is the exception: a literal 0 means that there is no term.
std::optional<Id> Builder::simplify(Op op, Id a, Id b, Id c) {
  const auto is = [&](Id id, double value) { return value_of(id) == value; };
  if (op == Op::kSelect && value_of(a)) return is(a, 0) ? c : b;
  if (op == Op::kSelect && b == c) return b;
  if ((op == Op::kAdd || op == Op::kOr) && is(a, 0)) return b;
  if ((op == Op::kAdd || op == Op::kSub || op == Op::kOr) && is(b, 0)) return a;
  if ((op == Op::kMul || op == Op::kAnd) && (is(a, 1) || is(b, 0))) return b;
  if ((op == Op::kMul || op == Op::kAnd) && (is(b, 1) || is(a, 0))) return a;
  if (op == Op::kOr && (is(a, 1) || is(b, 1))) return is(a, 1) ? a : b;
  if (op == Op::kDiv && is(b, 1)) return a;
  if (op == Op::kSub && is(a, 0)) return make(Op::kNeg, b);
  if (op == Op::kMul && (is(a, -1) || is(b, -1))) return make(Op::kNeg, is(a, -1) ? b : a);
  if ((op == Op::kNeg || op == Op::kNot) && node(a).op == op) return node(a).a;
  if (op == Op::kLog && node(a).op == Op::kExp) return node(a).a;
  if (op == Op::kAdd && node(b).op == Op::kNeg) return sub(a, node(b).a);
  if (op == Op::kAdd && node(a).op == Op::kNeg) return sub(b, node(a).a);
  if (op == Op::kSub && node(a).sort == Sort::kInt) {
    if (a == b) return integer(0);
    if (const Node sum = node(a); sum.op == Op::kAdd && (sum.a == b || sum.b == b)) return sum.a == b ? sum.b : sum.a;
  }
  // Division is slow, so a divisor that does not change in this loop is inverted outside it.
  if (op == Op::kDiv && node(a).varying && (node(b).depth < node(a).depth || !node(b).varying))
    return mul(a, make(Op::kDiv, real(1), b));
  return {};
}

Id Builder::make(Op op, Id a, Id b, Id c) {
  if (op == Op::kSelect) a = convert(a, Sort::kBool);
  const bool varying = node(a).varying || node(b).varying || node(c).varying;
  const std::initializer_list<Id*> numbers = {op == Op::kSelect ? &c : &a, &b};
  Sort sort = is_logical(op) ? Sort::kBool : Sort::kInt;
  for (const Id* operand : numbers)
    if (sort == Sort::kInt && (varying || node(*operand).sort == Sort::kReal || op >= Op::kFloor || op == Op::kLead))
      sort = Sort::kReal;
  for (Id* operand : numbers)
    if (*operand != 0) *operand = convert(*operand, sort);

  Node made{.op = op, .sort = is_comparison(op) ? Sort::kBool : sort, .varying = varying, .a = a, .b = b, .c = c};
  const auto is_fixed = [&](Id id) { return id == 0 || node(id).op == Op::kConst; };
  if (a != 0 && is_fixed(a) && is_fixed(b) && is_fixed(c))
    return constant(made.sort, evaluate(made, node(a).constant, node(b).constant, node(c).constant),
                    node(a).from_data || node(b).from_data || node(c).from_data);
  if (const std::optional<Id> simpler = simplify(op, a, b, c)) return *simpler;
  made.mask = varying && made.sort == Sort::kReal ? mask : 0;
  made.depth = depth_for({a, b, c, made.mask});
  const Id result = place(made);
  if (watcher) watcher(result);
  return result;
}

Id Builder::repeat(const Node& like, Id array, Id a, Id b, Id c) {
  if (like.op == Op::kLoad) return load(array, a);
  return like.op == Op::kToInt || like.op == Op::kToReal ? convert(a, like.sort) : make(like.op, a, b, c);
}

Id Builder::uniform(bool varying) {
  return place({.op = Op::kUniform, .sort = Sort::kReal, .varying = varying, .a = mask, .depth = depth()});
}

Id Builder::normal() {
  return place({.op = Op::kNormal, .sort = Sort::kReal, .varying = true, .a = mask, .depth = depth()});
}

Id Builder::argument(Argument which) {
  const bool is_truth = which == Argument::kActive || which == Argument::kIsLast;
  return place({.op = Op::kArgument,
                .sort = is_truth ? Sort::kBool : Sort::kReal,
                .varying = which != Argument::kIsLast,
                .constant = static_cast<double>(which)});
}

Id Builder::data(Sort sort, std::vector<double> values) {
  const int size = static_cast<int>(values.size());
  return module_.add(Array{.kind = Array::Kind::kData, .sort = sort, .values = std::move(values), .capacity = size});
}

Id Builder::declare(Array properties, Id size, int at_depth) {
  size = capacity(size);
  if (properties.varying) properties.sort = Sort::kReal;
  const Id id = module_.add(std::move(properties));
  contents_[id].floor = at_depth < 0 ? depth() : at_depth;
  append({.kind = Kind::kDeclare, .value = size, .array = id, .site = site("")}, at_depth);
  return id;
}

Id Builder::load(Id from, Id index) {
  const bool gathers = node(index).varying;
  if (gathers && !takes_varying_indices) refuse_varying_size();
  const Array& source = array(from);
  Node loaded{.op = Op::kLoad,
              .sort = gathers ? Sort::kReal : source.sort,
              .varying = source.varying || gathers,
              .a = index,
              .array = from,
              .depth = depth_for({index})};
  if (source.kind == Array::Kind::kData || source.kind == Array::Kind::kInput) {
    const std::optional<double> at = value_of(index);
    if (!at || *at < 0 || *at >= source.capacity) return place(loaded);
    if (source.sort == Sort::kInt && source.capacity == 1 && !std::isnan(source.values[0]))
      return constant(Sort::kInt, source.values[0], true);
    loaded.depth = 0;
    return place(loaded);
  }
  if (source.pinned) {
    loaded.depth = depth();
    return place(loaded);
  }
  Contents& contents = contents_[from];
  if (const auto found = contents.known.find(index); found != contents.known.end()) return found->second;
  loaded.depth = std::max(loaded.depth, contents.floor);
  return contents.known[index] = place(loaded);
}

void Builder::write(Statement::Kind kind, Id to, Id index, Id value) {
  if (node(index).varying && !takes_varying_indices) refuse_varying_size();
  if (node(value).varying || node(index).varying) {
    array(to).varying = true;
    array(to).sort = Sort::kReal;
  }
  value = convert(value, array(to).sort);
  if (kind == Kind::kAdd && value_of(value) == 0) return;
  append({.kind = kind, .value = value, .array = to, .index = index, .site = site("")});
  const bool is_read_back = array(to).kind == Array::Kind::kLocal || array(to).kind == Array::Kind::kState;
  if (!is_read_back || array(to).pinned) return;
  Contents& contents = contents_[to];
  if (contents.floor != depth()) throw std::logic_error("a loop writes an array that it did not list");
  std::erase_if(contents.known, [&](const auto& entry) {
    return !value_of(index) || !value_of(entry.first) || value_of(index) == value_of(entry.first);
  });
  // What is loaded at an index that varies must vary too.
  if (kind == Kind::kStore && (node(value).varying || !node(index).varying)) contents.known[index] = value;
}

Id Builder::varying_size(Id size, Id most) {
  const Id limited = make(Op::kMin, size, most);
  if (node(limited).varying) capacities_[limited] = most;
  return limited;
}

Id Builder::capacity(Id size) const {
  if (!node(size).varying) return size;
  if (!is_varying_size(size)) refuse_varying_size();
  return capacities_.at(size);
}

void Builder::refuse_varying_size() const {
  refuse_at(where,
            "this cannot be done with a size that depends on a parameter or a random number. Write it as a loop over "
            "the elements.");
}

void Builder::loop(Id begin, Id end, const std::vector<Id>& written, const Body& body) {
  if (node(end).varying) {
    return loop(begin, capacity(end), written, [&](Id counter) {
      const Id within = make(Op::kLess, counter, end);
      const Id outer = std::exchange(mask, mask == 0 ? within : make(Op::kAnd, mask, within));
      body(counter);
      mask = outer;
    });
  }
  const std::optional<double> trips = value_of(sub(end, begin));
  if (trips && *trips <= 0) return;
  if (!trips || *trips > kUnrolledTrips || unrolled_ * *trips > kUnrolledCopies)
    return loop_as({.kind = Kind::kLoop, .value = begin, .end = end}, written, body);
  const double outer = std::exchange(unrolled_, unrolled_ * *trips);
  for (int trip = 0; trip < *trips; ++trip) body(add(begin, integer(trip)));
  unrolled_ = outer;
}

void Builder::loop_as(Statement shape, const std::vector<Id>& written, const Body& body) {
  if (node(shape.end).varying) refuse_varying_size();
  const std::optional<double> trips = shape.array == 0 ? value_of(sub(shape.end, shape.value)) : std::nullopt;
  const bool is_branch = node(shape.end).op == Op::kToInt && node(node(shape.end).a).sort == Sort::kBool;
  Scope scope;
  scope.unreachable = is_unreachable();
  scope.barrier = trips > 0 ? scopes_.back().barrier : depth() + 1;
  scope.trips = scopes_.back().trips * std::max(trips.value_or(is_branch ? 1 : kGuessedTrips), 1.0);
  for (const Id id : written) {
    contents_[id].known.clear();
    scope.outer_floors.emplace_back(id, std::exchange(contents_[id].floor, depth() + 1));
  }
  scopes_.push_back(std::move(scope));
  shape.site = site("");
  shape.index = module_.add(Node{.op = Op::kCounter, .opaque = array(shape.array).varying, .depth = depth()});
  body(shape.index);
  shape.body = std::move(scopes_.back().block);
  close_scope();
  append(std::move(shape));
}

void Builder::region(Id input, const std::function<Id()>& body) {
  Id output = 0;
  loop_as({.kind = Kind::kLoop, .value = integer(0), .end = integer(1), .input = input}, {},
          [&](Id /*counter*/) { output = body(); });
  scopes_.back().block.back().output = output;
}

void Builder::count_trips(Id counter) {
  const std::size_t loop = scopes_.back().block.size() - 1;
  const Id trips = load(counter, integer(0));
  scopes_.back().block[loop].trips = trips;
}

void Builder::close_scope() {
  const Scope& scope = scopes_.back();
  for (const Key& key : scope.shared) shared_.erase(key);
  for (auto floor = scope.outer_floors.rbegin(); floor != scope.outer_floors.rend(); ++floor)
    contents_[floor->first] = {{}, floor->second};
  std::erase_if(contents_, [&](const auto& entry) { return entry.second.floor >= depth(); });
  for (auto& [id, contents] : contents_)
    std::erase_if(contents.known, [&](const auto& entry) { return node(entry.second).depth >= depth(); });
  scopes_.pop_back();
}

void Builder::when(Id condition, const std::vector<Id>& written, const std::function<void()>& body) {
  loop(integer(0), convert(convert(condition, Sort::kBool), Sort::kInt), written, [&](Id /*counter*/) { body(); });
}

Id Builder::sum(Id count, Sort sort, const std::function<Id(Id)>& term) {
  Id total = constant(sort, 0);
  const int outside = depth();
  Id accumulator = 0;
  const Id outer_mask = mask;
  loop(integer(0), count, {}, [&](Id counter) {
    Id value = term(counter);
    const Id own_mask = std::exchange(mask, outer_mask);  // The total is wanted for the chains with fewer terms too.
    if (own_mask != outer_mask) value = select(own_mask, value, constant(sort, 0));
    if (depth() == outside) {
      total = add(total, value);
      return;
    }
    accumulator =
        declare({.sort = sort, .varying = node(value).varying, .zeroed = true, .pinned = true}, integer(1), outside);
    add_to(accumulator, integer(0), value);
  });
  return accumulator == 0 ? total : load(accumulator, integer(0));
}

int Builder::site(const std::string& message, Severity severity) {
  const Site& last = module_.sites.back();
  if (last.where.line != where.line || last.where.column != where.column || last.where.file != where.file ||
      last.message != message)
    module_.sites.push_back({where, message, severity});
  return static_cast<int>(module_.sites.size() - 1);
}

void Builder::check(Id condition, const std::string& message, Id first, Id second) {
  condition = convert(condition, Sort::kBool);
  if (value_of(condition) == 1) return;
  if (node(condition).varying) return fault(make(Op::kNot, condition), fmt::format(fmt::runtime(message), "?", "?"));
  if (value_of(condition) && scopes_.back().barrier == 0 && (first == 0 || value_of(first)) &&
      (second == 0 || value_of(second)))
    refuse_at(where, "{}", fmt::format(fmt::runtime(message), node(first).constant, node(second).constant));
  append({.kind = Kind::kCheck, .value = condition, .index = first, .end = second, .site = site(message)});
}

void Builder::fault(Id condition, const std::string& message, Severity severity) {
  if (ignores_faults) return;
  condition = mask == 0 ? convert(condition, Sort::kBool) : make(Op::kAnd, mask, condition);
  if (value_of(condition) != 0)
    append({.kind = Kind::kFault, .value = condition, .site = site(message, severity)},
           severity == Severity::kFatal ? depth() : depth_for({condition}));
}

void Builder::append(Statement statement, int at_depth) {
  scopes_[at_depth < 0 ? depth() : at_depth].block.push_back(std::move(statement));
}

}  // namespace lockstep::language
