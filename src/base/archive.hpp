// Arrays by name, type and shape, with a format version and a checksum: the container of a checkpoint.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace lockstep {

/// One `serialize(archive)` function both saves and restores an object, so the two cannot drift apart.
class Archive {
 public:
  static constexpr unsigned kFormat = 4;
  using Shape = std::vector<std::uint64_t>;

  struct Entry {
    std::string description;  ///< Such as "f64[3,1024]". Where there is none, only the size is checked.
    std::string bytes;
  };

  /// An empty archive, to be saved into.
  Archive() = default;
  /// An archive to restore from. `name` is for messages. Damaged bytes and later formats are refused.
  Archive(std::string_view bytes, std::string name);

  bool saving() const { return saving_; }
  std::uint64_t format() const { return format_; }
  bool has(const std::string& key) const { return entries_.contains(key); }
  std::string bytes() const;
  /// For a migration.
  std::map<std::string, Entry>& entries() { return entries_; }
  const Entry& entry(const std::string& key) const;

  template <class T>
  void operator()(const std::string& key, T& value) {
    serialize(key, type_of<T>(), {}, &value, sizeof value);
  }

  /// Restoring keeps the size, and refuses an array of another. `item` is the shape of all but the first dimension.
  template <class Container>
  void fixed(const std::string& key, Container& values, Shape item = {}) {
    std::uint64_t count = values.size();
    for (const std::uint64_t extent : item) count /= extent == 0 ? 1 : extent;
    item.insert(item.begin(), count);
    serialize(key, type_of<typename Container::value_type>(), item, values.data(), values.size() * sizeof(values[0]));
  }

  /// An array whose whole `shape` is known. Restoring gives it that size.
  template <class Container>
  void shaped(const std::string& key, Container& values, const Shape& shape) {
    std::uint64_t count = 1;
    for (const std::uint64_t extent : shape) count *= extent;
    values.resize(count);
    fixed(key, values, Shape(shape.begin() + 1, shape.end()));
  }

  /// Restoring takes the size from the archive.
  template <class Container>
  void growing(const std::string& key, Container& values) {
    if (!saving_) values.resize(entry(key).bytes.size() / sizeof(values[0]));
    fixed(key, values);
  }

  /// A value of an enumeration, as a number. Restoring refuses one beyond the `last`, which no code would expect.
  template <class T>
  void choice(const std::string& key, T& value, T last) {
    auto number = static_cast<std::uint64_t>(value);
    (*this)(key, number);
    require(number <= static_cast<std::uint64_t>(last), "the part " + key + " is out of range");
    value = static_cast<T>(number);
  }
  void flag(const std::string& key, bool& value) { choice(key, value, true); }
  /// As the entries `key.0`, `key.1`, and so on.
  void texts(const std::string& key, std::vector<std::string>& values);

  /// For numbers whose `type`, such as "i32", is known only at run time.
  void serialize(const std::string& key, const std::string& type, const Shape& shape, void* data, std::size_t size);
  void require(bool condition, std::string_view what) const;

 private:
  template <class T>
  requires std::is_arithmetic_v<T>
  static std::string type_of() {
    if (std::is_same_v<T, char>) return "text";
    const std::string bits = std::to_string(8 * sizeof(T));
    if (std::is_floating_point_v<T>) return 'f' + bits;
    return (std::is_signed_v<T> ? 'i' : 'u') + bits;
  }

  bool saving_ = true;
  std::uint64_t format_ = kFormat;
  std::string name_;
  std::map<std::string, Entry> entries_;
};

}  // namespace lockstep
