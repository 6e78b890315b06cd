// Arrays of numbers as the bytes that travel between devices, ranks and files, and back.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

template <class Container>
std::string_view bytes_in(const Container& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0])};
}

/// A string's own storage is aligned for any number.
template <class T>
std::span<const T> view_as(const std::string& bytes) {
  return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
}

template <class T>
std::vector<T> copy_as(const std::string& bytes) {
  return {view_as<T>(bytes).begin(), view_as<T>(bytes).end()};
}

}  // namespace lockstep
