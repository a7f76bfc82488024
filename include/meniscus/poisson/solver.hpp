#pragma once

#include <meniscus/poisson/problem.hpp>

#include <concepts>

namespace meniscus {

/// The role of a Poisson solver.
///
/// - `prepare(problem)` takes new coefficients.
/// - `solve(p, b, tolerance)` starts from `p`, and leaves one layer of its halo filled. A solution
///   that is free up to a constant has zero mean. A solve that fails throws `SimulationError`.
/// - `subtract_flux(u, p, factor)` takes `factor` times the flux of the last solve,
///   `coefficient grad p`, from `u` on `layout().faces(axis)`.
template <class S, class G>
concept PoissonSolver =
    GridPolicy<G> && std::constructible_from<S, const G&, const typename S::Options&> &&
    requires(S solver, const EllipticProblem<G> problem, CellField<G> p, const CellField<G> b,
             FaceField<G> u) {
      solver.prepare(problem);
      { solver.solve(p, b, Tolerance{}) } -> std::same_as<SolveReport>;
      solver.subtract_flux(u, p, 1.0);
    };

} // namespace meniscus
