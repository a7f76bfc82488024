#pragma once

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cmath>

namespace meniscus {

/// A vector whose components are numbers or functions `(place, time)`.
using SpaceTimeVector = Vec<SpaceTimeValue, 3>;

namespace detail {

/// Adds `factor(face)` times the vector to the velocity, and returns the largest such addition.
/// Components that are numbers count only `with_constants`.
template <GridPolicy G, std::invocable<int, Cell<G::dimension>> Factor>
double add_vector(const G& grid, const SpaceTimeVector& vector, bool with_constants, double time,
                  const Factor& factor, FaceField<G>& velocity) {
  double largest[] = {0};
  for (int axis = 0; axis < G::dimension; ++axis) {
    if (with_constants ? !vector[axis].is_zero() : !vector[axis].is_constant()) {
      for_each_in_order(free_faces(grid, axis), [&](Cell<G::dimension> face) {
        const double change =
            factor(axis, face) * vector[axis](face_centre(grid, axis, face), time);
        velocity[axis][face] += static_cast<typename G::Scalar>(change);
        largest[0] = greater(largest[0], std::abs(change));
      });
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
          const T at_interface = beta[face] > 0 ? face_curvature(f, kappa, face, unit) : 0;
          u[face] += static_cast<T>(impulse) * at_interface * gradient(metric, chi, axis, face) *
                     beta[face];
        },
        5);
  }
}

} // namespace detail
} // namespace meniscus
