#include "cli/options.hpp"

#include <CLI/CLI.hpp>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "job/execution_options.hpp"

namespace lockstep::cli {
namespace {

const std::function<bool(const CLI::App*)> kEveryCommand = [](const CLI::App* app) {
  return !app->get_group().empty();
};

std::vector<std::string> long_options(const CLI::App& app) {
  std::vector<std::string> names;
  for (const CLI::Option* option : app.get_options())
    for (const std::string& name : option->get_lnames()) names.push_back("--" + name);
  return names;
}

std::vector<std::string> command_names(const CLI::App& root) {
  std::vector<std::string> names;
  for (const CLI::App* command : root.get_subcommands(kEveryCommand)) names.push_back(command->get_name());
  return names;
}

std::string roff(const std::string& text) { return "\\&" + join(split(join(split(text, '\\'), "\\e"), '-'), "\\-"); }

[[noreturn]] void refuse_extra(const CLI::App& root) {
  const CLI::App& app = root.get_subcommands().empty() ? root : *root.get_subcommands()[0];
  const std::string extra = root.remaining(true).at(0);
  if (extra.starts_with("--"))
    refuse("unknown option {}.{}", quote(extra), suggestion(extra.substr(0, extra.find('=')), long_options(app)));
  if (&app != &root)
    refuse("{} does not expect {}. Put a formula or a sampler in quotes, and -- before one that begins with a minus.",
           app.get_name(), quote(extra));
  refuse("unknown command {}.{} lockstep --help lists them.", quote(extra), suggestion(extra, command_names(root)));
}

}  // namespace

Command::Command(const std::string& description) : app_(std::make_shared<CLI::App>(description, "lockstep")) {
  app_->set_version_flag("--version", "lockstep " + version());
  app_->require_subcommand(0, 1);
  app_->get_formatter()->column_width(34);
}

Command Command::add(const std::string& name, const std::string& description, std::function<void()> action) {
  CLI::App* command = app_->add_subcommand(name, description)->callback(std::move(action));
  command->footer("");
  return Command(std::shared_ptr<CLI::App>(app_, command));
}

void Command::footer(const std::string& text) { app_->footer(text); }

void Command::option(const std::string& name, const std::string& value, const std::string& help, const Take& take) {
  app_->add_option_function<std::string>(name, take, help)->option_text(value)->group(group_);
}

void Command::repeated(const std::string& name, const std::string& value, const std::string& help, const Take& take) {
  const auto take_all = [take](const CLI::results_t& values) {
    std::for_each(values.begin(), values.end(), take);
    return true;
  };
  CLI::Option* option = app_->add_option(name, take_all, help)->option_text(value)->group(group_)->take_all();
  if (!name.starts_with('-')) option->expected(0, -1)->allow_extra_args();
}

void Command::text(const std::string& name, const std::string& value, const std::string& help, std::string& into) {
  option(name, value, help, [&into, name](const std::string& given) {
    if (given.empty()) refuse("{} is empty.", name);
    into = given;
  });
}

void Command::count(const std::string& name, const std::string& help, const std::function<void(Count)>& take) {
  option(name, "N", help, [name, take](const std::string& given) { take(read_count(name, given)); });
}

void Command::number(const std::string& name, const std::string& value, const std::string& help, double& into) {
  option(name, value, help, [name, &into](const std::string& given) {
    const std::optional<double> parsed = to_number(given);
    if (!parsed) refuse("{} must be a number, not {}.", name, quote(given));
    into = *parsed;
  });
}

void Command::choice(const std::string& name, const std::vector<std::string>& options, const std::string& help,
                     const std::function<void(int)>& take) {
  option(name, join(options, "|"), help, [=](const std::string& given) { take(read_choice(name, options, given)); });
}

void Command::flag(const std::string& name, const std::string& help, const std::function<void()>& take) {
  app_->add_flag_callback(name, take, help)->group(group_);
}

void Command::flag(const std::string& name, const std::string& help, bool& into) {
  flag(name, help, [&into] { into = true; });
}

void Command::run(int count, const char* const* arguments) {
  try {
    app_->parse(count, arguments);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app_->exit(request, text, text);
    return print(text.str());
  } catch (const CLI::ExtrasError&) {
    refuse_extra(*app_);
  } catch (const CLI::ParseError& error) {
    refuse("{}.", error.what());
  }
  if (app_->get_subcommands().empty())
    refuse("name a command: {}. lockstep --help describes them.", join(command_names(*app_), ", "));
}

std::string Command::manual() const {
  const CLI::App& root = *app_;
  std::string page = fmt::format(
      ".TH LOCKSTEP 1 \"\" \"lockstep {}\"\n.SH NAME\nlockstep \\- many\\-chain Monte Carlo\n.SH SYNOPSIS\n.B "
      "lockstep\n"
      ".I command\n[options]\n.SH DESCRIPTION\n{}\n.SH COMMANDS\n",
      version(), roff(root.get_description()));
  const auto verbatim = [&](const std::string& text) {
    page += ".PP\n.nf\n";
    for (const std::string& line : split(text, '\n')) page += roff(line) + "\n";
    page += ".fi\n";
  };
  for (const CLI::App* command : root.get_subcommands(kEveryCommand)) {
    page += fmt::format(".SS {}\n{}\n", command->get_name(), roff(command->get_description()));
    for (const CLI::Option* option : command->get_options())
      if (option != command->get_help_ptr())
        page += fmt::format(".TP\n\\fB{}\\fR {}\n{}\n", roff(option->get_name()), roff(option->get_option_text()),
                            roff(option->get_description()));
    if (!command->get_footer().empty()) verbatim(command->get_footer());
  }
  page += ".SH NOTES\n";
  verbatim(root.get_footer());
  return page;
}

std::string Command::completion() const {
  const CLI::App& root = *app_;
  std::string script = "_lockstep() {\n  local words\n  case \"${COMP_WORDS[1]}\" in\n";
  for (const CLI::App* command : root.get_subcommands(kEveryCommand)) {
    std::vector<std::string> words = long_options(*command);
    const std::string footer = command->get_footer();
    for (const std::string& line :
         split(footer.substr(0, footer.find("\n\n")), '\n'))  // The first list in the help: built-ins or studies.
      if (line.starts_with("  ") && line.size() > 2 && line[2] != ' ') words.push_back(split(line.substr(2), ' ')[0]);
    script += fmt::format("    {}) words='{}' ;;\n", command->get_name(), join(words, " "));
  }
  return script + fmt::format(
                      "  esac\n  if ((COMP_CWORD == 1)); then words='{} --help --version'; fi\n"
                      "  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"${{COMP_WORDS[COMP_CWORD]}}\")\n}}\n"
                      "complete -o default -F _lockstep lockstep\n",
                      join(command_names(root), " "));
}

void add_job_option(Command& command, const JobOption& option, bool may_repeat, const Command::Take& take) {
  if (!option.takes_value()) {
    command.flag(option.flag, option.help, [take] { take(""); });
  } else if (may_repeat) {
    command.repeated(option.flag, option.value, option.help, take);
  } else {
    command.option(option.flag, option.value, option.help, take);
  }
}

void add_job_options(Command& command, JobCommand which, Job& job) {
  for (const JobOption& each : job_options()) {
    if ((each.commands & which) == 0) continue;
    add_job_option(command, each, each.is_repeatable(),
                   [&each, &job](const std::string& text) { each.set(job, text); });
  }
}

void add_execution_options(Command& command, Session& session, std::initializer_list<const char*> flags) {
  for (const char* flag : flags) {
    const ExecutionOption& each = *find_execution_option(flag);
    const auto take = [&each, &session](const std::string& given) { each.set(session.execution, given); };
    if (std::string_view(each.value).empty()) {
      command.flag(flag, each.help, [take] { take(""); });
    } else {
      command.option(flag, each.value, each.help, take);
    }
  }
}

void add_machine_options(Command& command, Session& session) {
  command.group("Machine and output");
  add_execution_options(command, session, {option::kBackend, option::kThreads});
  command.flag("--json", "Print JSON and nothing else", session.json);
}

void add_folder_options(Command& command, Session& session) {
  add_execution_options(command, session, {option::kOut, option::kForce});
}

}  // namespace lockstep::cli
