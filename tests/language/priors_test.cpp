#include "language/syntax/priors.hpp"

#include "language/syntax/parser.hpp"
#include "language/syntax/target_terms.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

std::string notes_on(const std::string& declaration, const std::string& model) {
  const std::string functions =
      "functions { real normal_ish_lpdf(real x) { return -x^2; } void prior_lp(real x) { x ~ normal(0, 1); } }";
  const std::string text = fmt::format("{} parameters {{ {} }} model {{ {} }}", functions, declaration, model);
  return join(language::doubts_about_evidence(language::parse_program(text, "model.stan")), " ");
}

TEST(Priors, AreJudgedFromTheProgramsStructure) {
  const char* none = "p: the program gives no prior";
  const char* cut = "p: a constraint cuts";
  const char* unclear = "p: the program's structure does not show";
  for (const auto& [declaration, model, note] : std::vector<std::array<std::string, 3>>{
           {"real p;", "p ~ normal(0, 1);", ""},
           {"real p;", "real lprior = 0; lprior += normal_lpdf(p | 0, 1); target += lprior;", ""},
           {"real<lower=0> p;", "p ~ gamma(2, 1);", ""},
           {"real<lower=0> p;", "p ~ normal(0, 1) T[0, ];", ""},
           {"real<lower=0> p;", "target += cauchy_lpdf(p | 0, 1) - cauchy_lccdf(0 | 0, 1);", ""},
           {"real<lower=-1, upper=1> p;", "p ~ uniform(-1, 1.0);", ""},
           {"array[2] simplex[3] p;", "for (k in 1:2) p[k] ~ dirichlet([1, 1, 1]');", ""},
           {"real p;", "1 ~ normal(p, 1); // p ~ normal(0, 1);\n", none},
           {"real p;", "real unused = normal_lpdf(p | 0, 1);", none},
           {"real<lower=2> p;", "p ~ gamma(2, 0.5);", cut},
           {"real<lower=0, upper=0.5> p;", "p ~ beta(2, 2);", cut},
           {"real<lower=0, upper=5> p;", "p ~ normal(0, 1) T[0, ];", cut},
           {"real<lower=0, upper=1> p;", "p ~ uniform(0, 10);", cut},
           {"ordered[3] p;", "p ~ normal(0, 1);", cut},
           {"real p;", "p ~ normal_ish();", unclear},
           {"real p;", "prior_lp(p);", unclear},
           {"real p;", "target += -p^2;", unclear},
           {"real p;", "real q = exp(p); q ~ gamma(1, 1);", unclear}}) {
    const std::string notes = notes_on(declaration, model);
    EXPECT_TRUE(note.empty() ? notes.empty() : notes.starts_with(note)) << declaration << model << ": " << notes;
  }
}

TEST(Priors, AClassifierIsKnownByWhatReachesTheTarget) {
  const auto classifies = [](const char* text) {
    return language::classifies(language::parse_program(text, "model.stan"));
  };
  EXPECT_TRUE(classifies("parameters { real a; } model { 1 ~ bernoulli_logit(a); }"));
  EXPECT_TRUE(
      classifies("functions { real f(real a) { return bernoulli_logit_lpmf(1 | a); } } parameters { real a; } model { "
                 "target += f(a); }"));
  EXPECT_FALSE(classifies("// no bernoulli here\nparameters { real bernoulli_rate; } model { }"));
  EXPECT_FALSE(classifies("parameters { real a; } generated quantities { int y = bernoulli_logit_rng(a); }"));
}

}  // namespace
}  // namespace lockstep::test
