#pragma once

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/detail/user_loop.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cmath>
#include <mutex>

namespace meniscus {

/// A vector whose components are numbers or functions `(place, time)`.
using SpaceTimeVector = Vec<SpaceTimeValue, 3>;

namespace detail {

/// Adds `factor(face)` times the vector to the velocity, and returns the largest such addition.
/// Components that are numbers count only `with_constants`.
template <GridPolicy G, std::invocable<int, Cell<G::dimension>> Factor>
double add_vector(const G& grid, const SpaceTimeVector& vector, bool with_constants, double time,
                  const Factor& factor, FaceField<G>& velocity) {
  constexpr int D = G::dimension;
  double largest[] = {0};
  std::mutex guard;
  for (int axis = 0; axis < D; ++axis) {
    const auto add = [&](const IndexBox<D>& faces) {
      double most = 0;
      for_each_in_order(faces, [&](Cell<D> face) {
        const double change =
            factor(axis, face) * vector[axis](face_centre(grid, axis, face), time);
        velocity[axis][face] += static_cast<typename G::Scalar>(change);
        most = greater(most, std::abs(change));
      });
      const std::scoped_lock lock(guard);
      largest[0] = greater(largest[0], most);
    };
    if (with_constants ? !vector[axis].is_zero() : !vector[axis].is_constant()) {
      share_user_calls<D>(free_faces(grid, axis), vector[axis].is_thread_safe(), add);
    }
  }
  grid.communicator().maximum(largest);
  return largest[0];
}

/// Adds `impulse curvature grad(indicator) / density` to the velocity. The gradient is the one
/// that the pressure has, so a constant curvature is balanced exactly.
template <GridPolicy G>
void add_capillary_force(const G& grid, const CellField<G>& fraction, const CellField<G>& indicator,
                         const CellField<G>& curvature, const FaceField<G>& inverse_density,
                         double impulse, CellList<G::dimension>& faces, FaceField<G>& velocity) {
  using T = typename G::Scalar;
  const auto metric = grid.metric();
  const auto chi = indicator.read();
  for (int axis = 0; axis < G::dimension; ++axis) {
    const auto unit = metric.unit(axis);
    faces.select(free_faces(grid, axis),
                 [=](Cell<G::dimension> face) { return chi[face] != chi[face - unit]; });
    for_each(
        faces,
        [=, f = fraction.read(), kappa = curvature.read(), beta = inverse_density[axis].read(),
         u = velocity[axis].view()](Cell<G::dimension> face) {
          // Beside a solid neither cell need have a curvature.
          const T on_face = beta[face] > 0 ? face_curvature(f, kappa, face, unit) : 0;
          u[face] +=
              static_cast<T>(impulse) * on_face * gradient(metric, chi, axis, face) * beta[face];
        },
        5);
  }
}

} // namespace detail
} // namespace meniscus
