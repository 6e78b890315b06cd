// One chain of Stan's NUTS, linked with a model that stanc has translated.
// Arguments: DATA.json diagonal|dense SEED CHAIN WARMUP DRAWS. Prints the seconds, the column names and the draws.
#include <chrono>
#include <fstream>
#include <iostream>
#include <stan/io/empty_var_context.hpp>
#include <stan/io/json/json_data.hpp>
#include <stan/model/model_base.hpp>
#include <stan/services/sample/hmc_nuts_dense_e_adapt.hpp>
#include <stan/services/sample/hmc_nuts_diag_e_adapt.hpp>

stan::model::model_base& new_model(stan::io::var_context& data, unsigned int seed, std::ostream* messages);

namespace {

/// Keeps the draws in memory, so that writing them is not timed.
struct Draws : stan::callbacks::writer {
  std::vector<std::string> names;
  std::vector<std::vector<double>> rows;

  using writer::operator();
  void operator()(const std::vector<std::string>& header) override { names = header; }
  void operator()(const std::vector<double>& row) override { rows.push_back(row); }
};

int sample(const std::vector<std::string>& words) {
  std::ifstream file(words.at(0));
  stan::json::json_data data(file);
  const unsigned int seed = std::stoul(words.at(2));
  stan::model::model_base& model = new_model(data, seed, &std::cerr);
  const stan::io::empty_var_context no_start;
  stan::callbacks::interrupt never;
  stan::callbacks::logger quiet;
  stan::callbacks::writer nowhere;
  Draws draws;
  // The numbers are Stan's defaults.
  const auto with = [&](auto nuts) {
    return nuts(model, no_start, seed, std::stoul(words.at(3)), 2.0, std::stoi(words.at(4)), std::stoi(words.at(5)), 1,
                false, 0, 1.0, 0.0, 10, 0.8, 0.05, 0.75, 10.0, 75U, 50U, 25U, never, quiet, nowhere, draws, nowhere);
  };
  namespace services = stan::services::sample;
  const auto started = std::chrono::steady_clock::now();
  const int status = words.at(1) == "dense"
                         ? with([](auto&&... all) { return services::hmc_nuts_dense_e_adapt(all...); })
                         : with([](auto&&... all) { return services::hmc_nuts_diag_e_adapt(all...); });
  std::cout.precision(17);
  std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count() << '\n';
  for (const std::string& name : draws.names) std::cout << name << ' ';
  for (const std::vector<double>& row : draws.rows) {
    std::cout << '\n';
    for (const double value : row) std::cout << value << ' ';
  }
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return sample({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
