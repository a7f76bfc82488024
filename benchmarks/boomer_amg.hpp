#pragma once

// hypre's conjugate gradients with BoomerAMG in its default settings, to measure the library's
// algebraic multigrid against. It takes only a uniform grid with closed walls, and no region term.

#include <meniscus/poisson/multigrid/hypre_cycle.hpp>
#include <meniscus/poisson/problem.hpp>

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <numeric>
#include <vector>

namespace benchmarks {

template <meniscus::GridPolicy G> class BoomerAmg {
  static constexpr int D = G::dimension;
  using Cell = meniscus::Cell<D>;

public:
  struct Options {};

  BoomerAmg(const G& grid, const Options& /*options*/)
      : grid_(grid), rows_(static_cast<std::size_t>(cell_count(grid))), values_(rows_.size()) {
    meniscus::detail::start_hypre();
    std::iota(rows_.begin(), rows_.end(), 0);
  }

  void prepare(const meniscus::EllipticProblem<G>& problem) { coefficient_ = problem.coefficient; }

  meniscus::SolveReport solve(meniscus::CellField<G>& p, const meniscus::CellField<G>& b,
                              const meniscus::Tolerance& tolerance) {
    HYPRE_IJMatrix matrix = assemble();
    HYPRE_IJVector vectors[] = {vector_of(b), vector_of(p)};
    HYPRE_ParCSRMatrix a{};
    HYPRE_ParVector rhs{};
    HYPRE_ParVector x{};
    HYPRE_IJMatrixGetObject(matrix, reinterpret_cast<void**>(&a));
    HYPRE_IJVectorGetObject(vectors[0], reinterpret_cast<void**>(&rhs));
    HYPRE_IJVectorGetObject(vectors[1], reinterpret_cast<void**>(&x));

    HYPRE_Solver cycle{};
    HYPRE_BoomerAMGCreate(&cycle);
    HYPRE_BoomerAMGSetMaxIter(cycle, 1);
    HYPRE_BoomerAMGSetTol(cycle, 0);
    HYPRE_Solver pcg{};
    HYPRE_ParCSRPCGCreate(MPI_COMM_SELF, &pcg);
    HYPRE_ParCSRPCGSetTol(pcg, tolerance.relative);
    HYPRE_ParCSRPCGSetTwoNorm(pcg, 1);
    HYPRE_ParCSRPCGSetPrecond(pcg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, cycle);
    HYPRE_ParCSRPCGSetup(pcg, a, rhs, x);
    HYPRE_ParCSRPCGSolve(pcg, a, rhs, x);

    meniscus::SolveReport report;
    HYPRE_ParCSRPCGGetNumIterations(pcg, &report.iterations);
    HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(pcg, &report.residual);
    HYPRE_IJVectorGetValues(vectors[1], size(), rows_.data(), values_.data());
    for_each_in_order(grid_.interior(), [&](Cell c) { p[c] = values_[row_of(c)]; });
    HYPRE_ParCSRPCGDestroy(pcg);
    HYPRE_BoomerAMGDestroy(cycle);
    HYPRE_IJVectorDestroy(vectors[0]);
    HYPRE_IJVectorDestroy(vectors[1]);
    HYPRE_IJMatrixDestroy(matrix);
    return report;
  }

private:
  int size() const { return static_cast<int>(rows_.size()); }

  int row_of(Cell cell) const {
    int row = 0;
    for (int axis = D - 1; axis >= 0; --axis) {
      row = row * grid_.cells()[axis] + cell.index[axis];
    }
    return row;
  }

  HYPRE_IJMatrix assemble() const {
    HYPRE_IJMatrix matrix{};
    HYPRE_IJMatrixCreate(MPI_COMM_SELF, 0, size() - 1, 0, size() - 1, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    const std::vector<HYPRE_Int> widths(rows_.size(), 2 * D + 1);
    HYPRE_IJMatrixSetRowSizes(matrix, widths.data());
    HYPRE_IJMatrixInitialize(matrix);
    for_each_in_order(grid_.interior(), [&](Cell cell) {
      HYPRE_BigInt columns[2 * D + 1] = {row_of(cell)};
      double entries[2 * D + 1]{};
      HYPRE_Int count = 1;
      for (int side = 0; side < 2 * D; ++side) {
        const int axis = side / 2;
        const Cell other = cell + (2 * (side % 2) - 1) * grid_.layout().unit(axis);
        if (grid_.interior().contains(other.index)) {
          const double h = grid_.metric().width(axis, cell);
          columns[count] = row_of(other);
          entries[count] = -(*coefficient_)[axis][side % 2 == 0 ? cell : other] / (h * h);
          entries[0] -= entries[count++];
        }
      }
      // Tying one cell to zero makes the matrix definite, and picks one of the solutions.
      entries[0] *= columns[0] == 0 ? 2 : 1;
      HYPRE_IJMatrixSetValues(matrix, 1, &count, columns, columns, entries);
    });
    HYPRE_IJMatrixAssemble(matrix);
    return matrix;
  }

  HYPRE_IJVector vector_of(const meniscus::CellField<G>& field) {
    for_each_in_order(grid_.interior(), [&](Cell c) { values_[row_of(c)] = field[c]; });
    HYPRE_IJVector vector{};
    HYPRE_IJVectorCreate(MPI_COMM_SELF, 0, size() - 1, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    HYPRE_IJVectorSetValues(vector, size(), rows_.data(), values_.data());
    HYPRE_IJVectorAssemble(vector);
    return vector;
  }

  G grid_;
  const meniscus::FaceField<G>* coefficient_ = nullptr;
  std::vector<HYPRE_BigInt> rows_;
  std::vector<double> values_;
};

} // namespace benchmarks
