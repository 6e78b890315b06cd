#include <cmath>

#include "base/error.hpp"
#include "base/text.hpp"
#include "bench/bench.hpp"
#include "report/format.hpp"
#include "report/json.hpp"
#include "report/page.hpp"

namespace lockstep {
namespace {

std::string rate(double value) { return std::isnan(value) ? "-" : fmt::format("{:.2e}", value); }
std::string percent(double share) { return std::isnan(share) ? "-" : fmt::format("{:.0f}%", 100 * share); }

std::string fixed(double value, const char* unit) {
  return std::isnan(value) ? "-" : fmt::format("{:.1f}{}", value, unit);
}

std::vector<std::string> describe_benchmark(const Benchmark& benchmark) {
  std::vector<std::string> lines = {
      fmt::format("{}, on {}, with {}", benchmark.device, benchmark.date, benchmark.compiler), benchmark.command,
      "Each speed is what a run of the steps shown adds to one that is a fifth as long, with statistics on.",
      fmt::format("One core of {} does {} f32 multiply-adds/s and {} Philox words/s.", benchmark.cpu,
                  rate(benchmark.core.multiply_adds), rate(benchmark.core.philox_words))};
  if (!std::isnan(benchmark.gpu.multiply_adds))
    lines.push_back(fmt::format("The GPU does {} {} multiply-adds/s and {} Philox words/s.",
                                rate(benchmark.gpu.multiply_adds), name_of(benchmark.precisions[0]),
                                rate(benchmark.gpu.philox_words)));
  return lines;
}

TextTable timing_table(const Benchmark& benchmark) {
  TextTable table = {{"workload", "in", "on", "chains", "steps", "steps/s", "range", "flips/ns", "in kernels", "host",
                      "gradients/s", "ESS/s", "plain C++", "per thread", "of limit"}};
  for (const Timing& each : benchmark.timings) {
    const std::string place = each.backend == "cpu" ? fmt::format("cpu x {}", each.threads) : each.backend;
    table.push_back({each.workload, name_of(each.precision), place, std::to_string(each.chains),
                     std::to_string(each.steps), rate(each.steps_per_second),
                     percent((each.fastest - each.slowest) / each.steps_per_second),
                     fixed(each.flips_per_nanosecond, ""), rate(each.kernel_steps_per_second), percent(each.host_share),
                     rate(each.gradients_per_second), rate(each.ess_per_second), rate(each.baseline_steps_per_second),
                     fixed(each.against_baseline, "x"), percent(each.share_of_limit)});
  }
  return without_empty_columns(table);
}

TextTable kernel_table(const Benchmark& benchmark) {
  TextTable table = {{"CUDA kernel", "in", "for", "registers", "spilled bytes", "stack bytes", "shared bytes",
                      "occupancy", "threads for 4,096 chains"}};
  for (const KernelUse& use : benchmark.kernels)
    table.push_back({use.workload, name_of(use.precision), fmt::format("sm_{}", use.architecture),
                     std::to_string(use.cubin.registers), std::to_string(use.cubin.spilled_bytes),
                     std::to_string(use.cubin.stack_bytes), std::to_string(use.cubin.shared_bytes),
                     percent(use.cubin.occupancy), std::to_string(use.threads)});
  return table;
}

/// A line for each workload, on the device that the benchmark is about and in its first precision.
Plot against_chains(const Benchmark& benchmark, Plot plot, double Timing::*figure, double scale) {
  plot.log_x = true;
  plot.title += fmt::format(", in {}", name_of(benchmark.precisions[0]));
  for (const Timing& each : benchmark.timings) {
    const Timing& first = benchmark.timings[0];
    if (each.backend != first.backend || each.precision != first.precision || !std::isfinite(each.*figure)) continue;
    if (plot.layers.empty() || plot.layers.back().label != each.workload)
      plot.add(Mark::kLinePoints, colour_for(plot.layers.size()), each.workload, Curve{});
    plot.layers.back().curve.x.push_back(static_cast<double>(each.chains));
    plot.layers.back().curve.y.push_back(scale * each.*figure);
  }
  return plot;
}

Json to_json(const Timing& timing) {
  return {{"workload", timing.workload},
          {"command", timing.command},
          {"backend", timing.backend},
          {"threads", timing.threads},
          {"chains", timing.chains},
          {"steps", timing.steps},
          {"short_steps", timing.short_steps},
          {"steps_per_second", timing.steps_per_second},
          {"slowest", timing.slowest},
          {"fastest", timing.fastest},
          {"flips_per_nanosecond", timing.flips_per_nanosecond},
          {"kernel_steps_per_second", timing.kernel_steps_per_second},
          {"gradients_per_second", timing.gradients_per_second},
          {"ess_per_second", timing.ess_per_second},
          {"baseline_steps_per_second", timing.baseline_steps_per_second},
          {"against_baseline", timing.against_baseline},
          {"share_of_peak", timing.share_of_peak},
          {"share_of_limit", timing.share_of_limit},
          {"host_share", timing.host_share}};
}

Json to_json(const KernelUse& use) {
  return {{"workload", use.workload},
          {"architecture", fmt::format("sm_{}", use.architecture)},
          {"registers", use.cubin.registers},
          {"spilled_bytes", use.cubin.spilled_bytes},
          {"stack_bytes", use.cubin.stack_bytes},
          {"shared_bytes", use.cubin.shared_bytes},
          {"occupancy", use.cubin.occupancy},
          {"threads_for_4096_chains", use.threads}};
}

Json figures_in(const Benchmark& benchmark, Precision precision) {
  Json figures = {{"results", Json::array()}, {"kernels", Json::array()}};
  for (const Timing& timing : benchmark.timings)
    if (timing.precision == precision) figures["results"].push_back(to_json(timing));
  for (const KernelUse& use : benchmark.kernels)
    if (use.precision == precision) figures["kernels"].push_back(to_json(use));
  return figures;
}

}  // namespace

std::string to_text(const Benchmark& benchmark) {
  return join(describe_benchmark(benchmark), "\n") + "\n\n" + align(timing_table(benchmark)) +
         (benchmark.kernels.empty() ? "" : "\n" + align(kernel_table(benchmark)));
}

void write_results(const std::filesystem::path& folder, const Benchmark& benchmark) {
  write_file(folder / "summary.json", to_json(benchmark));
  Page page(fmt::format("lockstep {} on {}", version(), benchmark.device));
  for (const std::string& line : describe_benchmark(benchmark)) page.paragraph(line);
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
  page.heading("The long runs");
  for (const Timing& each : benchmark.timings) page.paragraph(each.command);
  page.save(folder);
}

std::string to_json(const Benchmark& benchmark) {
  Json json = {{"format", kJsonFormat},       {"device", benchmark.device},
               {"cpu", benchmark.cpu},        {"precision", name_of(benchmark.precisions[0])},
               {"date", benchmark.date},      {"compiler", benchmark.compiler},
               {"command", benchmark.command}};
  json["limits"] = {{"multiply_adds_per_second", benchmark.core.multiply_adds},
                    {"philox_words_per_second", benchmark.core.philox_words},
                    {"gpu_multiply_adds_per_second", benchmark.gpu.multiply_adds},
                    {"gpu_philox_words_per_second", benchmark.gpu.philox_words}};
  json.update(figures_in(benchmark, benchmark.precisions[0]));
  if (benchmark.precisions.size() > 1)
    json[name_of(benchmark.precisions[1])] = figures_in(benchmark, benchmark.precisions[1]);
  json["notes"] = benchmark.notes;
  return dump(json);
}

}  // namespace lockstep
