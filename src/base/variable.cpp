#include "base/variable.hpp"

#include <fmt/core.h>

#include <numeric>

namespace lockstep {

int Variable::size() const { return std::accumulate(dims.begin(), dims.end(), 1, std::multiplies()); }

std::vector<std::string> Variable::element_names() const {
  std::vector<std::string> names;
  for (int flat = 0; flat < size(); ++flat) {
    std::string indices;
    int rest = flat;
    for (auto dim = dims.rbegin(); dim != dims.rend(); rest /= *dim++)
      indices = fmt::format("{}{}{}", rest % *dim + 1, indices.empty() ? "" : ",", indices);
    names.push_back(dims.empty() ? name : fmt::format("{}[{}]", name, indices));
  }
  return names;
}

}  // namespace lockstep
