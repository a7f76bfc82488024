#pragma once

#include <meniscus/poisson/krylov/conjugate_gradient.hpp>
#include <meniscus/poisson/multigrid/multigrid_cycle.hpp>
#include <meniscus/poisson/solver.hpp>

namespace meniscus {

/// Conjugate gradients under one multigrid V-cycle: the default solver, for any problem.
template <GridPolicy G> class Multigrid : public detail::CycleSolver<G, detail::MultigridCycle<G>> {
public:
  using Options = MultigridOptions;

  explicit Multigrid(const G& grid, const Options& options = {})
      : detail::CycleSolver<G, detail::MultigridCycle<G>>(grid, "multigrid", options.max_iterations,
                                                          options) {}
};

} // namespace meniscus
