// The plain C++ baseline: one chain at a time with std::mt19937, in f32, keeping a sum and a sum of squares.
// `lockstep bench` compiles this with -O3 -march=native and times it beside the kernels. Each function takes `steps`
// steps and returns the mean square of an observable, so that the work can be neither dropped nor wrong unnoticed.
#include <array>
#include <cmath>
#include <random>
#include <vector>

#define BASELINE extern "C" __attribute__((visibility("default"))) double

namespace {

class Moments {
 public:
  void add(double value) {
    sum_ += value;
    squares_ += value * value;
    count_ += 1;
  }
  double mean_square() const { return std::isfinite(sum_) ? squares_ / count_ : NAN; }

 private:
  double sum_ = 0;
  double squares_ = 0;
  double count_ = 0;
};

struct Random {
  std::mt19937 engine{1};  // NOLINT(cert-msc32-c,cert-msc51-cpp): a benchmark repeats itself.
  std::uniform_real_distribution<float> uniforms;
  std::normal_distribution<float> normals;

  float uniform() { return uniforms(engine); }
  float normal() { return normals(engine); }
};

/// `evaluate(x, gradient, wanted)` returns the log density if it is wanted.
template <class Evaluate>
double hmc(long steps, std::size_t dim, float step, int leapfrogs, float jitter, Evaluate evaluate) {
  Random random;
  std::vector<Moments> moments(dim);
  std::vector<float> x(dim), gradient(dim), y(dim), slope(dim), momentum(dim);
  float log_density = evaluate(x.data(), gradient.data(), true);
  for (long done = 0; done < steps; ++done) {
    const float size = step * (1 + jitter * (2 * random.uniform() - 1));
    float log_ratio = -log_density;
    for (float& p : momentum) {
      p = random.normal();
      log_ratio += p * p / 2;
    }
    y = x;
    for (std::size_t i = 0; i < dim; ++i) momentum[i] += size / 2 * gradient[i];
    float proposed = 0;
    for (int leap = 1; leap <= leapfrogs; ++leap) {
      for (std::size_t i = 0; i < dim; ++i) y[i] += size * momentum[i];
      proposed = evaluate(y.data(), slope.data(), leap == leapfrogs);
      const float kick = leap == leapfrogs ? size / 2 : size;
      for (std::size_t i = 0; i < dim; ++i) momentum[i] += kick * slope[i];
    }
    for (const float p : momentum) log_ratio -= p * p / 2;
    if (random.uniform() < std::exp(log_ratio + proposed)) {
      x = y;
      gradient = slope;
      log_density = proposed;
    }
    for (std::size_t i = 0; i < dim; ++i) moments[i].add(x[i]);
  }
  return moments.back().mean_square();
}

}  // namespace

BASELINE baseline_quartic(long steps, const float* /*data*/) {
  Random random;
  Moments moments;
  float x = 0;
  for (long done = 0; done < steps; ++done) {
    const float y = x + random.normal();
    if (random.uniform() < std::exp(x * x * x * x - y * y * y * y)) x = y;
    moments.add(x);
  }
  return moments.mean_square();
}

BASELINE baseline_ehrenfest(long steps, const float* /*data*/) {
  Random random;
  Moments moments;
  std::uniform_int_distribution<int> molecule(0, 99);
  int x = 100;
  for (long done = 0; done < steps; ++done) {
    x += molecule(random.engine) < x ? -1 : 1;
    moments.add(x);
  }
  return moments.mean_square();
}

BASELINE baseline_sde(long steps, const float* /*data*/) {
  constexpr float kDt = 0.01F;
  const float noise = 0.7F * std::sqrt(kDt);
  Random random;
  Moments moments;
  float x = 0;
  for (long done = 0; done < steps; ++done) {
    x += (x - x * x * x) * kDt + noise * random.normal();
    moments.add(x);
  }
  return moments.mean_square();
}

BASELINE baseline_ising(long steps, const float* /*data*/) {
  constexpr int kSize = 32;
  Random random;
  Moments moments;
  std::array<float, 5> chances{};
  for (int k = 0; k < 5; ++k) chances[k] = std::exp(-0.4F * 4 * static_cast<float>(k - 2));
  std::array<std::array<int, kSize>, kSize> spins{};
  for (auto& row : spins) row.fill(1);
  int energy = -2 * kSize * kSize;
  for (long done = 0; done < steps; ++done) {
    for (int i = 0; i < kSize; ++i) {
      for (int j = 0; j < kSize; ++j) {
        const int aligned = spins[i][j] * (spins[(i + 1) % kSize][j] + spins[(i + kSize - 1) % kSize][j] +
                                           spins[i][(j + 1) % kSize] + spins[i][(j + kSize - 1) % kSize]);
        if (aligned > 0 && random.uniform() >= chances[aligned / 2 + 2]) continue;
        spins[i][j] = -spins[i][j];
        energy += 2 * aligned;
      }
    }
    moments.add(1.0 * energy / (kSize * kSize));
  }
  return moments.mean_square();
}

BASELINE baseline_scales(long steps, const float* /*data*/) {
  constexpr int kDim = 100;
  std::array<float, kDim> precisions{};
  for (int i = 0; i < kDim; ++i) precisions[i] = 1e4F / static_cast<float>((i + 1) * (i + 1));
  return hmc(steps, kDim, 0.013F, 150, 0.2F, [&](const float* x, float* gradient, bool wanted) {
    float log_density = 0;
    for (int i = 0; i < kDim; ++i) gradient[i] = -precisions[i] * x[i];
    for (int i = 0; wanted && i < kDim; ++i) log_density += gradient[i] * x[i] / 2;
    return log_density;
  });
}

/// `data` has 1,000 rows of a response and 25 predictors.
BASELINE baseline_logistic(long steps, const float* data) {
  constexpr int kDim = 25;
  return hmc(steps, kDim, 0.04F, 10, 0, [&](const float* x, float* gradient, bool wanted) {
    float log_density = 0;
    for (int j = 0; j < kDim; ++j) {
      gradient[j] = -x[j];
      log_density -= x[j] * x[j] / 2;
    }
    for (const float* row = data; row < data + 1000L * (kDim + 1); row += kDim + 1) {
      float predictor = 0;
      for (int j = 0; j < kDim; ++j) predictor += row[1 + j] * x[j];
      const float odds = std::exp(predictor);
      if (wanted) log_density += row[0] * predictor - std::log1p(odds);
      const float residual = row[0] - odds / (1 + odds);
      for (int j = 0; j < kDim; ++j) gradient[j] += residual * row[1 + j];
    }
    return log_density;
  });
}
