// Evaluates a Stan program at points of the test's choosing, through the compiled kernel.
#pragma once

#include "plan/plan.hpp"
#include "support/support.hpp"

namespace lockstep::test {

struct Evaluated {
  double log_density;
  std::vector<double> gradient;     ///< From the code that also gives the value.
  std::vector<double> differences;  ///< Central differences of the code that gives the value alone.
  std::vector<double> stepped;      ///< From the code that gives the gradient alone.
  std::map<std::string, double> reported;
};

Evaluated evaluate(const std::string& program, const std::string& data, const std::vector<double>& point);
/// Both gradients against the differences. `name` describes a coordinate.
void expect_gradients_match(const Evaluated& at, const std::function<std::string(std::size_t)>& name);

}  // namespace lockstep::test
