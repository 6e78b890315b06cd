// A job as a command line, and in a checkpoint.
#pragma once

#include "base/archive.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

std::string command_line(const Job& job);
/// Saves or restores a job with its files.
void serialize_job(Archive& archive, Job& job);
void serialize_texts(Archive& archive, const std::string& key, std::vector<std::string>& texts);

}  // namespace lockstep
