// The layout: "LOCKSTEP", the format, then a key, a description and the bytes of each entry, each after its length, and
// last the checksum of all that. Lengths and the format are 64-bit numbers. Everything is little-endian.
#include "base/archive.hpp"

#include <bit>
#include <cstring>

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
  format_ = take_number();
  if (format_ < 1 || format_ > kFormat)
    refuse("{} has format {}, and this lockstep reads formats up to {}. Use a newer lockstep.", name_, format_,
           kFormat);
  while (!bytes.empty()) {
    Entry& entry = entries_[std::string(take(take_number()))];
    if (format_ > 1) entry.description = take(take_number());
    entry.bytes = take(take_number());
  }
}

std::string Archive::bytes() const {
  std::size_t size = 64;
  for (const auto& [key, entry] : entries_) size += 24 + key.size() + entry.description.size() + entry.bytes.size();
  std::string bytes(kMagic);
  bytes.reserve(size);
  append_number(bytes, kFormat);
  for (const auto& [key, entry] : entries_) {
    for (const std::string* part : {&key, &entry.description, &entry.bytes}) {
      append_number(bytes, part->size());
      bytes += *part;
    }
  }
  bytes += checksum(bytes);
  return bytes;
}

void Archive::require(bool condition, std::string_view what) const {
  if (!condition) refuse("{} is not a usable checkpoint: {}.", name_, what);
}

const Archive::Entry& Archive::entry(const std::string& key) const {
  require(has(key), "it lacks the part " + key);
  return entries_.at(key);
}

void Archive::texts(const std::string& key, std::vector<std::string>& values) {
  const auto key_of = [&](std::size_t index) { return fmt::format("{}.{}", key, index); };
  while (!saving_ && has(key_of(values.size()))) values.emplace_back();
  for (std::size_t index = 0; index < values.size(); ++index) growing(key_of(index), values[index]);
}

void Archive::serialize(const std::string& key, const std::string& type, const Shape& shape, void* data,
                        std::size_t size) {
  std::string description = type + "[";
  for (const std::uint64_t& extent : shape)
    description += (&extent == shape.data() ? "" : ",") + std::to_string(extent);
  description += "]";
  if (saving_) {
    entries_[key] = {description, std::string(static_cast<const char*>(data), size)};
    return;
  }
  const Entry& stored = entry(key);
  const bool is_described_otherwise = !stored.description.empty() && stored.description != description;
  require(stored.bytes.size() == size && !is_described_otherwise,
          fmt::format("the part {} is not {}", key, description));
  if (size > 0) std::memcpy(data, stored.bytes.data(), size);
}

}  // namespace lockstep
