#pragma once

#include <nlohmann/json.hpp>

namespace lockstep {

/// NaN and the infinities are written as null.
using Json = nlohmann::ordered_json;

inline constexpr int kJsonFormat = 1;

std::string dump(const Json& json);

}  // namespace lockstep
