// Data that fragments declare by name.
#include "backend/ensemble.hpp"
#include "run/stages/measurement.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

Kernel kernel_with_data(double scale, std::vector<double> rows) {
  Fragment model{.source = "", .data = {"ModelData"}};
  model.data.integer("last", static_cast<int>(rows.size()) - 1);
  model.data.table("rows", std::move(rows));
  Fragment wrapper{.source = "", .data = {"WrapperData"}};
  wrapper.data.real("scale", scale);
  wrapper.data.table("shifts", std::vector<int>{10, 20});

  Kernel kernel;
  kernel.append(model);
  kernel.append(wrapper);
  kernel.append({R"(namespace lockstep {
struct Reader {
  Data data;
  explicit Reader(const Context& context) : data(context.data) {}
  void start(const Stream&) {}
  void step(const Stream&) {}
  void refresh() {}
  void observe(const Stream&, const Rows& out) {
    out.put(0, Real(WrapperData::scale(data) * ModelData::rows(data)[ModelData::last(data)] + WrapperData::shifts(data)[1]));
  }
  template <class Io> void serialize(Io&) {}
};
})"});
  kernel.channels = kernel.measured = 1;
  declare_program(kernel, "Reader");
  return kernel;
}

TEST(KernelData, AKernelReadsEachFragmentsByName) {
  const Kernel kernel = kernel_with_data(2, {1, 2, 3});
  Ensemble ensemble(kernel, {1}, 1, {});
  EXPECT_EQ(observe(ensemble, 0, 1)[0], 26);
  ensemble.write_table("WrapperData", "shifts", std::vector<int>{0, 100});
  EXPECT_EQ(observe(ensemble, 0, 1)[0], 106);
}

TEST(KernelData, OtherValuesNeedNoOtherKernel) {
  EXPECT_EQ(kernel_with_data(2, {1, 2, 3}).source(), kernel_with_data(5, {4, 5, 6, 7, 8}).source());
}

TEST(KernelData, TheHostCannotWritePastATable) {
  const Kernel kernel = kernel_with_data(2, {1, 2, 3});
  Ensemble ensemble(kernel, {1}, 1, {});
  EXPECT_ANY_THROW(ensemble.write_table("WrapperData", "shifts", std::vector<int>{1, 2, 3}));
  EXPECT_ANY_THROW(ensemble.write_table("WrapperData", "rows", std::vector<double>{1}));
}

}  // namespace
}  // namespace lockstep::test
