#include <algorithm>
#include <numbers>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "exact/laws.hpp"
#include "io/table.hpp"
#include "plan/target.hpp"

namespace lockstep {
namespace {

Target basic(const char* header, std::string type, int dim, std::vector<double> reals) {
  Target target;
  target.kernel.source = include(header);
  target.kernel.reals = std::move(reals);
  target.kernel.parallelism = dim;
  target.type = std::move(type);
  target.traits = {.dim = dim, .parameters = {coordinates(dim)}};
  target.reported = target.traits.parameters;
  return target;
}

int dimension(Planning& planning, int otherwise, int least = 1) {
  return planning.settings.whole("dim", otherwise, least, limits::kDimension);
}

Observable::Exact with_law(double mean, Curve law) { return {mean, kUnknown, kUnknown, std::move(law)}; }

Target gaussian(Planning& planning) {
  const int dim = dimension(planning, 2);
  const double rho = planning.settings.number("rho", 0, {-1.0 / std::max(dim - 1, 1), 1, true});
  Target target = basic("targets/gaussian", fmt::format("Gaussian<{}>", dim), dim,
                        {1 / (1 - rho), rho / (1 - rho) / (1 + (dim - 1) * rho)});
  target.traits.conditionals = true;
  target.marginal = [](int /*coordinate*/) { return with_law(0, exact::normal_curve(0, 1)); };
  return target;
}

Target scales(Planning& planning) {
  const int dim = dimension(planning, 100);
  std::vector<double> curvatures;
  for (int k = 1; k <= dim; ++k) curvatures.push_back(-std::pow(1.0 * dim / k, 2));
  Target target = basic("targets/separable", fmt::format("Product<{}, ScalesFactor>", dim), dim, curvatures);
  target.marginal = [dim](int coordinate) { return with_law(0, exact::normal_curve(0, (coordinate + 1.0) / dim)); };
  return target;
}

Target well(Planning& planning) {
  const bool quartic = planning.job.subject == "quartic";
  const double beta = planning.settings.number("beta", 1, kPositive);
  const int dim = dimension(planning, 1);
  Target target = basic("targets/separable",
                        fmt::format("Product<{}, {}Factor>", dim, quartic ? "Quartic" : "DoubleWell"), dim, {beta});
  target.marginal = [beta, bottom = quartic ? 0 : 1](int /*coordinate*/) {
    const double reach = std::sqrt(bottom + std::sqrt(16 / beta));
    return with_law(0,
                    exact::density_curve([&](double x) { return -beta * std::pow(x * x - bottom, 2); }, -reach, reach));
  };
  return target;
}

Target spring(Planning& planning) {
  const int dim = dimension(planning, 3);
  Target target =
      basic("targets/shapes", fmt::format("Spring<{}>", dim), dim, {planning.settings.number("k", 100, kPositive)});
  target.marginal = [](int /*coordinate*/) { return with_law(0, {}); };
  return target;
}

Target two_modes(Planning& /*planning*/) {
  Target target = basic("targets/shapes", "TwoModes", 2, {});
  target.marginal = [](int /*coordinate*/) {
    const auto log_density = [](double x) {
      return std::log(std::exp(-x * x / 2) + std::exp(-(x - 10) * (x - 10) / 4) / std::sqrt(2));
    };
    return with_law(5, exact::density_curve(log_density, -5, 17));
  };
  return target;
}

Target funnel(Planning& planning) {
  const int dim = dimension(planning, 10, 2);
  Target target = basic("targets/shapes", fmt::format("Funnel<{}>", dim), dim, {});
  target.marginal = [](int coordinate) { return with_law(0, coordinate == 0 ? exact::normal_curve(0, 3) : Curve{}); };
  return target;
}

Table data_table(Planning& planning) { return read_table(planning.inputs.text(planning.job.data), planning.job.data); }

Target hierarchical(Planning& planning) {
  std::vector<double> y;
  if (planning.job.data.empty()) {
    const int groups = planning.settings.whole("dim", 8, 2, limits::kDimension - 1);
    for (int j = 0; j < groups; ++j) y.push_back(-3 + 6.0 * j / (groups - 1));
  } else {
    const Table table = data_table(planning);
    if (table.columns != 1 || std::cmp_greater_equal(table.rows, limits::kDimension))
      refuse("{} must have one column, with an observation for each of fewer than {} groups.", table.file,
             limits::kDimension);
    y = table.values;
  }
  const int groups = static_cast<int>(y.size());
  y.insert(y.begin(), std::pow(planning.settings.number("noise", 1, kPositive), -2));
  y.push_back(0);
  Target target = basic("targets/hierarchical", fmt::format("Hierarchical<{}>", groups), groups + 1, y);
  target.reported = target.traits.parameters = {{"theta", {groups}}, {"tau", {}, groups, false, true}};
  target.traits.conditionals = true;
  return target;
}

std::size_t response_column(Planning& planning, const Table& table) {
  const std::optional<std::string> name = planning.settings.text("response");
  if (!name)
    refuse("logistic needs {} response=COLUMN.{}", option::kSet,
           table.header.empty() ? " Give its number." : " The columns are " + list_some(table.header, 12) + ".");
  if (std::count(table.header.begin(), table.header.end(), *name) > 1)
    refuse("{} has two columns named {}.", table.file, quote(*name));
  if (const auto found = std::find(table.header.begin(), table.header.end(), *name); found != table.header.end())
    return found - table.header.begin();
  if (const Count number = to_count(*name).value_or(0); number >= 1 && number <= table.columns) return number - 1;
  refuse("{} has no column {}.{}", table.file, quote(*name), suggestion(*name, table.header));
}

/// `design` is as the kernel has it, so a positive margin is a right prediction.
void check_separation(const std::vector<double>& design, std::size_t rows, std::size_t dim, const Outcome& outcome) {
  for (std::size_t row = 0; row < rows; ++row) {
    double margin = 0;
    for (std::size_t j = 0; j < dim; ++j)
      margin += design[kStripRows + (row / kStripRows * dim + j) * kStripRows + row % kStripRows] * outcome[j].mean;
    if (!(margin > 0)) return;
  }
  const char* symptom =
      "the classes separate: the coefficients tell them apart without error, so only the prior limits their size.";
  if (outcome.warnings.has(WarningCode::kDivergences) || outcome.warnings.has(WarningCode::kApart) ||
      outcome.warnings.has(WarningCode::kDrifting))
    outcome.warnings.add(
        WarningCode::kSeparation, symptom,
        fmt::format("Use a narrower prior, such as {} prior=2.5 with predictors of unit scale.", option::kSet));
  else
    outcome.summary.notes.emplace_back(symptom);
}

Target logistic(Planning& planning) {
  if (planning.job.data.empty()) refuse("logistic needs {} TABLE and {} response=COLUMN.", option::kData, option::kSet);
  const Table table = data_table(planning);
  const std::size_t response = response_column(planning, table);
  std::vector<std::size_t> columns;
  std::vector<std::string> names;
  bool has_constant = false;
  for (std::size_t column = 0; column < table.columns; ++column) {
    if (column == response) continue;
    const std::vector<double> values = table.column(column);
    has_constant = has_constant || (values[0] != 0 && std::equal(values.begin() + 1, values.end(), values.begin()));
    columns.push_back(column);
    names.push_back(table.header.empty() ? std::to_string(column + 1) : table.header[column]);
  }
  if (planning.settings.flag("intercept", !has_constant)) {
    columns.insert(columns.begin(), response);
    names.insert(names.begin(), "intercept");
  }
  const std::size_t dim = columns.size();
  if (dim == 0 || dim > limits::kDimension)
    refuse("{} has {} predictors; there must be from 1 to {}.", table.file, dim, limits::kDimension);

  std::vector<double> reals(kStripRows + (table.rows + kStripRows - 1) / kStripRows * kStripRows * dim);
  reals[0] = std::pow(planning.settings.number("prior", 1, kPositive), -2);
  for (std::size_t row = 0; row < table.rows; ++row) {
    const double y = table.at(row, response);
    if (y != 0 && y != 1) refuse("{}: the response is {}, but must be 0 or 1.", table.place(row), y);
    for (std::size_t j = 0; j < dim; ++j)
      reals[kStripRows + (row / kStripRows * dim + j) * kStripRows + row % kStripRows] =
          (2 * y - 1) * std::numbers::log2e * (columns[j] == response ? 1 : table.at(row, columns[j]));
  }
  Target target = basic("targets/logistic", fmt::format("Logistic<{}>", dim), static_cast<int>(dim), std::move(reals));
  target.kernel.ints = {static_cast<int>(table.rows)};
  target.kernel.parallelism = dim <= kSharedValues ? table.rows : 1;
  target.kernel.whole_gradients = true;
  target.conclude = [design = target.kernel.reals, rows = table.rows, dim](const Outcome& outcome) {
    check_separation(design, rows, dim, outcome);
  };
  target.traits.approximation = target.traits.parts = true;
  target.traits.operations = static_cast<double>(table.rows * (2 * dim + 20));
  target.notes.push_back(fmt::format("the coefficients x are for {}, in that order.", list_some(names, 30)));
  return target;
}

}  // namespace

Target built_in_target(Planning& planning) {
  static const std::map<std::string, Target (*)(Planning&)> kMakers = {
      {"gaussian", gaussian}, {"scales", scales},       {"quartic", well},  {"double-well", well},
      {"spring", spring},     {"two-modes", two_modes}, {"funnel", funnel}, {"hierarchical", hierarchical},
      {"logistic", logistic}};
  const std::string& name = planning.job.subject;
  if (!planning.job.data.empty() && name != "logistic" && name != "hierarchical")
    refuse("{} takes no {}.", name, option::kData);
  return kMakers.at(name)(planning);
}

}  // namespace lockstep
