#include "io/draws.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "io/cells.hpp"
#include "io/inputs.hpp"
#include "io/netcdf.hpp"

namespace lockstep {
namespace {

void write_csv(AtomicFile& file, const DrawLayout& layout, const DrawSource& source) {
  std::string line = ".chain,.iteration,.draw";
  for (const std::string& name : layout.names) line += "," + csv_text(name);
  file.write(line + (layout.diagnosed ? ",lp__,divergent__\n" : "\n"));
  each_tile(source, layout, [&](const DrawTile& tile, const std::vector<double>& values) {
    const double* value = values.data();
    for (std::size_t chain = tile.first_chain; chain < tile.first_chain + tile.chains; ++chain) {
      for (std::size_t draw = tile.first_draw; draw < tile.first_draw + tile.draws; ++draw) {
        line = fmt::format("{},{},{}", chain + 1, draw + 1, chain * source.draws + draw + 1);
        for (std::size_t channel = 0; channel < source.channels; ++channel, ++value)
          (line += ',') += std::isnan(*value) ? "NaN" : csv_number(*value);
        file.write(line += '\n');
      }
    }
  });
}

}  // namespace

void each_tile(const DrawSource& source, const DrawLayout& layout,
               const std::function<void(const DrawTile&, const std::vector<double>&)>& visit) {
  const std::size_t rows = std::max<std::size_t>((std::size_t{1} << 21) / source.channels, 1);
  const std::size_t chains = std::max<std::size_t>(rows / source.draws, 1);
  std::vector<double> values;
  for (std::size_t chain = 0; chain < source.chains; chain += chains) {
    for (std::size_t draw = 0; draw < source.draws; draw += rows) {
      const DrawTile tile{chain, std::min(chains, source.chains - chain), draw, std::min(rows, source.draws - draw)};
      source.read(tile, values);
      for (std::size_t at = 0; layout.counts_states && at < values.size(); at += source.channels) values[at] += 1;
      visit(tile, values);
    }
  }
}

void check_draws(const std::string& path, const DrawLayout& layout) {
  if (extension_of(path) == ".nc") return check_netcdf(layout);
  if (extension_of(path) != ".csv") refuse("{} {} must end in .csv or .nc.", option::kDraws, quote(path));
  for (const char* own : {"ensemble.csv", "autocorrelation.csv", "chains.csv", "histogram.csv", "sweep.csv"})
    if (path == own) refuse("{} {} has the name of one of the results. Choose another.", option::kDraws, path);
}

void write_draws(const std::filesystem::path& path, const DrawLayout& layout, const DrawSource& source) {
  AtomicFile file(path);
  extension_of(path) == ".nc" ? write_netcdf(file.temporary(), path, layout, source) : write_csv(file, layout, source);
  file.commit();
}

}  // namespace lockstep
