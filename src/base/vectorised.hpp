// Host arithmetic on the CPU's widest vectors. The host is built without contraction, so all widths give the same bits.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

namespace lockstep {

/// `Count` doubles, in registers of `Width`. A compiler's own vectors are very slow when they exceed a register.
template <int Width, int Count = 8>
struct Pack {
  /// The pack that fills just one register.
  using OneRegister = Pack<Width, Width>;

  static constexpr int kEach = std::min(Width, Count);
  static constexpr int kParts = Count / kEach;
  // NOLINTNEXTLINE(modernize-use-using): GCC needs typedef
  typedef double Part __attribute__((vector_size(kEach * sizeof(double)), aligned(sizeof(double))));
  Part parts[kParts];

  /// From floats or doubles.
  template <class T>
  static Pack load(const T* values) {
    // NOLINTNEXTLINE(modernize-use-using)
    typedef T Source __attribute__((vector_size(kEach * sizeof(T)), aligned(sizeof(T)), may_alias));
    return each([&](int k) { return __builtin_convertvector(reinterpret_cast<const Source*>(values)[k], Part); });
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

  /// a.total() + b.total(), in fewer shuffles.
  template <class Own>
  static double total_of_both(const Own& a, const Own& b) {
    if constexpr (kParts == 1 && Count == 8) {
      const auto &x = a.parts[0], &y = b.parts[0];
      using Lanes = std::remove_cvref_t<decltype(x)>;
      Lanes sum =
          Lanes{x[0], x[1], x[2], x[3], y[0], y[1], y[2], y[3]} + Lanes{x[4], x[5], x[6], x[7], y[4], y[5], y[6], y[7]};
      sum += Lanes{sum[2], sum[3], sum[0], sum[1], sum[6], sum[7], sum[4], sum[5]};
      sum += Lanes{sum[1], sum[0], sum[3], sum[2], sum[5], sum[4], sum[7], sum[6]};
      return sum[0] + sum[4];
    } else {
      return a.total() + b.total();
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
  Pack least(const Pack& b) const {
    return each([&](int k) -> Part { return parts[k] < b.parts[k] ? parts[k] : b.parts[k]; });
  }
  Pack most(const Pack& b) const {
    return each([&](int k) -> Part { return b.parts[k] > parts[k] ? b.parts[k] : parts[k]; });
  }
  /// Rounds once.
  Pack squared_plus(const Pack& b) const {
    return each_lane([&](int k, int lane) { return __builtin_fma(parts[k][lane], parts[k][lane], b.parts[k][lane]); });
  }
  /// With 0 in all but the first `count` lanes.
  Pack first(double count) const {
    const Pack places = each_lane([](int k, int lane) -> double { return k * kEach + lane; });
    return each([&](int k) -> Part { return places.parts[k] < count ? parts[k] : Part{}; });
  }
  /// 1 or 0.
  Pack equals(double b) const {
    return each([&](int k) -> Part { return parts[k] == b ? Part{} + 1 : Part{}; });
  }

 private:
  template <class Make>
  static Pack each(Make make) {
    Pack pack;
    for (int k = 0; k < kParts; ++k) pack.parts[k] = make(k);
    return pack;
  }
  template <class Make>
  static Pack each_lane(Make make) {
    return [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
      return each([&](int k) { return Part{make(k, Lane)...}; });
    }
    (std::make_integer_sequence<int, kEach>());
  }
};

#ifdef __x86_64__
template <class Body>
__attribute__((target("avx512f"), flatten)) void with_avx512(const Body& body) {
  body.template operator()<Pack<8>>();
}
template <class Body>
__attribute__((target("avx2,fma"), flatten)) void with_avx2(const Body& body) {
  body.template operator()<Pack<4>>();
}
#endif

/// Calls `body<Eight>()`, compiled for this CPU's vectors, where `Eight` is the `Pack` that suits them.
template <class Body>
void vectorised(const Body& body) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return with_avx512(body);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2(body);
#endif
  body.template operator()<Pack<2>>();
}

}  // namespace lockstep
