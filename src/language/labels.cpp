#include "language/labels.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace lockstep::language {
namespace {

using Kind = Expr::Kind;

std::optional<double> fixed_number(const Expr& expr, const Constants& constants) {
  if (expr.kind == Kind::kName && constants.contains(expr.text)) return constants.at(expr.text);
  return literal_value(expr);
}

void resolve_index(Expr& index, const Formula& labelled, const Constants& constants) {
  if (index.absent()) return;
  if (index.kind == Kind::kRange || index.kind == Kind::kArray) {
    for (Expr& part : index.args) resolve_index(part, labelled, constants);
    return;
  }
  const std::vector<std::string>& labels = labelled.labels;
  const bool is_named = index.kind == Kind::kName && std::count(labels.begin(), labels.end(), index.text) > 0;
  if (is_named) return;  // Its value is the position already.

  const std::optional<double> number = fixed_number(index, constants);
  bool all_numbers = true;
  bool all_positions = true;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const std::optional<double> label = to_number(labels[k]);
    const auto position = static_cast<double>(k + 1);
    if (number && label == number) {
      index = {.kind = Kind::kInteger, .where = index.where, .number = position};
      return;
    }
    all_numbers = all_numbers && label.has_value();
    all_positions = all_positions && label == position;
  }
  if (all_numbers && !all_positions)
    refuse_at(index.where,
              "an index of {} must be one of its labels, which are {}. To test a value, compare x with it.",
              labelled.name, list_some(labels, 6));
}

}  // namespace

void resolve_labels(Expr& expr, const Formula& labelled, const Constants& constants) {
  if (labelled.labels.empty()) return;
  for (Expr& part : expr.args) resolve_labels(part, labelled, constants);
  if (expr.kind == Kind::kIndex && expr.args[0].kind == Kind::kName && expr.args[0].text == labelled.name)
    resolve_index(expr.args[1], labelled, constants);
}

}  // namespace lockstep::language
