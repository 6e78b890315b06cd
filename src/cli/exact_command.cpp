#include "api/exact_analysis.hpp"
#include "cli/commands.hpp"

namespace lockstep::cli {

void add_exact_command(Command& root, Session& session) {
  const auto job = std::make_shared<Job>();
  Command command = root.add("exact", "Analyse a finite chain by linear algebra", [job, &session] {
    require_one_rank("exact");
    const ExactAnalysis found = analyse_exactly(*job, session.json, session.execution);
    print(found.output);
    for (const std::string& note : found.notes) tell("note: " + note);
  });
  command.text("matrix", "FILE|ehrenfest", "A table of transition probabilities or rates", job->subject);
  add_job_options(command, kExactCommand, *job);
  command.flag("--json", "Print JSON and nothing else", session.json);
  command.footer(
      "From --init, which by default is the first state, it gives the law after --steps steps, and any absorption.");
}

}  // namespace lockstep::cli
