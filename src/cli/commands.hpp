// Each command adds its options to the parser, and a callback that does its work.
#pragma once

#include "cli/options.hpp"

namespace lockstep::cli {

/// simulate, sample, integrate, resume and analyze.
void add_run_commands(Command& root, Session& session);
void add_exact_command(Command& root, Session& session);
void add_trajectory_command(Command& root, Session& session);
void add_density_command(Command& root, Session& session);
void add_study_command(Command& root, Session& session);
/// bench and devices.
void add_hardware_commands(Command& root, Session& session);

void require_one_rank(const char* command);

/// The positional argument that names what is sampled.
void add_target_argument(Command& command, Job& job);

}  // namespace lockstep::cli
