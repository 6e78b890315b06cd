// Named blocks of bytes with a format version and a checksum: the container of a checkpoint.
#pragma once

#include <cstring>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace lockstep {

/// One `serialize(archive)` function both saves and restores an object, so the two cannot drift apart.
class Archive {
 public:
  static constexpr unsigned kFormat = 1;

  /// An empty archive, to be saved into.
  Archive() = default;
  /// An archive to restore from. `name` is for messages. Damaged bytes and later formats are refused.
  Archive(std::string_view bytes, std::string name);

  bool saving() const { return saving_; }
  bool has(const std::string& key) const { return blocks_.contains(key); }
  std::string bytes() const;

  template <class T>
  requires std::is_trivially_copyable_v<T>
  void operator()(const std::string& key, T& value) { serialize(key, &value, sizeof value); }

  /// Restoring keeps the size, and refuses a block of another.
  template <class Container>
  void fixed(const std::string& key, Container& values) {
    serialize(key, values.data(), values.size() * sizeof(values[0]));
  }

  /// Restoring takes the size from the archive.
  template <class Container>
  void growing(const std::string& key, Container& values) {
    if (!saving_) values.resize(block(key).size() / sizeof(values[0]));
    fixed(key, values);
  }

  void require(bool condition, std::string_view what) const;

 private:
  void serialize(const std::string& key, void* data, std::size_t size);
  const std::string& block(const std::string& key) const;

  bool saving_ = true;
  std::string name_;
  std::map<std::string, std::string> blocks_;
};

}  // namespace lockstep
