#include "stats/recorder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"

namespace lockstep {
namespace {

// Budgets, in values, that bound the cost of a step and the size of a checkpoint for any number of observables.
// They are part of the checkpoint's format.
constexpr u32 kMostTracked = 4096;
constexpr u32 kMostTrackedStates = 256;
constexpr u32 kFineLevels = 5;
static_assert(kMarkSteps == 1 << kFineLevels);

// What one launch may hand over. Values that are correlated should still be in the cache by then.
constexpr u64 kLaunchFrameValues = 1 << 21;
constexpr u64 kLaunchChainValues = 1 << 17;

u32 within_budget(u64 budget, u64 each, u64 least, u64 most) {
  return static_cast<u32>(std::clamp(std::bit_floor(budget / std::max<u64>(each, 1)), least, most));
}

u32 at_most(u64 chains, u32 count) { return static_cast<u32>(std::min<u64>(chains, count)); }
u32 groups_of(u32 chains) { return (chains + Correlator::kMostChains - 1) / Correlator::kMostChains; }
u32 group_size(u32 chains, u32 group) {
  return at_most(chains - group * Correlator::kMostChains, Correlator::kMostChains);
}

std::vector<Correlator> make_correlators(u32 series, u32 chains, u32 levels) {
  std::vector<Correlator> correlators;
  for (u32 index = 0; index < series * groups_of(chains); ++index)
    correlators.emplace_back(group_size(chains, index % groups_of(chains)), levels);
  return correlators;
}

/// Pushes `count` rows that `make(index, row)` fills in order.
template <class Make>
void push_made(Correlator& correlator, u64 count, Make make) {
  constexpr u64 kRows = 16;
  alignas(64) double rows[kRows * Correlator::kMostChains];
  for (u64 done = 0; done < count; done += kRows) {
    const u64 made = std::min(kRows, count - done);
    for (u64 row = 0; row < made; ++row) make(done + row, rows + row * Correlator::kMostChains);
    correlator.push(rows, Correlator::kMostChains, made, 0);
  }
}

}  // namespace

Recorder::Recorder(const Kernel& kernel, u64 chains, u64 steps, u32 draw_chains)
    : kernel_(kernel),
      chains_(chains),
      steps_(steps),
      tracked_(std::min(kernel.categories > kMostTrackedStates ? kernel.measured : kernel.series(), kMostTracked)),
      watched_(at_most(chains, within_budget(kernel.categories > 0 ? 1 << 12 : 1 << 15, tracked_, 16, 256))),
      marked_(at_most(chains, within_budget(1 << 16, kernel.series(), 16, 4096))),
      frames_per_octave_(within_budget(1 << 15, kernel.series(), 8, 512)),
      last_chains_(at_most(chains, within_budget(1 << 20, kernel.measured, 64, 4096))),
      path_sums_(u64{tracked_} * kPaths),
      fine_(make_correlators(tracked_, watched_, kFineLevels)),
      coarse_(make_correlators(tracked_, marked_, 64)),
      last_marks_(u64{tracked_} * marked_),
      sample_(chains * steps, within_budget(1 << 22, kernel.measured, 1 << 10, 1 << 18), kernel.measured),
      first_chain_(steps, within_budget(1 << 18, kernel.measured, 64, 1 << 14), kernel.measured) {
  request_.leaders = std::max(watched_, draw_chains);
  request_.markers = marked_;
}

u64 Recorder::split() const { return std::bit_floor(steps_ * 3 / 4); }

/// Every step at first, and then the same number in each doubling of the run.
bool Recorder::is_frame(u64 step) const {
  return step % std::bit_floor(std::max<u64>(step / frames_per_octave_, 1)) == 0;
}

u32 Recorder::launch_length(u64 warmup, u64 wanted) const {
  const u64 next_moments = std::max(std::bit_ceil(done_ + 1), split() / 2);
  const u64 spacing = std::bit_floor(std::max<u64>(done_ / frames_per_octave_, 1));
  const u64 per_frame = blocks_of(chains_) * kernel_.measured * 3 + kernel_.categories;
  const u64 per_step = u64{request_.leaders} * kernel_.channels + u64{request_.markers} * kernel_.series() / kMarkSteps;
  // With many series nothing stays in the cache, and a longer launch at least fetches their correlators less often.
  const u64 cached = std::max(kLaunchChainValues / per_step, std::clamp<u64>(8 * kLaunchChainValues / per_step, 8, 32));
  const u64 fits = std::min(cached, kLaunchFrameValues * spacing / per_frame);
  u64 length = std::clamp<u64>(fits, 1, wanted);
  if (length >= 16) length -= (warmup + done_ + length) % 16;  // So many steps may draw their random numbers together.
  return static_cast<u32>(std::min({length, steps_ - done_, next_moments - done_}));
}

void Recorder::plan_request(u64 warmup, u32 steps) {
  request_.step = warmup + done_;
  request_.steps = steps;
  request_.shift = shift_;
  request_.first_mark = kMarkSteps - 1 - done_ % kMarkSteps;
  request_.frames.clear();
  for (u32 step = 0; step < steps; ++step)
    if (is_frame(done_ + step + 1) || done_ + step + 1 == steps_) request_.frames.push_back(step);
  picks_ = sample_.take_until((done_ + steps) * chains_);
  request_.taps.clear();
  request_.taps.reserve(picks_.size() + last_chains_);
  u32 step = 0;
  for (const u64 pick : picks_) {
    while (pick >= (done_ + step + 1) * chains_) ++step;
    request_.taps.push_back({step, static_cast<u32>(pick - (done_ + step) * chains_)});
  }
  for (u32 chain = 0; done_ + steps == steps_ && chain < last_chains_; ++chain)
    request_.taps.push_back({steps - 1, chain});
}

void Recorder::advance(Ensemble& ensemble, u64 warmup, u64 steps) {
  if (done_ == 0) {
    // Sums are taken about a typical value, so that a large mean does not swamp a small variance.
    shift_ = ensemble.observe_first(warmup);
    shift_.resize(kernel_.measured);
    for (double& value : shift_) value = std::isfinite(value) ? value : 0;
  }
  plan_request(warmup, launch_length(warmup, steps));
  ensemble.measure(request_, harvest_);
  if (ranks::leads()) absorb(ensemble.pool());
  done_ += request_.steps;
  if (std::has_single_bit(done_) && done_ >= split() / 2) moments_[done_] = ensemble.read_sums(Array::kMoments);
}

void Recorder::resize_frames(std::size_t count) {
  frame_steps_.resize(count);
  frames_.resize(count * kernel_.measured * 3);
  census_.resize(count * kernel_.categories);
  paths_.resize(count * tracked_ * kPaths * 2);
}

void Recorder::absorb(ThreadPool& pool) {
  const std::size_t first_frame = frame_steps_.size();
  for (const u32 step : request_.frames) frame_steps_.push_back(done_ + step + 1);
  frames_.insert(frames_.end(), harvest_.totals.begin(), harvest_.totals.end());
  census_.insert(census_.end(), harvest_.census.begin(), harvest_.census.end());
  resize_frames(frame_steps_.size());

  sample_.keep(picks_, harvest_.taps.data());
  last_.assign(harvest_.taps.begin() + static_cast<long>(picks_.size() * kernel_.measured), harvest_.taps.end());
  const std::vector<u64> steps = first_chain_.take_until(done_ + request_.steps);
  std::vector<double> items;
  for (const u64 step : steps)
    for (u32 channel = 0; channel < kernel_.measured; ++channel)
      items.push_back(harvest_.leaders[((step - done_) * kernel_.channels + channel) * request_.leaders]);
  first_chain_.keep(steps, items.data());

  const u32 fine = groups_of(watched_);
  const u32 tasks = fine + groups_of(marked_);
  pool.for_each(u64{tracked_} * tasks, [&](std::size_t index, int /*worker*/) {
    const auto series = static_cast<u32>(index / tasks);
    const auto task = static_cast<u32>(index % tasks);
    if (series == 0 && kernel_.categories > 0) return;  // A state's number is no observable.
    if (task == 0) follow_paths(series, first_frame);
    task < fine ? correlate(series, task) : correlate_marks(series, task - fine);
  });
}

double Recorder::leader_value(u32 step, u32 series, u32 chain) const {
  const double* row = &harvest_.leaders[u64{step} * kernel_.channels * request_.leaders];
  if (series >= kernel_.measured) return row[chain] == series - kernel_.measured ? 1 : 0;
  return row[u64{series} * request_.leaders + chain] - shift_[series];
}

void Recorder::correlate(u32 series, u32 group) {
  Correlator& correlator = fine_[series * groups_of(watched_) + group];
  const u64 stride = u64{kernel_.channels} * request_.leaders;
  const double* first = &harvest_.leaders[u64{group} * Correlator::kMostChains];
  if (series < kernel_.measured)
    return correlator.push(first + u64{series} * request_.leaders, stride, request_.steps, shift_[series]);
  const u32 size = group_size(watched_, group);
  const double state = series - kernel_.measured;
  push_made(correlator, request_.steps, [&](u64 step, double* __restrict row) {
    for (u32 k = 0; k < size; ++k) row[k] = first[step * stride + k] == state ? 1 : 0;
  });
}

void Recorder::correlate_marks(u32 series, u32 group) {
  const u32 size = group_size(marked_, group);
  const u64 first = u64{group} * Correlator::kMostChains;
  double* before = &last_marks_[u64{series} * marked_ + first];
  push_made(coarse_[series * groups_of(marked_) + group], request_.marks(), [&](u64 mark, double* __restrict row) {
    const double* sums = &harvest_.marks[(mark * kernel_.series() + series) * marked_ + first];
    for (u32 k = 0; k < size; ++k) row[k] = (sums[k] - before[k]) / kMarkSteps;
    std::copy_n(sums, size, before);
  });
}

void Recorder::follow_paths(u32 series, std::size_t first_frame) {
  for (u32 chain = 0; chain < paths(); ++chain) {
    double sum = path_sums_[series * kPaths + chain];
    std::size_t frame = 0;
    for (u32 step = 0; step < request_.steps; ++step) {
      const double value = leader_value(step, series, chain);
      sum += value;
      if (frame == request_.frames.size() || request_.frames[frame] != step) continue;
      double* cell = &paths_[(((first_frame + frame++) * tracked_ + series) * kPaths + chain) * 2];
      cell[0] = value;
      cell[1] = sum;
    }
    path_sums_[series * kPaths + chain] = sum;
  }
}

void Recorder::serialize(Archive& archive) {
  archive("recorder.done", done_);
  if (done_ > steps_) refuse("the run has already taken {} measured steps, and --steps counts them all.", done_);
  if (done_ == 0) return;
  shift_.resize(kernel_.measured);
  archive.fixed("recorder.shift", shift_);
  for (u64 steps = std::max<u64>(split() / 2, 1); steps <= done_; steps *= 2) {
    moments_[steps].resize(kernel_.moment_rows() * chains_);
    archive.fixed(fmt::format("recorder.moments.{}", steps), moments_[steps]);
  }
  archive.growing("recorder.frame_steps", frame_steps_);
  resize_frames(frame_steps_.size());
  archive.fixed("recorder.frames", frames_);
  archive.fixed("recorder.census", census_);
  archive.fixed("recorder.paths", paths_);
  archive.fixed("recorder.path_sums", path_sums_);
  archive.fixed("recorder.last_marks", last_marks_);
  archive.growing("recorder.last", last_);
  for (std::size_t i = 0; i < fine_.size(); ++i) fine_[i].serialize(archive, fmt::format("recorder.fine.{}", i));
  for (std::size_t i = 0; i < coarse_.size(); ++i) coarse_[i].serialize(archive, fmt::format("recorder.coarse.{}", i));
  sample_.serialize(archive, "recorder.sample", done_ * chains_);
  first_chain_.serialize(archive, "recorder.first_chain", done_);
  archive.require(!frame_steps_.empty(), "it has no frames");
  // A run that is being extended loses the extra frame of its former last step.
  if (done_ < steps_ && !is_frame(frame_steps_.back())) resize_frames(frame_steps_.size() - 1);
}

double Recorder::bytes() const {
  const auto octaves = static_cast<u32>(std::bit_width(steps_));
  const double moments = 8.0 * kernel_.moment_rows() * static_cast<double>(chains_);
  const double frames = std::min(static_cast<double>(steps_), 1.0 * frames_per_octave_ * octaves);
  return 4.5 * moments + 8 * frames * (5.0 * kernel_.series() + 4.0 * kPaths * tracked_) +
         static_cast<double>(fine_.size()) * Correlator::bytes(group_size(watched_, 0), kFineLevels) +
         static_cast<double>(coarse_.size()) * Correlator::bytes(group_size(marked_, 0), octaves) +
         16.0 * std::max(1 << 22, static_cast<int>(kernel_.measured) << 10) +
         64.0 * request_.leaders * kernel_.channels;
}

const std::vector<double>& Recorder::moments_at(u64 steps) const {
  static const std::vector<double> none;
  return steps == 0 ? none : moments_.at(steps);
}

std::vector<LevelSums> Recorder::levels(u32 series) const {
  std::vector<LevelSums> sums;
  if (!is_tracked(series)) return sums;
  for (u32 group = 0; group < groups_of(watched_); ++group) fine_[series * groups_of(watched_) + group].add_to(sums, 0);
  for (u32 group = 0; group < groups_of(marked_); ++group)
    coarse_[series * groups_of(marked_) + group].add_to(sums, kFineLevels);
  return sums;
}

std::vector<double> Recorder::last_values(u32 channel) const {
  std::vector<double> values;
  for (std::size_t at = channel; at < last_.size(); at += kernel_.measured) values.push_back(last_[at]);
  return values;
}

std::array<double, 3> Recorder::frame(std::size_t index, u32 series) const {
  if (series >= kernel_.measured) {
    const double count = census_[index * kernel_.categories + series - kernel_.measured];
    return {static_cast<double>(chains_), count, count};
  }
  const double* sums = &frames_[(index * kernel_.measured + series) * 3];
  return {sums[0], sums[1], sums[2]};
}

std::array<double, 2> Recorder::path(std::size_t index, u32 series, u32 chain) const {
  const double* cell = &paths_[((index * tracked_ + series) * kPaths + chain) * 2];
  return {cell[0], cell[1]};
}

}  // namespace lockstep
