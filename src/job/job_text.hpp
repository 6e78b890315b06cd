// A job as a command line, and in a checkpoint. Both follow the table of options.
#pragma once

#include "base/archive.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

std::string command_line(const Job& job);
/// Saves or restores a job with its files. An option that a checkpoint lacks keeps its default, so adding one needs no
/// new format.
void serialize_job(Archive& archive, Job& job);

}  // namespace lockstep
