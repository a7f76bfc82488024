#pragma once

// Opt-in: link meniscus::hypre. MPI is started here unless the program has started it.

#include <meniscus/poisson/krylov/conjugate_gradient.hpp>
#include <meniscus/poisson/krylov/refinement.hpp>
#include <meniscus/poisson/multigrid/hypre_cycle.hpp>
#include <meniscus/poisson/solver.hpp>

#include <cmath>

namespace meniscus {

struct HypreOptions {
  int max_iterations = 2000;
};

/// hypre's structured PCG with PFMG. hypre has no region term, so with regions PFMG preconditions
/// the conjugate gradients that `Multigrid` uses.
template <GridPolicy G> class Hypre : public detail::CycleSolver<G, detail::HypreCycle<G>> {
  using Base = detail::CycleSolver<G, detail::HypreCycle<G>>;

public:
  using Options = HypreOptions;

  explicit Hypre(const G& grid, const Options& options = {})
      : Base(grid, "hypre", options.max_iterations), refinement_(grid) {}

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    detail::EllipticSystem<G>& system = this->system();
    if (system.problem().regions) {
      return Base::solve(p, b, tolerance);
    }
    return refinement_.solve(
        system, p, b, tolerance,
        [&](CellField<G>& residual, CellField<G>& correction, detail::Budget budget) {
          // On a singular matrix hypre's iteration goes astray once it meets the rounding of the
          // mean.
          const double reduction =
              detail::greater(budget.target / std::sqrt(system.dot(residual, residual)),
                              std::same_as<typename G::Scalar, float> ? 1e-4 : 1e-9);
          return this->cycle().solve(residual, reduction, budget.iterations,
                                     detail::network_scale(system), correction);
        });
  }

private:
  detail::Refinement<G> refinement_;
};

} // namespace meniscus
