// The layout: "LOCKSTEP", the format, then a key and a block in turn, each after its length, and last the checksum of
// all that. Lengths and the format are 64-bit numbers. Everything is little-endian.
#include "base/archive.hpp"

#include <bit>

#include "base/error.hpp"
#include "base/files.hpp"

namespace lockstep {
namespace {

static_assert(std::endian::native == std::endian::little);
constexpr std::string_view kMagic = "LOCKSTEP";
constexpr std::size_t kChecksumSize = 32;

void append_number(std::string& bytes, std::uint64_t number) {
  bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
}

}  // namespace

Archive::Archive(std::string_view bytes, std::string name) : saving_(false), name_(std::move(name)) {
  require(bytes.starts_with(kMagic) && bytes.size() >= kMagic.size() + kChecksumSize, "it does not begin as one");
  const std::string_view stored = bytes.substr(bytes.size() - kChecksumSize);
  bytes.remove_suffix(kChecksumSize);
  require(checksum(bytes) == stored, "its checksum is wrong, so it was cut short or altered");

  const auto take = [&](std::uint64_t size) {
    require(size <= bytes.size(), "a part runs past its end");
    const std::string_view taken = bytes.substr(0, size);
    bytes.remove_prefix(size);
    return taken;
  };
  const auto take_number = [&] {
    std::uint64_t number = 0;
    std::memcpy(&number, take(sizeof number).data(), sizeof number);
    return number;
  };
  take(kMagic.size());
  if (const std::uint64_t format = take_number(); format != kFormat)
    refuse("{} has format {}, and this lockstep reads format {}. Use a newer lockstep.", name_, format, kFormat);
  while (!bytes.empty()) {
    const std::string key(take(take_number()));
    blocks_[key] = take(take_number());
  }
}

std::string Archive::bytes() const {
  std::size_t size = 64;
  for (const auto& [key, block] : blocks_) size += 16 + key.size() + block.size();
  std::string bytes(kMagic);
  bytes.reserve(size);
  append_number(bytes, kFormat);
  for (const auto& [key, block] : blocks_) {
    append_number(bytes, key.size());
    bytes += key;
    append_number(bytes, block.size());
    bytes += block;
  }
  bytes += checksum(bytes);
  return bytes;
}

void Archive::require(bool condition, std::string_view what) const {
  if (!condition) refuse("{} is not a usable checkpoint: {}.", name_, what);
}

const std::string& Archive::block(const std::string& key) const {
  require(has(key), "it lacks the part " + key);
  return blocks_.at(key);
}

void Archive::serialize(const std::string& key, void* data, std::size_t size) {
  if (saving_) {
    blocks_[key].assign(static_cast<const char*>(data), size);
    return;
  }
  require(block(key).size() == size, "the part " + key + " has the wrong size");
  if (size > 0) std::memcpy(data, block(key).data(), size);
}

}  // namespace lockstep
