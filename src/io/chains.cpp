#include "io/chains.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/encoding.hpp"
#include "io/inputs.hpp"
#include "io/matrix.hpp"
#include "io/netcdf.hpp"
#include "io/table.hpp"

namespace lockstep {
namespace {

/// CmdStan writes theta[1,2] as theta.1.2.
std::string with_brackets(const std::string& name) {
  std::vector<std::string> parts = split(name, '.');
  const std::string base = parts[0];
  parts.erase(parts.begin());
  const bool indexed = !parts.empty() && std::all_of(parts.begin(), parts.end(), [](const std::string& part) {
    return to_count(part).has_value();
  });
  return indexed ? fmt::format("{}[{}]", base, join(parts, ",")) : name;
}

/// The value in a comment of CmdStan's such as "#   thin = 1 (Default)".
std::string stan_setting(std::string_view text, const std::string& name) {
  for (std::size_t begin = 0; text.substr(begin).starts_with('#');) {
    const std::size_t end = std::min(text.find('\n', begin), text.size() - 1);
    const std::vector<std::string> sides = split(text.substr(begin + 1, end - begin), '=');
    if (sides.size() == 2 && trim(sides[0]) == name) return split(trim(sides[1]), ' ')[0];
    begin = end + 1;
  }
  return "";
}

std::size_t warmup_rows(std::string_view text) {
  const std::string saved = stan_setting(text, "save_warmup");
  if (saved != "1" && saved != "true") return 0;
  const Count thin = std::max<Count>(to_count(stan_setting(text, "thin")).value_or(1), 1);
  return (to_count(stan_setting(text, "num_warmup")).value_or(0) + thin - 1) / thin;
}

/// The rows of each chain, in order of iteration.
std::map<double, std::vector<std::size_t>> rows_by_chain(const Table& table, std::size_t first_row,
                                                         std::set<std::size_t>& used) {
  const auto find = [&](std::initializer_list<std::string_view> names) {
    for (std::size_t column = 0; column < table.header.size(); ++column)
      if (std::find(names.begin(), names.end(), lowercase(table.header[column])) != names.end())
        return *used.insert(column).first;
    return table.columns;
  };
  const std::size_t chain = find({".chain", "chain", "chain__"});
  const std::size_t iteration = find({".iteration", "iteration", "iter__"});
  const std::size_t draw = find({".draw", "draw", "draw__"});
  const std::size_t order = iteration < table.columns ? iteration : draw;
  std::map<double, std::vector<std::size_t>> rows;
  for (std::size_t row = first_row; row < table.rows; ++row) {
    for (const std::size_t column : used)
      if (std::isnan(table.at(row, column))) refuse("{}: {} is not a number.", table.place(row), table.header[column]);
    rows[chain < table.columns ? table.at(row, chain) : 0].push_back(row);
  }
  for (auto& [number, own] : rows)
    if (order < table.columns)
      std::stable_sort(own.begin(), own.end(),
                       [&](std::size_t a, std::size_t b) { return table.at(a, order) < table.at(b, order); });
  return rows;
}

StoredChains read_table_of_chains(const std::string& file) {
  const std::string text = decode_text(read_file(file), file);
  const Table table = read_table(text, file, {.finite = false, .most_columns = limits::kObservables});
  const std::size_t warmup = warmup_rows(text);
  if (warmup >= table.rows) refuse("{} holds only warm-up draws.", file);
  std::set<std::size_t> used;
  const auto rows = rows_by_chain(table, warmup, used);
  StoredChains stored;
  stored.chains = rows.size();
  stored.steps = rows.begin()->second.size();
  if (warmup > 0) stored.notes.push_back(fmt::format("{}: left out {} of warm-up.", file, counted(warmup, "draw")));
  const bool from_stan = std::find(table.header.begin(), table.header.end(), "lp__") != table.header.end();
  for (std::size_t column = 0; column < table.columns; ++column) {
    std::vector<double> draws;
    for (const auto& [number, own] : rows) {
      if (own.size() != stored.steps)
        refuse("{}: chain {} has {}, but the first has {}.", file, number, counted(own.size(), "draw"), stored.steps);
      for (const std::size_t row : own) draws.push_back(table.at(row, column));
    }
    const std::string name =
        !table.header.empty() ? table.header[column] : (table.columns == 1 ? "x" : fmt::format("x[{}]", column + 1));
    if (used.contains(column)) continue;
    if (name.ends_with("__")) stored.take_diagnostic(name, draws);
    if (name.ends_with("__") && name != "lp__") continue;
    stored.names.push_back(from_stan ? with_brackets(name) : name);
    stored.draws.push_back(std::move(draws));
  }
  return stored;
}

void append_chains(StoredChains& all, const StoredChains& more, const std::string& file,
                   const std::string& first_file) {
  if (more.steps != all.steps)
    refuse("{} has {} in each chain, but {} has {}.", file, counted(more.steps, "draw"), first_file, all.steps);
  if (more.names.size() != all.names.size())
    refuse("{} has {}, but {} has {}.", file, counted(more.names.size(), "variable"), first_file, all.names.size());
  const std::vector<std::size_t> order = match_names(all.names, more.names, "the variables of " + file);
  for (std::size_t k = 0; k < order.size(); ++k)
    all.draws[k].insert(all.draws[k].end(), more.draws[order[k]].begin(), more.draws[order[k]].end());
  all.chains += more.chains;
  all.acceptance +=
      (more.acceptance - all.acceptance) * static_cast<double>(more.chains) / static_cast<double>(all.chains);
  all.divergences += more.divergences;
  all.gradients += more.gradients;
  all.notes.insert(all.notes.end(), more.notes.begin(), more.notes.end());
}

}  // namespace

void StoredChains::take_diagnostic(const std::string& name, const std::vector<double>& values) {
  const double total = std::accumulate(values.begin(), values.end(), 0.0);
  if (!(total >= 0 && total < 1e18)) return;
  if (name == "divergent__" || name == "diverging") divergences = static_cast<Count>(total);
  if (name == "n_leapfrog__" || name == "n_steps") gradients = static_cast<Count>(total);
  if (name == "accept_stat__" || name == "acceptance_rate") acceptance = total / static_cast<double>(values.size());
}

StoredChains read_chains(const std::vector<std::string>& files) {
  if (files.empty()) refuse("name the files that hold the chains.");
  StoredChains all;
  for (const std::string& file : files) {
    StoredChains own = extension_of(file) == ".nc" ? read_netcdf(file) : read_table_of_chains(file);
    if (own.names.empty()) refuse("{} holds no variables.", file);
    if (std::set(own.names.begin(), own.names.end()).size() != own.names.size())
      refuse("{} has two columns of the same name.", file);
    if (&file == files.data())
      all = std::move(own);
    else
      append_chains(all, own, file, files[0]);
  }
  return all;
}

}  // namespace lockstep
