// The samplers that a job can name. Adding one takes a kernel header, and a function and a row in registry.cpp.
#pragma once

#include "plan/samplers/declaration.hpp"

namespace lockstep {

struct SamplerEntry {
  std::string name;
  std::string summary;
  std::string keys;
  void (*declare)(Declaration& own);
};

const std::vector<SamplerEntry>& sampler_registry();
const SamplerEntry& find_sampler(const std::string& name);
/// Each sampler with its keys, for the help.
std::string sampler_help();

void declare_hmc(Declaration& own);
void declare_mams(Declaration& own);
void declare_nuts(Declaration& own);
void declare_auto(Declaration& own);

}  // namespace lockstep
