#include "report/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace lockstep {
namespace {

std::string label_for(double value, double spacing, double largest) {
  if (std::abs(value) < spacing / 2) return "0";
  const int digits = std::clamp(
      static_cast<int>(std::floor(std::log10(std::abs(value))) - std::floor(std::log10(spacing) + 1e-9)) + 1, 1, 15);
  std::string text =
      largest >= 1e6 || largest < 1e-3
          ? fmt::format("{:.{}e}", value, digits - 1)
          : fmt::format("{:.{}f}", value, std::max(0, -static_cast<int>(std::floor(std::log10(spacing) + 1e-9))));
  if (const std::size_t e = text.find('e'); e != std::string::npos)
    text = fmt::format("{}e{}", text.substr(0, e), std::stoi(text.substr(e + 1)));
  return text.starts_with('-') ? "−" + text.substr(1) : text;
}

}  // namespace

bool Axis::can_show(double value) const { return std::abs(value) < 1e300 && (!log_ || value > 0); }

void Axis::include(double value) {
  if (!can_show(value)) return;
  low_ = std::min(low_, log_ ? std::log10(value) : value);
  high_ = std::max(high_, log_ ? std::log10(value) : value);
}

void Axis::pad(double share) {
  if (low_ > high_) low_ = high_ = 0;
  const bool flat = high_ - low_ <= 1e-12 * std::abs(high_) + 1e-290;
  const double margin = flat ? std::max(0.5, 0.1 * std::abs(high_)) : share * (high_ - low_);
  if (low_ != 0 || flat || log_) low_ -= margin;
  high_ += margin;
}

double Axis::units_per_pixel() const { return (high_ - low_) / std::abs(to_ - from_); }

void Axis::widen_to(double units_per_pixel) {
  const double extra = (units_per_pixel * std::abs(to_ - from_) - (high_ - low_)) / 2;
  low_ -= extra;
  high_ += extra;
}

double Axis::operator()(double value) const {
  return from_ + ((log_ ? std::log10(value) : value) - low_) / (high_ - low_) * (to_ - from_);
}

std::vector<Tick> Axis::linear_ticks(double low, double high) const {
  const double rough = (high - low) / 7;
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  const double spacing = decade * (rough > 5 * decade ? 10 : (rough > 2 * decade ? 5 : (rough > decade ? 2 : 1)));
  std::vector<Tick> found;
  for (int k = 0; k < 12 && (std::ceil(low / spacing) + k) * spacing <= high; ++k) {
    const double value = (std::ceil(low / spacing) + k) * spacing;
    if (can_show(value)) found.push_back({value, label_for(value, spacing, std::max(-low, high))});
  }
  return found;
}

std::vector<Tick> Axis::ticks() const {
  if (!log_) return linear_ticks(low_, high_);
  if (high_ - low_ < 0.7) return linear_ticks(std::pow(10, low_), std::pow(10, high_));
  std::vector<Tick> found;
  const int stride = static_cast<int>((high_ - low_) / 7) + 1;
  for (int power = static_cast<int>(std::floor(low_ / stride)) * stride; power <= high_; power += stride) {
    for (const double leading : {1.0, 2.0, 5.0}) {
      const double value = leading * std::pow(10, power);
      if (std::log10(value) >= low_ && std::log10(value) <= high_ && (leading == 1 || high_ - low_ < 2.5))
        found.push_back({value, label_for(value, std::pow(10, power), value)});
    }
  }
  return found;
}

}  // namespace lockstep
