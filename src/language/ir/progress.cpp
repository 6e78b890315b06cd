#include "language/ir/progress.hpp"

#include <cmath>

namespace lockstep::language {
namespace {

bool is_same(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

bool is_receding(double first, double second, double third) {
  const double change = third - second;
  return change * third > 0 && first * third > 0 && std::abs(second - first - change) <= 1e-9 * std::abs(change);
}

}  // namespace

bool LoopProgress::is_endless(const Module& module, const Block& body, const std::vector<double>& values) {
  std::vector<double>& now = looks_.emplace_back();
  std::vector<bool> may_recede;
  walk(body, [&](const Statement& statement) {
    const Node& node = module[statement.value];
    if (statement.kind != Statement::Kind::kLet) return;
    const bool compares = node.op == Op::kLess || node.op == Op::kLessEqual || node.op == Op::kEqual ||
                          node.op == Op::kMin || node.op == Op::kMax;
    const bool jumps = node.op == Op::kMod || node.op == Op::kFloor || node.op == Op::kToInt ||
                       (node.op == Op::kDiv && node.sort == Sort::kInt);
    if (!compares && !jumps && !is_draw(node.op) && node.op != Op::kAbs) return;
    now.push_back(is_draw(node.op) ? values[statement.value] : values[node.a] - (compares ? values[node.b] : 0));
    may_recede.push_back(compares || node.op == Op::kAbs);
  });
  if (looks_.size() < 3) return false;
  bool endless = true;
  for (std::size_t k = 0; k < may_recede.size(); ++k) {
    const double first = looks_[0][k];
    const double second = looks_[1][k];
    endless &=
        (is_same(first, second) && is_same(second, now[k])) || (may_recede[k] && is_receding(first, second, now[k]));
  }
  looks_.erase(looks_.begin());
  return endless;
}

}  // namespace lockstep::language
