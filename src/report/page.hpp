// A self-contained HTML page. Everything that it is given is text, and is escaped.
#pragma once

#include <filesystem>

#include "report/format.hpp"
#include "report/plot.hpp"

namespace lockstep {

class Page {
 public:
  explicit Page(std::string title) : title_(std::move(title)) {}

  void heading(const std::string& text);
  /// `style` is empty, "lead", "warning" or "command".
  void paragraph(const std::string& text, const char* style = "");
  void table(const TextTable& table);
  void plots(const std::vector<Plot>& plots);
  std::string html() const;
  /// Writes report.html, and each plot as a picture and a table of its own.
  void save(const std::filesystem::path& folder) const;

 private:
  std::string title_;
  std::string body_;
  std::size_t plots_ = 0;
  std::vector<std::pair<std::string, std::string>> files_;
};

}  // namespace lockstep
