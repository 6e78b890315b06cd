// ArviZ's InferenceData, through the netCDF library.
#pragma once

#include "io/chains.hpp"
#include "io/draws.hpp"

namespace lockstep {

void check_netcdf(const DrawLayout& layout);
/// `name` is for messages.
void write_netcdf(const std::string& path, const std::string& name, const DrawLayout& layout, const DrawSource& source);
StoredChains read_netcdf(const std::string& path);

}  // namespace lockstep
