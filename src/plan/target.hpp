// A density to sample: built in, a user's header, a Stan program or a formula.
#pragma once

#include "plan/starts.hpp"

namespace lockstep {

struct Target {
  std::vector<int> stan_order;  ///< Of a Stan program's coordinates.
  Kernel kernel;                ///< Its source and data so far.
  std::string type;             ///< The C++ type that meets the contract in kernels/targets/model.hpp.
  ModelTraits traits;
  std::vector<Variable> reported;
  std::size_t parameter_values = 0;  ///< If not 0, the reported values after so many are generated quantities.
  std::vector<std::string> notes;
  /// Why its normalising constant may not be what a user takes it for.
  std::vector<std::string> evidence_notes = {
      "log_z is of the density as it is written, which may leave out constants."};
  double log_hidden_mass = 0;  ///< The part of its log Z that belongs to no parameter.
  std::string trouble;         ///< What is known about why a start may not be finite.
  std::vector<std::string> faults;
  bool classifies = false;
  std::string constrained;  ///< The first parameter whose free coordinates are not its values.
  language::HostDensity on_host;
  Starts starts;
  std::string start_hint;
  /// The marginal law of a coordinate, if it is known.
  std::function<Observable::Exact(int)> marginal;
  std::function<void(const Outcome&)> conclude;
};

/// With its bounds, its approximation and --init.
Target make_target(Planning& planning);

Target built_in_target(Planning& planning);
Target header_target(Planning& planning);

}  // namespace lockstep
