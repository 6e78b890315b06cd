#include "studies/results.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "report/json.hpp"
#include "report/page.hpp"

namespace lockstep::studies {
namespace {

const char* relation_name(const Check& check) {
  return check.relation == Check::Relation::kNear ? "near"
                                                  : (check.relation == Check::Relation::kAbove ? "above" : "below");
}

TextTable table_of(const Study& study) {
  TextTable table = {{"check", "measured", "se", "expected", "result"}};
  for (const Check& check : study.checks) {
    const std::string bound = check.relation == Check::Relation::kNear ? "" : relation_name(check) + std::string(" ");
    table.push_back(
        {check.name, figure_within(check.measured, check.se), check.se > 0 ? figure(check.se, 2) : "-",
         bound + figure(check.expected, 6) + (check.allowance > 1e-6 ? " ± " + figure(check.allowance, 2) : ""),
         check.passed() ? "pass" : "FAIL"});
  }
  return table;
}

std::string outcome(const Study& study) {
  return fmt::format("{} of {} passed.",
                     std::count_if(study.checks.begin(), study.checks.end(), std::mem_fn(&Check::passed)),
                     counted(study.checks.size(), "check"));
}

Json describe(const Study& study) {
  Json json = {{"format", kJsonFormat}, {"name", study.name}, {"seed", study.seed}, {"passed", study.passed()}};
  for (const Check& check : study.checks)
    json["checks"].push_back({{"name", check.name},
                              {"measured", check.measured},
                              {"se", check.se},
                              {"expected", check.expected},
                              {"relation", relation_name(check)},
                              {"allowance", check.allowance},
                              {"passed", check.passed()}});
  return json;
}

void add_study(Page& page, const Study& study) {
  page.paragraph(fmt::format("{} {}", study.question, outcome(study)), study.passed() ? "lead" : "warning");
  page.plots(study.plots);
  page.table(table_of(study));
  page.paragraph(fmt::format(
      "Source: {}. A check passes within five standard errors and the stated allowance, or beyond its bound by three.",
      study.source));
  page.paragraph(fmt::format("lockstep study {} {} {}", study.name, option::kSeed, study.seed), "command");
}

}  // namespace

std::string to_text(const Study& study) {
  return fmt::format("{}: {} ({})\n\n{}{}\n\n", study.name, study.question, study.source, align(table_of(study)),
                     outcome(study));
}

std::string to_json(const Study& study) { return dump(describe(study)); }

std::string to_json(const std::vector<Study>& studies) {
  Json json = {{"format", kJsonFormat}};
  for (const Study& study : studies) json["studies"].push_back(describe(study));
  return dump(json);
}

std::string catalogue_json() {
  Json json = {{"format", kJsonFormat}};
  for (const Entry& entry : catalogue())
    json["studies"].push_back({{"name", entry.name}, {"question", entry.question}, {"source", entry.source}});
  return dump(json);
}

void write_results(const std::filesystem::path& folder, const Study& study) {
  Page page("Study: " + study.name);
  add_study(page, study);
  page.save(folder);
  write_file(folder / "summary.json", to_json(study));
}

void write_results(const std::filesystem::path& folder, const std::vector<Study>& studies) {
  Page page("All studies");
  for (const Study& study : studies) {
    page.heading(study.name);
    add_study(page, study);
  }
  page.save(folder);
  write_file(folder / "summary.json", to_json(studies));
}

}  // namespace lockstep::studies
