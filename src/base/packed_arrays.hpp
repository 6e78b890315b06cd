// Arrays that a program hands over as one of a job's files. They keep their bits, and a checkpoint holds them as it
// does any other file. The readers of tables and of Stan's data take them in place of text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

struct NamedArray {
  std::string name;
  std::vector<std::uint64_t> shape;
  std::vector<double> values;  ///< By rows.
};

struct PackedArrays {
  std::vector<NamedArray> arrays;
  std::string rest;  ///< Whatever is no array of numbers, in the text that the reader usually takes.
};

std::string pack_arrays(PackedArrays packed);
bool holds_packed_arrays(std::string_view bytes);
/// Refuses damaged bytes. `file` is for messages.
PackedArrays unpack_arrays(std::string_view bytes, const std::string& file);

}  // namespace lockstep
