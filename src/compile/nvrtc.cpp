#include "compile/nvrtc.hpp"

#include <cuda_occupancy.h>
#include <nvrtc.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "compile/cache.hpp"
#include "compile/host_compiler.hpp"
#include "compile/toolkit.hpp"
#include "kernels/arguments.hpp"

namespace lockstep {
namespace {

const Toolkit& toolkit() {
  static const Toolkit found = find_toolkit(toolkit_roots(LOCKSTEP_CUDA_ROOT), LOCKSTEP_NVRTC_NAME);
  if (found.includes.empty())
    refuse_gpu("the headers of cuRAND and CCCL were not found. Set CUDA_HOME to the CUDA toolkit's folder.");
  return found;
}

/// Loaded on first use: it is a hundred megabytes that a CPU run should neither wait for nor need.
const SharedLibrary& nvrtc() {
  const Toolkit& found = toolkit();
  try {
    static const auto builtins = found.builtins.empty() ? nullptr
                                                        : std::make_unique<SharedLibrary>(
                                                              std::vector{found.builtins.string()}, "NVRTC's builtins");
    static const SharedLibrary library({found.nvrtc.empty() ? LOCKSTEP_NVRTC_NAME : found.nvrtc.string()}, "NVRTC");
    return library;
  } catch (const InputError& error) {
    refuse_gpu("{} Set CUDA_HOME to the folder of a toolkit that has {}.", error.what(), LOCKSTEP_NVRTC_NAME);
  }
}

#define LOCKSTEP_NVRTC(function) nvrtc().find<decltype(function)>(#function)

void check_nvrtc(nvrtcResult result) {
  if (result != NVRTC_SUCCESS) refuse_gpu("NVRTC failed: {}.", LOCKSTEP_NVRTC(nvrtcGetErrorString)(result));
}

/// The log, a zero byte, and the cubin.
std::string run_nvrtc(const std::string& source, const std::vector<std::string>& options,
                      const std::string& user_file) {
  nvrtcProgram program = nullptr;
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcCreateProgram)(&program, source.c_str(), "kernel.cu", 0, nullptr, nullptr));
  const std::shared_ptr<nvrtcProgram> owner(&program, LOCKSTEP_NVRTC(nvrtcDestroyProgram));
  std::vector<const char*> words;
  words.reserve(options.size());
  for (const std::string& option : options) words.push_back(option.c_str());
  const nvrtcResult result = LOCKSTEP_NVRTC(nvrtcCompileProgram)(program, static_cast<int>(words.size()), words.data());

  std::size_t size = 0;
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetProgramLogSize)(program, &size));
  std::string log(size, 0);
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetProgramLog)(program, log.data()));
  log.resize(std::min(log.size(), log.find('\0')));
  if (result != NVRTC_SUCCESS)
    refuse_gpu("NVRTC could not compile {}:{}", user_file.empty() ? "the kernel" : user_file,
               first_errors(log, user_file));
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetCUBINSize)(program, &size));
  std::string image(size, 0);
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetCUBIN)(program, image.data()));
  return log + '\0' + image;
}

/// By the toolkit's calculator, for the data-centre parts sm_80 and sm_90; 0 for others.
double occupancy(const Cubin& cubin, int architecture) {
  if (architecture != 80 && architecture != 90) return 0;
  cudaOccDeviceProp device;
  device.computeMajor = architecture / 10;
  device.maxThreadsPerBlock = 1024;
  device.maxThreadsPerMultiprocessor = 2048;
  device.regsPerBlock = device.regsPerMultiprocessor = 65536;
  device.warpSize = kWarp;
  device.sharedMemPerBlock = device.sharedMemPerBlockOptin = std::size_t{48} << 10;
  device.sharedMemPerMultiprocessor = std::size_t{architecture == 80 ? 164U : 228U} << 10;
  device.reservedSharedMemPerBlock = 1024;
  device.numSms = 1;
  cudaOccFuncAttributes function;
  function.maxThreadsPerBlock = kThreadsPerBlock;
  function.numRegs = cubin.registers;
  function.sharedSizeBytes = cubin.shared_bytes;
  const cudaOccDeviceState state;
  cudaOccResult result{};
  if (cudaOccMaxActiveBlocksPerMultiprocessor(&result, &device, &function, &state, kThreadsPerBlock, 0) !=
      CUDA_OCC_SUCCESS)
    fail("the CUDA occupancy calculator refused a kernel.");
  return static_cast<double>(result.activeBlocksPerMultiprocessor) * kThreadsPerBlock / 2048;
}

}  // namespace

bool built_with_cuda() { return true; }

int architecture_for(int capability) {
  int count = 0;
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetNumSupportedArchs)(&count));
  std::vector<int> known(count);
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetSupportedArchs)(known.data()));
  constexpr int kOldest = 75;  // That lockstep's own GPU code is built for.
  if (capability < std::max(known.front(), kOldest))
    refuse_gpu("it is too old: its architecture is sm_{}, and the oldest that is supported is sm_{}.", capability,
               std::max(known.front(), kOldest));
  // Code runs on later minor versions of its architecture.
  const int best = *(std::upper_bound(known.begin(), known.end(), capability) - 1);
  if (best / 10 != capability / 10)
    refuse_gpu("it is too new for this CUDA toolkit, which does not know its architecture, sm_{}.", capability);
  return best;
}

Cubin compile_for_gpu(const std::string& source, int architecture, const std::string& user_file) {
  std::vector<std::string> options = {fmt::format("--gpu-architecture=sm_{}", architecture),
                                      "--std=c++20",
                                      "--fmad=false",
                                      "--device-as-default-execution-space",
                                      "--disable-warnings",
                                      "--ptxas-options=--verbose"};
  for (const std::filesystem::path& folder : toolkit().includes) options.push_back("-I" + folder.string());
  int major = 0;
  int minor = 0;
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcVersion)(&major, &minor));
  if (100 * major + minor >= 1209) options.emplace_back("--no-cache");  // We have our own, and a hit in its has no log.
  const std::string key = fmt::format("NVRTC {}.{} {}\n{}", major, minor, join(options, " "), source);
  const std::string entry = KernelCache().get_or_make(key, [&] { return run_nvrtc(source, options, user_file); });
  const std::string log = entry.substr(0, entry.find('\0'));
  Cubin cubin = read_cubin(entry.substr(log.size() + 1), log);
  cubin.occupancy = occupancy(cubin, architecture);
  return cubin;
}

}  // namespace lockstep
