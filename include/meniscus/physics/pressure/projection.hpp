#pragma once

// Finds the pressure that gives a velocity its divergence: u = u* - kick grad(p) / rho.

#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/stepping.hpp>
#include <meniscus/poisson/solver.hpp>

#include <utility>

namespace meniscus::detail {

/// Gives the velocity its values on solids and on the sides at that time, and sets `rhs` to
/// -div(velocity) / kick.
template <GridPolicy G>
void negative_divergence(const G& grid, FaceField<G>& velocity, double time, double kick,
                         CellField<G>& rhs) {
  grid.solids().fill(velocity, 0);
  fill_velocity_halo(grid, velocity, time, 1);
  for_each(grid.interior(),
           [metric = grid.metric(), u = velocity.read(), out = rhs.view(),
            scale = static_cast<typename G::Scalar>(-1 / kick)](Cell<G::dimension> cell) {
             out[cell] = scale * divergence(metric, u, cell);
           });
}

template <GridPolicy G, PoissonSolver<G> Solver> class Projection {
  using T = typename G::Scalar;

public:
  Projection(const G& grid, const typename Solver::Options& options)
      : grid_(grid), solver_(grid, options), pressure_(grid), forecast_(grid) {}

  /// At the start of the last step, and extrapolated to its end.
  const CellField<G>& pressure() const { return pressure_; }
  const CellField<G>& forecast() const { return forecast_; }
  const SolveReport& report() const { return report_; }

  /// `divergence` is the root mean square of what may be left.
  [[gnu::cold]] void project(const EllipticProblem<G>& problem, const CellField<G>& rhs,
                             const StepTimes& step, double divergence, FaceField<G>& velocity) {
    solver_.prepare(problem);
    report_ =
        solver_.solve(forecast_, rhs, {.relative = 1e-12, .absolute = divergence / step.kick});
    solver_.subtract_flux(velocity, forecast_, step.kick);
  }

  /// Makes the last solution the pressure. Until then the step can be projected again.
  [[gnu::cold]] void accept(const StepTimes& step) {
    std::swap(pressure_, forecast_);
    const T reach = last_step_ > 0 ? static_cast<T>(lesser(step.dt / last_step_, 2.0)) : 0;
    for_each(grid_.interior().grown(1),
             [=, now = pressure_.read(), p = forecast_.view()](Cell<G::dimension> cell) {
               p[cell] = now[cell] + reach * (now[cell] - p[cell]);
             });
    last_step_ = step.dt;
  }

  void keep(Archive& archive) {
    archive("pressure", pressure_);
    archive("forecast", forecast_);
    archive("last_step", last_step_);
    if (archive.version() >= 2) {
      archive.part("solver", solver_);
    }
  }

private:
  G grid_;
  Solver solver_;
  CellField<G> pressure_;
  CellField<G> forecast_;
  SolveReport report_;
  double last_step_ = 0;
};

} // namespace meniscus::detail
