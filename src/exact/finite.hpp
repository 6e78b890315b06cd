// What linear algebra says about a finite chain (Sanz-Serna, section 3; Zhang, section 2.1).
#pragma once

#include <optional>

#include "io/matrix.hpp"
#include "lockstep/summary.hpp"

namespace lockstep::exact {

struct StateClass {
  std::vector<std::size_t> states;
  bool recurrent = false;
  int period = 0;                  ///< 0 if a chain never returns.
  std::vector<double> stationary;  ///< Over all states; empty unless recurrent.
};

std::vector<StateClass> communicating_classes(const TransitionMatrix& chain);
/// The class that holds the only stationary law, if there is just one.
const StateClass* only_recurrent(const std::vector<StateClass>& classes);

bool is_reversible(const TransitionMatrix& chain, const std::vector<double>& stationary);
/// By rows. States without mass have NaN.
std::vector<double> reversed_chain(const TransitionMatrix& chain, const std::vector<double>& stationary);
std::vector<double> law_after(const TransitionMatrix& chain, std::vector<double> law, Count steps);
double total_variation(const std::vector<double>& a, const std::vector<double>& b);

/// The largest modulus among the eigenvalues, once one that equals 1 is set aside.
double second_modulus(const TransitionMatrix& chain, const std::vector<StateClass>& classes);

/// The largest real part among them, likewise.
double second_real_part(const TransitionMatrix& chain, const std::vector<StateClass>& classes);

/// tau_int at stationarity, of each state's indicator and then of the states' names if those are all numbers.
/// NaN for an indicator that is constant.
std::vector<double> autocorrelation_times(const TransitionMatrix& chain, const StateClass& recurrent);

/// What becomes of a chain that leaves its transient states for good.
struct Absorption {
  double mean_steps = 0;
  std::vector<double> chances;  ///< For each state, that it is the first recurrent one to be reached.
};

/// From the law `start`.
Absorption absorption(const TransitionMatrix& chain, const std::vector<StateClass>& classes, std::vector<double> start);

TransitionMatrix ehrenfest_matrix(int molecules);
/// The chances with which Metropolis-Hastings accepts each proposal, by rows.
std::vector<double> hastings_chances(const std::vector<double>& weights, const TransitionMatrix& proposal);
TransitionMatrix metropolis_matrix(const TransitionMatrix& proposal, const std::vector<double>& chances);

}  // namespace lockstep::exact
