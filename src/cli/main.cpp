#include <thread>

#include "backend/mpi/ranks.hpp"
#include "base/pages.hpp"
#include "cli/commands.hpp"
#include "plan/samplers/registry.hpp"

namespace lockstep::cli {
namespace {

void run_command(Session& session, int count, const char* const* arguments) {
  Command root(
      "Runs thousands of Markov chains in lockstep, on a GPU or on SIMD lanes, and compares the ensemble with single "
      "trajectories.");
  add_run_commands(root, session);
  add_study_command(root, session);
  add_exact_command(root, session);
  add_trajectory_command(root, session);
  add_density_command(root, session);
  add_hardware_commands(root, session);
  root.add("manual", "Print the manual page, for man", [&] { print(root.manual()); });
  root.add("completion", "Print a script of completions, for bash", [&] { print(root.completion()); });
  root.footer(
      sampler_help() +
      "\nExit status: 0 done, 1 the run failed, 2 bad input, 3 a warning under --strict, 130 interrupted.\n"
      "Environment: LOCKSTEP_CACHE, LOCKSTEP_CACHE_MB, LOCKSTEP_CXX, LOCKSTEP_MARCH, LOCKSTEP_ALONE, CUDA_HOME.");
  root.run(count, arguments);
}

/// Ranks stop together when they are interrupted. Any other failure may be one rank's alone, and must end them all.
int report_failure(Session& session, const char* message, int status) {
  session.clear_progress();
  const bool alone = ranks::count() > 1 && status != 130;
  if (alone && !ranks::leads())
    std::this_thread::sleep_for(std::chrono::seconds(2));  // If all have failed, the leader speaks.
  if (alone || ranks::leads()) tell(message);
  if (alone) ranks::abort(status);
  return status;
}

int guarded(Session& session, int count, const char* const* arguments) {
  try {
    ranks::start();
    run_command(session, count, arguments);
    return session.status;
  } catch (const InputError& error) {
    return report_failure(session, error.what(), 2);
  } catch (const Interrupted& error) {
    return report_failure(session, error.what(), 130);
  } catch (const std::bad_alloc&) {
    return report_failure(session, "out of memory. Use fewer chains.", 1);
  } catch (const std::exception& error) {
    return report_failure(session, error.what(), 1);
  }
}

}  // namespace
}  // namespace lockstep::cli

int main(int count, char** arguments) {
  lockstep::keep_freed_pages();
  lockstep::cli::Session session;
  const int status = lockstep::cli::guarded(session, count, arguments);
  lockstep::ranks::finish();
  return status;
}
