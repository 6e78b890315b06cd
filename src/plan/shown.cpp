#include "plan/shown.hpp"

#include <algorithm>

#include "stats/warnings.hpp"

namespace lockstep {
namespace {

/// For each series, and then for the channels that diagnose a sampler.
std::vector<bool> hidden_channels(const Plan& plan) {
  std::vector<bool> hidden(std::max(plan.kernel.series(), plan.kernel.channels));
  for (const Variable& variable : plan.variables)
    std::fill_n(hidden.begin() + variable.offset, variable.size(), variable.hidden);
  return hidden;
}

}  // namespace

std::vector<Variable> shown_variables(const Plan& plan) {
  std::vector<Variable> shown = plan.variables;
  std::erase_if(shown, std::mem_fn(&Variable::hidden));
  return shown;
}

std::vector<u32> drawn_channels(const Plan& plan) {
  const std::vector<bool> hidden = hidden_channels(plan);
  std::vector<u32> channels;
  for (u32 channel = 0; channel < plan.kernel.channels; ++channel)
    if (!hidden[channel]) channels.push_back(channel);
  return channels;
}

DrawLayout draw_layout(const Plan& plan) {
  DrawLayout layout{shown_variables(plan), {}, !plan.states.empty(), plan.diagnosed};
  for (Variable& variable : layout.variables) {
    const auto names = plan.channel_names.begin() + variable.offset;
    variable.offset = static_cast<int>(layout.names.size());
    layout.names.insert(layout.names.end(), names, names + variable.size());
  }
  return layout;
}

void remove_hidden(const Plan& plan, Summary& summary) {
  const std::vector<bool> hidden = hidden_channels(plan);
  std::vector<Observable> shown;
  bool hidden_agree = true;
  for (std::size_t k = 0; k < summary.observables.size(); ++k) {
    Observable& each = summary.observables[k];
    if (hidden[plan.subjects.series[k]])
      hidden_agree = hidden_agree && each.verdict == Verdict::kAgree;
    else
      shown.push_back(std::move(each));
  }
  if (!hidden_agree) withhold_agreement(shown);
  summary.observables = std::move(shown);
}

}  // namespace lockstep
