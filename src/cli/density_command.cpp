#include <cmath>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "report/json.hpp"
#include "run/density.hpp"
#include "run/hardware.hpp"

namespace lockstep::cli {
namespace {

const char* outcome_of(const Density& density) {
  if (std::isfinite(density.log_density)) return "finite";
  return std::isnan(density.log_density) ? "rejected" : (density.log_density < 0 ? "-inf" : "inf");
}

std::string describe(const std::vector<Density>& densities, bool json) {
  std::string text;
  Json points = Json::array();
  for (const Density& each : densities) {
    points.push_back({{"log_density", each.log_density}, {"gradient", each.gradient}, {"outcome", outcome_of(each)}});
    if (!std::isfinite(each.log_density)) {
      text += fmt::format("log density  {}\n", outcome_of(each));
      continue;
    }
    text += fmt::format("log density  {}\ngradient    ", each.log_density);
    for (const double slope : each.gradient) text += fmt::format(" {}", slope);
    text += '\n';
  }
  Json all = {{"format", kJsonFormat}};
  all.update(points.size() == 1 ? points[0] : Json{{"points", points}});
  return json ? dump(all) : text;
}

}  // namespace

void add_density_command(Command& root, Session& session) {
  const auto job = std::make_shared<Job>();
  const auto points = std::make_shared<std::vector<std::vector<double>>>();
  Command command = root.add("density", "Print a target's log density and gradient at a point", [=, &session] {
    require_one_rank("density");
    print(describe(evaluate_density(*job, *points, choose_hardware(session.execution)), session.json));
  });
  add_target_argument(command, *job);
  add_job_options(command, kDensityCommand, *job);
  command.repeated(option::kAt, "X,Y,...", "Unconstrained, in Stan's order; repeatable (default: the origin)",
                   [points](const std::string& given) {
                     if (points->emplace_back(to_numbers(given).value_or(std::vector<double>())).empty())
                       refuse("{} {} must be numbers with commas between them.", option::kAt, quote(given));
                   });
  add_machine_options(command, session);
}

}  // namespace lockstep::cli
