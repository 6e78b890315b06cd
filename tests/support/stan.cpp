#include "support/stan.hpp"

#include "language/stan.hpp"
#include "plan/plan.hpp"
#include "run/stages/measurement.hpp"

namespace lockstep::test {
namespace {

/// A process that does nothing but evaluate. State: the point, both gradients, and both values.
constexpr const char* kProbe = R"(
namespace lockstep {{
struct Probe {{
  Generated<{0}, Code> model;
  Vector<{0}> x, with_value, alone;
  Real value, evaluated;
  explicit Probe(const Context& context) : model(context.data) {{}}
  void start(const Stream&) {{}}
  void step(const Stream&) {{}}
  void refresh() {{ value = model.log_density(x); evaluated = model.evaluate(x, with_value); model.gradient(x, alone); }}
  void observe(const Stream& stream, const Rows& out) {{ model.report(x, stream, out); }}
  template <class Io> void serialize(Io& io) {{
    io(Fields::x(), x); io(Fields::with_value(), with_value); io(Fields::alone(), alone);
    io(Fields::value(), value); io(Fields::evaluated(), evaluated);
  }}
}};
}})";

}  // namespace

Evaluated evaluate(const std::string& program, const std::string& data, const std::vector<double>& point) {
  constexpr double kWidth = 1e-6;
  const auto model = language::compile_stan(program, "model.stan",
                                            language::read_data(data.empty() ? "{}" : data, "data.json"), "Code");
  const auto dim = static_cast<u32>(model.dim);
  if (point.size() != dim) fail("the program has {} coordinates.", dim);
  Kernel kernel;
  kernel.append({include("targets/generated")});
  kernel.append(as_fragment(model.code));
  Scope fields(kernel, "Fields");
  for (const char* name : {"x", "with_value", "alone"}) fields.state(name, dim);
  for (const char* name : {"value", "evaluated"}) fields.state(name);
  kernel.channels = kernel.measured = model.reported.back().offset + model.reported.back().size();
  kernel.append({fields.definition() + fmt::format(kProbe, dim)});
  declare_program(kernel, "Probe");

  // Chain 0 is at the point, and each later pair straddles it in one coordinate.
  const u64 chains = 1 + 2ULL * dim;
  std::vector<double> positions;
  for (u64 k = 0; k < dim; ++k)
    for (u64 chain = 0; chain < chains; ++chain)
      positions.push_back(point[k] + (chain == 2 * k + 1 ? kWidth : (chain == 2 * k + 2 ? -kWidth : 0)));
  Ensemble ensemble(kernel, {chains}, 1, {});
  ensemble.write(ensemble.state(kernel.state["x"]), pack_reals(positions, Precision::kF64));
  ensemble.launch({Mode::kRefresh});
  const auto read = [&](const char* name) {
    return unpack_reals(ensemble.fetch(ensemble.state(kernel.state[name])), Precision::kF64);
  };
  const std::vector<double> values = read("value");
  const std::vector<double> with_value = read("with_value");
  const std::vector<double> alone = read("alone");
  Evaluated at{read("evaluated")[0], {}, {}, {}, {}};
  EXPECT_NEAR(at.log_density, values[0], 1e-11 * (1 + std::abs(values[0])));
  for (u32 k = 0; k < dim; ++k) {
    at.gradient.push_back(with_value[k * chains]);
    at.stepped.push_back(alone[k * chains]);
    at.differences.push_back((values[2 * k + 1] - values[2 * k + 2]) / (2 * kWidth));
  }
  const std::vector<double> channels = observe(ensemble, 0, 1);
  for (const Variable& variable : model.reported)
    for (int offset = variable.offset; const std::string& name : variable.element_names())
      at.reported[name] = channels[offset++];
  return at;
}

void expect_gradients_match(const Evaluated& at, const std::function<std::string(std::size_t)>& name) {
  for (std::size_t k = 0; k < at.gradient.size(); ++k) {
    const double tolerance = 1e-6 * (1 + std::abs(at.differences[k])) + 1e-8 * std::abs(at.log_density);
    EXPECT_NEAR(at.gradient[k], at.differences[k], tolerance) << name(k);
    EXPECT_NEAR(at.stepped[k], at.differences[k], tolerance) << name(k);
  }
}

}  // namespace lockstep::test
