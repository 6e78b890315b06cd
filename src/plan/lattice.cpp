// Plans for Ising and Potts lattices. kernels/processes/ising.hpp and spins.hpp describe the tables.
#include "exact/lattice.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "plan/phases.hpp"
#include "plan/spin_layout.hpp"
#include "stats/chains.hpp"
#include "stats/evidence.hpp"

namespace lockstep {
namespace {

using exact::SpinModel;

/// A sweep in a fixed order that always accepts a move that costs nothing is not ergodic: striped states flip back and
/// forth for ever. Scaling every chance by the same factor keeps detailed balance, and lets any site stay put.
constexpr double kEagerness = 15.0 / 16;

int chance_word(double chance) { return static_cast<int>(static_cast<u32>(std::min(chance * 0x1p32, 0x1p32 - 1))); }
int metropolis_word(double log_ratio) { return chance_word(kEagerness * std::exp(std::min(log_ratio, 0.0))); }

enum class Update { kMetropolis, kHeatBath, kCluster };

/// From so many unlike neighbours on, a spin's chance to flip stays the same. Where nothing but a ferromagnet's bonds
/// counts, Metropolis takes every flip alike that does not raise the energy.
int most_unlike(const SpinModel& model, Update update) {
  const bool levels_off = update == Update::kMetropolis && model.field == 0 && model.beta >= 0;
  return levels_off ? model.dims : 2 * model.dims;
}

void append_ising_table(const SpinModel& model, Update update, std::vector<int>& ints) {
  for (const int spin : {1, -1}) {
    for (int unlike = 0; unlike <= most_unlike(model, update); ++unlike) {
      const double cost = 2 * model.beta * (2 * model.dims - 2 * unlike + spin * model.field);
      const int chance = update == Update::kHeatBath ? chance_word(1 / (1 + std::exp(cost))) : metropolis_word(-cost);
      for (const int word : spell_out_chance(static_cast<u32>(chance))) ints.push_back(word);
    }
  }
}

void append_potts_table(const SpinModel& model, bool heat_bath, std::vector<int>& ints) {
  const int bonds = 2 * model.dims;
  if (!heat_bath) {
    for (int gained = -bonds; gained <= bonds; ++gained)
      for (const int first : {-1, 0, 1}) ints.push_back(metropolis_word(model.beta * (gained + model.field * first)));
    return;
  }
  std::vector<double> logs;
  for (const double field : {model.field, 0.0})
    for (int like = 0; like <= bonds; ++like) logs.push_back(model.beta * (like + field));
  std::vector<double> ranked = logs;
  std::sort(ranked.begin(), ranked.end());
  for (std::size_t level = 0; level < 16; ++level)
    ints.push_back(level < logs.size()
                       ? static_cast<int>(std::lower_bound(ranked.begin(), ranked.end(), logs[level]) - ranked.begin())
                       : 0);
  for (const double heaviest : ranked)
    for (const double log : logs)
      ints.push_back(static_cast<int>(std::lround(0x1p24 * std::exp(std::min(log - heaviest, 0.0)))));
}

std::vector<int> rule_table(const SpinModel& model, Update update) {
  std::vector<int> table;
  const double coupling = model.beta * (model.ising ? 2 : 1);
  if (update == Update::kCluster) {
    table = {chance_word(-std::expm1(-coupling)), chance_word(-std::expm1(-coupling * std::abs(model.field))),
             model.field < 0 ? 1 : 0};
  } else if (model.ising) {
    append_ising_table(model, update, table);
  } else {
    append_potts_table(model, update == Update::kHeatBath, table);
  }
  table.resize(kRuleInts);
  return table;
}

/// `figure` of the pooled mean and variance of a channel.
Estimate pooled(const std::string& name, const Outcome& outcome, u32 channel,
                const std::function<double(double, double)>& figure) {
  const Stretch whole(outcome.record, channel, 0, outcome.record.steps);
  const std::vector<std::size_t>& families = outcome.families;
  std::vector<double> sums(3 * (families.empty() ? whole.chains() : whole.chains() / kBlock));
  for (u64 chain = 0; chain < whole.chains(); ++chain) {
    double* own = &sums[3 * (families.empty() ? chain : families[chain])];
    own[0] += 1;
    own[1] += whole.mean(chain);
    own[2] += whole.mean_square(chain);
  }
  return jackknife(name, sums, 3, [&](const std::vector<double>& totals) {
    const double mean = totals[1] / totals[0];
    return figure(outcome.record.shift(channel) + mean, totals[2] / totals[0] - mean * mean);
  });
}

std::string temper_lattice(Planning& planning, const SpinModel& model, Update update, Plan& plan,
                           const std::string& chain) {
  if (model.beta == 0) refuse("at beta = 0 the lattice is its own reference, so there is nothing to cool.");
  const auto at = [model](double beta) {
    SpinModel warmer = model;
    warmer.beta = beta;
    return warmer;
  };
  const auto exact_log_z = [at](double beta) {
    const std::map<std::string, double> known = exact::lattice_averages(at(beta));
    return known.contains("log_z") ? known.at("log_z") : kUnknown;
  };
  plan.tempering = {.beta = model.beta,
                    .sites = 1.0 * model.sites(),
                    .log_reference = model.sites() * std::log(model.states),
                    .table_offset = plan.kernel.ints.size() - kRuleInts,
                    .table = [=](double beta) { return rule_table(at(beta), update); },
                    .exact_log_z = exact_log_z};
  plan.default_chains = planning.job.temper ? 64 : (model.sites() <= 1024 ? 4096 : 2048);
  plan.default_warmup = planning.job.temper ? 1000 : 50;
  plan.default_steps = planning.job.temper ? 4000 : 200;
  // The rungs that are needed grow as the root of the sites.
  const auto most_rungs = static_cast<u32>(std::min(16 + 3 * std::sqrt(model.sites()), 256.0));
  plan.kernel.ints.resize(plan.kernel.ints.size() + std::size_t{kRuleInts} * most_rungs);
  return declare_rungs(planning, plan, chain, most_rungs, update == Update::kCluster ? 3 : 20);
}

/// Gives the kernel a bit for each spin, and returns the C++ type of its chain.
std::string declare_bits(const SpinModel& model, Update update, const SpinLayout& layout, Kernel& kernel) {
  Scope shape(kernel, "Shape");
  shape.setting("kSites", model.sites());
  shape.setting("kDims", model.dims);
  shape.setting("kWords", layout.words);
  shape.setting("kSecondColour", layout.colours[1]);
  shape.setting("kThirdColour", layout.colours[2]);
  shape.setting("kPieces", layout.pieces);
  shape.setting("kMostUnlike", most_unlike(model, update));
  shape.setting("kField", model.field != 0);
  kernel.source = include("processes/ising") + shape.definition();
  const int columns = static_cast<int>(layout.table.size()) / layout.words;
  kernel.by_columns = {{false, kernel.ints.size(), layout.words, columns}};
  // With four words or more, a warp for each chain leaves less of a GPU idle than a thread for each would.
  kernel.parallelism = layout.words >= 4 ? std::max(layout.words, kWarp) : 1;
  return "Ising<Shape, Fields>";
}

/// Gives the kernel a byte for each spin, and returns the C++ type of its chain.
std::string declare_bytes(const SpinModel& model, Update update, const SpinLayout& layout, Kernel& kernel) {
  const bool clusters = update == Update::kCluster;
  kernel.source = include(clusters ? "processes/clusters" : "processes/spins");
  kernel.ints.insert(kernel.ints.end(), layout.colours.begin(), layout.colours.end());
  kernel.parallelism = model.sites() / 4;
  const std::string rule =
      model.ising ? fmt::format("IsingSpins<{}>", model.dims)
                  : fmt::format("Potts<{}, {}, {}>", model.dims, model.states, update == Update::kHeatBath);
  return fmt::format("{}<{}, {}, {}, Fields>", clusters ? "Clusters" : "Lattice", model.sites(), model.dims, rule);
}

/// Gives the kernel its spins and its tables, after the starts, and returns the C++ type of its chain.
std::string declare_spins(const SpinModel& model, Update update, Plan& plan) {
  Kernel& kernel = plan.kernel;
  const bool clusters = update == Update::kCluster;
  const bool bits = model.ising && !clusters;
  SpinLayout layout = bits ? lay_out_bits(model) : lay_out_bytes(model, !clusters);
  std::string chain = (bits ? declare_bits : declare_bytes)(model, update, layout, kernel);
  kernel.ints.insert(kernel.ints.end(), layout.table.begin(), layout.table.end());
  for (const int word : rule_table(model, update)) kernel.ints.push_back(word);
  declare_state(kernel, {"spins"}, FieldType::kInteger, layout.words);
  const u64 nodes = clusters ? model.sites() + 1 : 0;
  kernel.int32 = true;
  kernel.overlaps = false;
  kernel.working_values = layout.words + nodes;
  kernel.sheet_bytes = sheet_bytes(sizeof(u32) * layout.words, sizeof(int) * nodes);
  plan.lattice = std::make_shared<PlannedLattice>(PlannedLattice{model, layout.bits, std::move(layout.places)});
  return chain;
}

/// `cells` are a chain's, of `cell_bytes` each, and hold a word of spins in their first four.
int spin_at(const PlannedLattice& lattice, const std::string& cells, std::size_t cell_bytes, int position) {
  const std::size_t bit = std::size_t{1} * lattice.places[position] * lattice.spin_bits;
  const auto byte = static_cast<u8>(cells[bit / 32 * cell_bytes + bit % 32 / 8]);
  return (byte >> bit % 8) % (1 << lattice.spin_bits);
}

void conclude_lattice(const PlannedLattice& lattice, const Outcome& outcome) {
  const SpinModel& model = lattice.model;
  const double scale = model.beta * model.sites();
  Summary& summary = outcome.summary;
  summary.derived.insert(
      summary.derived.begin(),
      {pooled("heat", outcome, 0, [&](double, double variance) { return model.beta * scale * variance; }),
       pooled("susceptibility", outcome, 1, [&](double, double variance) { return scale * variance; }),
       pooled("binder", outcome, 2, [](double mean, double variance) { return (2 - variance / (mean * mean)) / 3; })});
  const std::map<std::string, double> known = exact::lattice_averages(model);
  for (Estimate& estimate : summary.derived)
    if (known.contains(estimate.name)) estimate.exact = known.at(estimate.name);
  for (std::size_t k = 0; k < (model.ising ? 3 : 4); ++k)
    if (known.contains(outcome[k].name)) outcome[k].exact.mean = known.at(outcome[k].name);

  const int shown = std::min(model.size, 128);
  summary.snapshot.assign(shown, {});
  const std::size_t cell_bytes = bytes_of(summary.run.precision);
  for (int row = 0; row < shown; ++row)
    for (int column = 0; column < shown; ++column)
      summary.snapshot[row].push_back(spin_at(lattice, outcome.first_state, cell_bytes, row * model.size + column));
}

}  // namespace

Plan plan_lattice(Planning& planning) {
  Settings& settings = planning.settings;
  SpinModel model{.ising = planning.job.subject == "ising"};
  model.dims = settings.whole("dims", 2, 2, 3);
  model.size = settings.whole("size", 16, 3, static_cast<int>(std::pow(limits::kSites + 0.5, 1.0 / model.dims)));
  model.states = model.ising ? 2 : settings.whole("q", 3, 2, 64);
  model.beta = settings.number("beta", model.ising ? 0.4 : 1);
  model.field = settings.number("field", 0);
  const std::string& init = planning.job.init;
  if (!init.empty() && init != "hot" && init != "cold") refuse("{} for a lattice is hot or cold.", option::kInit);
  const bool hot = init.empty() ? settings.choice("start", {"hot", "cold"}) == 0 : init == "hot";
  const auto update = static_cast<Update>(settings.choice("update", {"metropolis", "heat-bath", "cluster"}));
  const bool clusters = update == Update::kCluster;
  if (clusters && model.beta < 0) refuse("update=cluster bonds like spins, so it needs a beta that is not negative.");
  if (clusters && !model.ising && model.field < 0)
    refuse("update=cluster bonds spins to a field that favours them, so for potts the field must not be negative.");
  const bool tempered = planning.job.temper || planning.job.anneal;

  Plan plan;
  Kernel& kernel = plan.kernel;
  kernel.reals = {model.field};
  const Count chains = planning.job.chains.value_or(kDefaultChains);
  const PhaseCheck check(model, hot ? LatticeStart::kHot : LatticeStart::kCold, chains);
  plan.controls = tempered ? 0 : check.controls;
  kernel.ints = {static_cast<int>(check.own), static_cast<int>(chains), static_cast<int>(check.others[0]),
                 static_cast<int>(check.others[1])};
  kernel.ints.resize(kLatticeStartInts);
  const std::string chain = declare_spins(model, update, plan);
  plan.variables = {{"energy"}, {"magnetization", {}, 1}, {"magnetization2", {}, 2}};
  if (!model.ising) plan.variables.push_back({"first", {}, 3});
  plan.default_warmup = 1000;
  plan.first_state = "spins";
  plan.conclude = [lattice = plan.lattice, check](const Outcome& outcome) {
    conclude_lattice(*lattice, outcome);
    check.conclude(outcome);
  };
  planning.assemble(plan, tempered ? temper_lattice(planning, model, update, plan, chain) : chain);
  return plan;
}

}  // namespace lockstep
