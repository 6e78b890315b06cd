#include "plan/channels.hpp"

#include <algorithm>

#include "stats/warnings.hpp"

namespace lockstep {
namespace {

/// For each channel and each series. Only a variable's own channels can be hidden.
std::vector<bool> hidden_places(const Channels& channels) {
  std::vector<bool> hidden(channels.count() + channels.states.size());
  for (const Variable& variable : channels.variables)
    std::fill_n(hidden.begin() + variable.offset, variable.size(), variable.hidden);
  return hidden;
}

}  // namespace

void Channels::add(const std::vector<Variable>& more) {
  for (const Variable& variable : more) {
    variables.push_back(variable);
    for (std::string& name : variable.element_names()) names.push_back(std::move(name));
  }
}

std::vector<Variable> Channels::shown_variables() const {
  std::vector<Variable> shown = variables;
  std::erase_if(shown, std::mem_fn(&Variable::hidden));
  return shown;
}

std::vector<u32> Channels::drawn() const {
  const std::vector<bool> hidden = hidden_places(*this);
  std::vector<u32> kept;
  for (u32 channel = 0; channel < count(); ++channel)
    if (!hidden[channel]) kept.push_back(channel);
  return kept;
}

DrawLayout Channels::draw_layout() const {
  DrawLayout layout{shown_variables(), {}, !states.empty(), diagnostics};
  for (Variable& variable : layout.variables) {
    const auto own_names = names.begin() + variable.offset;
    variable.offset = static_cast<int>(layout.names.size());
    layout.names.insert(layout.names.end(), own_names, own_names + variable.size());
  }
  return layout;
}

SummarisedSeries Channels::shown_series() const {
  const std::vector<bool> hidden = hidden_places(*this);
  SummarisedSeries shown;
  for (std::size_t k = 0; k < summarised.names.size(); ++k) {
    if (hidden[summarised.series[k]]) continue;
    shown.names.push_back(summarised.names[k]);
    shown.series.push_back(summarised.series[k]);
  }
  return shown;
}

void Channels::assign_roles(Summary& summary) const {
  std::vector<Role> roles(count() + states.size());
  for (const Variable& variable : variables)
    std::fill_n(roles.begin() + variable.offset, variable.size(), variable.role);
  for (std::size_t k = 0; k < summary.observables.size(); ++k)
    summary.observables[k].role = roles[summarised.series[k]];
}

void Channels::remove_hidden(Summary& summary) const {
  const std::vector<bool> hidden = hidden_places(*this);
  std::vector<Observable> shown;
  shown.reserve(summary.observables.size());
  bool hidden_agree = true;
  for (std::size_t k = 0; k < summary.observables.size(); ++k) {
    Observable& each = summary.observables[k];
    if (hidden[summarised.series[k]]) {
      hidden_agree = hidden_agree && each.verdict == Verdict::kAgree;
    } else {
      shown.push_back(std::move(each));
    }
  }
  if (!hidden_agree) withhold_agreement(shown);
  summary.observables = std::move(shown);
}

}  // namespace lockstep
