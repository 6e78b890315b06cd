// Exact averages for Ising and Potts models.
#pragma once

#include <map>
#include <string>

namespace lockstep::exact {

struct SpinModel {
  bool ising = true;
  int states = 2;
  int size = 0;
  int dims = 2;
  double beta = 0;
  double field = 0;

  int sites() const { return dims == 2 ? size * size : size * size * size; }
};

/// By the names of the observables and derived figures: all of them if the lattice is small enough to enumerate, the
/// energy, heat and log_z of any square Ising lattice without a field, and otherwise none.
std::map<std::string, double> lattice_averages(const SpinModel& model);

/// The infinite square Ising lattice (Onsager, 1944; Yang, 1952).
double onsager_energy(double beta);
double onsager_magnetization(double beta);

}  // namespace lockstep::exact
