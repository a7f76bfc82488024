#pragma once

// Conjugate gradients on the true residual. Only the solution needs the grid's precision: the
// residual is found from it afresh in each iteration, a direction may be rounded at no loss, and
// each step is an exact line search along the direction as it is stored.

#include <meniscus/poisson/system/elliptic_system.hpp>
#include <meniscus/poisson/system/network.hpp>

#include <array>
#include <cmath>
#include <optional>
#include <utility>

namespace meniscus::detail {

/// Watches the steps of a solve for a preconditioner that does not suit the problem.
class ConvergenceWatch {
public:
  /// Takes the energy that the last step gained, which falls more evenly than the residual, and
  /// tells whether shrinking the error by the factor `left` looks long and slow.
  bool is_slow(double gain, double left) {
    const double earlier = std::exchange(history_[seen_ % window], gain);
    if (++seen_ <= window + 1) {
      return false;
    }
    // The energy is the square of the error's norm, hence the half. At a rate of 0.42 an iteration,
    // the default tolerance of 1e-8 takes 21 iterations, about twice what a cycle that suits the
    // problem needs. With under ten to go, the solve ends soon anyway.
    const double rate = std::pow(gain / earlier, 0.5 / window);
    return rate > 0.42 && std::pow(rate, 10) > left;
  }

private:
  static constexpr int window = 4;
  std::array<double, window> history_{};
  int seen_ = 0;
};

template <GridPolicy G, Cycle<G> C> class ConjugateGradient {
  static constexpr int D = G::dimension;
  using P = typename C::Precision;

public:
  explicit ConjugateGradient(const G& grid, const std::copyable auto&... options)
      : precondition_(grid, options...), direction_(grid) {}

  C& cycle() { return precondition_.cycle(); }
  void prepare(EllipticSystem<G>& system) { precondition_.prepare(system); }

  [[gnu::cold]] SolveReport solve(EllipticSystem<G>& system, CellField<G>& x, const CellField<G>& b,
                                  const Tolerance& tolerance) {
    Field<P, D>& residual = cycle().rhs();
    ResidualSize size = system.start(x, b, tolerance, residual);
    const bool floating = cycle().network().floating;
    if (floating && size.rms > system.target()) {
      size = system.remove_mean_residual(x, residual, size);
    }
    ConvergenceWatch watch;
    last_rho_ = 0;
    int done = 0;
    int stagnant = 0;
    while (!(size.rms <= system.target())) {
      system.require_can_continue(done++, size.rms);
      update_direction(system, size.unit);
      const Descent descent = system.descent(cycle().network().face, network_scale(system),
                                             direction_, residual, floating);
      const double slope = descent.slope * size.unit + descent.shift * size.mean;
      const double alpha = descent.energy > 0 ? slope / descent.energy : 0;
      const double level =
          floating && !system.is_singular() ? size.mean / system.constant_response() : 0;
      system.advance(x, alpha, direction_, alpha * descent.shift + level);
      const double before = size.rms;
      size = system.find_residual(x, residual, before);
      const bool slow = watch.is_slow(alpha * slope, system.target() / size.rms);
      if (size.rms > system.target() && (slow || size.rms > 0.7 * before)) {
        const RoundOff floor = system.round_off(x);
        // Under a residual that is all rounding, a smooth error may still be shrinking.
        if (size.rms <= 2 * floor.residual && (alpha * slope <= floor.energy || ++stagnant > 20)) {
          break;
        }
        if (slow && alpha * slope > 1e4 * floor.energy && cycle().strengthen()) {
          last_rho_ = 0;
        }
      }
    }
    return system.finish(x, done, size.rms);
  }

private:
  /// Sets the next direction p = z + beta p, in the residual's unit. z is the preconditioned
  /// residual, rho is r . z, and beta is the ratio of this rho to the last.
  [[gnu::cold]] void update_direction(EllipticSystem<G>& system, double unit) {
    const Field<P, D>& preconditioned = precondition_(system);
    const auto dot_z = [&](const Field<P, D>& field) {
      return system.mean(
          [z = preconditioned.read(), r = field.read()](Cell<D> c) { return z[c] * r[c]; });
    };
    const double rho = unit * dot_z(cycle().rhs());
    double beta = last_rho_ > 0 ? rho / last_rho_ : 0;
    if (!cycle().is_symmetric()) {
      Field<P, D>& last = last_residual_ ? *last_residual_ : last_residual_.emplace(system.grid());
      beta -= last_rho_ > 0 ? last_unit_ * dot_z(last) / last_rho_ : 0;
      last = cycle().rhs();
    }
    for_each(system.grid().interior(), [z = preconditioned.read(), p = direction_.view(),
                                        factor = static_cast<P>(beta)](Cell<D> c) {
      // What a failed solve has left behind must not leak into the next.
      const P kept = factor * p[c];
      p[c] = z[c] + (factor != 0 ? kept : 0);
    });
    last_rho_ = rho;
    last_unit_ = unit;
  }

  NetworkPreconditioner<G, C> precondition_;
  Field<P, D> direction_;
  /// Kept for a cycle that is not symmetric, which needs the flexible form.
  std::optional<Field<P, D>> last_residual_;
  double last_rho_ = 0;
  double last_unit_ = 1;
};

/// A solver policy that is conjugate gradients under a cycle.
template <GridPolicy G, Cycle<G> C> class CycleSolver : public SolverBase<G> {
public:
  void prepare(const EllipticProblem<G>& problem) {
    this->system().prepare(problem);
    iteration_.prepare(this->system());
  }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    return iteration_.solve(this->system(), p, b, tolerance);
  }

protected:
  /// `options` are those of the cycle.
  [[gnu::cold]] CycleSolver(const G& grid, std::string_view name, int max_iterations,
                            const std::copyable auto&... options)
      : SolverBase<G>(grid, name, max_iterations), iteration_(grid, options...) {}

  C& cycle() { return iteration_.cycle(); }

private:
  ConjugateGradient<G, C> iteration_;
};

} // namespace meniscus::detail
