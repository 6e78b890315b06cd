// Host arithmetic on the CPU's widest vectors. The host is built without contraction, so all widths give the same bits.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

namespace lockstep {

/// `Count` doubles, in registers of `Width`. A compiler's own vectors are very slow when they exceed a register.
template <int Width, int Count = 8>
struct Pack {
  static constexpr int kEach = std::min(Width, Count);
  static constexpr int kParts = Count / kEach;
  // NOLINTNEXTLINE(modernize-use-using): GCC needs typedef
  typedef double Part __attribute__((vector_size(kEach * sizeof(double)), aligned(sizeof(double))));
  Part parts[kParts];

  /// From floats or doubles.
  template <class T>
  static Pack load(const T* values) {
    Pack pack;
    [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
      for (int k = 0; k < kParts; ++k) pack.parts[k] = Part{values[k * kEach + Lane]...};
    }
    (std::make_integer_sequence<int, kEach>());
    return pack;
  }
  void store(double* to) const {
    for (int k = 0; k < kParts; ++k) reinterpret_cast<Part*>(to)[k] = parts[k];
  }

  /// Adds the two halves, and then the halves of that, down to one number.
  double total() const {
    if constexpr (Count == 2) {
      return parts[0][0] + parts[0][1];
    } else {
      Pack<Width, Count / 2> halves[2];
      std::memcpy(halves, parts, sizeof parts);
      return (halves[0] + halves[1]).total();
    }
  }

  Pack operator+(const Pack& b) const {
    return each([&](int k) { return parts[k] + b.parts[k]; });
  }
  Pack operator-(const Pack& b) const {
    return each([&](int k) { return parts[k] - b.parts[k]; });
  }
  Pack operator-(double b) const {
    return each([&](int k) { return parts[k] - b; });
  }
  Pack operator*(double b) const {
    return each([&](int k) { return parts[k] * b; });
  }
  Pack operator*(const Pack& b) const {
    return each([&](int k) { return parts[k] * b.parts[k]; });
  }
  void operator+=(const Pack& b) {
    for (int k = 0; k < kParts; ++k) parts[k] += b.parts[k];
  }
  Pack squared() const { return *this * *this; }

 private:
  template <class Make>
  static Pack each(Make make) {
    Pack pack;
    for (int k = 0; k < kParts; ++k) pack.parts[k] = make(k);
    return pack;
  }
};

#ifdef __x86_64__
template <class Body>
__attribute__((target("avx512f"), flatten)) void with_avx512(const Body& body) {
  body.template operator()<Pack<8>>();
}
template <class Body>
__attribute__((target("avx2"), flatten)) void with_avx2(const Body& body) {
  body.template operator()<Pack<4>>();
}
#endif

/// Calls `body<Eight>()`, compiled for this CPU's vectors, where `Eight` is the `Pack` that suits them.
template <class Body>
void vectorised(const Body& body) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return with_avx512(body);
  if (__builtin_cpu_supports("avx2")) return with_avx2(body);
#endif
  body.template operator()<Pack<2>>();
}

}  // namespace lockstep
