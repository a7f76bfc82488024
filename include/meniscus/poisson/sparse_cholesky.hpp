#pragma once

#include <meniscus/core/error.hpp>
#include <meniscus/poisson/sparse_matrix.hpp>

#include <Eigen/SparseCholesky>

#include <memory>
#include <vector>

namespace meniscus::detail {

/// Eigen's factorisation of a symmetric matrix that needs no pivoting.
class SparseCholesky {
public:
  /// Takes the lower triangle. With `pinned`, the first node is also tied to ground.
  void factorise(const SparseMatrix& matrix, bool pinned) {
    const double pin = matrix.diagonal(0) > 0 ? matrix.diagonal(0) : 1;
    std::vector<Eigen::Triplet<double>> entries{{0, 0, pinned ? pin : 0}};
    for (int row = 0; row < matrix.rows(); ++row) {
      for (const auto& [column, value] : matrix[row]) {
        if (column <= row) {
          entries.emplace_back(row, column, value);
        }
      }
    }
    Eigen::SparseMatrix<double> lower(matrix.rows(), matrix.rows());
    lower.setFromTriplets(entries.begin(), entries.end());
    factors_->compute(lower);
    if (factors_->info() != Eigen::Success) {
      throw SimulationError("the sparse factorisation has met a zero pivot; the matrix is singular "
                            "to working precision");
    }
  }

  void solve(const std::vector<double>& b, std::vector<double>& x) const {
    x.resize(b.size());
    Eigen::Map<Eigen::VectorXd>(x.data(), std::ssize(x)) =
        factors_->solve(Eigen::Map<const Eigen::VectorXd>(b.data(), std::ssize(b)));
  }

private:
  using Factors = Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>;

  /// Eigen's solvers cannot be moved.
  std::unique_ptr<Factors> factors_ = std::make_unique<Factors>();
};

} // namespace meniscus::detail
