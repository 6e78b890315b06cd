#pragma once

#include <filesystem>

#include "studies/study.hpp"

namespace lockstep::studies {

std::string to_text(const Study& study);
std::string to_json(const Study& study);
std::string to_json(const std::vector<Study>& studies);
std::string catalogue_json();
void write_results(const std::filesystem::path& folder, const Study& study);
void write_results(const std::filesystem::path& folder, const std::vector<Study>& studies);

}  // namespace lockstep::studies
