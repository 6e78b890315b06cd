#include <cmath>

#include "base/error.hpp"
#include "bench/bench.hpp"
#include "report/format.hpp"
#include "report/json.hpp"

namespace lockstep {
namespace {

const char* precision_name(const Benchmark& benchmark) {
  return benchmark.precision == Precision::kF32 ? "f32" : "f64";
}
std::string rate(double value) { return std::isnan(value) ? "-" : fmt::format("{:.2e}", value); }
std::string percent(double share) { return std::isnan(share) ? "-" : fmt::format("{:.0f}%", 100 * share); }

}  // namespace

std::string to_text(const Benchmark& benchmark) {
  std::string text =
      fmt::format("{}, {}, statistics on\nOne core of {} does {} f32 multiply-adds/s and {} Philox words/s.\n\n",
                  benchmark.device, precision_name(benchmark), benchmark.cpu, rate(benchmark.multiply_adds_per_second),
                  rate(benchmark.philox_words_per_second));
  TextTable table = {{"workload", "on", "chains", "steps/s", "range", "in kernels", "gradients/s", "ESS/s", "plain C++",
                      "per thread", "of peak"}};
  for (const Timing& each : benchmark.timings)
    table.push_back({each.workload, each.backend == "cpu" ? fmt::format("cpu x {}", each.threads) : each.backend,
                     std::to_string(each.chains), rate(each.steps_per_second),
                     percent((each.fastest - each.slowest) / each.steps_per_second), rate(each.kernel_steps_per_second),
                     rate(each.gradients_per_second), rate(each.ess_per_second), rate(each.baseline_steps_per_second),
                     std::isnan(each.against_baseline) ? "-" : fmt::format("{:.1f}x", each.against_baseline),
                     percent(each.share_of_peak)});
  text += align(without_empty_columns(table));
  if (benchmark.kernels.empty()) return text;
  table = {{"CUDA kernel", "for", "registers", "spilled bytes", "stack bytes", "shared bytes", "occupancy",
            "threads for 4,096 chains"}};
  for (const KernelUse& use : benchmark.kernels)
    table.push_back({use.workload, fmt::format("sm_{}", use.architecture), std::to_string(use.cubin.registers),
                     std::to_string(use.cubin.spilled_bytes), std::to_string(use.cubin.stack_bytes),
                     std::to_string(use.cubin.shared_bytes), percent(use.cubin.occupancy),
                     std::to_string(use.threads)});
  return text + "\n" + align(table);
}

std::string to_json(const Benchmark& benchmark) {
  Json json = {{"format", kJsonFormat},
               {"device", benchmark.device},
               {"cpu", benchmark.cpu},
               {"precision", precision_name(benchmark)}};
  json["limits"] = {{"multiply_adds_per_second", benchmark.multiply_adds_per_second},
                    {"philox_words_per_second", benchmark.philox_words_per_second}};
  json["results"] = json["kernels"] = Json::array();
  for (const Timing& each : benchmark.timings)
    json["results"].push_back({{"workload", each.workload},
                               {"backend", each.backend},
                               {"threads", each.threads},
                               {"chains", each.chains},
                               {"steps", each.steps},
                               {"steps_per_second", each.steps_per_second},
                               {"slowest", each.slowest},
                               {"fastest", each.fastest},
                               {"kernel_steps_per_second", each.kernel_steps_per_second},
                               {"gradients_per_second", each.gradients_per_second},
                               {"ess_per_second", each.ess_per_second},
                               {"baseline_steps_per_second", each.baseline_steps_per_second},
                               {"against_baseline", each.against_baseline},
                               {"share_of_peak", each.share_of_peak}});
  for (const KernelUse& use : benchmark.kernels)
    json["kernels"].push_back({{"workload", use.workload},
                               {"architecture", fmt::format("sm_{}", use.architecture)},
                               {"registers", use.cubin.registers},
                               {"spilled_bytes", use.cubin.spilled_bytes},
                               {"stack_bytes", use.cubin.stack_bytes},
                               {"shared_bytes", use.cubin.shared_bytes},
                               {"occupancy", use.cubin.occupancy},
                               {"threads_for_4096_chains", use.threads}});
  json["notes"] = benchmark.notes;
  return dump(json);
}

}  // namespace lockstep
