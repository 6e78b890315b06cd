#include "compile/cubin.hpp"

#include <elf.h>

#include <cstring>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

template <class T>
T read_at(std::string_view bytes, std::size_t offset) {
  if (offset > bytes.size() || bytes.size() - offset < sizeof(T)) fail("NVRTC made a kernel that cannot be read.");
  T value;
  std::memcpy(&value, &bytes[offset], sizeof value);
  return value;
}

/// Each attribute is a format, a kind and two bytes, which for format 4 count the bytes that follow. For these two
/// kinds, those are a function's symbol and a number.
void read_attributes(std::string_view bytes, Cubin& cubin) {
  constexpr char kStack = 0x12;
  constexpr char kRegisters = 0x2f;
  for (std::size_t at = 0; at + 4 <= bytes.size();
       at += 4 + (bytes[at] == 4 ? read_at<std::uint16_t>(bytes, at + 2) : 0)) {
    if (bytes[at + 1] == kStack) cubin.stack_bytes = std::max(cubin.stack_bytes, read_at<int>(bytes, at + 8));
    if (bytes[at + 1] == kRegisters) cubin.registers = std::max(cubin.registers, read_at<int>(bytes, at + 8));
  }
}

}  // namespace

Cubin read_cubin(std::string image, const std::string& log) {
  Cubin cubin{std::move(image)};
  const std::string_view bytes = cubin.image;
  const auto header = read_at<Elf64_Ehdr>(bytes, 0);
  const auto section = [&](std::size_t index) {
    return read_at<Elf64_Shdr>(bytes, header.e_shoff + index * header.e_shentsize);
  };
  for (std::size_t index = 0; index < header.e_shnum; ++index) {
    const Elf64_Shdr own = section(index);
    std::string_view name = bytes.substr(section(header.e_shstrndx).sh_offset + own.sh_name);
    name = name.substr(0, name.find('\0'));
    if (name == ".nv.info") read_attributes(bytes.substr(own.sh_offset, own.sh_size), cubin);
    if (name == ".nv.shared.lockstep_entry") cubin.shared_bytes = static_cast<int>(own.sh_size);
  }
  constexpr std::string_view kSpills = " bytes spill stores";
  if (log.find(kSpills) == std::string::npos) cubin.spilled_bytes = cubin.stack_bytes;
  for (std::size_t at = log.find(kSpills); at != std::string::npos; at = log.find(kSpills, at + 1)) {
    const std::size_t begin = log.find_last_not_of("0123456789", at - 1) + 1;
    cubin.spilled_bytes =
        std::max(cubin.spilled_bytes, static_cast<int>(to_count(log.substr(begin, at - begin)).value_or(0)));
  }
  return cubin;
}

}  // namespace lockstep
