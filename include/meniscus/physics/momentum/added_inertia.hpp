#pragma once

// Long steps for creeping flow. The capillary limit keeps waves stable that a very viscous liquid
// does not have, and it grows with the root of the density. So the velocity changes as if the fluid
// had s times its inertia,
//
//   s rho du/dt + rho u.grad u = -grad p + div(tau) + the forces.
//
// That is harmless while the added term does little work beside the dissipation, which is measured
// in each step. Their ratio is the relative error of a drop's rate of relaxation. Wherever inertia
// matters, as in a free fall, s stays at 1.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class AddedInertia {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// Without a `tolerance` it does nothing.
  explicit AddedInertia(double tolerance) : tolerance_(tolerance) {}

  double factor() const { return factor_; }

  /// The step as the forces have it.
  StepTimes slowed(const StepTimes& step) const {
    return {step.time, step.dt, step.kick / factor_};
  }

  /// Finds the next step's factor, from a kick that took the velocity from `before` to `after`. It
  /// grows only if the step was `held_back` by a limit that it lifts.
  [[gnu::cold]] void update(const G& grid, const FaceDensities<G>& density,
                            const FaceField<G>& before, const FaceField<G>& after,
                            const FaceField<G>& viscous, double kick, bool held_back) {
    if (tolerance_ == 0) {
      return;
    }
    Vec<double, 2> work{};
    for (int a = 0; a < D; ++a) {
      work = work + sum(grid, grid.interior(),
                        [a, metric = grid.metric(), rho = density[a], old = before[a].read(),
                         u = after[a].read(), n = viscous[a].read()](Cell<D> c) {
                          const T momentum = face_volume<T>(metric, a, c) * rho[c] * u[c];
                          return Vec<T, 2>{std::abs(momentum * (u[c] - old[c])), -momentum * n[c]};
                        });
    }
    const double allowed =
        work[0] > 0 ? 1 + tolerance_ * greater(work[1], 0.0) * kick / work[0] : factor_;
    // A sudden change of the step would itself shake the flow.
    factor_ = clamped(allowed, greater(0.8 * factor_, 1.0), (held_back ? 1.1 : 1) * factor_);
  }

  void keep(Archive& archive) {
    if (tolerance_ > 0 && archive.version() >= 3) {
      archive("factor", factor_);
    }
  }

private:
  double tolerance_;
  double factor_ = 1;
};

} // namespace meniscus::detail
