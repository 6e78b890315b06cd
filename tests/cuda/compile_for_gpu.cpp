// compile_for_gpu PROGRAM DATA: compiles a Stan program with NVRTC, in the layout that a default run would take.
#include <fmt/core.h>

#include "compile/nvrtc.hpp"
#include "plan/plan.hpp"

int main(int count, char** arguments) {
  using namespace lockstep;
  if (count != 3) return 2;
  Job job{.subject = arguments[1], .data = arguments[2]};
  const Kernel kernel = make_plan(job).kernel;
  const int team = choose_team(kernel, kDefaultChains);
  const Cubin cubin = compile_for_gpu(cuda_source(kernel, team), 80);
  fmt::print("{} threads a chain, {} registers, {} bytes spilled\n", team, cubin.registers, cubin.spilled_bytes);
}
