#include "plan/lattice_figures.hpp"

#include <algorithm>

#include "stats/chains.hpp"
#include "stats/evidence.hpp"

namespace lockstep {
namespace {

using OfMoments = std::function<double(double mean, double variance)>;

/// A function of a channel's pooled mean and variance, with its error from leaving out each chain, or each family.
Estimate from_moments(const std::string& name, const Outcome& outcome, u32 channel, const OfMoments& figure) {
  enum Total : std::size_t { kChains, kMeans, kMeanSquares, kTotals };
  const Stretch whole(outcome.record, channel, 0, outcome.record.steps);
  const bool are_independent = outcome.families.empty();
  const u64 groups = are_independent ? whole.chains() : whole.chains() / kBlock;
  std::vector<double> sums(kTotals * groups);
  for (u64 chain = 0; chain < whole.chains(); ++chain) {
    double* of_group = &sums[kTotals * (are_independent ? chain : outcome.families[chain])];
    of_group[kChains] += 1;
    of_group[kMeans] += whole.mean(chain);
    of_group[kMeanSquares] += whole.mean_square(chain);
  }
  return jackknife(name, sums, kTotals, [&](const std::vector<double>& totals) {
    const double mean = totals[kMeans] / totals[kChains];
    const double variance = totals[kMeanSquares] / totals[kChains] - mean * mean;
    return figure(outcome.record.shift(channel) + mean, variance);
  });
}

std::vector<Estimate> response_functions(const exact::SpinModel& model, const Outcome& outcome) {
  enum Channel : u32 { kEnergy, kMagnetization, kSquaredMagnetization };
  const double scale = model.beta * model.sites();
  const OfMoments heat = [&](double /*mean*/, double variance) { return model.beta * scale * variance; };
  const OfMoments susceptibility = [&](double /*mean*/, double variance) { return scale * variance; };
  // 1 - <m^4> / (3 <m^2>^2), from the moments of m^2.
  const OfMoments binder = [](double mean, double variance) { return (2 - variance / (mean * mean)) / 3; };
  return {from_moments("heat", outcome, kEnergy, heat),
          from_moments("susceptibility", outcome, kMagnetization, susceptibility),
          from_moments("binder", outcome, kSquaredMagnetization, binder)};
}

void add_exact_averages(const PlannedLattice& lattice, const Outcome& outcome) {
  const std::map<std::string, double> known = exact::lattice_averages(lattice.model, lattice.distances);
  for (Estimate& estimate : outcome.summary.derived)
    if (known.contains(estimate.name)) estimate.exact = known.at(estimate.name);
  for (std::size_t k = 0; k < lattice.own_channels; ++k)
    if (known.contains(outcome[k].name)) outcome[k].exact.mean = known.at(outcome[k].name);
}

/// `cells` are a chain's, of `cell_bytes` each, and hold a word of spins in their first four.
int spin_at(const PlannedLattice& lattice, const std::string& cells, std::size_t cell_bytes, int position) {
  const std::size_t bit = std::size_t{1} * lattice.places[position] * lattice.spin_bits;
  const std::size_t word = bit / 32;
  const auto byte = static_cast<u8>(cells[word * cell_bytes + bit % 32 / 8]);
  return (byte >> bit % 8) % (1 << lattice.spin_bits);
}

void add_snapshot(const PlannedLattice& lattice, const Outcome& outcome) {
  constexpr int kLargestShown = 128;  // A picture of more would swell the report.
  const int size = lattice.model.size;
  const int shown = std::min(size, kLargestShown);
  const std::size_t cell_bytes = bytes_of(outcome.summary.run.precision);
  std::vector<std::vector<int>>& snapshot = outcome.summary.snapshot;
  snapshot.assign(shown, {});
  for (int row = 0; row < shown; ++row)
    for (int column = 0; column < shown; ++column)
      snapshot[row].push_back(spin_at(lattice, outcome.snapshot, cell_bytes, row * size + column));
}

}  // namespace

void add_lattice_figures(const PlannedLattice& lattice, const Outcome& outcome) {
  const std::vector<Estimate> responses = response_functions(lattice.model, outcome);
  std::vector<Estimate>& derived = outcome.summary.derived;
  derived.insert(derived.begin(), responses.begin(), responses.end());
  add_exact_averages(lattice, outcome);
  if (lattice.model.dims > 1) add_snapshot(lattice, outcome);
}

}  // namespace lockstep
