#include "stats/even_sample.hpp"

#include <algorithm>

namespace lockstep {
namespace {

constexpr u64 kGolden = 0x9E3779B97F4A7C15;

}  // namespace

EvenSample::EvenSample(u64 total, u64 wanted, u32 width)
    : threshold_(total <= wanted ? 0 : ~0ULL / total * wanted), expected_(std::min(total, wanted) + 64), width_(width) {
  for (u64 up = kGolden, down = -kGolden; threshold_ != 0 && std::max(up, down) >= threshold_;) {
    if (up > down) {
      up -= down;
      gap_up_ += gap_down_;
    } else {
      down -= up;
      gap_down_ += gap_up_;
    }
  }
}

bool EvenSample::is_kept(u64 index) const { return threshold_ == 0 || index * kGolden < threshold_; }

std::vector<u64> EvenSample::take_until(u64 end) {
  std::vector<u64> taken;
  u64 next = next_;
  while (next < end) {
    taken.push_back(next);
    // Arithmetic, because a branch would be unpredictable.
    const auto up = static_cast<u64>(is_kept(next + gap_up_));
    const u64 down = static_cast<u64>(is_kept(next + gap_down_)) & ~up;
    next += (1 - down) * gap_up_ + (1 - up) * gap_down_;
  }
  next_ = next;
  return taken;
}

void EvenSample::keep(const std::vector<u64>& indices, const double* items) {
  indices_.reserve(expected_);
  items_.reserve(expected_ * width_);
  indices_.insert(indices_.end(), indices.begin(), indices.end());
  items_.insert(items_.end(), items, items + indices.size() * width_);
}

std::vector<double> EvenSample::column(u32 which) const {
  std::vector<double> values(indices_.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = items_[i * width_ + which];
  return values;
}

void EvenSample::serialize(Archive& archive, const std::string& key, u64 seen) {
  archive.growing(key + ".indices", indices_);
  items_.resize(indices_.size() * width_);
  archive.fixed(key, items_);
  if (archive.saving()) return;
  // A run that has been extended keeps fewer.
  std::size_t kept = 0;
  for (std::size_t i = 0; i < indices_.size(); ++i) {
    if (!is_kept(indices_[i])) continue;
    for (std::size_t k = 0; k < width_; ++k) items_[kept * width_ + k] = items_[i * width_ + k];
    indices_[kept++] = indices_[i];
  }
  indices_.resize(kept);
  items_.resize(kept * width_);
  take_until(seen);
}

}  // namespace lockstep
