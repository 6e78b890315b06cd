#include "base/packed_arrays.hpp"

#include <climits>

#include "base/archive.hpp"
#include "base/error.hpp"

namespace lockstep {
namespace {

/// No text begins so, in any encoding that lockstep reads. An archive follows it.
constexpr std::string_view kMark = "\x93\x01PACKED-ARRAYS\x01";

void serialize(Archive& archive, PackedArrays& packed) {
  const auto key = [](std::size_t index, const char* part) { return fmt::format("{}.{}", index, part); };
  while (!archive.saving() && archive.has(key(packed.arrays.size(), "name"))) packed.arrays.emplace_back();
  for (std::size_t index = 0; index < packed.arrays.size(); ++index) {
    NamedArray& array = packed.arrays[index];
    archive.growing(key(index, "name"), array.name);
    archive.growing(key(index, "shape"), array.shape);
    archive.growing(key(index, "values"), array.values);
  }
  archive.growing("rest", packed.rest);
}

bool fills_its_shape(const NamedArray& array) {
  double count = 1;
  for (const std::uint64_t extent : array.shape) {
    if (extent > INT_MAX) return false;
    count *= static_cast<double>(extent);
  }
  return count == static_cast<double>(array.values.size());
}

}  // namespace

std::string pack_arrays(PackedArrays packed) {
  Archive archive;
  serialize(archive, packed);
  return std::string(kMark) + archive.bytes();
}

bool holds_packed_arrays(std::string_view bytes) { return bytes.starts_with(kMark); }

PackedArrays unpack_arrays(std::string_view bytes, const std::string& file) {
  Archive archive(bytes.substr(kMark.size()), file);
  PackedArrays packed;
  serialize(archive, packed);
  for (const NamedArray& array : packed.arrays)
    if (!fills_its_shape(array)) refuse("{}: the values of an array do not fit its shape.", file);
  return packed;
}

}  // namespace lockstep
