#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "run/folder.hpp"
#include "run/hardware.hpp"
#include "studies/results.hpp"

namespace lockstep::cli {
namespace {

struct StudyRequest {
  std::string name;
  bool list = false;
  std::uint64_t seed = 1;
};

std::string list_studies() {
  std::string text;
  for (const studies::Entry& entry : studies::catalogue())
    text += fmt::format("  {:21}{}\n", entry.name, entry.question);
  return text;
}

void run_studies(const StudyRequest& request, Session& session) {
  require_one_rank("study");
  if (request.list) return print(session.json ? studies::catalogue_json() : list_studies());
  const std::vector<const studies::Entry*> chosen = studies::choose(request.name);
  const Execution& execution = session.execution;
  const bool all = request.name == "all";
  if (!execution.out.empty()) Folder::require_free(execution.out, execution.force);
  const Hardware hardware = choose_hardware(execution);
  std::vector<studies::Study> done;
  for (const studies::Entry* entry : chosen) {
    done.push_back(studies::run_study(*entry, hardware, execution, request.seed));
    session.clear_progress();
    if (!session.json) print(to_text(done.back()));
    if (!done.back().passed()) session.status = 1;
  }
  if (session.json) print(all ? to_json(done) : to_json(done[0]));
  if (execution.out.empty()) return;
  const Folder folder(execution.out);
  folder.clear();
  all ? write_results(folder.path(), done) : write_results(folder.path(), done[0]);
}

}  // namespace

void add_study_command(Command& root, Session& session) {
  const auto request = std::make_shared<StudyRequest>();
  Command command = root.add("study", "Run one of the papers' experiments, and check it against theory",
                             [=, &session] { run_studies(*request, session); });
  command.text("name", "NAME|all", "The study", request->name);
  command.flag(option::kList, "List the studies", request->list);
  command.count(option::kSeed, "64 bits (default: 1)", [request](Count seed) { request->seed = seed; });
  add_machine_options(command, session);
  add_folder_options(command, session);
  command.footer("Studies:\n" + list_studies());
}

}  // namespace lockstep::cli
