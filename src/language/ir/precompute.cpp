// A uniform value inside loops becomes a table with an entry for each trip. That takes its cost off every chain, and
// it makes f32 kernels branch exactly as the host, in f64, saw them branch.
#include <cmath>
#include <map>

#include "language/ir/passes.hpp"

namespace lockstep::language {
namespace {

using Kind = Statement::Kind;

constexpr double kMostEntries = 1 << 24;

class Tabulator {
 public:
  explicit Tabulator(Module& module) : module_(module), zero_(module.add(Node{})) {}

  /// Root-level arrays that end as they were read become data as they are.
  void freeze_arrays(Block& block, const Interpretation& run) {
    for (const Statement& statement : block) {
      Array& array = module_.arrays[statement.array];
      if (statement.kind != Kind::kDeclare || array.varying || array.overwritten || array.opaque) continue;
      array.kind = Array::Kind::kData;
      array.values = run.arrays[statement.array];
    }
    drop_writes_to_data(block);
  }

  void tabulate(Block& block, const HostRun& host) {
    find_candidates(block, zero_, 1);
    Block filler = block;
    swap_in_loads();
    remove_dead_code(module_, block);
    std::vector<Id> tables;
    walk(block, [&](const Statement& statement) {
      if (statement.kind == Kind::kLet && loads_.contains(statement.value))
        tables.push_back(module_[statement.value].array);
    });
    if (tables.empty()) return;

    swap_in_loads();
    fill(std::move(filler), tables, host);
    swap_in_loads();
  }

 private:
  void drop_writes_to_data(Block& block) {
    std::erase_if(block, [&](const Statement& statement) {
      return (writes(statement) || statement.kind == Kind::kDeclare) &&
             module_.arrays[statement.array].kind == Array::Kind::kData;
    });
    for (Statement& statement : block) drop_writes_to_data(statement.body);
  }

  bool is_worth_a_table(const Node& node) const {
    if (node.varying || node.op == Op::kToReal) return false;
    if (node.op == Op::kLoad)
      return module_.arrays[node.array].kind == Array::Kind::kLocal && !module_.arrays[node.array].opaque;
    return node.sort == Sort::kReal || module_[node.a].sort == Sort::kReal;
  }

  Id let(Block& block, Op op, Id a, Id b) {
    block.push_back({.kind = Kind::kLet, .value = module_.add(Node{.op = op, .a = a, .b = b})});
    return block.back().value;
  }

  /// `trip` numbers the runs of this block, of which there are at most `entries`.
  void find_candidates(Block& block, Id trip, double entries) {
    for (Statement& statement : block) {
      if (statement.kind == Kind::kLet && is_worth_a_table(module_[statement.value])) {
        const Sort sort = module_[statement.value].sort;
        const Id table =
            module_.add(Array{.kind = Array::Kind::kData, .sort = sort, .capacity = static_cast<int>(entries)});
        loads_[statement.value] = Node{.op = Op::kLoad, .sort = sort, .a = trip, .array = table};
      }
      const double inner_entries = entries * std::max(statement.most, 1);
      if (statement.kind != Kind::kLoop || inner_entries > kMostEntries || module_.arrays[statement.array].varying)
        continue;
      Block prefix;
      Id inner = trip;
      if (statement.most > 1) {
        const Id before = let(prefix, Op::kMul, trip, module_.add(Node{.constant = 1.0 * statement.most}));
        inner = let(prefix, Op::kAdd, before, let(prefix, Op::kSub, statement.index, statement.value));
      }
      find_candidates(statement.body, inner, inner_entries);
      statement.body.insert(statement.body.begin(), prefix.begin(), prefix.end());
    }
  }

  /// Exchanges each candidate with its load, or back.
  void swap_in_loads() {
    for (auto& [id, load] : loads_) std::swap(module_.nodes[id], load);
  }

  void add_stores(Block& block) {
    Block extended;
    for (Statement& statement : block) {
      add_stores(statement.body);
      const auto load = statement.kind == Kind::kLet ? loads_.find(statement.value) : loads_.end();
      extended.push_back(std::move(statement));
      if (load != loads_.end() && module_.arrays[load->second.array].kind == Array::Kind::kLocal)
        extended.push_back(
            {.kind = Kind::kStore, .value = load->first, .array = load->second.array, .index = load->second.a});
    }
    block = std::move(extended);
  }

  void fill(Block filler, const std::vector<Id>& tables, const HostRun& host) {
    for (const Id table : tables) {
      module_.arrays[table].kind = Array::Kind::kLocal;
      module_.arrays[table].zeroed = true;
      const Id size = module_.add(Node{.constant = 1.0 * module_.arrays[table].capacity});
      filler.insert(filler.begin(), {.kind = Kind::kDeclare, .value = size, .array = table});
    }
    add_stores(filler);
    remove_dead_code(module_, filler, false, tables);
    Interpretation run = interpret(module_, filler, host);
    for (const Id table : tables) {
      module_.arrays[table].kind = Array::Kind::kData;
      module_.arrays[table].values = std::move(run.arrays[table]);
    }
  }

  Module& module_;
  Id zero_;
  std::map<Id, Node> loads_;
};

}  // namespace

void precompute(Module& module, Block& block, const Interpretation& run, const HostRun& host) {
  Tabulator tabulator(module);
  tabulator.freeze_arrays(block, run);
  remove_dead_code(module, block);
  tabulator.tabulate(block, host);
}

}  // namespace lockstep::language
