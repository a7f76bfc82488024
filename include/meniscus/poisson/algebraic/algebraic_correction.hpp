#pragma once

#include <meniscus/poisson/algebraic/aggregates.hpp>
#include <meniscus/poisson/algebraic/algebraic_cycle.hpp>

namespace meniscus::detail {

/// An algebraic multigrid that takes the place of the levels below one of the fast cycle.
template <GridPolicy G> class AlgebraicCorrection {
  static constexpr int D = G::dimension;

public:
  /// Its finest nodes are the well-connected parts of such blocks.
  [[gnu::cold]] AlgebraicCorrection(const LevelShape<G>& shape, const Vec<int, D>& block)
      : groups_(shape, block), cycle_(shape.communicator()) {}

  void prepare(const Network<float, D>& network) {
    groups_.build(network, true, cycle_.finest().matrix, &cycle_.halo());
    cycle_.prepare(network.floating);
  }

  void add(const Field<float, D>& residual, Field<float, D>& solution) {
    groups_.sum(residual, cycle_.finest().b);
    cycle_.run();
    groups_.add(cycle_.finest().x, solution);
  }

private:
  Aggregates<G> groups_;
  AlgebraicCycle cycle_;
};

} // namespace meniscus::detail
