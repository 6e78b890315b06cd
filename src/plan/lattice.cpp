// Plans for Ising and Potts lattices. kernels/processes/spins.hpp describes the tables.
#include "exact/lattice.hpp"

#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "plan/phases.hpp"
#include "stats/chains.hpp"

namespace lockstep {
namespace {

using exact::SpinModel;

/// A sweep in a fixed order that always accepts a move that costs nothing is not ergodic: striped states flip back and
/// forth for ever. Scaling every chance by the same factor keeps detailed balance, and lets any site stay put.
constexpr double kEagerness = 15.0 / 16;

int chance_word(double chance) { return static_cast<int>(static_cast<u32>(std::min(chance * 0x1p32, 0x1p32 - 1))); }
int metropolis_word(double log_ratio) { return chance_word(kEagerness * std::exp(std::min(log_ratio, 0.0))); }

/// Appends the bounds of the colours and the table of neighbours. Returns each site's number, by its position.
std::vector<int> append_geometry(const SpinModel& model, std::vector<int>& ints) {
  const int size = model.size;
  const auto colour = [&](int position) {
    int total = 0;
    for (int dim = 0; dim < model.dims; ++dim, position /= size)
      total += size % 2 == 1 && position % size == size - 1 ? 2 : position % size % 2;
    return total % (2 + size % 2);
  };
  std::vector<int> positions;
  ints.push_back(0);
  for (int wanted = 0; wanted < 3; ++wanted) {
    for (int position = 0; position < model.sites(); ++position)
      if (colour(position) == wanted) positions.push_back(position);
    ints.push_back(static_cast<int>(positions.size()));
  }
  std::vector<int> numbers(positions.size());
  for (std::size_t site = 0; site < positions.size(); ++site) numbers[positions[site]] = static_cast<int>(site);
  for (const int position : positions) {
    for (const int direction : {1, size - 1}) {
      for (int stride = 1; stride < model.sites(); stride *= size) {
        const int coordinate = position / stride % size;
        ints.push_back(numbers[position + ((coordinate + direction) % size - coordinate) * stride]);
      }
    }
  }
  return numbers;
}

void append_ising_table(const SpinModel& model, bool heat_bath, std::vector<int>& ints) {
  for (int key = 0; key < 16; ++key) {
    const int down = key / 2;
    const double cost = 2 * model.beta * (key % 2 == 0 ? 1 : -1) * (2 * model.dims - 2 * down + model.field);
    ints.push_back(heat_bath ? chance_word(1 / (1 + std::exp(cost))) : metropolis_word(-cost));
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

/// `figure` of the pooled mean and variance of a channel, with the jackknife's error from leaving out each chain.
Estimate jackknife(const std::string& name, const Outcome& outcome, u32 channel,
                   const std::function<double(double, double)>& figure) {
  const Stretch whole(outcome.record, channel, 0, outcome.record.steps);
  const auto chains = static_cast<double>(whole.chains());
  double sum = 0;
  double squares = 0;
  for (u64 chain = 0; chain < whole.chains(); ++chain) {
    sum += whole.mean(chain);
    squares += whole.mean_square(chain);
  }
  const auto from = [&](double total, double total_squares, double count) {
    return figure(outcome.record.shift(channel) + total / count,
                  total_squares / count - total * total / (count * count));
  };
  Spread left_out;
  for (u64 chain = 0; chain < whole.chains(); ++chain)
    left_out.add(from(sum - whole.mean(chain), squares - whole.mean_square(chain), chains - 1));
  return {name, from(sum, squares, chains), (chains - 1) * left_out.standard_error()};
}

void conclude_lattice(const SpinModel& model, const std::vector<int>& numbers, const Outcome& outcome) {
  const double scale = model.beta * model.sites();
  Summary& summary = outcome.summary;
  summary.derived = {
      jackknife("heat", outcome, 0, [&](double, double variance) { return model.beta * scale * variance; }),
      jackknife("susceptibility", outcome, 1, [&](double, double variance) { return scale * variance; }),
      jackknife("binder", outcome, 2, [](double mean, double variance) { return (2 - variance / (mean * mean)) / 3; })};
  const std::map<std::string, double> known = exact::lattice_averages(model);
  for (Estimate& estimate : summary.derived)
    if (known.contains(estimate.name)) estimate.exact = known.at(estimate.name);
  for (std::size_t k = 0; k < (model.ising ? 3 : 4); ++k)
    if (known.contains(outcome[k].name)) outcome[k].exact.mean = known.at(outcome[k].name);

  const int shown = std::min(model.size, 128);
  summary.snapshot.assign(shown, {});
  for (int row = 0; row < shown; ++row) {
    for (int column = 0; column < shown; ++column) {
      const std::size_t site = numbers[row * model.size + column];
      summary.snapshot[row].push_back(outcome.first_state[site / 4 * bytes_of(summary.run.precision) + site % 4]);
    }
  }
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
  const bool heat_bath = settings.choice("update", {"metropolis", "heat-bath"}) == 1;

  Plan plan;
  Kernel& kernel = plan.kernel;
  const bool packed = model.ising && model.size % 8 == 0;
  kernel.source = include(packed ? "processes/packed_ising" : "processes/spins");
  kernel.reals = {model.field};
  const Count chains = planning.job.chains.value_or(kDefaultChains);
  const PhaseCheck check(model, hot ? LatticeStart::kHot : LatticeStart::kCold, chains);
  plan.controls = check.controls;
  kernel.ints = {static_cast<int>(check.own), static_cast<int>(chains), static_cast<int>(check.others[0]),
                 static_cast<int>(check.others[1])};
  std::vector<int> numbers = append_geometry(model, kernel.ints);
  (model.ising ? append_ising_table : append_potts_table)(model, heat_bath, kernel.ints);
  const u32 words = (model.sites() + 3) / 4;
  declare_state(kernel, {"spins"}, FieldType::kInteger, words);
  kernel.working_values = words;
  kernel.sheet_bytes = model.sites() > kSharedSites ? 4 * words : 0;
  kernel.parallelism = model.sites() / 4;
  plan.variables = {{"energy"}, {"magnetization", {}, 1}, {"magnetization2", {}, 2}};
  if (!model.ising) plan.variables.push_back({"first", {}, 3});
  plan.default_warmup = 1000;
  plan.first_state = "spins";
  plan.conclude = [model, check, numbers = std::move(numbers)](const Outcome& outcome) {
    conclude_lattice(model, numbers, outcome);
    check.conclude(outcome);
  };
  const std::string rule = model.ising ? fmt::format("Ising<{}>", model.dims)
                                       : fmt::format("Potts<{}, {}, {}>", model.dims, model.states, heat_bath);
  planning.assemble(plan, packed ? fmt::format("PackedIsing<{}, {}, Fields>", model.size, model.dims)
                                 : fmt::format("Lattice<{}, {}, {}, Fields>", model.sites(), model.dims, rule));
  return plan;
}

}  // namespace lockstep
