#include "report/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

#include "base/text.hpp"
#include "io/encoding.hpp"
#include "report/axis.hpp"

namespace lockstep {
namespace {

constexpr std::array kInks = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#111111", "#888888"};
constexpr double kWidth = 560;
constexpr double kLeft = 72;
constexpr double kRight = kWidth - 22;
constexpr double kPanel = 270;
constexpr double kCharacter = 7;  ///< A generous width for one, at 12 pixels.

/// Cut to `most` characters, not bytes.
std::string shortened(const std::string& text, std::size_t most) {
  std::size_t characters = 0;
  for (std::size_t at = 0; at < text.size(); ++at)
    if ((text[at] & 0xc0) != 0x80 && ++characters > most) return text.substr(0, at) + "…";
  return text;
}

class Canvas {
 public:
  explicit Canvas(const Plot& plot)
      : plot_(plot),
        top_(legend()),
        bottom_(top_ + kPanel),
        x_(plot.log_x, kLeft, kRight),
        y_(plot.log_y, bottom_, top_) {}

  std::string render() {
    text(kWidth / 2, 22, "middle", shortened(plot_.title, 66), R"( font-size="15" font-weight="bold")");
    plot_.cells.empty() ? graph() : lattice();
    text((kLeft + kRight) / 2, bottom_ + 40, "middle", shortened(plot_.x_label, 64), R"( font-size="13")");
    const double beside = plot_.cells.empty() ? 18 : (kLeft + kRight - kPanel) / 2 - 14;
    text(-(top_ + bottom_) / 2, beside, "middle", shortened(plot_.y_label, 40),
         R"x( font-size="13" transform="rotate(-90)")x");
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}" role="img" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222"><title>{2}</title>)"
        R"(<rect width="{0}" height="{1}" fill="#fff"/>{3}</svg>)"
        "\n",
        kWidth, bottom_ + 52, escape_markup(plot_.title), body_);
  }

 private:
  void text(double x, double y, const char* anchor, const std::string& content, const char* style = "") {
    body_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}"{}>{}</text>)", x, y, anchor, style,
                         escape_markup(content));
  }

  void path(const std::string& steps, const Layer& layer) {
    const char* ink = kInks.at(layer.colour);
    const Mark mark = layer.mark;
    if (mark == Mark::kBars || mark == Mark::kBand) {
      body_ +=
          fmt::format(R"(<path d="{}" fill="{}" fill-opacity="{}"/>)", steps, ink, mark == Mark::kBand ? 0.2 : 0.45);
      return;
    }
    const bool faint = mark == Mark::kFaint || mark == Mark::kDots;
    body_ += fmt::format(
        R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-linejoin="round" stroke-linecap="round"{}{}/>)",
        steps, ink, mark == Mark::kPoints ? 7 : (mark == Mark::kDots ? 3 : (faint ? 0.8 : 1.7)),
        faint ? R"( stroke-opacity="0.6")" : "", mark == Mark::kDashed ? R"( stroke-dasharray="6 5")" : "");
  }

  /// Above the panel, where it hides nothing. Returns where the panel begins.
  double legend() {
    double x = kLeft;
    double y = 44;
    for (const Layer& layer : plot_.layers) {
      if (layer.label.empty()) continue;
      const std::string label = shortened(layer.label, 48);
      const double width = 40 + kCharacter * static_cast<double>(label.size());
      if (x > kLeft && x + width > kWidth + 10) {
        x = kLeft;
        y += 17;
      }
      const bool filled = layer.mark == Mark::kBars || layer.mark == Mark::kBand;
      const bool dotted = layer.mark == Mark::kPoints || layer.mark == Mark::kDots;
      path(filled ? fmt::format("M{} {}h18v10h-18z", x, y - 9)
                  : fmt::format("M{} {}h{}", x + (dotted ? 9 : 0), y - 4, dotted ? 0 : 18),
           {dotted ? Mark::kPoints : layer.mark, layer.colour, "", {}});
      text(x + 24, y, "start", label);
      x += width;
    }
    return x > kLeft ? y + 10 : 36;
  }

  /// On the left, in the middle or on the right, as `side` is -1, 0 or 1.
  double edge_of_bar(const Layer& layer, std::size_t point, double side) const {
    const double offset = side * layer.width / 2;
    return plot_.log_x ? layer.curve.x[point] * std::pow(10, offset) : layer.curve.x[point] + offset;
  }

  void fit_axes() {
    for (const Layer& layer : plot_.layers) {
      for (std::size_t k = 0; k < layer.curve.x.size(); ++k) {
        if (!x_.can_show(layer.curve.x[k]) || !y_.can_show(layer.curve.y[k])) continue;
        for (const double side : {-1, 0, 1}) x_.include(edge_of_bar(layer, k, side));
        for (const double value : {layer.low(k), layer.curve.y[k], layer.high(k)}) y_.include(value);
      }
      if (layer.mark == Mark::kBars) y_.include(0);
    }
    if (!plot_.categories.empty()) {
      x_.include(-0.5);
      x_.include(static_cast<double>(plot_.categories.size()) - 0.5);
    }
    x_.pad(0.02);
    y_.pad(0.05);
    const double coarser = std::max(x_.units_per_pixel(), y_.units_per_pixel());
    if (!plot_.equal_scales) return;
    x_.widen_to(coarser);
    y_.widen_to(coarser);
  }

  void graph() {
    fit_axes();
    std::vector<Tick> across = plot_.categories.empty() ? x_.ticks() : std::vector<Tick>();
    const std::size_t stride = plot_.categories.size() / 13 + 1;
    for (std::size_t k = 0; k < plot_.categories.size(); k += stride)
      across.push_back(
          {static_cast<double>(k),
           shortened(plot_.categories[k], std::max<std::size_t>(64 * stride / plot_.categories.size(), 4))});
    std::string grid;
    for (const Tick& tick : across) {
      grid += fmt::format("M{:.1f} {}v{}", x_(tick.value), top_, kPanel + 4);
      text(x_(tick.value), bottom_ + 19, "middle", tick.label);
    }
    for (const Tick& tick : y_.ticks()) {
      grid += fmt::format("M{} {:.1f}H{}", kLeft - 4, y_(tick.value), kRight);
      text(kLeft - 7, y_(tick.value) + 4, "end", tick.label);
    }
    body_ += fmt::format(R"(<path d="{}" stroke="#e4e4e4" fill="none"/>)", grid);
    for (const Layer& layer : plot_.layers) draw(layer);
    body_ += fmt::format(R"(<rect x="{}" y="{}" width="{}" height="{}" fill="none" stroke="#444"/>)", kLeft, top_,
                         kRight - kLeft, kPanel);
  }

  double height(double value) const { return y_.can_show(value) ? std::clamp(y_(value), top_, bottom_) : bottom_; }

  void draw(const Layer& layer) {
    std::string main;
    std::string back;
    std::string dots;
    bool joined = false;
    for (std::size_t k = 0; k < layer.curve.x.size(); ++k) {
      const double value = layer.curve.y[k];
      const double low = layer.low(k);
      const double high = layer.high(k);
      const bool drawn = x_.can_show(layer.curve.x[k]) && y_.can_show(value) &&
                         (layer.mark != Mark::kBand || std::isfinite(high - low));
      const char start = std::exchange(joined, drawn) || (layer.mark == Mark::kBand && !main.empty()) ? 'L' : 'M';
      if (!drawn) continue;
      const double x = x_(layer.curve.x[k]);
      const double left = x_(edge_of_bar(layer, k, -1));
      const double right = x_(edge_of_bar(layer, k, 1));
      if (layer.mark == Mark::kBars)
        main += fmt::format("M{:.1f} {:.1f}V{:.1f}H{:.1f}V{:.1f}z", left, height(0), y_(value), right, height(0));
      else if (layer.mark == Mark::kOutline)
        main += fmt::format("{}{:.1f} {:.1f}H{:.1f}", start, left, y_(value), right);
      else
        main += fmt::format("{}{:.1f} {:.1f}", start, x, height(layer.mark == Mark::kBand ? high : value));
      if (layer.mark == Mark::kBand)
        back.insert(0, fmt::format("L{:.1f} {:.1f}", x, height(low)));
      else if (high > low)
        back += fmt::format("M{:.1f} {:.1f}h6m-3 0V{:.1f}m-3 0h6", x - 3, height(high), height(low));
      dots += fmt::format("M{:.1f} {:.1f}h0", x, y_(value));
    }
    const bool loose = layer.mark == Mark::kPoints || layer.mark == Mark::kDots;
    if (!loose) path(main + (layer.mark == Mark::kBand ? back : ""), layer);
    if (layer.mark != Mark::kBand && !back.empty()) path(back, {Mark::kLine, layer.colour, "", {}});
    if (loose || layer.mark == Mark::kLinePoints || (layer.curve.x.size() == 1 && layer.mark == Mark::kLine))
      path(dots, {loose ? layer.mark : Mark::kPoints, layer.colour, "", {}});
  }

  void lattice() {
    const double left = (kLeft + kRight - kPanel) / 2;
    std::map<int, std::string> runs;
    for (std::size_t row = 0; row < plot_.cells.size(); ++row) {
      const std::vector<int>& cells = plot_.cells[row];
      for (std::size_t begin = 0, end = 0; begin < cells.size(); begin = end) {
        while (end < cells.size() && cells[end] == cells[begin]) ++end;
        runs[cells[begin]] += fmt::format("M{} {}h{}v1H{}z", begin, row, end - begin, begin);
      }
    }
    body_ += fmt::format(R"x(<g shape-rendering="crispEdges" transform="translate({} {}) scale({:.4f})">)x", left, top_,
                         kPanel / static_cast<double>(plot_.cells.size()));
    for (const auto& [spin, steps] : runs)
      body_ += fmt::format(
          R"(<path d="{}" fill="{}"/>)", steps,
          spin == 1 ? "#f3e3c3" : (spin < 8 ? kInks.at(spin) : fmt::format("hsl({},55%,60%)", spin * 137 % 360)));
    body_ += fmt::format(R"(</g><rect x="{}" y="{}" width="{}" height="{}" fill="none" stroke="#444"/>)", left, top_,
                         kPanel, kPanel);
    text(left - 6, top_ + 10, "end", "1");
    text(left - 6, bottom_, "end", std::to_string(plot_.cells.size()));
    text(left, bottom_ + 19, "start", "1");
    text(left + kPanel, bottom_ + 19, "end", std::to_string(plot_.cells.size()));
  }

  const Plot& plot_;
  std::string body_;
  double top_;
  double bottom_;
  Axis x_;
  Axis y_;
};

}  // namespace

double Layer::low(std::size_t point) const {
  if (!lows.empty()) return lows[point];
  return errors.empty() ? kUnknown : curve.y[point] - errors[point];
}

double Layer::high(std::size_t point) const {
  if (!highs.empty()) return highs[point];
  return errors.empty() ? kUnknown : curve.y[point] + errors[point];
}

Plot& Plot::add(Mark mark, Colour colour, std::string label, Curve curve, std::vector<double> errors) {
  if (curve.y.size() != curve.x.size() || (!errors.empty() && errors.size() != curve.x.size()))
    throw std::logic_error(fmt::format("the plot \"{}\" has a curve whose parts differ in length", title));
  layers.push_back({mark, colour, std::move(label), std::move(curve), std::move(errors)});
  return *this;
}

Plot& Plot::add(Mark mark, Colour colour, std::string label, const Histogram& histogram) {
  Curve curve;
  for (const double share : histogram.shares) {
    curve.x.push_back(histogram.first + (static_cast<double>(curve.x.size()) + 0.5) * histogram.width);
    curve.y.push_back(share / histogram.width);
  }
  layers.push_back({mark, colour, std::move(label), std::move(curve), {}, histogram.width});
  return *this;
}

std::string to_svg(const Plot& plot) { return Canvas(plot).render(); }

std::string escape_markup(std::string_view text) {
  static const std::map<char, std::string> kEntities = {
      {'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&#39;"}};
  const bool valid = is_utf8(text);
  std::string escaped;
  for (const char c : printable(text))
    escaped += kEntities.contains(c) ? kEntities.at(c) : std::string(1, valid || (c & 0x80) == 0 ? c : '?');
  return escaped;
}

}  // namespace lockstep
