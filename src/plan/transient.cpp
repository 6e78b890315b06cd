#include "plan/transient.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/observed.hpp"
#include "plan/timeline.hpp"

namespace lockstep {
namespace {

/// Returns the C++ type of the code that tests it.
std::string declare_condition(Planning& planning, Plan& plan) {
  const language::Formula condition{option::kUntil, planning.job.until, "the condition"};
  language::CompiledFormulas compiled = compile_on_channels(planning, plan.channels, {condition}, 0, "Condition");
  if (compiled.results[0].size() != 1)
    refuse("{} gives {}, but a condition is one. For any element use max(...), and for all of them min(...).",
           option::kUntil, counted(compiled.results[0].size(), "number"));
  return plan.kernel.append(as_fragment(std::move(compiled.code)));
}

/// Wraps the chain, which takes over the statements of `derive`, since the condition needs their results.
void add_stopping(Planning& planning, Plan& plan, ProgramParts& parts) {
  Kernel& kernel = plan.kernel;
  const std::string condition = declare_condition(planning, plan);
  const auto channels = static_cast<u32>(plan.channels.names.size());
  Scope fields(kernel, "Watch", "until.");
  fields.setting("kChannels", static_cast<int>(channels));
  fields.setting("kKeepsHistory", !planning.job.msd.empty());
  fields.state("stopped");
  fields.state("kept_fault");
  fields.state("kept", channels);
  fields.state("latest", channels);
  fields.sum("arrival_step");
  fields.sum("arrival_time_left");
  const char* parameters = "const Data& data, const Stream& stream, Real time, const Rows& rows";
  fields.member(
      fmt::format("static LOCKSTEP_FN void derive({}) {{ {} }}", parameters, std::exchange(parts.derive, "")));
  fields.member(fmt::format("static LOCKSTEP_FN Mask holds({}) {{ return is_met<{}>(data, stream, time, rows); }}",
                            parameters, condition));
  parts.chain = kernel.append({.source = include("processes/stopping") + fields.definition(),
                               .type = fmt::format("Stopping<{}, Watch, Clock>", parts.chain)});
  kernel.may_stop = true;
  // What they know of the process, such as its exact law, does not hold once it is stopped.
  plan.reviews.clear();
}

/// A whole variable, or one of its elements.
Variable find_displaced(const Channels& channels, const std::string& name) {
  const auto first_number = channels.variables.begin() + (channels.states.empty() ? 0 : 1);
  std::vector<std::string> known;
  for (auto variable = first_number; variable != channels.variables.end(); ++variable) {
    if (variable->name == name) return *variable;
    const auto elements = channels.names.begin() + variable->offset;
    const auto element = std::find(elements, elements + variable->size(), name);
    if (element != elements + variable->size()) return {name, {}, static_cast<int>(element - channels.names.begin())};
    known.push_back(variable->name);
  }
  const std::string others = known.empty() ? "" : fmt::format(" There are {}.", list_some(known, 8));
  refuse("{}: there is no variable {}.{} {} NAME=FORMULA makes one.", option::kMsd, quote(name), others,
         option::kObserve);
}

/// Returns the statement that adds to its sums.
std::string declare_displacement(const Variable& variable, Plan& plan) {
  const std::vector<u64>& lags = plan.sizes.lags;
  const u64 slots = lags.back() + 1;
  if (static_cast<double>(slots) * variable.size() > limits::kChainValues)
    refuse("{} {}: each chain would have to remember more than {} values. Use shorter {}.", option::kMsd, variable.name,
           limits::kChainValues, option::kLags);
  const std::size_t place = plan.displaced.size();
  plan.displaced.push_back(variable.name);

  Scope fields(plan.kernel, fmt::format("Displaced{}", place), displacement_field(place, ""));
  fields.setting("kFirst", variable.offset);
  fields.setting("kSize", variable.size());
  fields.setting("kLags", static_cast<int>(lags.size()));
  fields.setting("kSlots", static_cast<int>(slots));
  fields.state("history", static_cast<u32>(slots) * variable.size());
  fields.sum("from_start", static_cast<u32>(lags.size()));
  fields.sum("all_windows", static_cast<u32>(lags.size()));
  plan.kernel.append({include("accumulators/displacements") + fields.definition()});
  plan.kernel.keeps_history = true;
  return fmt::format(" add_displacements<{}, Clock>(context, stream, rows);", fields.type());
}

}  // namespace

void add_transient(Planning& planning, Plan& plan, ProgramParts& parts) {
  const Job& job = planning.job;
  if (parts.derive.empty() && job.until.empty() && job.msd.empty()) return;
  Fragment clock{.source = "", .data = {"Clock"}};
  clock.data.real("dt", plan.sizes.dt);
  clock.data.table("lags", std::vector<int>(plan.sizes.lags.begin(), plan.sizes.lags.end()));
  plan.kernel.append(std::move(clock));

  if (!job.until.empty()) add_stopping(planning, plan, parts);
  if (!parts.derive.empty())
    parts.derive.insert(0,
                        "const Data& data = context.data; const Real time = time_at(stream.step, Clock::dt(data)); ");
  for (const std::string& name : job.msd) {
    if (std::ranges::count(plan.displaced, name) > 0) refuse("{} {} is given twice.", option::kMsd, name);
    parts.derive += declare_displacement(find_displaced(plan.channels, name), plan);
  }
}

std::string displacement_field(std::size_t place, const char* field) { return fmt::format("msd.{}.{}", place, field); }

}  // namespace lockstep
