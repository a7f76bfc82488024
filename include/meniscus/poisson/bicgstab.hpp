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
        refinement_(grid), shadow_(grid), direction_(grid), image_(grid), answer_(grid),
        second_image_(grid) {}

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
      detail::combine(grid, length, answer_, 1, correction);
      detail::combine(grid, -length, image, 1, residual);
      return system.dot(residual, residual) > detail::square(budget.target);
    };
    correction.fill(0);
    shadow_ = residual;
    direction_ = residual;
    double product = system.dot(shadow_, residual);
    for (int done = 1;; ++done) {
      find_image(direction_, image_);
      const double alpha = product / system.dot(shadow_, image_);
      if (!step(alpha, image_)) {
        return done;
      }
      find_image(residual, second_image_);
      const double omega =
          system.dot(second_image_, residual) / system.dot(second_image_, second_image_);
      if (!step(omega, second_image_) || done == detail::lesser(budget.iterations, 100)) {
        return done;
      }
      const double before = std::exchange(product, system.dot(shadow_, residual));
      detail::combine(grid, -omega, image_, 1, direction_);
      detail::combine(grid, 1, residual, product / before * alpha / omega, direction_);
    }
  }

  void find_image(const CellField<G>& vector, CellField<G>& image) {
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
    detail::apply_preconditioned(system, precondition, vector, answer_, image);
  }

  detail::NetworkPreconditioner<G, detail::MultigridCycle<G>> multigrid_;
  detail::Refinement<G> refinement_;
  CellField<G> shadow_;
  CellField<G> direction_;
  CellField<G> image_;
  CellField<G> answer_;
  CellField<G> second_image_;
};

} // namespace meniscus
