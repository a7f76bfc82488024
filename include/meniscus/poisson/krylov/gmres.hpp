#pragma once

#include <meniscus/poisson/krylov/refinement.hpp>

#include <cmath>
#include <vector>

namespace meniscus::detail {

/// One cycle of GMRES, preconditioned from the right. The basis grows only as far as it is used.
template <GridPolicy G> class Gmres {
public:
  [[gnu::cold]] explicit Gmres(int restart) : restart_(restart) {
    if (restart < 1 || restart > 1000) {
      throw InvalidInput(message("restart is ", restart, "; it must be from 1 to 1000"));
    }
    hessenberg_.resize(static_cast<std::size_t>(restart) * (restart + 1));
    rotations_.resize(restart);
    g_.resize(restart + 1);
  }

  template <Preconditioner<G> Precondition>
  [[gnu::cold]] int operator()(EllipticSystem<G>& system, const Precondition& precondition,
                               CellField<G>& residual, CellField<G>& correction, Budget budget) {
    const G& grid = system.grid();
    g_[0] = std::sqrt(system.dot(residual, residual));
    double length = g_[0];
    int size = 0;
    while (size < lesser(restart_, budget.iterations) && std::abs(g_[size]) > budget.target) {
      if (std::ssize(basis_) == size) {
        basis_.emplace_back(grid);
      }
      combine(grid, 1 / length, residual, 0, basis_[size]);
      apply_preconditioned(system, precondition, basis_[size], correction, residual);
      for (int row = 0; row <= size; ++row) {
        entry(row, size) = system.dot(residual, basis_[row]);
        combine(grid, -entry(row, size), basis_[row], 1, residual);
      }
      length = std::sqrt(system.dot(residual, residual));
      if (!rotate(size, length)) {
        break;
      }
      ++size;
    }
    residual.fill(0);
    for (int row = size - 1; row >= 0; --row) {
      for (int column = row + 1; column < size; ++column) {
        g_[row] -= entry(row, column) * g_[column];
      }
      g_[row] /= entry(row, row);
      combine(grid, g_[row], basis_[row], 1, residual);
    }
    precondition(residual, correction);
    return size;
  }

private:
  double& entry(int row, int column) {
    return hessenberg_[static_cast<std::size_t>(column) * (restart_ + 1) + row];
  }

  /// Makes a new column triangular; `below` is its entry under the diagonal. Fails if it is zero.
  bool rotate(int column, double below) {
    const auto givens = [](const Vec<double, 2>& rotation, double& a, double& b) {
      a = rotation[0] * a + rotation[1] * std::exchange(b, rotation[0] * b - rotation[1] * a);
    };
    for (int row = 0; row < column; ++row) {
      givens(rotations_[row], entry(row, column), entry(row + 1, column));
    }
    const double radius = std::hypot(entry(column, column), below);
    if (radius == 0) {
      return false;
    }
    rotations_[column] = {entry(column, column) / radius, below / radius};
    entry(column, column) = radius;
    g_[column + 1] = 0;
    givens(rotations_[column], g_[column], g_[column + 1]);
    return true;
  }

  int restart_;
  std::vector<CellField<G>> basis_;
  /// By columns. The rotations make it upper triangular as it grows.
  std::vector<double> hessenberg_;
  std::vector<Vec<double, 2>> rotations_;
  /// The rotated right-hand side of the least-squares problem. Its last entry is the residual's
  /// norm, up to the sign.
  std::vector<double> g_;
};

} // namespace meniscus::detail
