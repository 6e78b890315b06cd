#include "stats/even_sample.hpp"

#include <algorithm>

namespace lockstep {

EvenSample::EvenSample(u64 total, u64 wanted) : limit_(total <= wanted ? ~0ULL : ~0ULL / total * wanted - 1) {
  // Kept items are one of these two apart, or their sum (the three-gap theorem).
  u64 gap_up = 1;
  u64 gap_down = 1;
  for (u64 up = kGolden, down = -kGolden; std::max(up, down) > limit_;) {
    if (up > down) {
      up -= down;
      gap_up += gap_down;
    } else {
      down -= up;
      gap_down += gap_up;
    }
  }
  indices_.reserve(std::min(total, wanted) + 64);
  for (u64 next = 0; next < total;) {
    indices_.push_back(next);
    // Arithmetic, because a branch would be unpredictable.
    const auto up = static_cast<u64>(is_kept(next + gap_up));
    const u64 down = static_cast<u64>(is_kept(next + gap_down)) & ~up;
    next += (1 - down) * gap_up + (1 - up) * gap_down;
  }
}

u64 EvenSample::kept_among(u64 seen) const {
  return std::lower_bound(indices_.begin(), indices_.end(), seen) - indices_.begin();
}

void EvenSample::thin_out(const std::vector<u64>& earlier, u32 width, std::vector<double>& items) const {
  std::size_t kept = 0;
  for (std::size_t item = 0; item * width < items.size(); ++item) {
    if (!is_kept(earlier[item])) continue;
    for (std::size_t k = 0; k < width; ++k) items[kept * width + k] = items[item * width + k];
    ++kept;
  }
  items.resize(kept * width);
}

void EvenSample::serialize(Archive& archive, const std::string& key, u64 seen, u32 width,
                           std::vector<double>& items) const {
  std::vector<u64> stored(indices_.begin(), indices_.begin() + static_cast<long>(kept_among(seen)));
  archive.growing(key + ".indices", stored);
  archive.shaped(key, items, {stored.size(), width});
  thin_out(stored, width, items);
  archive.require(items.size() == kept_among(seen) * width, "its sample is of another run");
}

}  // namespace lockstep
