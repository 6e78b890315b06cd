// The samplers that --sampler can name. Adding one takes a kernel header and a row here.
#pragma once

#include "io/settings.hpp"
#include "plan/samplers/sampler_plan.hpp"

namespace lockstep {

struct MoveContext {
  const ModelTraits& model;
  Inputs& inputs;
  u64 chains;
  bool traced;
};

struct SamplerEntry {
  std::string name;
  std::string summary;
  std::string keys;
  void (*configure)(Move& move, Settings& keys, const MoveContext& context);
};

const std::vector<SamplerEntry>& sampler_registry();
/// Each sampler with its keys, for --help.
std::string sampler_help();
Move make_move(const Spec& spec, const MoveContext& context);

/// Reads the keys that all samplers with a step share. `rate` is the acceptance at which this one does best.
void configure_step(Move& move, Settings& keys, const MoveContext& context, double rate, double jitter = 0);
void require_gradient(Move& move, const MoveContext& context, std::string_view sampler);
void configure_hmc(Move& move, Settings& keys, const MoveContext& context);
void configure_auto(Move& move, Settings& keys, const MoveContext& context);

}  // namespace lockstep
