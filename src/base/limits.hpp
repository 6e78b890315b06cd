// The largest jobs that lockstep takes. docs/operations.md lists them for users.
#pragma once

#include <cstddef>
#include <cstdint>

namespace lockstep::limits {

inline constexpr std::size_t kFileBytes = std::size_t{1} << 30;
inline constexpr std::size_t kProgramBytes = std::size_t{4} << 20;
inline constexpr int kNesting = 200;
inline constexpr int kDimension = 100'000;
inline constexpr int kDenseDimension = 2'000;
inline constexpr std::size_t kObservables = 200'000;
inline constexpr int kStates = 4'096;
inline constexpr int kSites = 1 << 22;
inline constexpr int kElements = 1 << 28;                   ///< In one variable of a Stan program.
inline constexpr int kChainValues = 1 << 24;                ///< The working storage of one chain.
inline constexpr int kSamplers = 32;                        ///< In one composition.
inline constexpr std::size_t kListedValues = 10'000;        ///< Of a sweep, or the times or lags of a run.
inline constexpr std::size_t kSnapshotFigures = 2'000'000;  ///< Times, multiplied by observables.
inline constexpr std::uint64_t kChains = std::uint64_t{1} << 31;
inline constexpr std::uint64_t kSteps = std::uint64_t{1} << 46;
inline constexpr int kThreads = 4'096;

}  // namespace lockstep::limits
