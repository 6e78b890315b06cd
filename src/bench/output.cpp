#include <cmath>

#include "base/error.hpp"
#include "base/text.hpp"
#include "bench/bench.hpp"
#include "report/format.hpp"
#include "report/json.hpp"
#include "report/page.hpp"

namespace lockstep {
namespace {

const char* precision_name(const Benchmark& benchmark) {
  return benchmark.precision == Precision::kF32 ? "f32" : "f64";
}
std::string rate(double value) { return std::isnan(value) ? "-" : fmt::format("{:.2e}", value); }
std::string percent(double share) { return std::isnan(share) ? "-" : fmt::format("{:.0f}%", 100 * share); }

std::string describe_machine(const Benchmark& benchmark) {
  std::string text = fmt::format(
      "{}, {}, statistics on\nOne core of {} does {} f32 multiply-adds/s and {} Philox words/s.\n", benchmark.device,
      precision_name(benchmark), benchmark.cpu, rate(benchmark.core.multiply_adds), rate(benchmark.core.philox_words));
  if (std::isnan(benchmark.gpu.multiply_adds)) return text;
  return text + fmt::format("The GPU does {} {} multiply-adds/s and {} Philox words/s.\n",
                            rate(benchmark.gpu.multiply_adds), precision_name(benchmark),
                            rate(benchmark.gpu.philox_words));
}

TextTable timing_table(const Benchmark& benchmark) {
  TextTable table = {{"workload", "on", "chains", "steps/s", "range", "in kernels", "host", "gradients/s", "ESS/s",
                      "plain C++", "per thread", "of limit"}};
  for (const Timing& each : benchmark.timings)
    table.push_back({each.workload, each.backend == "cpu" ? fmt::format("cpu x {}", each.threads) : each.backend,
                     std::to_string(each.chains), rate(each.steps_per_second),
                     percent((each.fastest - each.slowest) / each.steps_per_second), rate(each.kernel_steps_per_second),
                     percent(each.host_share), rate(each.gradients_per_second), rate(each.ess_per_second),
                     rate(each.baseline_steps_per_second),
                     std::isnan(each.against_baseline) ? "-" : fmt::format("{:.1f}x", each.against_baseline),
                     percent(each.share_of_limit)});
  return without_empty_columns(table);
}

TextTable kernel_table(const Benchmark& benchmark) {
  TextTable table = {{"CUDA kernel", "for", "registers", "spilled bytes", "stack bytes", "shared bytes", "occupancy",
                      "threads for 4,096 chains"}};
  for (const KernelUse& use : benchmark.kernels)
    table.push_back({use.workload, fmt::format("sm_{}", use.architecture), std::to_string(use.cubin.registers),
                     std::to_string(use.cubin.spilled_bytes), std::to_string(use.cubin.stack_bytes),
                     std::to_string(use.cubin.shared_bytes), percent(use.cubin.occupancy),
                     std::to_string(use.threads)});
  return table;
}

/// A line for each workload, on the device that the benchmark is about.
Plot against_chains(const Benchmark& benchmark, Plot plot, double Timing::*figure, double scale) {
  plot.log_x = true;
  for (const Timing& each : benchmark.timings) {
    if (each.backend != benchmark.timings[0].backend || !std::isfinite(each.*figure)) continue;
    if (plot.layers.empty() || plot.layers.back().label != each.workload)
      plot.add(Mark::kLinePoints, colour_for(plot.layers.size()), each.workload, Curve{});
    plot.layers.back().curve.x.push_back(static_cast<double>(each.chains));
    plot.layers.back().curve.y.push_back(scale * each.*figure);
  }
  return plot;
}

}  // namespace

std::string to_text(const Benchmark& benchmark) {
  return describe_machine(benchmark) + "\n" + align(timing_table(benchmark)) +
         (benchmark.kernels.empty() ? "" : "\n" + align(kernel_table(benchmark)));
}

void write_results(const std::filesystem::path& folder, const Benchmark& benchmark) {
  write_file(folder / "summary.json", to_json(benchmark));
  Page page(fmt::format("lockstep {} on {}", version(), benchmark.device));
  for (const std::string& line : split(trim(describe_machine(benchmark)), '\n')) page.paragraph(line);
  for (const std::string& note : benchmark.notes) page.paragraph(note, "warning");
  std::vector<Plot> plots = {
      against_chains(benchmark,
                     {.title = "Throughput",
                      .x_label = "chains",
                      .y_label = "steps each second",
                      .caption = "Steps of all chains together, with statistics on.",
                      .log_y = true},
                     &Timing::steps_per_second, 1),
      against_chains(
          benchmark,
          {.title = "Share of the limit",
           .x_label = "chains",
           .y_label = "%",
           .caption = "Of the multiply-adds or the random words that this device can do, whichever is nearer."},
          &Timing::share_of_limit, 100),
      against_chains(benchmark,
                     {.title = "The host's share of the time",
                      .x_label = "chains",
                      .y_label = "%",
                      .caption = "The time in which the GPU ran no kernel."},
                     &Timing::host_share, 100)};
  std::erase_if(plots, [](const Plot& plot) { return plot.layers.empty(); });
  page.plots(plots);
  page.heading("Medians");
  page.table(timing_table(benchmark));
  if (!benchmark.kernels.empty()) page.table(kernel_table(benchmark));
  page.save(folder);
}

std::string to_json(const Benchmark& benchmark) {
  Json json = {{"format", kJsonFormat},
               {"device", benchmark.device},
               {"cpu", benchmark.cpu},
               {"precision", precision_name(benchmark)}};
  json["limits"] = {{"multiply_adds_per_second", benchmark.core.multiply_adds},
                    {"philox_words_per_second", benchmark.core.philox_words},
                    {"gpu_multiply_adds_per_second", benchmark.gpu.multiply_adds},
                    {"gpu_philox_words_per_second", benchmark.gpu.philox_words}};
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
                               {"share_of_peak", each.share_of_peak},
                               {"share_of_limit", each.share_of_limit},
                               {"host_share", each.host_share}});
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
