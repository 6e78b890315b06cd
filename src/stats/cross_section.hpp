// Figures for one value of each chain: at one time, or on its arrival. Chains are independent, so the errors are plain.
#pragma once

#include <set>

#include "stats/causes.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// The channels of some chains, as [channel][chain].
struct CrossSection {
  std::vector<double> values;
  u64 chains = 0;
  u32 measured = 0;  ///< A series from this one on is the indicator of a state, which channel 0 holds.

  double at(u32 channel, u64 chain) const { return values[channel * chains + chain]; }
  std::vector<double> series(u32 index) const;
};

/// Of the finite values.
Distribution describe_values(const std::string& name, std::vector<double> values, bool with_histogram);
/// Whether their mean or its error cannot be trusted, when a light tail may be taken for heavy with chance `risk`.
bool has_heavy_tail(const std::vector<double>& values, double risk);

/// Describes each of the `wanted` series, and adds the names of those with a heavy tail to `heavy`. A false alarm for
/// any of them has the chance `risk`.
std::vector<Distribution> describe_section(const CrossSection& section, const SummarisedSeries& wanted, double risk,
                                           ThreadPool& pool, std::set<std::string>& heavy);

/// `when` says where those names have their heavy tails, as in "on arrival".
void warn_about_heavy_tails(const std::set<std::string>& heavy, const std::string& when, Warnings& warnings);

}  // namespace lockstep
