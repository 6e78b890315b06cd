// The syntax of --sampler: NAME(key=value, ...), cycle(SPEC, ...) and mix(WEIGHT: SPEC, ...).
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace lockstep {

struct Spec {
  std::string name;
  std::map<std::string, std::string> keys{};
  std::vector<Spec> parts{};
  double weight = 1;  ///< Within a mix.

  bool is_composition() const { return name == "mix" || name == "cycle"; }
  /// Parses back to the same spec.
  std::string text() const;
};

Spec parse_spec(std::string_view text);

}  // namespace lockstep
