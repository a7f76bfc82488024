#pragma once

#include <meniscus/poisson/aggregates.hpp>
#include <meniscus/poisson/algebraic_interpolation.hpp>
#include <meniscus/poisson/sparse_cycle.hpp>

namespace meniscus::detail {

/// An algebraic multigrid that takes the place of the levels below one of the fast cycle.
template <GridPolicy G> class AlgebraicCorrection {
  static constexpr int D = G::dimension;

public:
  /// Its finest nodes are the well-connected parts of such blocks.
  AlgebraicCorrection(const LevelShape<G>& shape, const Vec<int, D>& block)
      : groups_(shape, block) {}

  void prepare(const Network<float, D>& network) {
    groups_.build(network, true, cycle_.finest().matrix);
    cycle_.prepare(network.floating, [&](SparseLevel& level, SparseMatrix& coarse) {
      interpolation_(level.matrix, level.interpolation);
      cycle_.galerkin(level, coarse);
    });
  }

  void add(const Field<float, D>& residual, Field<float, D>& solution) {
    groups_.sum(residual, cycle_.finest().b);
    cycle_.run();
    groups_.add(cycle_.finest().x, solution);
  }

private:
  Aggregates<G> groups_;
  SparseCycle cycle_{1, 1};
  AlgebraicInterpolation interpolation_;
};

} // namespace meniscus::detail
