#include "run/stage.hpp"

namespace lockstep {

void Stage::advance(u64 first, u64 steps) {
  for (const u64 begin = done_; done_ < begin + steps;)
    done_ += queue(first + done_ - begin, std::min(begin + steps - done_, kMostLaunchSteps));
}

void serialize_slice(Archive& archive, const std::string& key, Ensemble& ensemble, const Slice& slice, FieldType type) {
  std::string bytes = archive.saving() ? ensemble.fetch(slice, Audience::kLeader) : std::string(slice.size(), 0);
  archive.serialize(key, (type == FieldType::kReal ? 'f' : 'i') + std::to_string(8 * slice.bytes),
                    {slice.rows, slice.chains}, bytes.data(), bytes.size());
  if (!archive.saving()) ensemble.write(slice, bytes);
}

}  // namespace lockstep
