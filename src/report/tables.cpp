// The CSV files. Names are cells of their own, so any number of observables makes the same columns.
#include <cmath>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/sweep_grid.hpp"
#include "base/text.hpp"
#include "io/cells.hpp"
#include "report/format.hpp"
#include "report/results.hpp"
#include "report/sweep_figures.hpp"

namespace lockstep {
namespace {

using Row = std::function<void(double key, std::initializer_list<double> values)>;

/// A line for each call that `rows` makes: the key, the observable's name, and the values.
void write_csv(const std::filesystem::path& path, const char* header, const Summary& summary,
               const std::function<void(const Observable&, const Row&)>& rows) {
  AtomicFile file(path);
  file.write(fmt::format("{}\n", header));
  for (const Observable& each : summary.observables) {
    const std::string name = csv_text(each.name);
    rows(each, [&](double key, std::initializer_list<double> values) {
      std::string line = fmt::format("{},{}", csv_number(key), name);
      for (const double value : values) (line += ',') += csv_number(value);
      file.write(line += '\n');
    });
  }
  file.commit();
}

}  // namespace

void write_tables(const std::filesystem::path& folder, const Summary& summary) {
  write_csv(folder / "ensemble.csv", "step,observable,mean,variance", summary,
            [&](const Observable& of, const Row& row) {
              for (std::size_t k = 0; k < of.mean_by_step.size(); ++k)
                row(static_cast<double>(summary.recorded_steps[k]), {of.mean_by_step[k], of.variance_by_step[k]});
            });
  write_csv(folder / "autocorrelation.csv", "lag,observable,rho,tau_int", summary,
            [](const Observable& of, const Row& row) {
              for (std::size_t k = 0; k < of.autocorrelation.x.size(); ++k)
                row(of.autocorrelation.x[k], {of.autocorrelation.y[k], of.running_tau.y[k]});
            });
  write_csv(folder / "chains.csv", "chain,observable,time_average", summary, [](const Observable& of, const Row& row) {
    for (std::size_t k = 0; k < of.time_averages.size(); ++k) row(static_cast<double>(k + 1), {of.time_averages[k]});
  });
  write_csv(folder / "histogram.csv", "centre,observable,width,share", summary,
            [](const Observable& of, const Row& row) {
              const Histogram& bins = of.histogram;
              for (std::size_t k = 0; k < bins.shares.size(); ++k)
                row(bins.first + (static_cast<double>(k) + 0.5) * bins.width, {bins.width, bins.shares[k]});
            });
}

void write_table(const std::filesystem::path& folder, const Sweep& sweep) {
  AtomicFile file(folder / "sweep.csv");
  const std::vector<SweepAxis> axes = axes_of(sweep);
  for (const SweepAxis& axis : axes) file.write(csv_text(axis.name) + ",");
  file.write("observable,mean,se,exact,sd,tau_int,ess,ess_per_gradient,ess_per_second,acceptance,verdict\n");
  for (std::size_t point = 0; point < sweep.values.size(); ++point) {
    const Summary& summary = sweep.summaries[point];
    std::string keys;
    for (const std::string& value : values_at(axes, point)) keys += (to_number(value) ? value : csv_text(value)) + ",";
    const auto row = [&](const std::string& name, std::initializer_list<double> values, const char* verdict) {
      std::string line = keys + csv_text(name);
      for (const double value : values) (line += ',') += csv_number(value);
      file.write(fmt::format("{},{}\n", line, verdict));
    };
    const double seconds = summary.seconds.warmup + summary.seconds.sampling;
    for (const Observable& of : summary.observables)
      row(of.name,
          {of.mean, of.mcse, of.exact.mean, of.sd, of.tau_int, of.ess, of.ess / evaluations(summary), of.ess / seconds,
           summary.acceptance},
          verdict_name(of.verdict));
    for (const std::vector<Estimate>& estimates : {summary.derived, transient_estimates(summary)})
      for (const Estimate& of : estimates)
        row(of.name, {of.value, of.se, of.exact, NAN, NAN, NAN, NAN, NAN, summary.acceptance}, "");
  }
  file.commit();
}

}  // namespace lockstep
