#include "exact/lattice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

namespace lockstep::exact {
namespace {

std::string name_of_correlation(int distance) { return fmt::format("correlation[{}]", distance); }

/// The pairs of like spins that lie so far apart along an axis, for each site.
double like_pairs(const SpinModel& model, const std::vector<int>& spins, int distance) {
  const int sites = model.sites();
  int like = 0;
  for (int site = 0; site < sites; ++site) {
    for (int stride = 1; stride < sites; stride *= model.size) {
      const int coordinate = site / stride % model.size;
      const int other = site + ((coordinate + distance) % model.size - coordinate) * stride;
      like += spins[site] == spins[other] ? 1 : 0;
    }
  }
  return 1.0 * like / sites;
}

/// What is averaged, per site. The correlations come after these, by distance.
enum Term : std::size_t { kOne, kEnergy, kEnergy2, kOrder, kOrder2, kOrder4, kFirst, kTerms };

std::vector<double> terms_of(const SpinModel& model, const std::vector<int>& spins, int distances) {
  std::vector<int> counts(model.states);
  for (int site = 0; site < model.sites(); ++site) ++counts[spins[site]];
  const auto beyond_chance = [&](double share) { return (model.states * share - 1) / (model.states - 1); };
  const double first = 1.0 * counts[0] / model.sites();
  const double bonds = like_pairs(model, spins, 1);
  const double energy =
      model.ising ? model.dims - 2 * bonds - model.field * (2 * first - 1) : -bonds - model.field * first;
  const double order = beyond_chance(1.0 * *std::max_element(counts.begin(), counts.end()) / model.sites());

  std::vector<double> terms = {1, energy, energy * energy, order, order * order, order * order * order * order, first};
  for (int distance = 1; distance <= distances; ++distance)
    terms.push_back(beyond_chance(like_pairs(model, spins, distance) / model.dims));
  return terms;
}

std::map<std::string, double> enumerate(const SpinModel& model, int distances) {
  std::vector<std::vector<double>> all;
  std::vector<int> spins(model.sites() + 1);
  double heaviest = -INFINITY;
  while (spins.back() == 0) {
    all.push_back(terms_of(model, spins, distances));
    heaviest = std::max(heaviest, -model.beta * all.back()[kEnergy]);
    for (int site = 0; ++spins[site] == model.states; ++site) spins[site] = 0;
  }
  std::vector<double> sums(kTerms + distances);
  for (const std::vector<double>& terms : all) {
    const double weight = std::exp(model.sites() * (-model.beta * terms[kEnergy] - heaviest));
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += weight * terms[k];
  }
  const auto mean = [&](std::size_t k) { return sums[k] / sums[kOne]; };
  const double scale = model.beta * model.sites();
  std::map<std::string, double> averages = {
      {"log_z", std::log(sums[kOne]) + model.sites() * heaviest},
      {"energy", mean(kEnergy)},
      {"magnetization", mean(kOrder)},
      {"magnetization2", mean(kOrder2)},
      {"first", mean(kFirst)},
      {"signed_magnetization", model.field == 0 ? 0 : 2 * mean(kFirst) - 1},
      {"heat", model.beta * scale * (mean(kEnergy2) - mean(kEnergy) * mean(kEnergy))},
      {"susceptibility", scale * (mean(kOrder2) - mean(kOrder) * mean(kOrder))},
      {"binder", 1 - mean(kOrder4) / (3 * mean(kOrder2) * mean(kOrder2))}};
  for (int distance = 1; distance <= distances; ++distance)
    averages[name_of_correlation(distance)] = mean(kTerms + distance - 1);
  return averages;
}

/// log Z per site of the Ising ring of n sites, from the two eigenvalues of its transfer matrix.
long double ring(int n, long double beta) {
  return std::log(2 * std::cosh(beta)) + std::log1p(std::pow(std::tanh(beta), n)) / n;
}

/// log Z per site of the periodic n x n Ising lattice (Kaufman, 1949).
long double kaufman(int n, long double beta) {
  const long double pi = std::numbers::pi_v<long double>;
  std::array<long double, 4> logs{};
  long double last_sign = 1;
  for (int k = 0; k < 2 * n; ++k) {
    const long double gamma = k == 0 ? 2 * beta + std::log(std::tanh(beta))
                                     : std::acosh(std::cosh(2 * beta) / std::tanh(2 * beta) - std::cos(pi * k / n));
    const long double half = std::abs(n * gamma / 2);
    logs.at(k % 2 == 1 ? 0 : 2) += half + std::log1p(std::exp(-2 * half));
    logs.at(k % 2 == 1 ? 1 : 3) += half + std::log(-std::expm1(-2 * half));
    if (gamma < 0) last_sign = -1;
  }
  const long double total =
      1 + std::exp(logs[1] - logs[0]) + std::exp(logs[2] - logs[0]) + last_sign * std::exp(logs[3] - logs[0]);
  return std::log(2 * std::sinh(2 * beta)) / 2 + (logs[0] + std::log(total / 2)) / n / n;
}

}  // namespace

std::map<std::string, double> lattice_averages(const SpinModel& model, int distances) {
  if (std::pow(model.states, model.sites()) <= 1 << 16) return enumerate(model, distances);
  if (!model.ising || model.field != 0) return {};
  std::map<std::string, double> averages = {{"signed_magnetization", 0}};
  if (model.dims > 2 || !(model.beta > 0.01 && model.beta < 10)) return averages;

  // The square lattice's transition is sharper the larger it is, and a ring has none.
  const long double h = model.dims == 1 ? 1e-3L : 1e-3L / model.size;
  const auto at = [&](int steps) { return (model.dims == 1 ? ring : kaufman)(model.size, model.beta + steps * h); };
  const long double slope = (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * h);
  const long double bend = (16 * (at(1) + at(-1)) - (at(2) + at(-2)) - 30 * at(0)) / (12 * h * h);
  averages["log_z"] = static_cast<double>(at(0) * model.sites());
  averages["energy"] = static_cast<double>(-slope);
  averages["heat"] = static_cast<double>(model.beta * model.beta * bend);

  const auto along = [&](int bonds) { return std::pow(std::tanh(model.beta), bonds); };
  for (int distance = 1; model.dims == 1 && distance <= distances; ++distance)
    averages[name_of_correlation(distance)] =
        (along(distance) + along(model.size - distance)) / (1 + along(model.size));
  return averages;
}

double onsager_energy(double beta) {
  const double tanh = std::tanh(2 * beta);
  const double modulus = std::min(2 * tanh / std::cosh(2 * beta), 1 - 1e-15);
  return -(1 + 2 / std::numbers::pi * (2 * tanh * tanh - 1) * std::comp_ellint_1(modulus)) / tanh;
}

double onsager_magnetization(double beta) {
  return std::pow(std::max(1 - std::pow(std::sinh(2 * beta), -4), 0.0), 0.125);
}

}  // namespace lockstep::exact
