#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "io/cells.hpp"
#include "report/json.hpp"
#include "run/hardware.hpp"
#include "run/trajectory.hpp"

namespace lockstep::cli {
namespace {

std::string as_csv(const Trajectory& trajectory) {
  std::string text = "step";
  for (const std::string prefix : {"", "p_"})
    for (const std::string& name : trajectory.names) text += "," + csv_text(prefix + name);
  text += ",potential,energy,energy_error\n";
  for (std::size_t step = 0; step < trajectory.energy.size(); ++step) {
    std::vector<double> row = trajectory.positions[step];
    row.insert(row.end(), trajectory.momenta[step].begin(), trajectory.momenta[step].end());
    row.insert(row.end(),
               {trajectory.potential[step], trajectory.energy[step], trajectory.energy[step] - trajectory.energy[0]});
    text += std::to_string(step);
    for (const double value : row) text += "," + csv_number(value);
    text += '\n';
  }
  return text;
}

std::string as_json(const Trajectory& trajectory) {
  return dump({{"format", kJsonFormat},
               {"names", trajectory.names},
               {"position", trajectory.positions},
               {"momentum", trajectory.momenta},
               {"potential", trajectory.potential},
               {"energy", trajectory.energy},
               {"energy_error", trajectory.energy.back() - trajectory.energy.front()}});
}

}  // namespace

void add_trajectory_command(Command& root, Session& session) {
  const auto job = std::make_shared<Job>();
  const auto momentum = std::make_shared<std::vector<double>>();
  Command command = root.add("trajectory", "Write one Hamiltonian trajectory, with its energy, as CSV", [=, &session] {
    require_one_rank("trajectory");
    const Trajectory trajectory = trace_trajectory(*job, *momentum, choose_hardware(session.execution));
    print(session.json ? as_json(trajectory) : as_csv(trajectory));
  });
  add_target_argument(command, *job);
  add_job_options(command, kTrajectoryCommand, *job);
  command.option(option::kMomentum, "P,Q,...", "Default: drawn at random", [momentum](const std::string& given) {
    *momentum = to_numbers(given).value_or(std::vector<double>());
    if (momentum->empty()) refuse("--momentum {} must be numbers with commas between them.", quote(given));
  });
  add_machine_options(command, session);
  command.footer(
      "The sampler must be hmc(step=..., leapfrogs=...). Here its integrator may also be euler or symplectic-euler.\n"
      "Without --init, the trajectory starts at the origin.");
}

}  // namespace lockstep::cli
