#include "compile/nvrtc.hpp"

#include <cuda_occupancy.h>
#include <nvrtc.h>

#include <cstdlib>

#include "base/error.hpp"
#include "base/text.hpp"
#include "compile/cache.hpp"
#include "compile/host_compiler.hpp"
#include "kernels/arguments.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;

fs::path toolkit() {
  for (fs::path root : {environment("CUDA_HOME"), environment("CUDA_PATH"), std::string(LOCKSTEP_CUDA_ROOT),
                        std::string("/usr/local/cuda")})
    if (!root.empty() && exists(root / "include/curand_philox4x32_x.h")) return root;
  refuse("the CUDA toolkit's headers were not found. Set CUDA_HOME to the toolkit's folder.");
}

/// Loaded on first use: it is a hundred megabytes that a CPU run should neither wait for nor need.
const SharedLibrary& nvrtc() {
  const std::string name = LOCKSTEP_NVRTC_NAME;
  static const SharedLibrary library({toolkit() / "lib64" / name, name}, "NVRTC, which is part of the CUDA toolkit");
  return library;
}

#define LOCKSTEP_NVRTC(function) nvrtc().find<decltype(function)>(#function)

void check_nvrtc(nvrtcResult result) {
  if (result != NVRTC_SUCCESS) fail("NVRTC failed: {}.", LOCKSTEP_NVRTC(nvrtcGetErrorString)(result));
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
  if (result != NVRTC_SUCCESS) report_compile_failure(log, user_file);
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetCUBINSize)(program, &size));
  std::string image(size, 0);
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcGetCUBIN)(program, image.data()));
  return log + '\0' + image;
}

/// The largest number that ptxas printed before `unit`.
int reported(const std::string& log, std::string_view unit) {
  int largest = 0;
  for (std::size_t at = log.find(unit); at != std::string::npos; at = log.find(unit, at + 1)) {
    const std::size_t begin = log.find_last_not_of("0123456789", at - 1) + 1;
    largest = std::max(largest, static_cast<int>(to_count(log.substr(begin, at - begin)).value_or(0)));
  }
  return largest;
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

Cubin compile_for_gpu(const std::string& source, int architecture, const std::string& user_file) {
  const fs::path include = toolkit() / "include";
  const std::vector<std::string> options = {fmt::format("--gpu-architecture=sm_{}", architecture),
                                            "--std=c++20",
                                            "--fmad=false",
                                            "--device-as-default-execution-space",
                                            "--disable-warnings",
                                            "--ptxas-options=--verbose",
                                            "-I" + include.string(),
                                            "-I" + (include / "cccl").string()};
  int major = 0;
  int minor = 0;
  check_nvrtc(LOCKSTEP_NVRTC(nvrtcVersion)(&major, &minor));
  const std::string key = fmt::format("NVRTC {}.{} {}\n{}", major, minor, join(options, " "), source);
  const std::string entry = KernelCache().get_or_make(key, [&] { return run_nvrtc(source, options, user_file); });
  const std::string log = entry.substr(0, entry.find('\0'));
  Cubin cubin{entry.substr(log.size() + 1), reported(log, " registers"), reported(log, " bytes spill stores"),
              reported(log, " bytes stack frame"), reported(log, " bytes smem")};
  cubin.occupancy = occupancy(cubin, architecture);
  return cubin;
}

}  // namespace lockstep
