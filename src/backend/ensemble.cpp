#include "backend/ensemble.hpp"

#include "backend/cuda/engine.hpp"
#include "backend/mpi/ranks.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

std::vector<double> gather_blocks(const std::vector<double>& own, bool everywhere) {
  return unpack_reals(join(ranks::gather(pack_reals(own, Precision::kF64), everywhere), ""), Precision::kF64);
}

/// Adds records of `width` numbers in the order of their blocks, which is also the order of the ranks.
std::vector<double> add_blocks(const std::vector<double>& own, std::size_t width, bool everywhere) {
  std::vector<double> total(width);
  if (width == 0) return total;
  const std::vector<double> gathered = ranks::count() > 1 ? gather_blocks(own, everywhere) : std::vector<double>();
  const std::vector<double>& records = ranks::count() > 1 ? gathered : own;
  for (std::size_t at = 0; at < records.size(); at += width)
    for (std::size_t k = 0; k < width; ++k) total[k] += records[at + k];
  return total;
}

}  // namespace

Ensemble::Ensemble(const Kernel& kernel, u64 chains, u64 seed, const Hardware& hardware, CpuEntry entry)
    : kernel_(kernel),
      chains_(chains),
      seed_(seed),
      pool_(hardware.threads, stack_bytes(kernel)),
      most_steps_(1 << 16) {
  const Shard shard = shard_of(ranks::rank());
  if (entry) {
    engine_ = make_cpu_engine(kernel, shard, pool_, std::move(entry));
  } else if (hardware.gpu) {
    most_steps_ = most_gpu_steps(kernel, shard.count);
    const int team = hardware.team > 0 ? hardware.team : choose_team(kernel, chains);
    engine_ = make_cuda_engine(kernel, shard, hardware.gpu, team);
  } else {
    engine_ = make_cpu_engine(kernel, shard, pool_);
  }
}

Shard Ensemble::shard_of(int rank) const {
  const auto start = [&](u64 index) {
    const u64 count = ranks::count();
    return (blocks_of(chains_) * index + count - 1) / count * kBlock;  // Rounded up, so the leader has chain 0.
  };
  const u64 first = start(rank);
  return {seed_, static_cast<u32>(first),
          static_cast<u32>(std::min(start(rank + 1), chains_) - std::min(first, chains_))};
}

std::vector<double> Ensemble::observe_first(u64 step) {
  std::string bytes = pack_reals(engine_->observe_first(step), Precision::kF64);
  ranks::broadcast(bytes);
  return unpack_reals(bytes, Precision::kF64);
}

std::vector<double> Ensemble::survey(u64 step, u32 chains, const std::vector<RowPair>& pairs) {
  return add_blocks(engine_->survey(step, chains, pairs), pairs.size(), true);
}

std::vector<double> Ensemble::triage(const Triage& triage, const std::vector<double>& centres) {
  if (triage.errand != Errand::kRestart || triage.condemned == 0 || ranks::count() == 1)
    return add_blocks(engine_->triage(triage, centres), triage.results(), true);
  Triage lending = triage;
  lending.errand = Errand::kLend;
  return engine_->triage(triage, gather_blocks(engine_->triage(lending, {}), true));
}

void Ensemble::measure(const Request& request, Harvest& harvest) {
  engine_->measure(request, harvest);
  harvest.totals = add_blocks(harvest.frames, request.frames.size() * kernel_.measured * 3, false);
  // Each of these is a count, or has one rank's value and the others' zeros, so the sums are exact.
  for (std::vector<double>* values : {&harvest.census, &harvest.taps, &harvest.leaders, &harvest.marks})
    ranks::add(*values);
}

std::string Ensemble::read_bytes(Array array, u32 first_row, u32 rows, bool everywhere) {
  const std::size_t size = element_bytes(kernel_, array);
  std::string own(rows * size * shard_of(ranks::rank()).count, 0);
  engine_->read(array, first_row, rows, own.data());
  if (ranks::count() == 1) return own;
  const std::vector<std::string> parts = ranks::gather(own, everywhere);
  std::string all;
  for (std::size_t row = 0; row < rows; ++row)
    for (const std::string& part : parts) all.append(part, row * (part.size() / rows), part.size() / rows);
  return all;
}

void Ensemble::write_bytes(Array array, u32 first_row, std::string_view bytes) {
  const std::size_t size = element_bytes(kernel_, array);
  const auto rows = static_cast<u32>(bytes.size() / size / chains_);
  const Shard shard = shard_of(ranks::rank());
  if (ranks::count() == 1) return engine_->write(array, first_row, rows, bytes.data());
  std::string own;
  for (u64 row = 0; shard.count > 0 && row < rows; ++row)
    own += bytes.substr((row * chains_ + shard.first) * size, shard.count * size);
  engine_->write(array, first_row, rows, own.data());
}

std::vector<double> Ensemble::read_state(u32 first_row, u32 rows) {
  return unpack_reals(read_bytes(Array::kState, first_row, rows, true), kernel_.precision);
}

void Ensemble::write_state(u32 first_row, const std::vector<double>& values) {
  write_bytes(Array::kState, first_row, pack_reals(values, kernel_.precision));
}

void Ensemble::copy_chains(const std::vector<u64>& from, const std::vector<u64>& to) {
  const std::size_t size = bytes_of(kernel_.precision);
  for (u32 row = 0; row < kernel_.state_rows; ++row) {
    std::string bytes = read_bytes(Array::kState, row, 1, true);
    for (std::size_t k = 0; k < to.size(); ++k)
      std::copy_n(&bytes[from[k * from.size() / to.size()] * size], size, &bytes[to[k] * size]);
    write_bytes(Array::kState, row, bytes);
  }
}

std::string Ensemble::read_first_state() {
  const std::size_t size = bytes_of(kernel_.precision);
  std::string row(size * shard_of(0).count, 0);
  std::string first;
  for (u32 index = 0; ranks::leads() && index < kernel_.state_rows; ++index) {
    engine_->read(Array::kState, index, 1, row.data());
    first.append(row, 0, size);
  }
  return first;
}

std::vector<double> Ensemble::read_sums(Array array) {
  const u32 rows = rows_of(kernel_, array);
  if (ranks::count() > 1) return unpack_reals(read_bytes(array, 0, rows, false), Precision::kF64);
  std::vector<double> values(rows * chains_);
  engine_->read(array, 0, rows, values.data());
  return values;
}

}  // namespace lockstep
