// How per-chain numbers lie in an engine's memory. The host, kernels and passes all include this.
#pragma once

#if defined(__CUDACC__)
#define LOCKSTEP_BOTH __host__ __device__ inline
#else
#define LOCKSTEP_BOTH inline
#endif

namespace lockstep {

using u8 = unsigned char;
using u32 = unsigned int;
using u64 = unsigned long long;

/// Chains go to threads, ranks and sums in whole blocks of this many.
constexpr u32 kBlock = 64;

/// The chains of a tile lie side by side in each row. A tile holds 16, which fill the widest register, or all the
/// `lanes` that a CPU steps together. Where a team of threads shares a chain it is one chain wide, so that neighbouring
/// threads still touch neighbouring memory.
LOCKSTEP_BOTH constexpr u32 tile_bits_for(int team, u32 lanes = 1) {
  if (team > 1) return 0;
  u32 bits = 4;
  while ((1U << bits) < lanes) ++bits;
  return bits;
}

enum class CellType : u32 { kU8, kU32, kI32, kF32, kI64, kF64 };

LOCKSTEP_BOTH constexpr u32 bytes_of(CellType cell) {
  return cell == CellType::kU8 ? 1 : (cell >= CellType::kI64 ? 8 : 4);
}

/// An array with `rows` cells for each chain, as [tile][row][chain in tile].
struct Grid {
  void* cells;
  u32 rows;
  u32 tile_bits;
  CellType cell;

  template <class T>
  LOCKSTEP_BOTH T& at(u64 row, u64 chain) const {
    return static_cast<T*>(cells)[(((chain >> tile_bits) * rows + row) << tile_bits) + chain % (1U << tile_bits)];
  }

  /// For grids of reals, in either precision.
  LOCKSTEP_BOTH double real(u64 row, u64 chain) const {
    return cell == CellType::kF32 ? at<float>(row, chain) : at<double>(row, chain);
  }
  LOCKSTEP_BOTH void set_real(u64 row, u64 chain, double value) const {
    if (cell == CellType::kF32) at<float>(row, chain) = static_cast<float>(value);
    if (cell == CellType::kF64) at<double>(row, chain) = value;
  }
};

}  // namespace lockstep
