// Keeps what a run writes away from what it reads.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lockstep {

/// Refuses if the file `draws`, or a result in the folder `out`, would replace one of the `inputs`. Either may be
/// empty. It compares files and not names, so no spelling or link gets past it.
void require_inputs_spared(const std::vector<std::string>& inputs, const std::filesystem::path& draws,
                           const std::filesystem::path& out);

}  // namespace lockstep
