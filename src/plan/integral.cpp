// Plain and importance-sampled Monte Carlo (Zhang, section 1; physics chapter, section 7.5).
#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/planners.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// Hill's estimate of k, where the weights' tail falls as w^(-1/k). Above 1/2 their variance is infinite.
double tail_shape(std::vector<double> weights) {
  constexpr std::size_t kShortestTail = 5;
  weights = finite_only(std::move(weights));
  std::erase(weights, 0);
  const auto count = static_cast<double>(weights.size());
  const auto top = static_cast<std::size_t>(std::min(count / 5, 3 * std::sqrt(count)));  // As in Pareto smoothing.
  if (top < kShortestTail) return kUnknown;
  std::partial_sort(weights.begin(), weights.begin() + static_cast<long>(top) + 1, weights.end(), std::greater());
  double total = 0;
  for (std::size_t k = 0; k < top; ++k) total += std::log(weights[k] / weights[top]);
  return total / static_cast<double>(top);
}

/// Whether the weights have a variance, and are even enough to estimate it.
bool are_trustworthy(double tail, double effective_draws, double draws) {
  constexpr double kEnoughDraws = 100;  // Or a tenth of a small sample.
  constexpr double kDrawsForAnEffectiveOne = 1000;
  if (tail > 0.5) return false;
  return effective_draws > std::max(std::min(kEnoughDraws, draws / 10), draws / kDrawsForAnEffectiveOne);
}

void review_integral(const Outcome& outcome) {
  Summary& summary = outcome.summary;
  const auto draws = static_cast<double>((summary.run.chains - summary.lost) * summary.run.steps);
  const Observable& size = outcome[1];
  const double effective = draws / (1 + size.sd * size.sd / (size.mean * size.mean));
  const double shape = tail_shape(outcome.record.column(outcome.record.sample, 1));
  const double se = outcome[0].sd / std::sqrt(draws);
  summary.derived = {{"integral", outcome[0].mean, se}, {"effective_draws", effective}, {"tail_shape", shape}};
  // The draws are independent, so of the warnings about chains only that about lost ones applies.
  outcome.warnings.clear();
  std::erase_if(summary.notes, [](const std::string& note) { return note.find("weight") != std::string::npos; });
  if (summary.lost > 0) {
    summary.derived[0] = {"integral"};
    outcome.warnings.add(WarningCode::kNonFinite,
                         "the integrand, or its ratio to the proposal, is NaN or infinite for some draws. "
                         "Choose a proposal that stays where it is defined.");
  } else if (size.mean == 0) {
    outcome.warnings.add(WarningCode::kWeights,
                         "the integrand was 0 at every draw. If it is not 0 everywhere, the proposal misses it.");
  } else if (!are_trustworthy(shape, effective, draws)) {
    outcome.warnings.add(
        WarningCode::kWeights,
        fmt::format(
            "a few weights dominate ({:.0f} effective draws of {:.0f}; tail shape {:.2f}), so neither the "
            "value nor its error can be trusted. Use a proposal that is closer to the integrand, with heavier tails.",
            effective, draws, shape));
  }
}

}  // namespace

Plan plan_integral(Planning& planning) {
  const Job& job = planning.job;
  const int dim = planning.settings.whole("dim", 1, 1, limits::kDimension);
  const language::Formula integrand{"the integrand", job.subject};
  const language::Formula proposal{option::kProposal, job.proposal.empty() ? "uniform(0, 1)" : job.proposal};
  Plan plan;
  if (job.proposal.empty())
    plan.notes.emplace_back(fmt::format("the integral is over [0, 1] in each dimension. {} or {} sets another domain.",
                                        option::kBounds, option::kProposal));
  plan.sizes = choose_sizes(job, {Work::Kind::kIndependentDraws});
  plan.channels.add({{"weight"}, {"absolute_weight", {}, 1}});
  plan.reviews = {review_integral};

  const language::Constants constants = planning.constants({integrand, proposal});
  Kernel& kernel = plan.kernel;
  const std::string weights =
      kernel.append(as_fragment(language::compile_integrand(integrand, proposal, dim, constants, "Weights")));
  planning.assemble(plan, kernel.append({.source = include("processes/independent"),
                                         .type = fmt::format("IndependentDraws<{}>", weights)}));
  return plan;
}

}  // namespace lockstep
