#include "language/compilation.hpp"

#include <cmath>

#include "base/limits.hpp"
#include "language/ir/passes.hpp"

namespace lockstep::language {
namespace {

HostDensity interpreted(const Module& module, const Block& block) {
  constexpr std::uint64_t kMostStatements = 20'000'000;  // About a fifth of a second.
  return [code = std::make_shared<std::pair<Module, Block>>(module, block)](const std::vector<double>& point) {
    try {
      return interpret(code->first, code->second, {.budget = kMostStatements, .point = &point}).target;
    } catch (const InputError&) {
      return double{NAN};
    }
  };
}

Alarm alarm_at(const Site& site, std::size_t cell) {
  const std::string place = site.where.text() + ": ";
  if (site.severity != Severity::kFatal) return {Alarm::Kind::kCap, place + site.message, cell};
  return {Alarm::Kind::kFatal, place + fmt::format(fmt::runtime(site.message)), cell};
}

}  // namespace

Compilation::Compilation(const Program& program, const HostRun& host, bool formula, bool keeps_constants)
    : program_(program), host_(host), formula_(formula), keeps_constants_(keeps_constants) {
  constexpr double kNeverReached = 1e30;
  module_.solver_cap = module_.add(Array{.kind = Array::Kind::kData, .values = {kNeverReached}, .capacity = 1});
}

/// Functions are inlined, so a recursion that the data end is unrolled further and further, until a run on the host no
/// longer reaches the last level.
Block Compilation::lower(Purpose purpose, const Lower& lower) {
  constexpr int kDeepestRecursion = 64;
  constexpr std::size_t kMostUnrolledNodes = 50'000;  // A function that calls itself twice doubles at each level.
  const std::size_t nodes = module_.nodes.size();
  const std::size_t arrays = module_.arrays.size();
  for (std::optional<int> recursion;;) {
    try {
      Block block = lower_until_settled(purpose, lower, {.recursion = recursion});
      if (Block trial = recursion ? block : Block(); recursion) run_on_host(trial);
      return block;
    } catch (const InputError& error) {
      if (!std::string_view(error.what()).ends_with(kNestedTooDeeply) || recursion == kDeepestRecursion ||
          (recursion && module_.nodes.size() - nodes > kMostUnrolledNodes))
        throw;
    }
    module_.nodes.resize(nodes);
    module_.arrays.resize(arrays);
    recursion = recursion ? std::min(*recursion + 1 + *recursion / 4, kDeepestRecursion) : 0;
  }
}

Block Compilation::lower_until_settled(Purpose purpose, const Lower& lower, Hints hints) {
  const std::size_t nodes = module_.nodes.size();
  const std::size_t arrays = module_.arrays.size();
  for (;; hints.changed = false) {
    module_.nodes.resize(nodes);
    module_.arrays.resize(arrays);
    Builder code(module_);
    Lowering lowering(code, program_, hints, purpose, formula_);
    lowering.keeps_constants = keeps_constants_;
    if (process_is_single_) {
      code.takes_varying_indices = true;
      lowering.exact_ints.emplace(code, *process_is_single_);
    }
    lowering.evaluate_now = [&](Id node) {
      Block so_far = code.root();
      return run_on_host(so_far).nodes[node];
    };
    try {
      lower(lowering);
      lowering.finish();
    } catch (const InputError&) {
      if (!hints.changed) throw;  // Otherwise it may come from what this pass wrongly assumed.
    }
    if (!hints.changed) return std::move(code.root());
  }
}

Interpretation Compilation::run_on_host(Block& block) { return interpret(module_, block, host_); }

Value Compilation::input(Builder& code, const Type& type, const std::vector<int>& dims, int offset) {
  Indices sizes;
  for (const int dim : dims) sizes.push_back(code.integer(dim));
  const int end = offset + Variable{"", dims}.size();
  return view(code, type, sizes,
              code.module().add(Array{.kind = Array::Kind::kInput, .varying = true, .capacity = end}), offset);
}

void Compilation::output(Builder& code, const Value& value, int offset) {
  const Id out = code.module().add(Array{.kind = Array::Kind::kOutput, .varying = true});
  each_index(code, value.dims, {}, [&](const Indices& at) {
    const Id element = value.at(at);
    code.store(out, code.add(flat_index(code, value.dims, at), code.integer(offset)), element);
  });
}

std::string Compilation::prepare(Block& block) {
  const Interpretation run = run_on_host(block);
  precompute(module_, block, run, host_);
  return run.trouble;
}

std::string Compilation::add_density(const Lower& lower, const int& dim, HostDensity* on_host) {
  Block block = this->lower(Purpose::kDensity, lower);
  if (on_host != nullptr) *on_host = interpreted(module_, block);
  std::string trouble = prepare(block);
  plan_loops(module_, block);
  parallelism_ = share_loops(module_, block);
  of_density_ = count_operations(module_, block);
  walk(block, [&](const Statement& statement) { solves_ = solves_ || statement.input != 0; });
  if (solves_) {  // The host looks for it at the start of the reals.
    pool_.offsets[module_.solver_cap] = pool_.reals.size();
    pool_.reals.push_back(module_.arrays[module_.solver_cap].values[0]);
  }
  const Id gradient = module_.add(Array{.kind = Array::Kind::kGradient, .varying = true});
  const std::string clear = fmt::format("for (int i = 0; i < {}; ++i) g[i] = 0;\n", dim);
  const char* result = "return select(bad, not_a_number(), lp);";
  functions_ += fmt::format(
      "#if !LOCKSTEP_MODEL_ALONE\n"
      "static LOCKSTEP_OUTLINED Real log_density(const Data& data, LOCKSTEP_ELEMENTS(const Real) x) "
      "{{\n{}{}\n}}\n#endif\n",
      emit(module_, block, pool_), result);
  // Each can be compiled as a part of its own; see kernels/platform.hpp.
  auto add_function = [&](const char* heading, const char* part, const std::string& body) {
    functions_ += fmt::format(
        "#define LOCKSTEP_HEADING {0}(const Data& data, LOCKSTEP_ELEMENTS(const Real) x, LOCKSTEP_ELEMENTS(Real) g)\n"
        "#if LOCKSTEP_PART == 0 || LOCKSTEP_PART == {1}\nstatic "
        "LOCKSTEP_OF_PART LOCKSTEP_HEADING {{\n{2}\n}}\n"
        "#else\nstatic LOCKSTEP_HEADING;\n#endif\n#undef LOCKSTEP_HEADING\n",
        heading, part, body);
  };
  // Beside a solver the value costs nothing, and a second copy of the solver would be slow to compile.
  if (solves_) {
    functions_ += "static constexpr bool kSeparable = false;\n";
    add_function("void gradient", "LOCKSTEP_PART_OF_GRADIENT", "evaluate(data, x, g);");
  } else {
    const Block derivative = differentiate(module_, block, gradient, false);
    add_partial(derivative, dim);
    functions_ += "#if !LOCKSTEP_ONE_GRADIENT\n";
    add_function("void gradient", "LOCKSTEP_PART_OF_GRADIENT", clear + emit(module_, derivative, pool_));
    functions_ += "#endif\n";
  }
  const Block both = differentiate(module_, block, gradient, true);
  length_ = length_on_gpu(module_, both);
  add_function("Real evaluate", "LOCKSTEP_PARTS", clear + emit(module_, both, pool_) + result);
  return trouble;
}

void Compilation::add_partial(const Block& gradient, int dim) {
  // One coordinate gains nothing by going by itself.
  const std::optional<Block> partial = dim > 1 ? one_partial(module_, gradient, dim) : std::nullopt;
  is_separable_ = partial.has_value();
  functions_ += fmt::format("static constexpr bool kSeparable = {};\n", partial.has_value());
  if (!partial) return;
  functions_ += fmt::format("static constexpr bool kLinearForce = {};\n", is_linear(module_, *partial));
  functions_ += fmt::format("static LOCKSTEP_FN void partial(const Data& data, int id, auto x, auto& g) {{\n{}}}\n",
                            emit(module_, *partial, pool_));
}

std::vector<std::string> Compilation::add_report(const Lower& lower, const int& first_fragile, const int& end) {
  Block block = this->lower(Purpose::kReport, lower);
  prepare(block);
  if (of_density_) share_loops(module_, block);
  of_report_ = count_operations(module_, block);
  std::vector<int> sites;
  std::string body = emit(module_, block, pool_, &sites);
  if (!sites.empty())
    body += fmt::format(
        "if (any(bad)) for (int i = LOCKSTEP_COUNT({}); i < LOCKSTEP_COUNT({}); ++i) out.put(i, select(bad, "
        "not_a_number(), out[i]));\n",
        first_fragile, end);
  functions_ += fmt::format(
      "template <class In, class Out>\n"
      "static LOCKSTEP_FN Real report(const Data& data, const In& x, const Stream& stream, const Out& out, "
      "Real time = 0) {{\n{}"
      "return fault;\n}}\n",
      body);
  return describe_faults(sites);
}

Dynamics Compilation::add_dynamics(const std::string& name, const std::string& parameters, const Lower& lower,
                                   std::vector<int>& fault_sites) {
  Block block = this->lower(Purpose::kDynamics, lower);
  prepare(block);
  Dynamics dynamics{.draws = {}, .operations = count_operations(module_, block).usual};
  functions_ += fmt::format(
      "static LOCKSTEP_FN Real {}(const Data& data, auto x, auto& random, const auto& out, {}) {{\n{}return "
      "fault;\n}}\n",
      name, parameters, emit(module_, block, pool_, &fault_sites, &dynamics.draws));
  return dynamics;
}

void Compilation::add_constant(const std::string& name, int value) {
  functions_ += fmt::format("static constexpr int {} = {};\n", name, value);
}

std::vector<std::string> Compilation::describe_faults(const std::vector<int>& sites) const {
  std::vector<std::string> faults;
  for (const int site : sites) {
    const std::string& whole = module_.sites[site].message;
    std::string message = whole.substr(0, whole.find(", but is"));  // What follows that needs the value.
    if (message.ends_with('.')) message.pop_back();
    // The braces of a user's text were doubled, in case the message was formatted.
    for (std::size_t at = 0; (at = message.find_first_of("{}", at)) != std::string::npos; ++at)
      if (message[at + 1] == message[at]) message.erase(at, 1);
    faults.push_back(fmt::format("{}: {}", module_.sites[site].where.text(), message));
  }
  return faults;
}

Code Compilation::finish(const std::string& name) {
  if (pool_.working_values > limits::kChainValues)
    refuse("each chain would need {} numbers of working storage, and the limit is {}.", pool_.working_values,
           limits::kChainValues);
  Code code;
  code.name = name;
  code.data_type = name + "Data";
  code.source = fmt::format(
      "#include \"kernels/lanes/whole.hpp\"\n#include \"kernels/math/gamma.hpp\"\nnamespace lockstep {{\nstruct {} "
      "{{\nusing Tables = {};\n{}}};\n}}\n",
      name, code.data_type, functions_);
  code.reals = std::move(pool_.reals);
  code.ints = std::move(pool_.ints);
  for (const auto& [array, layout] : pool_.by_columns) {
    const bool is_real = module_.arrays[array].sort == Sort::kReal;
    (is_real ? code.reals_by_columns : code.ints_by_columns).push_back(layout);
  }
  for (const auto& [site, cell] : pool_.alarm_cells) code.alarms.push_back(alarm_at(module_.sites[site], cell));
  code.working_values = static_cast<std::uint64_t>(pool_.working_values);
  code.long_values = pool_.long_values;
  code.parallelism = parallelism_;
  code.of_density = of_density_.value_or(Operations{});
  code.of_report = of_report_;
  code.length = length_;
  code.solves = solves_;
  code.is_separable = is_separable_;
  return code;
}

std::vector<int> known_dims(Lowering& lowering, const Indices& dims) {
  std::vector<int> sizes;
  double count = 1;
  for (const Id dim : dims) {
    if (lowering.code().node(dim).varying)
      refuse_at(lowering.code().where, "what is reported must have a size that no parameter or random number changes.");
    const std::optional<double> constant = lowering.code().value_of(dim);
    sizes.push_back(static_cast<int>(constant ? *constant : lowering.evaluate_now(dim)));
    count *= std::max(sizes.back(), 1);
  }
  if (count > limits::kElements)
    refuse_at(lowering.code().where, "this has {} elements, and the limit is {}.", count, limits::kElements);
  return sizes;
}

}  // namespace lockstep::language
