#include <csignal>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

namespace fs = std::filesystem;

Execution into(const fs::path& out) {
  Execution execution = kOnCpu;
  execution.out = out;
  return execution;
}

/// Stops at the first launch that brings the run to `step`.
void run_until(Count step, const std::function<void(const Execution&)>& action, Execution execution) {
  std::atomic<bool> stop = false;
  execution.stop = &stop;
  execution.launch_steps = 7;
  execution.progress = [&](const Progress& progress) { stop = progress.done >= step; };
  EXPECT_THROW(action(execution), Interrupted);
}

const Job kTuned{.subject = "gaussian", .settings = {{"rho", "0.9"}}, .chains = 100, .warmup = 100, .steps = 200};

TEST(Checkpoint, ResumesInWarmUpAndInMeasurement) {
  const TemporaryFolder folder;
  run_until(
      20, [](const Execution& execution) { run(kTuned, execution); }, into(folder / "run"));
  for (const Count step : {60, 100, 171})
    run_until(
        step, [&](const Execution& execution) { resume(folder / "run", {}, execution); }, kOnCpu);
  EXPECT_EQ(figures(to_json(resume(folder / "run", {}, kOnCpu))), figures(to_json(run(kTuned, kOnCpu))));
}

TEST(Checkpoint, AnExtendedRunIsTheLongerRun) {
  const TemporaryFolder folder;
  Job job = matrix_job("0.9,0.1\n0.2,0.8\n");
  job.observe = {"twice=2 * x"};
  job.chains = 300;
  job.steps = 1501;
  run(job, into(folder / "short"));
  job.steps = 9000;
  EXPECT_EQ(figures(to_json(resume(folder / "short", 9000, kOnCpu))),
            figures(to_json(run(job, into(folder / "long")))));
  for (const char* name : {"ensemble.csv", "autocorrelation.csv", "histogram.csv"})
    EXPECT_EQ(read_file(folder / "short" / name), read_file(folder / "long" / name)) << name;
  EXPECT_THAT(refusal([&] { resume(folder / "short", 100, kOnCpu); }), HasSubstr("already set to take 9000"));
}

TEST(Checkpoint, ResumesAndExtendsASweep) {
  const TemporaryFolder folder;
  Job job{.kind = kSimulate, .subject = "ehrenfest", .chains = 64, .steps = 100};
  const std::vector<std::string> values = {"10", "20", "30"};
  std::atomic<bool> stop = false;
  Execution execution = into(folder / "sweep");
  execution.stop = &stop;
  execution.progress = [&](const Progress& progress) { stop = progress.phase.starts_with("run 2"); };
  EXPECT_THROW(sweep(job, "molecules", values, execution), Interrupted);
  job.steps = 150;
  EXPECT_EQ(figures(to_json(resume(folder / "sweep", 150, kOnCpu))),
            figures(to_json(sweep(job, "molecules", values, kOnCpu))));
}

TEST(Checkpoint, HoldsTheModelAndDataAndCanBeMoved) {
  const TemporaryFolder folder;
  const Output output =
      shell(folder, "cp " SOURCE_DIR
                    "/examples/groups.* . && lockstep sample groups.stan --data groups.json --chains 64 --steps 20"
                    " --out a --draws a/draws.csv && rm groups.* && mv a b && lockstep resume b --steps 30 >/dev/null "
                    "&& wc -l <b/draws.csv");
  EXPECT_EQ(output.status, 0) << output.err;
  EXPECT_THAT(output.out, ::testing::EndsWith("\n1921\n"));
}

TEST(Checkpoint, ATruncatedOrAlteredOneIsRefused) {
  const TemporaryFolder folder;
  run({.kind = kSimulate, .subject = "walk", .chains = 8, .steps = 10}, into(folder / "run"));
  const std::string whole = read_file(folder / "run/checkpoint");
  std::string altered = whole;
  altered[whole.size() / 2] ^= 1;
  for (const std::string& bytes : {altered, whole.substr(0, whole.size() - 1), whole.substr(0, 20), std::string()}) {
    write_file(folder / "run/checkpoint", bytes);
    EXPECT_THAT(refusal([&] { resume(folder / "run"); }), HasSubstr("not a usable checkpoint"));
  }
  std::string later = whole.substr(0, whole.size() - 32);
  later[8] = 99;
  write_file(folder / "run/checkpoint", later + checksum(later));
  EXPECT_THAT(refusal([&] { resume(folder / "run"); }), HasSubstr("format 99"));
}

TEST(Checkpoint, AnEarlierRunIsReplacedOnlyByForceAndByARunThatWorks) {
  const TemporaryFolder folder;
  const Job job{.kind = kSimulate, .subject = "walk", .chains = 8, .steps = 10};
  Execution execution = into(folder / "run");
  run(job, execution);
  write_file(folder / "run/notes.txt", "mine");
  const std::string summary = read_file(folder / "run/summary.json");
  EXPECT_THAT(refusal([&] { run(job, execution); }), HasSubstr("--force"));
  execution.force = true;
  EXPECT_THAT(refusal([&] { run({.subject = "gausian"}, execution); }), HasSubstr("Did you mean"));
  EXPECT_EQ(read_file(folder / "run/summary.json"), summary);
  run({.kind = kSimulate, .subject = "ehrenfest", .chains = 8, .steps = 10}, execution);
  EXPECT_THAT(read_file(folder / "run/summary.json"), HasSubstr("ehrenfest"));
  EXPECT_EQ(read_file(folder / "run/notes.txt"), "mine");
}

TEST(Checkpoint, AFullDiskLeavesTheLastOneWhole) {
  const TemporaryFolder folder;
  ASSERT_EQ(shell(folder, "lockstep simulate walk --steps 50 --out run").status, 0);
  const std::string before = read_file(folder / "run/checkpoint");
  const Output full = shell(folder, "ulimit -f 300; lockstep resume run --steps 5000");
  EXPECT_EQ(full.status, 1);
  EXPECT_THAT(full.err, HasSubstr("cannot write run/checkpoint"));
  EXPECT_EQ(read_file(folder / "run/checkpoint"), before);
  const Output unwritable = shell(folder, "touch file; lockstep simulate walk --out file/run");
  EXPECT_EQ(unwritable.status, 1);
  EXPECT_THAT(unwritable.err, HasSubstr("cannot make the folder"));
}

/// Starts a command, waits until it has replaced the checkpoint, and signals it a moment later.
std::string interrupting(const std::string& command, const char* signal, double delay) {
  return fmt::format(
      "old=$(stat -c %y run/checkpoint 2>/dev/null); {} >/dev/null & pid=$!\n"
      "while kill -0 $pid 2>/dev/null && [[ $(stat -c %y run/checkpoint 2>/dev/null) == \"$old\" ]]; do sleep 0.002; "
      "done\n"
      "sleep {:.4f}; kill -{} $pid; wait $pid",
      command, delay, signal);
}

TEST(Checkpoint, TwentyKillsChangeNeitherTheSummaryNorTheDraws) {
  const TemporaryFolder folder;
  const std::string job =
      "lockstep sample gaussian --dim 12 --set rho=0.5 --chains 192 --warmup 1500 --steps 6000 --thin 40 --backend cpu";
  const Output unbroken = shell(folder, job + " --json --draws unbroken.csv");
  ASSERT_EQ(unbroken.status, 0) << unbroken.err;
  std::mt19937 random(1);
  for (int kill = 0; kill < 20; ++kill) {
    const std::string command = kill == 0 ? job + " --out run --draws killed.csv" : "lockstep resume run --backend cpu";
    const Output output = shell(folder, interrupting(command + " --checkpoint-every 0.005 --launch-steps 3", "KILL",
                                                     std::uniform_real_distribution(0.0, 0.03)(random)));
    ASSERT_THAT(output.status, ::testing::AnyOf(0, 128 + SIGKILL)) << output.err;
  }
  const Output resumed = shell(folder, "lockstep resume run --backend cpu --json");
  ASSERT_EQ(resumed.status, 0) << resumed.err;
  EXPECT_EQ(figures(resumed.out), figures(unbroken.out));
  EXPECT_TRUE(read_file(folder / "killed.csv") == read_file(folder / "unbroken.csv"));
}

TEST(Checkpoint, SignalsSaveTheRunAndExitWith130) {
  const TemporaryFolder folder;
  const Output first = shell(folder, interrupting("lockstep simulate ehrenfest --steps 1e12 --out run", "TERM", 0.05));
  EXPECT_EQ(first.status, 130);
  EXPECT_THAT(first.err, HasSubstr("saved"));
  const std::string saved = read_file(folder / "run/checkpoint");
  EXPECT_EQ(shell(folder, interrupting("lockstep resume run --checkpoint-every 0.1", "INT", 0)).status, 130);
  EXPECT_FALSE(read_file(folder / "run/checkpoint") == saved);
}

}  // namespace
}  // namespace lockstep::test
