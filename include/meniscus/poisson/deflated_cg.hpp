#pragma once

#include <meniscus/poisson/algebraic/aggregates.hpp>
#include <meniscus/poisson/algebraic/sparse_cholesky.hpp>
#include <meniscus/poisson/krylov/conjugate_gradient.hpp>
#include <meniscus/poisson/multigrid/smoother.hpp>
#include <meniscus/poisson/solver.hpp>

#include <vector>

namespace meniscus {

struct DeflatedCgOptions {
  /// The cells along each side of a block, from 1 to 64.
  int block = 8;
  int max_iterations = 5000;
};

namespace detail {

/// Deflation in its balanced form: an exact solve among the deflation vectors before and after the
/// sweeps. It gives the iterates of deflated CG, and rounding cannot lead it astray.
template <GridPolicy G> class DeflationCycle {
  static constexpr int D = G::dimension;

public:
  using Precision = float;

  DeflationCycle(const G& grid, int block)
      : level_(LevelShape<G>(grid)), groups_(level_.shape(), Vec<int, D>::filled(block)) {
    require_one_block(grid, "deflated CG");
    require_within("block", block, 1, 64);
  }

  Network<float, D>& network() { return level_.network(); }
  Field<float, D>& rhs() { return level_.rhs(); }
  bool is_symmetric() const { return true; }
  bool strengthen() { return false; }

  void prepare(const EllipticOperator<G>& /*matrix*/) {
    level_.prepare();
    groups_.build(network(), false, matrix_);
    factors_.factorise(matrix_, network().floating);
  }

  Field<float, D>& run() {
    level_.solution().fill(0);
    deflate(level_.rhs());
    deflate(level_.sweep_for_residual(sweeps_));
    return level_.solution();
  }

private:
  void deflate(const Field<float, D>& residual) {
    groups_.sum(residual, totals_);
    factors_.solve(totals_, amounts_);
    groups_.add(amounts_, level_.solution());
  }

  Smoother<G> level_;
  ChebyshevWeights sweeps_{4, 0.1, 2.1};
  Aggregates<G> groups_;
  SparseMatrix matrix_;
  SparseCholesky<double> factors_;
  std::vector<double> totals_;
  std::vector<double> amounts_;
};

} // namespace detail

/// Deflated conjugate gradients (Saad et al., SIAM J. Sci. Comput. 21, 2000). A deflation vector is
/// one on a well-connected part of a block of cells, so the density ratio hardly matters.
template <GridPolicy G>
class DeflatedCg : public detail::CycleSolver<G, detail::DeflationCycle<G>> {
public:
  using Options = DeflatedCgOptions;

  explicit DeflatedCg(const G& grid, const Options& options = {})
      : detail::CycleSolver<G, detail::DeflationCycle<G>>(grid, "deflated CG",
                                                          options.max_iterations, options.block) {}
};

} // namespace meniscus
