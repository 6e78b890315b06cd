#include "compile/built_ahead.hpp"

#include <algorithm>
#include <charconv>
#include <future>
#include <set>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "compile/host_compiler.hpp"

namespace lockstep {
namespace {

struct InstructionSet {
  u32 vector_bytes;
  std::vector<std::string> flags;  ///< No more than kernels/lanes/instructions.hpp asks of a CPU with such vectors.
};

std::vector<InstructionSet> instruction_sets() {
#ifdef __x86_64__
  return {{32, {"-march=x86-64", "-mavx2", "-mfma"}},
          {64, {"-march=x86-64", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512vl"}}};
#else
  return {};
#endif
}

/// Replaces each `marker(number)` with what `replacement` makes of the number.
std::string replace_marked(std::string_view text, const std::string& marker,
                           const std::function<std::string(double)>& replacement) {
  std::string replaced;
  for (std::size_t at = 0; (at = text.find(marker + "(")) != std::string_view::npos;) {
    replaced += text.substr(0, at);
    text.remove_prefix(at + marker.size() + 1);
    const std::size_t end = text.find(')');
    double number = 0;
    std::from_chars(text.data(), text.data() + end, number);
    replaced += replacement(number);
    text.remove_prefix(end + 1);
  }
  return replaced += text;
}

/// Moves the marked numbers to the end of `table`, and has the text read them from the array that is `named`.
template <class T>
std::string take_out(std::string_view text, const std::string& marker, const char* named, std::vector<T>& table) {
  return replace_marked(text, marker, [&](double number) {
    table.push_back(static_cast<T>(number));
    return fmt::format("{}[{}]", named, table.size() - 1);
  });
}

/// A translation unit in which nothing depends on the model, and the numbers that were taken out of it.
struct GeneralSampler {
  std::string source;
  std::vector<int> rows;

  /// The name covers all of the source, so no other version's file can be taken for it.
  std::string file_name(u32 vector_bytes) const { return fmt::format("{}-{}.so", checksum(source), 8 * vector_bytes); }
};

GeneralSampler generalise(const Halves& halves, Precision precision) {
  GeneralSampler general;
  std::string text = replace_marked(halves.sampler, "LOCKSTEP_DIM", [](double /*dim*/) { return "kAnyDim"; });
  text = take_out(text, "LOCKSTEP_ROW", "linked_rows", general.rows);
  text = include("entry/built_ahead") + "namespace lockstep { using SampledModel = LinkedModel; }\n" + text +
         kCpuEntry + R"(
extern "C" __attribute__((visibility("default"))) void lockstep_link(const lockstep::ModelCalls* model, const int* rows, int dim) {
  lockstep::linked_model = model;
  lockstep::linked_rows = rows;
  lockstep::linked_dim = dim;
}
)";
  general.source = "#define LOCKSTEP_BUILT_AHEAD 1\n" + translation_unit(text, precision, false);
  return general;
}

void compile_model(const Halves& halves, Precision precision, LinkedKernel& linked) {
  std::string model = take_out(halves.model, "LOCKSTEP_COUNT", "linked_counts", linked.counts);
  model = take_out(model, "LOCKSTEP_NUMBER", "linked_numbers", linked.numbers);
  const std::string text = include("targets/linked") + model +
                           fmt::format(R"(
#if LOCKSTEP_PART <= 1
extern "C" __attribute__((visibility("default"))) const lockstep::ModelCalls* lockstep_model(const int* counts, const double* numbers) {{
  lockstep::linked_counts = counts;
  lockstep::linked_numbers = numbers;
  return lockstep::CallsOf<lockstep::{}>::get();
}}
extern "C" __attribute__((visibility("default"))) unsigned lockstep_vector_bytes() {{ return LOCKSTEP_VECTOR_BYTES; }}
#endif
)",
                                       halves.code_type);
  const std::string source =
      fmt::format("#define LOCKSTEP_MODEL_ALONE 1\n#define LOCKSTEP_ONE_GRADIENT {:d}\n", halves.has_one_gradient);
  // A second part parses the headers again, which is a good share of all the work of a short run.
  const Parts parts{.count = halves.is_short_run ? 1 : 2, .is_model_alone = true};
  linked.model = compile_for_host(source + translation_unit(text, precision, false), "",
                                  {"-fno-exceptions", halves.is_short_run ? "-O1" : "-O2"}, parts);
}

}  // namespace

std::shared_ptr<LinkedKernel> link_to_sampler_built_ahead(const Halves& halves, Precision precision) {
  GeneralSampler general = generalise(halves, precision);
  const auto path_for = [&](u32 vector_bytes) {
    return own_folder() / "lockstep-samplers" / general.file_name(vector_bytes);
  };
  const auto was_built = [&](const InstructionSet& set) { return exists(path_for(set.vector_bytes)); };
  if (std::ranges::none_of(instruction_sets(), was_built)) return nullptr;

  // Only the compiler knows which vectors it will use.
  auto linked = std::make_shared<LinkedKernel>();
  compile_model(halves, precision, *linked);
  const std::filesystem::path path = path_for(linked->model->find<u32()>("lockstep_vector_bytes")());
  if (!exists(path)) return nullptr;
  linked->sampler = std::make_unique<SharedLibrary>(read_file(path));
  linked->rows = std::move(general.rows);
  const void* calls = linked->model->find<const void*(const int*, const double*)>("lockstep_model")(
      linked->counts.data(), linked->numbers.data());
  linked->sampler->find<void(const void*, const int*, int)>("lockstep_link")(calls, linked->rows.data(), halves.dim);
  return linked;
}

void build_samplers_ahead(const std::vector<Halves>& kernels, Precision precision,
                          const std::filesystem::path& folder) {
  make_folder(folder);
  std::set<std::filesystem::path> wanted;
  std::vector<std::future<void>> building;
  for (const Halves& halves : kernels) {
    const GeneralSampler general = generalise(halves, precision);
    for (const InstructionSet& set : instruction_sets()) {
      const std::filesystem::path path = folder / general.file_name(set.vector_bytes);
      if (!wanted.insert(path).second || exists(path)) continue;
      building.push_back(
          std::async(std::launch::async, [=] { write_file(path, compile_to_image(general.source, set.flags)); }));
    }
  }
  for (std::future<void>& each : building) each.get();
  for (const auto& entry : std::filesystem::directory_iterator(folder))
    if (!wanted.contains(entry.path())) std::filesystem::remove(entry.path());
}

}  // namespace lockstep
