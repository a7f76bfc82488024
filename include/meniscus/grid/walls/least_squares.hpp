#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace meniscus::detail {

/// The normal equations of a small weighted fit, solved by Cholesky's method.
template <std::size_t N> class LeastSquares {
public:
  using Row = std::array<double, N>;

  LeastSquares() = default;

  /// From the N by N sums of products.
  explicit LeastSquares(const double* sums) {
    for (std::size_t entry = 0; entry < N * N; ++entry) {
      lower_[entry / N][entry % N] = sums[entry];
    }
  }

  void add(const double* row, double weight) {
    for (std::size_t i = 0; i < N; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        lower_[i][j] += weight * row[i] * row[j];
      }
    }
  }

  double diagonal(std::size_t i) const { return lower_[i][i]; }

  /// The `ridge`, which must be positive, holds an unknown at zero where the data do not fix it.
  void factor(const Row& ridge) {
    for (std::size_t i = 0; i < N; ++i) {
      lower_[i][i] += ridge[i];
      for (std::size_t j = 0; j <= i; ++j) {
        for (std::size_t k = 0; k < j; ++k) {
          lower_[i][j] -= lower_[i][k] * lower_[j][k];
        }
        lower_[i][j] = j < i ? lower_[i][j] / lower_[j][j] : std::sqrt(lower_[i][i]);
      }
    }
  }

  Row solve(Row x) const {
    for (std::size_t i = 0; i < N; ++i) {
      for (std::size_t k = 0; k < i; ++k) {
        x[i] -= lower_[i][k] * x[k];
      }
      x[i] /= lower_[i][i];
    }
    for (std::size_t i = N; i-- > 0;) {
      for (std::size_t k = i + 1; k < N; ++k) {
        x[i] -= lower_[k][i] * x[k];
      }
      x[i] /= lower_[i][i];
    }
    return x;
  }

  static double dot(const Row& a, const double* b) {
    double sum = 0;
    for (std::size_t i = 0; i < N; ++i) {
      sum += a[i] * b[i];
    }
    return sum;
  }

private:
  std::array<Row, N> lower_{};
};

} // namespace meniscus::detail
