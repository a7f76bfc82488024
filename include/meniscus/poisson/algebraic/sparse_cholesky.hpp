#pragma once

#include <meniscus/core/error.hpp>
#include <meniscus/poisson/algebraic/sparse_matrix.hpp>

#include <Eigen/SparseCholesky>

#include <concepts>
#include <memory>
#include <vector>

namespace meniscus::detail {

/// Eigen's factorisation of a symmetric matrix that needs no pivoting. As a template it costs a
/// program that does not use it no time to compile.
template <std::floating_point T> class SparseCholesky {
public:
  /// Takes the lower triangle. With `pinned`, the first node that has links is also tied to ground.
  /// Rows of zeros, which solids leave, become those of the identity. The solids may cut off parts
  /// that the pin does not reach, so then all pivots are raised a little above their rounding.
  void factorise(const SparseMatrix& matrix, bool pinned) {
    std::vector<Eigen::Triplet<T>> entries;
    // A pocket of one cell has nothing but its gauge, in a row that borders the matrix.
    std::vector<double> border(matrix.rows());
    for (int row = 0; row < matrix.rows(); ++row) {
      for (const auto& [column, value] : matrix[row]) {
        border[column] += value;
      }
    }
    pin_ = -1;
    for (int row = 0; row < matrix.rows(); ++row) {
      if (matrix.diagonal(row) == 0) {
        entries.emplace_back(row, row, border[row] != 0 ? 1e-6 * border[row] * border[row] : 1);
      } else if (pin_ < 0) {
        pin_ = row;
      }
    }
    const double raised = entries.empty() ? 1 : 1 + 1e-13;
    if (pinned && pin_ >= 0) {
      entries.emplace_back(pin_, pin_, matrix.diagonal(pin_));
    }
    for (int row = 0; row < matrix.rows(); ++row) {
      for (const auto& [column, value] : matrix[row]) {
        if (column <= row) {
          entries.emplace_back(row, column, column == row ? raised * value : value);
        }
      }
    }
    Eigen::SparseMatrix<T> lower(matrix.rows(), matrix.rows());
    lower.setFromTriplets(entries.begin(), entries.end());
    factors_->compute(lower);
    if (factors_->info() != Eigen::Success) {
      throw SimulationError("the sparse factorisation has met a zero pivot; the matrix is singular "
                            "to working precision");
    }
  }

  int pin() const { return pin_ < 0 ? 0 : pin_; }

  void solve(const std::vector<T>& b, std::vector<T>& x) const {
    x.resize(b.size());
    Eigen::Map<Eigen::VectorX<T>>(x.data(), std::ssize(x)) =
        factors_->solve(Eigen::Map<const Eigen::VectorX<T>>(b.data(), std::ssize(b)));
  }

private:
  using Factors = Eigen::SimplicialLDLT<Eigen::SparseMatrix<T>>;

  /// Eigen's solvers cannot be moved.
  std::unique_ptr<Factors> factors_ = std::make_unique<Factors>();
  int pin_ = -1;
};

} // namespace meniscus::detail
