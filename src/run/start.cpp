#include "run/start.hpp"

#include <cmath>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "run/reviews/caps.hpp"
#include "run/stages/stage.hpp"

namespace lockstep {
namespace {

void write_start(const Start& start, Ensemble& ensemble) {
  const Field& field = ensemble.kernel().state[start.field];
  const Precision precision = ensemble.kernel().precision;
  std::vector<double> values(ensemble.all_chains());
  for (u32 row = 0; row < field.size; ++row) {
    if (std::isnan(start.value(0, row))) continue;
    for (u64 chain = 0; chain < values.size(); ++chain) values[chain] = start.value(chain, row);
    const Slice slice = ensemble.state({.name = field.name, .row = field.row + row});
    if (field.type == FieldType::kReal) {
      ensemble.write(slice, pack_reals(values, precision));
    } else if (precision == Precision::kF32) {
      ensemble.write(slice, bytes_in(std::vector<int>(values.begin(), values.end())));
    } else {
      ensemble.write(slice, bytes_in(std::vector<long long>(values.begin(), values.end())));
    }
  }
}

[[noreturn]] void refuse_given_start(const Plan& plan, u64 chain) {
  const std::string& hint = plan.density.start_hint;
  refuse(
      "{}: at the start of chain {}, the log density or its gradient is not finite. Choose a point inside the "
      "support.{}",
      option::kInit, chain + 1, hint.empty() ? "" : " Note that " + hint);
}

/// A chain that found no finite density takes the start of one that did. The donors are spread evenly.
void replace_failed_starts(const Plan& plan, Ensemble& ensemble) {
  const Kernel& kernel = plan.kernel;
  const std::vector<double> log_densities = read_state(ensemble, kernel.state["log_density"], ensemble.all_chains());
  std::vector<u64> sound;
  std::vector<u64> failed;
  for (u64 chain = 0; chain < log_densities.size(); ++chain) {
    std::vector<u64>& group = std::isfinite(log_densities[chain]) ? sound : failed;
    group.push_back(chain);
  }
  if (failed.empty()) return;
  if (!plan.starts.empty()) refuse_given_start(plan, failed[0]);
  if (sound.empty()) {
    const std::vector<std::string> caps = caps_met(ensemble);
    refuse("{}{}", plan.density.no_finite_start, caps.empty() ? "" : " Note that at " + join(caps, " "));
  }

  std::vector<long long> sources(ensemble.all_chains(), kNoSource);
  for (std::size_t k = 0; k < failed.size(); ++k)
    sources[failed[k]] = static_cast<long long>(sound[k * sound.size() / failed.size()]);
  ensemble.write(ensemble.sums(kernel.sums["source"]), bytes_in(sources));
  ensemble.gather(kernel.sums["source"]);
}

}  // namespace

void start_chains(const Plan& plan, Ensemble& ensemble) {
  ensemble.launch({Mode::kStart});
  for (const Start& start : plan.starts) write_start(start, ensemble);
  if (!plan.starts.empty()) ensemble.launch({Mode::kRefresh});
  if (plan.sampler) replace_failed_starts(plan, ensemble);
  ensemble.wait();
}

}  // namespace lockstep
