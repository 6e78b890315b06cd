#include "language/ir/tangents.hpp"

#include <set>

#include "language/ir/derivatives.hpp"

namespace lockstep::language {
namespace {

using Kind = Statement::Kind;

/// Beyond this the code grows too long, and the region is run again for each further group of inputs.
constexpr int kMostDirections = 8;

/// What depends smoothly on a region's input.
struct Activity {
  std::set<Id> nodes;
  std::set<Id> arrays;

  Activity(const Module& module, const Statement& region) : arrays{region.input} {
    for (std::size_t known = 0; known < nodes.size() + arrays.size();) {
      known = nodes.size() + arrays.size();
      walk(region.body, [&](const Statement& statement) {
        const Node& node = module[statement.value];
        if (writes(statement) && nodes.contains(statement.value)) arrays.insert(statement.array);
        if (statement.kind == Kind::kLet && node.sort == Sort::kReal && node.op != Op::kDetach &&
            node.op != Op::kFloor &&
            (arrays.contains(node.array) || nodes.contains(node.a) || nodes.contains(node.b) || nodes.contains(node.c)))
          nodes.insert(statement.value);
      });
    }
  }
};

int groups_of(int inputs) { return (inputs + kMostDirections - 1) / kMostDirections; }

class Tangents {
 public:
  Tangents(Builder& code, const Statement& region, const Surroundings& outside, Id jacobian, Id offset)
      : code_(code),
        region_(region),
        outside_(outside),
        active_(code.module(), region),
        jacobian_(jacobian),
        offset_(offset),
        groups_(groups_of(code.array(region.input).capacity)),
        directions_(jacobian_width(code.module(), region) / groups_) {}

  void run() {
    code_.loop_as({.kind = Kind::kLoop,
                   .value = code_.integer(0),
                   .end = code_.integer(groups_),
                   .most = groups_,
                   .input = region_.input},
                  {}, [&](Id group) {
                    first_ = groups_ == 1 ? code_.integer(0) : code_.mul(group, code_.integer(directions_));
                    copy(region_.body);
                  });
  }

 private:
  Id node(Id id) const { return nodes_.contains(id) ? nodes_.at(id) : outside_.node(id); }
  Id array(Id id) const { return arrays_.contains(id) ? arrays_.at(id) : outside_.array(id); }
  Id tangent(Id id, int direction) { return active_.nodes.contains(id) ? tangents_.at(id)[direction] : code_.real(0); }

  void copy(const Block& block) {
    for (const Statement& statement : block) {
      if (statement.kind == Kind::kLet) let(statement.value);
      if (statement.kind == Kind::kDeclare) declare(statement.array);
      if (writes(statement)) write(statement);
      if (statement.kind == Kind::kFault && outside_.faults)
        code_.append({.kind = Kind::kFault, .value = node(statement.value), .site = statement.site});
      if (statement.kind != Kind::kLoop) continue;
      code_.loop_as({.kind = Kind::kLoop,
                     .value = node(statement.value),
                     .array = statement.array == 0 ? 0 : array(statement.array),
                     .end = node(statement.end),
                     .most = statement.most},
                    {}, [&](Id counter) {
                      nodes_[statement.index] = counter;
                      copy(statement.body);
                    });
    }
  }

  void declare(Id id) {
    Array properties = code_.array(id);
    properties.pinned = true;
    const Id size = code_.integer(properties.capacity);
    arrays_[id] = code_.declare(properties, size);
    properties.zeroed = properties.zeroed || properties.read_unset;
    for (int direction = 0; active_.arrays.contains(id) && direction < directions_; ++direction)
      tangent_arrays_[id].push_back(code_.declare(properties, size));
  }

  void write(const Statement& statement) {
    const Id index = node(statement.index);
    const auto put = [&](Id to, Id at, Id value) {
      statement.kind == Kind::kStore ? code_.store(to, at, value) : code_.add_to(to, at, value);
    };
    put(array(statement.array), index, node(statement.value));
    for (int direction = 0; active_.arrays.contains(statement.array) && direction < directions_; ++direction) {
      const Id value = tangent(statement.value, direction);
      if (statement.array != region_.output) {
        put(tangent_arrays_.at(statement.array)[direction], index, value);
        continue;
      }
      const Id row = code_.add(offset_, code_.mul(index, code_.integer(groups_ * directions_)));
      put(jacobian_, code_.add(row, code_.add(first_, code_.integer(direction))), value);
    }
  }

  void let(Id id) {
    const Node own = code_.node(id);
    nodes_[id] = code_.repeat(own, own.array == 0 ? 0 : array(own.array), node(own.a), node(own.b), node(own.c));
    for (int direction = 0; active_.nodes.contains(id) && direction < directions_; ++direction) {
      const Id found = own.op == Op::kLoad ? load(own, direction) : chain_rule(own, nodes_[id], direction);
      tangents_[id].push_back(found);
    }
  }

  Id load(const Node& own, int direction) {
    if (own.array != region_.input) return code_.load(tangent_arrays_.at(own.array)[direction], node(own.a));
    return code_.convert(code_.make(Op::kEqual, node(own.a), code_.add(first_, code_.integer(direction))), Sort::kReal);
  }

  Id chain_rule(const Node& own, Id result, int direction) {
    const Primal at{node(own.a), node(own.b), result};
    const bool costly = is_function(own.op) || own.op == Op::kDiv;  // Then the directions share one slope.
    Id total = code_.real(0);
    for (int position = 0; const Id operand : {own.a, own.b, own.c}) {
      const Id given = tangent(operand, direction);
      const Id share =
          code_.value_of(given) == 0 ? 0 : pull_back(code_, own.op, at, position, costly ? code_.real(1) : given);
      if (share != 0) total = code_.add(total, costly ? code_.mul(share, given) : share);
      ++position;
    }
    return total;
  }

  Builder& code_;
  const Statement& region_;
  const Surroundings& outside_;
  Activity active_;
  Id jacobian_;
  Id offset_;
  int groups_;
  int directions_;
  Id first_ = 0;  ///< The input that is the first direction.
  std::map<Id, Id> nodes_;
  std::map<Id, Id> arrays_;
  std::map<Id, std::vector<Id>> tangents_;
  std::map<Id, std::vector<Id>> tangent_arrays_;
};

}  // namespace

int jacobian_width(const Module& module, const Statement& region) {
  const int inputs = module.arrays[region.input].capacity;
  if (inputs == 0 || !Activity(module, region).arrays.contains(region.output)) return 0;
  const int groups = groups_of(inputs);
  return (inputs + groups - 1) / groups * groups;
}

void push_forward(Builder& code, const Statement& region, const Surroundings& outside, Id jacobian, Id offset) {
  Tangents(code, region, outside, jacobian, offset).run();
}

}  // namespace lockstep::language
