#include "report/page.hpp"

#include <fmt/core.h>

#include "base/files.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<style>
body { font: 16px/1.5 Helvetica, Arial, sans-serif; color: #222; background: #fff; max-width: 1400px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin-top: 1.6em; border-bottom: 1px solid #ddd; }
p { max-width: 62em; overflow-wrap: anywhere; }
.lead { font-size: 1.15em; border-left: 4px solid #0072b2; padding-left: .7em; }
.warning { border-left: 4px solid #d55e00; padding-left: .7em; }
.command { font-family: monospace; background: #f3f3f3; padding: .6em; white-space: pre-wrap; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(400px, 100%), 1fr)); gap: 1em; }
figure { margin: 0; break-inside: avoid; }
figure svg { width: 100%; height: auto; }
figcaption { font-size: .85em; color: #555; padding: 0 1em; }
.table { overflow-x: auto; margin: 1em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92em; }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #e4e4e4; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
</style>
)";

/// Only letters and digits of a title reach a file's name.
std::string slug(const std::string& title) {
  std::string name;
  for (const char c : lowercase(title.substr(0, 60))) {
    const bool plain = (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9');
    if (plain || !name.ends_with('-')) name += plain ? c : '-';
  }
  return name.ends_with('-') ? name.substr(0, name.size() - 1) : name;
}

}  // namespace

void Page::heading(const std::string& text) { body_ += fmt::format("<h2>{}</h2>\n", escape_markup(text)); }

void Page::paragraph(const std::string& text, const char* style) {
  body_ += fmt::format("<p class=\"{}\">{}</p>\n", style, escape_markup(text));
}

void Page::table(const TextTable& table) {
  body_ += "<div class=\"table\"><table>\n";
  for (const auto& row : table) {
    body_ += "<tr>";
    for (const std::string& cell : row)
      body_ += fmt::format("<{0}>{1}</{0}>", &row == table.data() ? "th" : "td", escape_markup(cell));
    body_ += "</tr>\n";
  }
  body_ += "</table></div>\n";
}

void Page::plots(const std::vector<Plot>& plots) {
  body_ += "<div class=\"plots\">\n";
  for (const Plot& plot : plots) {
    const std::string stem = fmt::format("plot-{:02}-{}", ++plots_, slug(plot.title));
    const std::string svg = to_svg(plot);
    files_.emplace_back(stem + ".svg", svg);
    files_.emplace_back(stem + ".csv", to_csv(plot));
    body_ += fmt::format("<figure>{}<figcaption>{}</figcaption></figure>\n", svg, escape_markup(plot.caption));
  }
  body_ += "</div>\n";
}

void Page::save(const std::filesystem::path& folder) const {
  for (const std::filesystem::path& earlier : saved_plots(folder)) std::filesystem::remove(earlier);
  for (const auto& [name, text] : files_) write_file(folder / name, text);
  write_file(folder / "report.html", html());
}

std::string Page::html() const {
  return fmt::format("{0}<title>{1}</title></head>\n<body><h1>{1}</h1>\n{2}</body></html>\n", kHead,
                     escape_markup(title_), body_);
}

}  // namespace lockstep
