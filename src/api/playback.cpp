// The kernels' own accumulators, compiled with lockstep on portable lanes, so that stored chains need no compiler.
// The build defines what kernels/platform.hpp asks for. No header of the host's may be included here.
#include "api/playback.hpp"

#include "kernels/accumulators/accumulators.hpp"

namespace lockstep {
namespace {

struct Stored {
  static constexpr int kChannels = 0;
  static constexpr int kMeasured = 0;
  static constexpr int kCategories = 0;
  static constexpr bool kWhole = false;
};

}  // namespace

void play_back(const Arguments& arguments, u32 first, u32 end, const std::vector<std::vector<double>>& draws,
               u64 steps) {
  for (u32 column = (first + kWidth - 1) / kWidth * kWidth; column < end; column += kWidth) {
    Accumulators<Stored>::Room room;
    Accumulators<Stored> accumulators(arguments, column, column % kBlock, room);
    for (u32 step = 0; step < arguments.steps; ++step) {
      // An observation is of the step before, or of the first if there is none.
      const u64 draw = arguments.step + step - (arguments.mode == Mode::kObserve && arguments.step > 0 ? 1 : 0);
      for (u64 channel = 0; channel < draws.size(); ++channel)
        for (u64 lane = 0; lane < kWidth && column + lane < arguments.chains; ++lane)
          arguments.values.at<double>(channel, column % kBlock + lane) = draws[channel][(column + lane) * steps + draw];
      accumulators.add(step, 1);
    }
    accumulators.finish();
  }
}

}  // namespace lockstep
