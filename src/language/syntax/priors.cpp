#include "language/syntax/priors.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "language/syntax/target_terms.hpp"

namespace lockstep::language {
namespace {

using Kind = Expr::Kind;

enum class Prior { kNormalised, kAbsent, kCutShort, kUnclear };

/// An end of a family's support is a number, one of its arguments, or absent.
struct End {
  std::optional<double> number{};
  std::size_t argument = 0;
};

struct Support {
  End lower{};
  End upper{};
  std::string_view constraint{};  ///< The type whose values it covers, if that is no plain one.
};

std::optional<Support> support_of(const std::string& family) {
  const auto among = [&](std::initializer_list<std::string_view> names) {
    return std::find(names.begin(), names.end(), family) != names.end();
  };
  if (family.starts_with("multi_") ||
      among({"normal", "std_normal", "cauchy", "student_t", "double_exponential", "logistic", "gumbel", "skew_normal",
             "skew_double_exponential", "exp_mod_normal"}))
    return Support{};
  if (among({"lognormal", "chi_square", "inv_chi_square", "scaled_inv_chi_square", "exponential", "gamma", "inv_gamma",
             "weibull", "frechet", "rayleigh", "loglogistic"}))
    return Support{.lower = {0}};
  if (among({"beta", "beta_proportion"})) return Support{{0}, {1}};
  if (among({"pareto", "pareto_type_2"})) return Support{.lower = {.argument = 1}};
  if (family == "uniform") return Support{{.argument = 1}, {.argument = 2}};
  if (family == "dirichlet") return Support{.constraint = "simplex"};
  if (family == "lkj_corr") return Support{.constraint = "corr_matrix"};
  if (family == "lkj_corr_cholesky") return Support{.constraint = "cholesky_factor_corr"};
  if (among({"wishart", "inv_wishart"})) return Support{.constraint = "cov_matrix"};
  if (among({"wishart_cholesky", "inv_wishart_cholesky"})) return Support{.constraint = "cholesky_factor_cov"};
  return {};
}

bool is_same(const Expr& a, const Expr& b) {
  if (const std::optional<double> number = literal_value(a)) return number == literal_value(b);
  return a.kind == b.kind && a.text == b.text &&
         std::equal(a.args.begin(), a.args.end(), b.args.begin(), b.args.end(), is_same);
}

/// Whether an outcome is the parameter, or some of its elements, and no function of it.
bool is_itself(const Expr& outcome, const std::string& name) {
  const bool reshapes = (outcome.kind == Kind::kUnary && outcome.text == "'") ||
                        (outcome.kind == Kind::kCall && (outcome.text == "to_vector" || outcome.text == "to_array_1d"));
  if (outcome.kind == Kind::kIndex || reshapes) return is_itself(outcome.args[0], name);
  return outcome.kind == Kind::kName && outcome.text == name;
}

/// What a declared bound does to a density on one side, where `side` is 0 below and 1 above.
Prior effect_of_bound(const Expr& bound, const End& end, std::size_t side, const Term& term, const TargetTerms& all) {
  if (bound.absent()) return Prior::kNormalised;
  const auto is_its_mass = [&](const Term& other) {
    return other.is_tail && other.family == term.family && is_same(other.call->args[0], bound);
  };
  const bool is_truncated = term.truncation != nullptr && is_same(term.truncation->exprs[1 + side], bound);
  if (is_truncated || std::any_of(all.terms.begin(), all.terms.end(), is_its_mass)) return Prior::kNormalised;
  if (!end.number && end.argument == 0) return Prior::kCutShort;

  const Expr* given =
      end.argument > 0 && end.argument < term.call->args.size() ? &term.call->args[end.argument] : nullptr;
  if (given != nullptr && is_same(*given, bound)) return Prior::kNormalised;
  const std::optional<double> edge = given != nullptr ? literal_value(*given) : end.number;
  const std::optional<double> limit = literal_value(bound);
  if (!edge || !limit) return Prior::kUnclear;
  const bool cuts = side == 0 ? *limit > *edge : *limit < *edge;
  return cuts ? Prior::kCutShort : Prior::kNormalised;
}

Prior judge_density(const Declaration& declared, const Term& term, const TargetTerms& all) {
  const std::optional<Support> support = support_of(term.family);
  if (term.is_own || !support) return Prior::kUnclear;
  if (declared.constraint != support->constraint)
    return declared.constraint.ends_with("ordered") ? Prior::kCutShort : Prior::kUnclear;
  return std::max(effect_of_bound(declared.lower, support->lower, 0, term, all),
                  effect_of_bound(declared.upper, support->upper, 1, term, all));
}

Prior judge_prior(const Stmt& parameter, const TargetTerms& all) {
  std::optional<Prior> worst;
  int densities_of_all = 0;
  for (const Term& term : all.terms) {
    if (term.is_tail || !all.uses(term.call->args[0], parameter.name)) continue;
    const Expr& outcome = term.call->args[0];
    const Prior own =
        is_itself(outcome, parameter.name) ? judge_density(*parameter.declared, term, all) : Prior::kUnclear;
    worst = std::max(worst.value_or(own), own);
    densities_of_all += outcome.kind == Kind::kName ? 1 : 0;
  }
  if (densities_of_all > 1) return Prior::kUnclear;
  if (worst) return *worst;
  return all.bare.contains(parameter.name) ? Prior::kUnclear : Prior::kAbsent;
}

}  // namespace

std::vector<std::string> doubts_about_evidence(const Program& program) {
  const TargetTerms all = find_target_terms(program);
  std::map<Prior, std::vector<std::string>> names;
  for (const Stmt& parameter : program.sections[kParameters])
    names[judge_prior(parameter, all)].push_back(parameter.name);

  std::vector<std::string> notes;
  const auto note = [&](Prior prior, const char* text) {
    if (names.contains(prior)) notes.push_back(fmt::format("{}: {}", list_some(names[prior]), text));
  };
  note(Prior::kAbsent,
       "the program gives no prior. A flat prior is not normalised, so log_z is then no evidence, and cannot compare "
       "models.");
  note(Prior::kCutShort,
       "a constraint cuts the prior short without normalising it, so log_z falls short of the evidence: by log 2 for a "
       "half-normal. Truncate it with T[,].");
  note(Prior::kUnclear,
       "the program's structure does not show whether the prior is normalised. log_z is the evidence only if it is.");
  return notes;
}

}  // namespace lockstep::language
