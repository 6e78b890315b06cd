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

  int sites() const {
    int count = 1;
    for (int axis = 0; axis < dims; ++axis) count *= size;
    return count;
  }
};

/// By the names of the observables and derived figures: all of them if the lattice is small enough to enumerate, the
/// energy, heat and log_z of any square Ising lattice or ring without a field, with the correlations of the ring, and
/// otherwise none. Correlations are given up to so many `distances`.
std::map<std::string, double> lattice_averages(const SpinModel& model, int distances = 0);

/// The infinite square Ising lattice (Onsager, 1944; Yang, 1952).
double onsager_energy(double beta);
double onsager_magnetization(double beta);

}  // namespace lockstep::exact
