// What the commands share. The program's session is the terminal, and Python has its own.
#pragma once

#include <string_view>

#include "lockstep/lockstep.hpp"

namespace lockstep::cli {

/// To standard output, from the leading rank alone. Throws if it cannot be written.
void print(std::string_view text);
/// To standard error, after "lockstep: ".
void tell(std::string_view message);

class Session {
 public:
  virtual ~Session() = default;

  virtual void show(Sweep result) = 0;
  virtual void show(const std::string& output, const std::vector<std::string>& notes) = 0;
  virtual void clear_progress() {}

  Execution execution;
  std::map<std::string, std::string> files;  ///< Inputs that are not on disk.
  bool json = false;
  bool strict = false;
  int status = 0;
};

}  // namespace lockstep::cli
