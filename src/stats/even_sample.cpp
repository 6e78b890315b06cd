#include "stats/even_sample.hpp"

#include <algorithm>
#include <utility>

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
  while (next_ < end) {
    taken.push_back(next_);
    next_ += is_kept(next_ + gap_up_) ? gap_up_ : (is_kept(next_ + gap_down_) ? gap_down_ : gap_up_ + gap_down_);
  }
  return taken;
}

void EvenSample::keep(u64 index, const double* item) {
  if (!is_kept(index)) return;
  if (items_.empty()) items_.reserve(expected_ * width_);
  indices_.push_back(index);
  items_.insert(items_.end(), item, item + width_);
}

std::vector<double> EvenSample::column(u32 which) const {
  std::vector<double> values(indices_.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = items_[i * width_ + which];
  return values;
}

void EvenSample::exchange(Archive& archive, const std::string& key, u64 seen) {
  archive.growing(key + ".indices", indices_);
  items_.resize(indices_.size() * width_);
  archive.fixed(key, items_);
  if (archive.saving()) return;
  const std::vector<u64> indices = std::exchange(indices_, {});
  const std::vector<double> items = std::exchange(items_, {});
  for (std::size_t i = 0; i < indices.size(); ++i) keep(indices[i], &items[i * width_]);
  take_until(seen);
}

}  // namespace lockstep
