#pragma once

// A profile moves with the mean of the velocity across it, which differs from the velocity at the
// interface by half its variance times the Laplacian. That lag slows capillary waves. Adding the
// curl of the vorticity offsets it, and changes the divergence of no cell.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/field.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/level_set/tanh_profile.hpp>

namespace meniscus::detail {

/// Sets `sharpened` to `velocity + variance / 4 * curl(curl(velocity))` on all faces.
template <GridPolicy G>
void sharpen_velocity(const G& grid, const FaceField<G>& velocity, const TanhProfile<G>& profile,
                      FaceField<G>& sharpened) {
  constexpr int D = G::dimension;
  using T = typename G::Scalar;
  const auto metric = grid.metric();
  const auto u = velocity.read();
  // The full half would overshoot wherever the vorticity is not smooth across the profile.
  const auto weight = [epsilon = profile.epsilon()](Cell<D> edge) {
    return epsilon.variance(edge) / 4;
  };
  const auto fluid = profile.fluid();
  // The edges in a wall or an inflow are left out, so that no more flows through it.
  const auto wall = [&](End end) {
    return per_axis<D>([&](int a) {
      return grid.has_side(a, end) && !grid.sides()(a, end).holds_pressure()
                 ? (end == End::low ? 0 : grid.layout().cells()[a])
                 : -1;
    });
  };
  const Vec<int, D> low = wall(End::low);
  const Vec<int, D> high = wall(End::high);
  for_each_axis<D>([&]<int A>(Axis<A>) {
    for_each(grid.layout().faces(A), [=, out = sharpened[A].view()](Cell<D> face) {
      out[face] =
          u[A][face] + sum_over_axes<D>([&]<int B>(Axis<B>) -> T {
            if constexpr (A == B) {
              return 0;
            } else {
              const auto vorticity = [&](Cell<D> edge) {
                const int walls = int{edge.index[A] == low[A]} + int{edge.index[A] == high[A]} +
                                  int{edge.index[B] == low[B]} + int{edge.index[B] == high[B]};
                const Cell<D> beside = edge - metric.unit(A);
                const int open = int{walls == 0} & fluid[edge] & fluid[beside] &
                                 fluid[edge - metric.unit(B)] & fluid[beside - metric.unit(B)];
                return static_cast<T>(open) * weight(edge) *
                       (gradient(metric, u[B], A, edge) - gradient(metric, u[A], B, edge));
              };
              return metric.net_outflow(B, face, vorticity(face), vorticity(face + metric.unit(B)));
            }
          });
    });
  });
}

} // namespace meniscus::detail
