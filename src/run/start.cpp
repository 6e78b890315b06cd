#include "run/start.hpp"

#include <cmath>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "run/caps.hpp"

namespace lockstep {
namespace {

void write_start(const Start& start, Ensemble& ensemble) {
  const Field& field = ensemble.kernel().state[start.field];
  const Precision precision = ensemble.kernel().precision;
  std::vector<double> values(ensemble.chains());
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

void replace_failed_starts(const Plan& plan, Ensemble& ensemble) {
  const Kernel& kernel = plan.kernel;
  const std::vector<double> log_densities =
      unpack_reals(ensemble.fetch(ensemble.state(kernel.state["log_density"])), kernel.precision);
  std::vector<u64> sound;
  std::vector<u64> failed;
  for (u64 chain = 0; chain < log_densities.size(); ++chain)
    (std::isfinite(log_densities[chain]) ? sound : failed).push_back(chain);
  if (failed.empty()) return;
  const std::vector<std::string> caps = caps_met(ensemble);
  if (!plan.starts.empty())
    refuse(
        "{}: at the start of chain {}, the log density or its gradient is not finite. Choose a point inside the "
        "support.{}",
        option::kInit, failed[0] + 1, plan.start_hint.empty() ? "" : " Note that " + plan.start_hint);
  if (sound.empty()) refuse("{}{}", plan.no_finite_start, caps.empty() ? "" : " Note that at " + join(caps, " "));
  std::vector<long long> sources(ensemble.chains(), kNoSource);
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
