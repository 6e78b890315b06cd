#include "plan/phases.hpp"

#include <algorithm>
#include <cmath>

#include "base/options.hpp"
#include "stats/chains.hpp"
#include "stats/warnings.hpp"

namespace lockstep {
namespace {

struct LatticePhase {
  double energy;
  bool ordered;
};

/// The share of the mass that `other` has beside `own`, where that can be told, and otherwise a half.
double weight_of(const exact::SpinModel& model, const LatticePhase& own, const LatticePhase& other,
                 LatticeStart start) {
  const double gap = other.energy - own.energy;
  const double sites = model.sites();
  const auto share = [](double log_odds) { return 1 / (1 + std::exp(-log_odds)); };
  // Chains from a hot start that have not caught up with ordered ones only hold domain walls, which cost a small part
  // of the energy of ordering. So does every Ising model's, which has no disordered phase at the same temperature.
  const double ordering = std::abs(own.energy + (model.ising ? 0 : 1.0 * model.dims / model.states));
  if (start == LatticeStart::kHot && gap > 0 && (model.states == 2 || gap < 0.15 * ordering)) return 0;
  // Ordered phases differ by the field's energy alone, but for how many states each stands for.
  if (own.ordered && other.ordered) return share(-model.beta * sites * gap + std::log(model.states - 1.0));
  if (model.dims != 2 || model.field != 0 || model.states <= 4 || own.ordered == other.ordered) return 0.5;
  // At the transition, which is known, q ordered phases coexist with one that is not.
  const double ordered_odds =
      std::log(model.states) + (model.beta - std::log(1 + std::sqrt(model.states))) * sites * std::abs(gap);
  return share(other.ordered ? ordered_odds : -ordered_odds);
}

std::string cure(const exact::SpinModel& model, LatticeStart start, double weight) {
  if (weight > 0.01 && weight < 0.99)
    return fmt::format("Both may matter, and no run that stays in one gives the average. Use {} or {}.",
                       option::kAnneal, option::kTemper);
  if (weight <= 0.01)
    return fmt::format("That phase is the rarer, but it shifts the average by more than the error. Use {} or {}.",
                       option::kAnneal, option::kTemper);
  if (start == LatticeStart::kOpposite && model.ising)
    return "That phase is the stable one. A cold start is all up, so reverse the sign of the field, which by symmetry "
           "changes no observable. Or use " +
           std::string(option::kAnneal) + ".";
  return fmt::format("That phase is the stable one. Start with {} {}, or use {}.", option::kInit,
                     start == LatticeStart::kCold ? "cold" : "hot", option::kAnneal);
}

}  // namespace

PhaseCheck::PhaseCheck(const exact::SpinModel& spins, LatticeStart start, Count chains)
    : model(spins), own(start), controls(std::clamp<Count>(chains / 128 * 2, 2, 32)) {
  others.fill(start == LatticeStart::kHot ? LatticeStart::kCold : LatticeStart::kHot);
  if (model.field != 0) others[1] = LatticeStart::kOpposite;  // Without a field it is the cold start's mirror image.
}

void PhaseCheck::conclude(const Outcome& outcome) const {
  const Record& record = outcome.controls;
  if (record.chains == 0) return;
  const Observable& energy = outcome[0];
  const double noise =
      energy.mcse * std::sqrt(static_cast<double>(outcome.summary.run.chains));  // Of one chain's mean.
  const Stretch energies(record, 0, 0, record.steps);
  const Stretch orders(record, 1, 0, record.steps);
  const u64 groups = others[0] == others[1] ? 1 : 2;
  // The opposite start comes first, since hot chains reach its phase only by luck.
  for (u64 group = groups; group-- > 0;) {
    Spread gaps;
    Spread order;
    for (u64 chain = group; chain < record.chains; chain += groups) {
      gaps.add(record.shift(0) + energies.mean(chain) - energy.mean);
      order.add(record.shift(1) + orders.mean(chain));
    }
    const double error = std::hypot(std::fmax(gaps.standard_error(), noise / std::sqrt(gaps.count())), energy.mcse);
    if (!(std::abs(gaps.mean()) > 6 * error)) continue;
    const double weight = weight_of(model, {energy.mean, outcome[1].mean > 0.5},
                                    {energy.mean + gaps.mean(), order.mean() > 0.5}, others.at(group));
    if (!(weight * std::abs(gaps.mean()) > 2 * energy.mcse + 1e-9)) continue;
    constexpr std::array kNames = {"a cold start", "the opposite cold start", "a hot start"};
    outcome.warnings.add(
        WarningCode::kTrapped,
        fmt::format("the chains have stayed in the phase where they began, with an energy of {:.4f}. Control chains "
                    "from {} have {:.4f}.",
                    energy.mean, kNames.at(static_cast<int>(others.at(group))), energy.mean + gaps.mean()),
        cure(model, others.at(group), weight));
    withhold_agreement(outcome.summary.observables);
    return;
  }
}

}  // namespace lockstep
