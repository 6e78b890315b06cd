#include "exact/lattice.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

namespace lockstep::exact {
namespace {

struct Configuration {
  double energy;  ///< Per site, as are the others.
  double order;
  double first;
};

Configuration measure(const SpinModel& model, const std::vector<int>& spins) {
  const int sites = model.sites();
  int like = 0;
  std::vector<int> counts(model.states);
  for (int site = 0; site < sites; ++site) {
    ++counts[spins[site]];
    for (int stride = 1; stride < sites; stride *= model.size)
      like +=
          spins[site] == spins[site + ((site / stride + 1) % model.size == 0 ? 1 - model.size : 1) * stride] ? 1 : 0;
  }
  const double first = 1.0 * counts[0] / sites;
  const double bonds = 1.0 * like / sites;
  const double largest = 1.0 * *std::max_element(counts.begin(), counts.end()) / sites;
  return {model.ising ? model.dims - 2 * bonds - model.field * (2 * first - 1) : -bonds - model.field * first,
          (model.states * largest - 1) / (model.states - 1), first};
}

std::map<std::string, double> enumerate(const SpinModel& model) {
  std::vector<Configuration> all;
  std::vector<int> spins(model.sites() + 1);
  double heaviest = -INFINITY;
  while (spins.back() == 0) {
    all.push_back(measure(model, spins));
    heaviest = std::max(heaviest, -model.beta * all.back().energy);
    for (int site = 0; ++spins[site] == model.states; ++site) spins[site] = 0;
  }
  std::array<double, 7> sums{};
  for (const auto& [energy, order, first] : all) {
    const double weight = std::exp(model.sites() * (-model.beta * energy - heaviest));
    const std::array<double, 7> terms = {
        1, energy, energy * energy, order, order * order, order * order * order * order, first};
    for (std::size_t k = 0; k < sums.size(); ++k) sums.at(k) += weight * terms.at(k);
  }
  const auto mean = [&](std::size_t k) { return sums.at(k) / sums[0]; };
  const double scale = model.beta * model.sites();
  return {{"log_z", std::log(sums[0]) + model.sites() * heaviest},
          {"energy", mean(1)},
          {"magnetization", mean(3)},
          {"magnetization2", mean(4)},
          {"first", mean(6)},
          {"heat", model.beta * scale * (mean(2) - mean(1) * mean(1))},
          {"susceptibility", scale * (mean(4) - mean(3) * mean(3))},
          {"binder", 1 - mean(5) / (3 * mean(4) * mean(4))}};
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

std::map<std::string, double> lattice_averages(const SpinModel& model) {
  if (std::pow(model.states, model.sites()) <= 1 << 16) return enumerate(model);
  if (!model.ising || model.dims != 2 || model.field != 0 || !(model.beta > 0.01 && model.beta < 10)) return {};
  const long double h = 1e-3L / model.size;
  const auto at = [&](int steps) { return kaufman(model.size, model.beta + steps * h); };
  const long double slope = (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * h);
  const long double bend = (16 * (at(1) + at(-1)) - (at(2) + at(-2)) - 30 * at(0)) / (12 * h * h);
  return {{"log_z", static_cast<double>(at(0) * model.sites())},
          {"energy", static_cast<double>(-slope)},
          {"heat", static_cast<double>(model.beta * model.beta * bend)}};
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
