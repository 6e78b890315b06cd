// A curved ridge: across ~ N(0, 1), and up ~ N(across^2 / 2, 1). Run: lockstep sample examples/banana.hpp
struct Model {
  static constexpr int dim = 2;
  static constexpr const char* names[] = {"across", "up"};

  template <class Real>
  Real log_density(const Real* x) const {
    const Real above = x[1] - 0.5 * x[0] * x[0];
    return -0.5 * (x[0] * x[0] + above * above);
  }

  template <class Real>
  void gradient(const Real* x, Real* slope) const {
    const Real above = x[1] - 0.5 * x[0] * x[0];
    slope[0] = x[0] * (above - 1);
    slope[1] = -above;
  }
};
