// A thin layer over CLI11, which is slow to compile and so is included by one file alone.
#pragma once

#include <memory>

#include "cli/session.hpp"
#include "job/job_options.hpp"

namespace CLI {
class App;
}

namespace lockstep::cli {

class Command {
 public:
  using Take = std::function<void(const std::string&)>;

  explicit Command(const std::string& description);

  Command add(const std::string& name, const std::string& description, std::function<void()> action);
  /// Later options are listed under this heading.
  void group(const std::string& name) { group_ = name; }
  void footer(const std::string& text);

  /// A name without dashes is positional. `value` names the value in the help.
  void option(const std::string& name, const std::string& value, const std::string& help, const Take& take);
  void repeated(const std::string& name, const std::string& value, const std::string& help, const Take& take);
  void text(const std::string& name, const std::string& value, const std::string& help, std::string& into);
  void count(const std::string& name, const std::string& help, const std::function<void(Count)>& take);
  void number(const std::string& name, const std::string& value, const std::string& help, double& into);
  void choice(const std::string& name, const std::vector<std::string>& options, const std::string& help,
              const std::function<void(int)>& take);
  void flag(const std::string& name, const std::string& help, bool& into);
  void flag(const std::string& name, const std::string& help, const std::function<void()>& take);

  /// Runs the command that the arguments name, or prints the help or the version.
  void run(int count, const char* const* arguments);
  /// A page for man, and a script of completions for bash, from the options themselves.
  std::string manual() const;
  std::string completion() const;

 private:
  explicit Command(std::shared_ptr<CLI::App> app) : app_(std::move(app)) {}

  std::shared_ptr<CLI::App> app_;
  std::string group_ = "Options";
};

/// Offers one row of the table of a job's options.
void add_job_option(Command& command, const JobOption& option, bool may_repeat, const Command::Take& take);
/// Offers all the rows that name the command, for one that takes a job and does not run it.
void add_job_options(Command& command, JobCommand which, Job& job);
/// Offers the rows of the table of an execution's options that have these flags.
void add_execution_options(Command& command, Session& session, std::initializer_list<const char*> flags);
/// --backend and --threads, and --json.
void add_machine_options(Command& command, Session& session);
/// --out and --force.
void add_folder_options(Command& command, Session& session);

}  // namespace lockstep::cli
