// A model that the user wrote in C++.
#include <algorithm>
#include <random>
#include <set>

#include "base/embedded.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "base/thread_pool.hpp"
#include "compile/host_compiler.hpp"
#include "io/table.hpp"
#include "plan/target.hpp"

namespace lockstep {
namespace {

constexpr const char* kProbe = R"(
#define LOCKSTEP_EXPORT extern "C" __attribute__((visibility("default")))
LOCKSTEP_EXPORT void lockstep_describe(int* facts, const char* const** names) {
  lockstep::describe_user_model<Model>(facts, names);
}
LOCKSTEP_EXPORT double lockstep_probe(const double* reals, const int* ints, const double* x, double* gradient) {
  return lockstep::probe_user_model<Model>({reals, ints}, x, gradient);
}
)";

using Probe = std::function<double(const std::vector<double>& x, double* gradient)>;

/// The header with the local files that it includes, so that the cache and a checkpoint both see all of it.
std::string read_header(Planning& planning) {
  const FindHeader find = [&](const std::string& name, const std::string& includer) -> std::optional<std::string> {
    const std::string path = (std::filesystem::path(includer).parent_path() / name).lexically_normal();
    if (embedded_file(name) || !planning.inputs.exists(path)) return {};
    return planning.inputs.text(path, limits::kProgramBytes);
  };
  return inline_includes(planning.inputs.text(planning.job.subject, limits::kProgramBytes), planning.job.subject, find);
}

/// Central differences at several widths; the gradient is right if any agrees, since no one width suits every scale.
bool agrees(const Probe& probe, std::vector<double> x, std::size_t k, double claimed, double& estimate) {
  const double middle = x[k];
  for (const double relative : {1e-3, 1e-7, 1e-9, 1e-5}) {
    const double width = relative * std::max(std::abs(middle), 1e-3);
    x[k] = middle + width;
    const double above = probe(x, nullptr);
    x[k] = middle - width;
    estimate = (above - probe(x, nullptr)) / (2 * width);
    const double rounding = 1e-14 * std::abs(above) / width;
    if (relative < 1e-6 && rounding > 1e-3 * std::abs(estimate)) continue;
    if (std::abs(estimate - claimed) <= 1e-4 * std::abs(estimate) + 1e-8 + rounding) return true;
  }
  return !std::isfinite(estimate);
}

void check_gradient(const Probe& probe, const std::vector<std::string>& names, const std::string& file,
                    std::vector<std::string>& notes) {
  constexpr int kPoints = 5;
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): every run should check the same points.
  std::vector<double> x(names.size());
  std::vector<double> gradient(names.size());
  int checked = 0;
  for (int attempt = 0; attempt < 400 && checked < kPoints; ++attempt) {
    const double reach = attempt < 50 ? 2 : std::pow(10, attempt % 9 - 3);
    for (double& value : x)
      value = reach * (static_cast<double>(random() >> 11) * (attempt % 2 == 0 ? 0x1p-52 : 0x1p-53) -
                       (attempt % 2 == 0 ? 1 : 0));
    if (!std::isfinite(probe(x, gradient.data()))) continue;
    for (std::size_t k = checked++ % (x.size() / 2000 + 1); k < x.size(); k += x.size() / 2000 + 1) {
      double estimate = 0;
      if (!agrees(probe, x, k, gradient[k], estimate))
        refuse(
            "{}: the gradient does not match log_density. At a point where {} = {:.6g}, its partial derivative is "
            "{:.6g}, but finite differences give {:.6g}.",
            file, printable(names[k]), x[k], gradient[k], estimate);
    }
  }
  if (checked == 0)
    notes.push_back(file +
                    ": the gradient could not be checked, because log_density was not finite at any point tried.");
}

void take_names(const char* const* given, const std::string& file, Target& target) {
  std::set<std::string> seen;
  target.reported.clear();
  for (int k = 0; k < target.traits.dim; ++k) {
    const std::string name = given[k] == nullptr ? "" : given[k];
    if (name.empty() || !seen.insert(name).second) refuse("{}: the names must be distinct and not empty.", file);
    target.reported.push_back({name, {}, k});
  }
  target.traits.parameters = target.reported;
}

}  // namespace

Target header_target(Planning& planning) {
  const Job& job = planning.job;
  Target target;
  Kernel& kernel = target.kernel;
  kernel.source = include("targets/user") + read_header(planning);
  kernel.user_file = job.subject;
  target.type = "UserModel<::Model>";
  const auto library =
      compile_for_host(translation_unit(kernel.source + "#line 1 \"lockstep, looking for struct Model\"\n" + kProbe,
                                        Precision::kF64, false),
                       job.subject, {"-O1"});
  std::array<int, 5> facts{};
  const char* const* names = nullptr;
  library->find<void(int*, const char* const**)>("lockstep_describe")(facts.data(), &names);
  const auto [dim, differentiable, approximation, parts, has_data] = facts;
  if (dim < 1 || dim > limits::kDimension)
    refuse("{}: dim is {}, but must be from 1 to {}.", job.subject, dim, limits::kDimension);
  target.traits = {.dim = dim,
                   .parameters = {coordinates(dim)},
                   .gradient = differentiable != 0,
                   .approximation = approximation != 0,
                   .parts = parts != 0};
  target.reported = target.traits.parameters;
  if (names != nullptr) take_names(names, job.subject, target);
  kernel.working_values = 1 << 20;

  if (has_data != 0 && job.data.empty())
    refuse("{} has a member data, so it needs {} TABLE.", job.subject, option::kData);
  if (has_data == 0 && !job.data.empty())
    refuse("{} has no member lockstep::DataTable data, so it takes no {}.", job.subject, option::kData);
  if (has_data != 0) {
    Table table = read_table(planning.inputs.text(job.data), job.data, {.reading = planning.inputs.reading()});
    kernel.ints = {static_cast<int>(table.rows), static_cast<int>(table.columns)};
    kernel.reals = std::move(table.values);
  }
  if (differentiable == 0) return target;
  auto* entry = library->find<double(const double*, const int*, const double*, double*)>("lockstep_probe");
  const Probe probe = [&](const std::vector<double>& x, double* gradient) {
    return entry(kernel.reals.data(), kernel.ints.data(), x.data(), gradient);
  };
  ThreadPool(1, kernel.stack_bytes()).for_each(1, [&](std::size_t, int) {
    check_gradient(probe, target.traits.coordinate_names(), job.subject, target.notes);
  });
  return target;
}

}  // namespace lockstep
