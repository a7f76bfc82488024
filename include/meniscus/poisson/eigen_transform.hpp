#pragma once

#include <meniscus/poisson/transform.hpp>

#include <unsupported/Eigen/FFT>

#include <complex>
#include <vector>

namespace meniscus {

/// Eigen's FFT, which is always there.
class EigenTransform {
public:
  explicit EigenTransform(int length) : line_(length), spectrum_(length) {}

  /// Eigen's cost grows with the sum of the length's prime factors, and it is not vectorised.
  static bool beats_matrix(int length) {
    long cost = 0;
    for (int factor = 2, rest = length; rest > 1; ++factor) {
      for (; rest % factor == 0; rest /= factor) {
        cost += factor <= 5 ? 10 * factor : 30L * factor;
      }
    }
    return length > 1 && (cost < length || length > 4096);
  }

  void operator()(const std::complex<double>* in, std::complex<double>* out) {
    const auto length = std::ssize(line_);
    for (int line = 0; line < transform_lines; ++line) {
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        line_[i] = in[i * transform_lines + line];
      }
      fft_.fwd(spectrum_.data(), line_.data(), length);
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        out[i * transform_lines + line] = spectrum_[i];
      }
    }
  }

private:
  Eigen::FFT<double> fft_;
  std::vector<std::complex<double>> line_;
  std::vector<std::complex<double>> spectrum_;
};

} // namespace meniscus
