#include <algorithm>

#include "language/ir/passes.hpp"

namespace lockstep::language {
namespace {

using Kind = Statement::Kind;

class Liveness {
 public:
  Liveness(const Module& module, bool target_wanted, const std::vector<Id>& kept)
      : module_(module), faults_(target_wanted), nodes_(module.nodes.size()), arrays_(module.arrays.size()) {
    for (std::size_t id = 0; id < arrays_.size(); ++id) {
      const Array::Kind kind = module.arrays[id].kind;
      arrays_[id] = kind == Array::Kind::kOutput || kind == Array::Kind::kGradient || kind == Array::Kind::kState ||
                    (kind == Array::Kind::kTarget && target_wanted);
    }
    for (const Id id : kept) arrays_[id] = true;
  }

  void prune(Block& block) {
    // One backward sweep settles the nodes; it is repeated while loads keep bringing arrays to life.
    do {
      changed_ = false;
      mark(block);
    } while (changed_);
    sweep(block);
  }

 private:
  bool is_live(const Statement& statement) const {
    switch (statement.kind) {
      case Kind::kLet:
        return nodes_[statement.value];
      case Kind::kLoop:
        return nodes_[statement.index];
      case Kind::kCheck:
        return false;
      case Kind::kFault:
        return faults_;
      default:
        return arrays_[statement.array];
    }
  }

  void need_node(Id id) {
    changed_ = changed_ || (id != 0 && !nodes_[id]);
    nodes_[id] = true;
  }

  void need_array(Id id) {
    changed_ = changed_ || (id != 0 && !arrays_[id]);
    arrays_[id] = id != 0;
  }

  bool mark(const Block& block) {
    bool any = false;
    for (auto statement = block.rbegin(); statement != block.rend(); ++statement) {
      if (statement->kind == Kind::kLoop && mark(statement->body)) need_node(statement->index);
      if (!is_live(*statement)) continue;
      any = true;
      if (statement->kind == Kind::kDeclare) {
        need_node(statement->value);
        continue;
      }
      for (const Id id : {statement->value, statement->index, statement->end, statement->trips}) need_node(id);
      if (statement->kind == Kind::kLoop) need_array(statement->array);
      if (statement->kind != Kind::kLet) continue;
      const Node& node = module_[statement->value];
      for (const Id id : {node.a, node.b, node.c, node.mask}) need_node(id);
      need_array(node.array);
    }
    return any;
  }

  void sweep(Block& block) const {
    std::erase_if(block, [&](const Statement& statement) { return !is_live(statement); });
    for (Statement& statement : block) sweep(statement.body);
  }

  const Module& module_;
  bool faults_;
  bool changed_ = false;
  std::vector<bool> nodes_;
  std::vector<bool> arrays_;
};

}  // namespace

void remove_dead_code(const Module& module, Block& block, bool target_wanted, const std::vector<Id>& kept) {
  Liveness(module, target_wanted, kept).prune(block);
}

}  // namespace lockstep::language
