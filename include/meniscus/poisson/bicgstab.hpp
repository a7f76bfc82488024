#pragma once

#include <meniscus/poisson/krylov/refinement.hpp>
#include <meniscus/poisson/multigrid/multigrid_cycle.hpp>
#include <meniscus/poisson/solver.hpp>

#include <cmath>

namespace meniscus {

/// The stabilised biconjugate gradient method under a multigrid V-cycle, two cycles an iteration.
/// It needs no symmetry of the cycle. `Coarsening::automatic` is `averaged` here.
template <GridPolicy G> class BiCgStab : public detail::SolverBase<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = MultigridOptions;

  explicit BiCgStab(const G& grid, const Options& options = {})
      : detail::SolverBase<G>(grid, "BiCGStab", options.max_iterations), multigrid_(grid, options),
        refinement_(grid), shadow_(grid), direction_(grid), v_(grid), preconditioned_(grid),
        t_(grid) {}

  void prepare(const EllipticProblem<G>& problem) {
    this->system().prepare(problem);
    multigrid_.prepare(this->system());
  }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    return refinement_.solve(
        this->system(), p, b, tolerance,
        [&](CellField<G>& residual, CellField<G>& correction, detail::Budget budget) {
          return iterate(residual, correction, budget);
        });
  }

private:
  /// A breakdown or a long run ends the round, and the next starts afresh from the true residual.
  int iterate(CellField<G>& residual, CellField<G>& correction, detail::Budget budget) {
    detail::EllipticSystem<G>& system = this->system();
    const G& grid = system.grid();
    const auto step = [&](double length, const CellField<G>& image) {
      if (!std::isfinite(length) || length == 0) {
        return false;
      }
      detail::combine(grid, length, preconditioned_, 1, correction);
      detail::combine(grid, -length, image, 1, residual);
      return system.dot(residual, residual) > detail::square(budget.target);
    };
    correction.fill(0);
    shadow_ = residual;
    direction_ = residual;
    double rho = system.dot(shadow_, residual);
    for (int done = 1;; ++done) {
      apply_operator(direction_, v_);
      const double alpha = rho / system.dot(shadow_, v_);
      if (!step(alpha, v_)) {
        return done;
      }
      apply_operator(residual, t_);
      const double omega = system.dot(t_, residual) / system.dot(t_, t_);
      if (!step(omega, t_) || done == detail::lesser(budget.iterations, 100)) {
        return done;
      }
      const double last_rho = std::exchange(rho, system.dot(shadow_, residual));
      detail::combine(grid, -omega, v_, 1, direction_);
      detail::combine(grid, 1, residual, rho / last_rho * alpha / omega, direction_);
    }
  }

  void apply_operator(const CellField<G>& vector, CellField<G>& image) {
    detail::EllipticSystem<G>& system = this->system();
    const auto precondition = [&](const CellField<G>& residual, CellField<G>& answer) {
      for_each(system.grid().interior(),
               [from = residual.read(), to = multigrid_.cycle().rhs().view()](Cell<D> c) {
                 to[c] = static_cast<float>(from[c]);
               });
      for_each(system.grid().interior(), [from = multigrid_(system).read(), to = answer.view(),
                                          scale = static_cast<T>(detail::network_scale(system))](
                                             Cell<D> c) { to[c] = scale * from[c]; });
    };
    detail::apply_preconditioned(system, precondition, vector, preconditioned_, image);
  }

  detail::NetworkPreconditioner<G, detail::MultigridCycle<G>> multigrid_;
  detail::Refinement<G> refinement_;
  CellField<G> shadow_;
  CellField<G> direction_;
  /// The matrix times the preconditioned direction.
  CellField<G> v_;
  CellField<G> preconditioned_;
  /// The matrix times the preconditioned residual of the half step.
  CellField<G> t_;
};

} // namespace meniscus
