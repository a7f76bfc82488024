#pragma once

// A V-cycle on sparse matrices, for the coarsenings whose levels are not simple networks.

#include <meniscus/poisson/algebraic/band_elimination.hpp>
#include <meniscus/poisson/algebraic/sparse_matrix.hpp>

#include <cmath>
#include <concepts>
#include <vector>

namespace meniscus::detail {

/// Columns beyond the matrix's rows are other blocks' nodes, which a sweep leaves as they are.
struct SparseLevel {
  /// Takes a new matrix, and the factor of over-relaxation.
  [[gnu::cold]] void prepare(double relaxation) {
    x.resize(static_cast<std::size_t>(matrix.columns()));
    for (std::vector<double>* values : {&inverse, &b, &residual}) {
      values->resize(static_cast<std::size_t>(matrix.rows()));
    }
    for (int row = 0; row < matrix.rows(); ++row) {
      // Half the links to other blocks keep the sweeps convergent, though all blocks go at once.
      double diagonal = 0;
      for (const auto& [column, value] : matrix[row]) {
        diagonal += column == row ? value : (column >= matrix.rows() ? std::abs(value) / 2 : 0);
      }
      inverse[row] = diagonal > 0 ? relaxation / diagonal : 0;
    }
  }

  [[gnu::noinline]] void relax(bool forward) {
    const int rows = matrix.rows();
    for (int k = 0; k < rows; ++k) {
      const int row = forward ? k : rows - 1 - k;
      x[row] += inverse[row] * (b[row] - matrix.row_times(row, x));
    }
  }

  [[gnu::noinline]] void restrict_residual(std::vector<double>& coarse) {
    for (int row = 0; row < matrix.rows(); ++row) {
      residual[row] = b[row] - matrix.row_times(row, x);
    }
    for (int row = 0; row < restriction.rows(); ++row) {
      coarse[row] = restriction.row_times(row, residual);
    }
  }

  [[gnu::noinline]] void add_correction(const std::vector<double>& coarse) {
    for (int row = 0; row < matrix.rows(); ++row) {
      x[row] += interpolation.row_times(row, coarse);
    }
  }

  SparseMatrix matrix;
  /// From and to the next level.
  SparseMatrix interpolation;
  SparseMatrix restriction;
  std::vector<double> inverse;
  std::vector<double> x;
  std::vector<double> b;
  std::vector<double> residual;
};

class SparseCycle {
public:
  /// Sweeps of successive over-relaxation, forward on the way down and backward on the way up.
  SparseCycle(int sweeps, double relaxation)
      : sweeps_(sweeps), relaxation_(relaxation), levels_(1) {}

  SparseLevel& finest() { return levels_.front(); }

  /// Builds the levels below the finest matrix, each by `coarsen(level, next level's matrix)`.
  template <std::invocable<SparseLevel&, SparseMatrix&> Coarsen>
  [[gnu::cold]] void prepare(bool floating, const Coarsen& coarsen) {
    for (last_ = 0; levels_[last_].matrix.rows() > coarsest_rows; ++last_) {
      levels_.resize(std::max(levels_.size(), last_ + 2));
      coarsen(levels_[last_], levels_[last_ + 1].matrix);
    }
    finish(floating);
  }

  /// Sets the restriction and the coarse matrix that go with the level's interpolation.
  void galerkin(SparseLevel& level, SparseMatrix& coarse) {
    galerkin(level, level.interpolation, coarse);
  }

  /// The same, given an interpolation with a row for every column of the level's matrix.
  void galerkin(SparseLevel& level, const SparseMatrix& interpolation, SparseMatrix& coarse) {
    level.restriction.assign_transpose(level.interpolation);
    scratch_.assign_product(level.matrix, interpolation);
    coarse.assign_product(level.restriction, scratch_);
  }

  /// Takes the finest `b` to its `x`.
  [[gnu::cold]] void run() {
    for (std::size_t depth = 0; depth < last_; ++depth) {
      SparseLevel& level = levels_[depth];
      std::fill(level.x.begin(), level.x.end(), 0);
      relax(level, true);
      level.restrict_residual(levels_[depth + 1].b);
    }
    std::copy(levels_[last_].b.begin(), levels_[last_].b.end(), coarsest_.values().begin());
    coarsest_.solve();
    std::copy(coarsest_.values().begin(), coarsest_.values().end(), levels_[last_].x.begin());
    for (std::size_t depth = last_; depth-- > 0;) {
      SparseLevel& level = levels_[depth];
      level.add_correction(levels_[depth + 1].x);
      relax(level, false);
    }
  }

private:
  static constexpr int coarsest_rows = 128;

  [[gnu::cold]] void finish(bool floating) {
    for (std::size_t depth = 0; depth <= last_; ++depth) {
      levels_[depth].prepare(relaxation_);
    }
    const SparseMatrix& matrix = levels_[last_].matrix;
    coarsest_.reset(matrix.rows(), matrix.rows());
    for (int row = 0; row < matrix.rows(); ++row) {
      for (const auto& [column, value] : matrix[row]) {
        coarsest_.ground(row, value);
        coarsest_.connect(row, column, -value / 2);
      }
    }
    coarsest_.factorise(floating);
  }

  void relax(SparseLevel& level, bool forward) const {
    for (int sweep = 0; sweep < sweeps_; ++sweep) {
      level.relax(forward);
    }
  }

  int sweeps_;
  double relaxation_;
  std::vector<SparseLevel> levels_;
  std::size_t last_ = 0;
  SparseMatrix scratch_;
  BandElimination<double> coarsest_;
};

} // namespace meniscus::detail
