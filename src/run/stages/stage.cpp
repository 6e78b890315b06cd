#include "run/stages/stage.hpp"

#include "base/bytes.hpp"

namespace lockstep {

void Stage::advance(u64 first, u64 steps) {
  u64 taken = 0;
  while (taken < steps) taken += queue(first + taken, std::min(steps - taken, kMostLaunchSteps));
}

void serialize_slice(Archive& archive, const std::string& key, Ensemble& ensemble, const Slice& slice, FieldType type) {
  std::string bytes = archive.saving() ? ensemble.fetch(slice, Audience::kLeader) : std::string(slice.size(), 0);
  const std::string cell = (type == FieldType::kReal ? 'f' : 'i') + std::to_string(8 * slice.bytes);
  archive.serialize(key, cell, {slice.rows, slice.chains}, bytes.data(), bytes.size());
  if (!archive.saving()) ensemble.write(slice, bytes);
}

std::vector<double> read_state(Ensemble& ensemble, const Field& field, u64 chains) {
  Slice slice = ensemble.state(field);
  slice.chains = chains;
  return unpack_reals(ensemble.fetch(slice), ensemble.kernel().precision);
}

std::vector<double> read_sums(Ensemble& ensemble, std::string_view name) {
  return copy_as<double>(ensemble.fetch(ensemble.sums(ensemble.kernel().sums[name]), Audience::kLeader));
}

}  // namespace lockstep
