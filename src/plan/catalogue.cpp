#include "plan/catalogue.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

std::vector<std::string> names_of(const std::vector<BuiltIn>& built_ins) {
  std::vector<std::string> names;
  names.reserve(built_ins.size());
  for (const BuiltIn& each : built_ins) names.push_back(each.name);
  return names;
}

bool is_among(const std::string& name, const std::vector<BuiltIn>& built_ins) {
  return std::any_of(built_ins.begin(), built_ins.end(), [&](const BuiltIn& each) { return each.name == name; });
}

}  // namespace

const std::vector<BuiltIn>& built_in_processes() {
  static const std::vector<BuiltIn> kProcesses = {
      {"walk", "p=0.5", "Mary and Paul's game: a walk on the integers"},
      {"ehrenfest", "molecules=100", "molecules that change sides one at a time"},
      {"brownian", "dim=1 dt=0.01", "Brownian motion"},
      {"sde", "dim=1 dt=0.01 method=euler|heun",
       fmt::format("a stochastic differential equation, with {} and {}", option::kDrift, option::kDiffusion)},
      {"ising", "size=16 beta=0.4 field=0 dims=2 start=hot|cold update=metropolis|heat-bath|cluster",
       "a periodic Ising lattice"},
      {"potts", "q=3 beta=1, and those of ising", "a periodic Potts lattice"}};
  return kProcesses;
}

const std::vector<BuiltIn>& built_in_targets() {
  static const std::vector<BuiltIn> kTargets = {
      {"gaussian", "dim=2 rho=0", "standard normals, each pair with correlation rho"},
      {"scales", "dim=100", "normals with standard deviations 1/dim, 2/dim, ..., 1"},
      {"quartic", "beta=1 dim=1", "exp(-beta x^4)"},
      {"double-well", "beta=1 dim=1", "exp(-beta (x^2 - 1)^2)"},
      {"spring", "dim=3 k=100", "exp(-k (|x| - 1)^2 / 2)"},
      {"two-modes", "", "an equal mixture of N(0, I) and N((10, 10), 2 I)"},
      {"funnel", "dim=10", "Neal's funnel, centred"},
      {"hierarchical", "dim=8 noise=1", "group means theta with a common spread tau"},
      {"logistic", "response=COLUMN prior=1 intercept=true",
       fmt::format("logistic regression on {} TABLE", option::kData)}};
  return kTargets;
}

SubjectKind kind_of_subject(const Job& job) {
  if (job.kind == Job::Kind::kIntegrate || job.subject.empty()) return SubjectKind::kFormula;
  if (is_among(job.subject, job.kind == Job::Kind::kSample ? built_in_targets() : built_in_processes()))
    return SubjectKind::kBuiltIn;
  const std::string extension = extension_of(job.subject);
  if (extension == ".stan") return SubjectKind::kStan;
  return extension == ".hpp" || extension == ".h" || extension == ".cuh" ? SubjectKind::kHeader : SubjectKind::kTable;
}

void require_known_subject(const Job& job, const Inputs& inputs) {
  const bool samples = job.kind == Job::Kind::kSample;
  const std::vector<std::string> names = names_of(samples ? built_in_targets() : built_in_processes());
  const char* noun = samples ? "target" : "process";
  const SubjectKind kind = kind_of_subject(job);
  if (kind == SubjectKind::kFormula && job.potential.empty())
    refuse("name a {}: {}, or a file{}.", noun, join(names, ", "),
           samples ? fmt::format(", or pass {}", option::kPotential) : "");
  if (!samples &&
      (kind == SubjectKind::kStan || kind == SubjectKind::kHeader || is_among(job.subject, built_in_targets())))
    refuse("{0} is a target, not a process. Use lockstep sample {0}.", job.subject);
  if (kind != SubjectKind::kTable || inputs.exists(job.subject) || job.subject.find_first_of("./") != std::string::npos)
    return;
  if (is_among(job.subject, built_in_processes()))
    refuse("{0} is a process, not a target. Use lockstep simulate {0}.", job.subject);
  const std::string hint = suggestion(job.subject, names);
  refuse("unknown {} {}.{}", noun, quote(job.subject),
         hint.empty() ? " There are " + join(names, ", ") + ", or name a file." : hint);
}

}  // namespace lockstep
