// The most that a GPU can do, as processes whose steps do nothing else. `lockstep bench` compiles this as a kernel.
#include "kernels/entry/context.hpp"

namespace lockstep {

/// A step is `kUnits` multiply-adds or, if `Random`, so many words of Philox.
template <bool Random, class Fields>
class Busy {
 public:
  static constexpr int kUnits = 256;

  LOCKSTEP_FN explicit Busy(const Context& /*context*/) {}
  LOCKSTEP_FN void start(const Stream& /*stream*/) {}
  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& /*out*/) const {}

  LOCKSTEP_FN void step(const Stream& stream) {
    LOCKSTEP_UNROLL
    for (int k = 0; k < kUnits / kSums; ++k) {
      if constexpr (Random) {
        for (int half = 0; half < 2; ++half) {
          const Words words = stream.words(Purpose::kMove, 2 * k + half);
          mixed_ = mixed_ ^ as_int(words.at[0] ^ words.at[1] ^ words.at[2] ^ words.at[3]);
        }
      } else {
        for_each<kSums>([&](Index i) LOCKSTEP_LAMBDA { sums_[i] = fma(sums_[i], sums_[i], sums_[i]); });
      }
    }
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::sums(), sums_);
    io(Fields::mixed(), mixed_);
  }

 private:
  static constexpr int kSums = 8;

  Vector<kSums> sums_;
  Int mixed_;
};

}  // namespace lockstep
