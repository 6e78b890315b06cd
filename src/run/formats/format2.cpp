// All that lockstep knows of checkpoints in format 2. They differ from format 3 only in the Ising lattice under
// Metropolis or heat bath, which had a byte for each spin where it now has a bit.
#include "run/formats/format2.hpp"

#include <fmt/core.h>

#include "run/formats/entries.hpp"

namespace lockstep {
namespace {

/// Each site's byte, by its position. Sites went colour by colour, and within a colour by position.
std::vector<u64> bytes_in_format2(const exact::SpinModel& model) {
  const bool odd = model.size % 2 == 1;
  const auto colour_in_format2 = [&](int position) {
    int total = 0;
    for (int axis = 0; axis < model.dims; ++axis) {
      const int coordinate = position % model.size;
      const bool closes_an_odd_ring = odd && coordinate == model.size - 1;
      total += closes_an_odd_ring ? 2 : coordinate % 2;
      position /= model.size;
    }
    return total % (odd ? 3 : 2);
  };
  std::vector<u64> bytes(model.sites());
  u64 next = 0;
  for (int colour = 0; colour < 3; ++colour)
    for (int position = 0; position < model.sites(); ++position)
      if (colour_in_format2(position) == colour) bytes[position] = next++;
  return bytes;
}

/// Entries are [row][chain], and a row's cell holds a word of spins in its first four bytes.
class SpinPacker {
 public:
  SpinPacker(Archive& archive, const Plan& plan, const PlannedLattice& lattice, u64 chains)
      : archive_(archive),
        places_(lattice.places),
        bytes_(bytes_in_format2(lattice.model)),
        chains_(chains),
        cell_(bytes_of(plan.kernel.precision)),
        old_words_((lattice.model.sites() + 3) / 4),
        new_words_(plan.kernel.state["spins"].size) {}

  /// The entry holds any number of lattices, each followed by `other_rows`. `type` is 'i' or 'f'.
  void pack(const std::string& key, char type, u64 other_rows) {
    const std::string_view old = archive_.entry(key).bytes;
    const u64 row_bytes = chains_ * cell_;
    const u64 old_bytes = (old_words_ + other_rows) * row_bytes;
    archive_.require(old.size() % old_bytes == 0, "its spins do not fit the lattice");
    std::string packed;
    for (u64 at = 0; at < old.size(); at += old_bytes) {
      packed += pack_lattice(old.substr(at));
      packed += old.substr(at + old_words_ * row_bytes, other_rows * row_bytes);
    }
    std::string description = fmt::format("{}{}[{},{}]", type, 8 * cell_, packed.size() / row_bytes, chains_);
    archive_.entries()[key] = {std::move(description), std::move(packed)};
  }

 private:
  std::string pack_lattice(std::string_view old) const {
    std::string packed(new_words_ * chains_ * cell_, 0);
    const auto offset = [&](u64 byte, u64 chain) { return (byte / 4 * chains_ + chain) * cell_ + byte % 4; };
    for (std::size_t position = 0; position < places_.size(); ++position) {
      const int place = places_[position];
      for (u64 chain = 0; chain < chains_; ++chain) {
        const int spin = old[offset(bytes_[position], chain)] & 1;
        char& byte = packed[offset(place / 8, chain)];
        byte = static_cast<char>(byte | spin << place % 8);
      }
    }
    return packed;
  }

  Archive& archive_;
  const std::vector<int>& places_;
  std::vector<u64> bytes_;
  u64 chains_;
  u64 cell_;
  u64 old_words_;
  u64 new_words_;
};

}  // namespace

void migrate_format2(Archive& archive, const Plan& plan) {
  if (!plan.lattice || plan.lattice->spin_bits != 1) return;
  const u64 controls = Entries(archive).number("controls");
  archive.require(controls <= std::max<u64>(plan.sizes.chains.measured, 2), "it has too many control chains");
  SpinPacker packer(archive, plan, *plan.lattice, plan.sizes.chains.measured + controls);
  packer.pack("state.spins", 'i', 0);
  // Each hotter rung of a ladder had its spins, four rows for its potential, and one for its heading.
  constexpr u64 kRowsAfterSpins = 5;
  if (archive.has("state.rungs")) packer.pack("state.rungs", 'f', kRowsAfterSpins);
}

}  // namespace lockstep
