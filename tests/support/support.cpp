#include "support/support.hpp"

namespace lockstep::test {

Summary sized(Job job, Count chains, Count warmup, Count steps) {
  job.chains = chains;
  job.warmup = warmup;
  job.steps = steps;
  return run(job, kOnCpu);
}

Summary run_in_pieces(const Job& job, Execution execution, Count steps) {
  const std::atomic<bool> stop = true;
  execution.stop = &stop;
  execution.launch_steps = steps;
  for (bool begun = false;; begun = true) {
    try {
      return begun ? resume(execution.out, {}, execution).summaries[0] : run(job, execution);
    } catch (const Interrupted&) {
      // The next round resumes it.
    }
  }
}

Job matrix_job(const std::string& text) { return {.kind = kSimulate, .subject = "p.csv", .files = {{"p.csv", text}}}; }

Job stan_job(const std::string& program, const std::string& data) {
  Job job{.subject = "model.stan", .files = {{"model.stan", program}}};
  if (!data.empty()) job.files[job.data = "data.json"] = data;
  return job;
}

Job process_job(const std::string& program, const std::string& data) {
  Job job{.kind = kSimulate, .subject = "p.process", .files = {{"p.process", program}}};
  if (!data.empty()) job.files[job.data = "data.json"] = data;
  return job;
}

::testing::AssertionResult matches(double value, double error, double expected, double largest_error) {
  if (!(error <= largest_error))
    return ::testing::AssertionFailure() << "the standard error, " << error << ", is too large to tell";
  if (std::abs(value - expected) <= 5 * error) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << value << " is " << (value - expected) / error << " standard errors from "
                                       << expected;
}

::testing::AssertionResult mean_matches(const Observable& of, double expected, double largest_error) {
  return matches(of.mean, of.mcse, expected, largest_error) << " (" << of.name << ")";
}

::testing::AssertionResult end_matches(const Observable& of, double expected, double largest_error) {
  return matches(of.ensemble.mean, of.ensemble.se, expected, largest_error) << " (" << of.name << ")";
}

::testing::AssertionResult mean_matches(const Distribution& of, double expected, double largest_error) {
  return matches(of.mean, of.se, expected, largest_error) << " (" << of.name << ")";
}

bool warns(const Summary& summary, const std::string& code) {
  return std::any_of(summary.warnings.begin(), summary.warnings.end(),
                     [&](const Warning& warning) { return warning.code == code; });
}

std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

std::string refusal(const Job& job) {
  return refusal([&] { run(job, kOnCpu); });
}

nlohmann::json figures(const std::string& json) {
  nlohmann::json parsed = nlohmann::json::parse(json);
  const auto strip = [](nlohmann::json& summary) {
    summary.erase("seconds");
    summary["run"] = summary["run"]["sampler"];
  };
  if (!parsed.contains("sweep"))
    strip(parsed);
  else
    std::for_each(parsed["sweep"].begin(), parsed["sweep"].end(), strip);
  return parsed;
}

Output shell(const TemporaryFolder& folder, const std::string& line) {
  const TemporaryFolder logs;
  const std::string script = fmt::format("cd {} && PATH={}:$PATH && {{ {}\n}} 2>{}", shell_word((folder / "").string()),
                                         shell_word(std::filesystem::path(PROGRAM).parent_path().string()), line,
                                         shell_word((logs / "err").string()));
  const Finished finished = run_program({"bash", "-c", script});
  return {finished.status, finished.output, read_file(logs / "err")};
}

}  // namespace lockstep::test
