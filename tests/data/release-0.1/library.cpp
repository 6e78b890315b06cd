// Samples a double well through the C++ interface, and checks the answer against quadrature.
#include <cmath>
#include <iostream>
#include <lockstep/lockstep.hpp>

int main() {
  lockstep::Job job;
  job.potential = "(x^2 - 1)^2";
  job.observe = {"squared=x^2"};
  try {
    const lockstep::Summary summary = lockstep::run(job);
    const lockstep::Observable& squared = summary["squared"];
    std::cout << "E x^2 = " << squared.mean << " +- " << squared.mcse << " on " << summary.run.device << '\n';
    for (const lockstep::Warning& warning : summary.warnings) std::cerr << warning.message << '\n';
    return std::abs(squared.mean - 0.832745) < 5 * squared.mcse ? 0 : 1;
  } catch (const lockstep::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
