// Covariance functions. The points are reals or vectors, and vectors may have a length scale for each coordinate.

matrix lockstep_squared_distances(sequence x, sequence y) {
  matrix[size(x), size(y)] squares;
  for (i in 1:size(x)) for (j in 1:size(y)) squares[i, j] = squared_distance(x[i], y[j]);
  return squares;
}
// At a distance of 0 the root has no slope, and nor have the covariances.
real lockstep_distance(real squares) { return squares == 0 ? 0.0 : sqrt(squares); }
void lockstep_kernel_check(real sigma, real scale) {
  require(sigma > 0, "the magnitude must be positive", sigma);
  require(scale > 0, "the length scale must be positive", scale);
}
matrix lockstep_distances(sequence x, sequence y, real sigma, real scale) {
  lockstep_kernel_check(sigma, scale);
  return lockstep_distance(lockstep_squared_distances(x, y)) / scale;
}
array[] vector lockstep_in_scales(array[] vector x, array[] real scales) {
  for (scale in scales) lockstep_kernel_check(1, scale);
  array[size(x)] vector[size(scales)] scaled;
  for (i in 1:size(x)) scaled[i] = x[i] ./ to_vector(scales);
  return scaled;
}

matrix gp_exp_quad_cov(sequence x, sequence y, real sigma, real scale) {
  lockstep_kernel_check(sigma, scale);
  return square(sigma) * exp(lockstep_squared_distances(x, y) * (-0.5 / square(scale)));
}
matrix gp_exponential_cov(sequence x, sequence y, real sigma, real scale) {
  return square(sigma) * exp(-lockstep_distances(x, y, sigma, scale));
}
matrix gp_matern32_cov(sequence x, sequence y, real sigma, real scale) {
  matrix[size(x), size(y)] r = sqrt(3) * lockstep_distances(x, y, sigma, scale);
  return square(sigma) * (1 + r) .* exp(-r);
}
matrix gp_matern52_cov(sequence x, sequence y, real sigma, real scale) {
  matrix[size(x), size(y)] r = sqrt(5) * lockstep_distances(x, y, sigma, scale);
  return square(sigma) * (1 + r + square(r) / 3) .* exp(-r);
}
matrix gp_periodic_cov(sequence x, sequence y, real sigma, real scale, real period) {
  lockstep_kernel_check(sigma, scale);
  return square(sigma) * exp(-2 * square(sin(pi() * lockstep_distances(x, y, sigma, period)) / scale));
}
matrix gp_dot_prod_cov(sequence x, sequence y, real sigma) {
  require(sigma >= 0, "the magnitude must not be negative", sigma);
  matrix[size(x), size(y)] products;
  for (i in 1:size(x)) for (j in 1:size(y)) products[i, j] = square(sigma) + sum(x[i] .* y[j]);
  return products;
}

matrix gp_periodic_cov(sequence x, real sigma, real scale, real period) { return gp_periodic_cov(x, x, sigma, scale, period); }
matrix gp_dot_prod_cov(sequence x, real sigma) { return gp_dot_prod_cov(x, x, sigma); }
matrix cov_exp_quad(sequence x, real sigma, real scale) { return gp_exp_quad_cov(x, x, sigma, scale); }
matrix cov_exp_quad(sequence x, sequence y, real sigma, real scale) { return gp_exp_quad_cov(x, y, sigma, scale); }

matrix gp_exp_quad_cov(sequence x, real sigma, real scale) { return gp_exp_quad_cov(x, x, sigma, scale); }
matrix gp_exp_quad_cov(array[] vector x, real sigma, array[] real scales) { return gp_exp_quad_cov(lockstep_in_scales(x, scales), sigma, 1); }
matrix gp_exp_quad_cov(array[] vector x, array[] vector y, real sigma, array[] real scales) {
  return gp_exp_quad_cov(lockstep_in_scales(x, scales), lockstep_in_scales(y, scales), sigma, 1);
}

matrix gp_exponential_cov(sequence x, real sigma, real scale) { return gp_exponential_cov(x, x, sigma, scale); }
matrix gp_exponential_cov(array[] vector x, real sigma, array[] real scales) { return gp_exponential_cov(lockstep_in_scales(x, scales), sigma, 1); }
matrix gp_exponential_cov(array[] vector x, array[] vector y, real sigma, array[] real scales) {
  return gp_exponential_cov(lockstep_in_scales(x, scales), lockstep_in_scales(y, scales), sigma, 1);
}

matrix gp_matern32_cov(sequence x, real sigma, real scale) { return gp_matern32_cov(x, x, sigma, scale); }
matrix gp_matern32_cov(array[] vector x, real sigma, array[] real scales) { return gp_matern32_cov(lockstep_in_scales(x, scales), sigma, 1); }
matrix gp_matern32_cov(array[] vector x, array[] vector y, real sigma, array[] real scales) {
  return gp_matern32_cov(lockstep_in_scales(x, scales), lockstep_in_scales(y, scales), sigma, 1);
}

matrix gp_matern52_cov(sequence x, real sigma, real scale) { return gp_matern52_cov(x, x, sigma, scale); }
matrix gp_matern52_cov(array[] vector x, real sigma, array[] real scales) { return gp_matern52_cov(lockstep_in_scales(x, scales), sigma, 1); }
matrix gp_matern52_cov(array[] vector x, array[] vector y, real sigma, array[] real scales) {
  return gp_matern52_cov(lockstep_in_scales(x, scales), lockstep_in_scales(y, scales), sigma, 1);
}
