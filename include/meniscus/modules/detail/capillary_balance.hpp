#pragma once

// Lets surface tension hold the weight of a meniscus or a drop exactly. With the potential phi of
// gravity, the weight of a gas fraction chi is, but for a discrete gradient,
//
//   (rho_liquid - rho_gas) mean(phi) grad(chi),
//
// while the capillary force is sigma kappa grad(chi), and kappa belongs to a place on the interface
// and not to the face. This moves the weight to that place, and from the fraction to the
// capillary indicator. A shape on which sigma kappa + (rho_liquid - rho_gas) phi is uniform then
// rests. It is the reduced gravity of Popinet (Annu. Rev. Fluid Mech. 50, 2018). Without it, the
// light side of a mixed layer runs downhill for ever, and takes liquid with it.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/modules/module.hpp>

namespace meniscus::detail {

/// What of a cell's gas does not count for its weight, or with the other sign of its liquid. The
/// tail of a profile weighs as the indicator has it, but spray and froth that lie apart keep their
/// own.
template <std::floating_point T, int D>
double unweighed(const Metric<T, D> auto& metric, View<const T, D> f, View<const T, D> chi,
                 View<const T, D> kappa, Cell<D> cell) {
  const double excess = f[cell] - chi[cell];
  // Fainter mist would fall for ever and stir the gas.
  double apart = std::isnan(kappa[cell]) ? ramp(std::abs(excess), 0.015, 0.03) : 0;
  if (apart > 0) {
    for_each_neighbour<2>(metric, cell, [&](Cell<D> other) {
      apart = (f[other] > T{0.5}) != (f[cell] > T{0.5}) ? 0 : apart;
    });
  }
  return (1 - apart) * excess;
}

/// The kick has a buoyancy.
template <GridPolicy G>
[[gnu::cold]] void balance_capillary_weight(const FlowState<G>& state, const Kick<G>& kick) {
  constexpr int D = G::dimension;
  const G& grid = state.grid;
  const auto metric = grid.metric();
  const auto f = state.fraction.read();
  const auto chi = kick.capillarity.indicator.read();
  kick.scratch_list.select(grid.interior(), [=](Cell<D> cell) {
    return f[cell] * (1 - f[cell]) + sum_over_axes<D>([&](int a) {
             return std::abs(f[cell - metric.unit(a)] - f[cell]);
           }) !=
           0;
  });
  const Buoyancy<G>& buoyancy = *kick.buoyancy;
  const auto push = [=, &grid, &buoyancy, kappa = kick.capillarity.curvature.read(),
                     density = state.density.read(), inverse_density = kick.inverse_density.read(),
                     u = kick.velocity.view(),
                     first = per_axis<D>([&](int a) { return free_faces(grid, a).low[a]; }),
                     liquid = state.liquid.density, impulse = state.step.kick](Cell<D> high) {
    const double high_excess = unweighed(metric, f, chi, kappa, high);
    const double high_fall = std::isnan(kappa[high]) ? 0 : buoyancy.fall(high);
    for_each_axis<D>([&](int axis) {
      const Cell<D> unit = metric.unit(axis);
      const Cell<D> low = high - unit;
      const Cell<D> lighter = f[high] > f[low] ? high : low;
      if (f[lighter] == 0 || high.index[axis] < first[axis] || inverse_density[axis][high] == 0) {
        return;
      }
      const double gravity = buoyancy.gravity(face_centre(grid, axis, high))[axis];
      double force =
          gravity != 0 ? (unweighed(metric, f, chi, kappa, low) + high_excess) / 2 * gravity : 0;
      const double inverse_distance = metric.inverse_distance(axis, high);
      const double jump = chi[high] - chi[low];
      const double part = jump != 0 ? high_part(f, kappa, high, unit) : 0;
      // The second term is a gradient, which gives a mixed cell the pressure that its centre has
      // under a sharp surface.
      const auto pull = [&](Cell<D> cell, double fall, int way, double share) {
        return (share * jump * (fall - buoyancy.gain(cell, axis, way / (2 * inverse_distance))) +
                way * fall * (chi[cell] - (f[cell] > 0.5 ? 1 : 0))) *
               inverse_distance;
      };
      force += std::isnan(kappa[low]) ? 0 : pull(low, buoyancy.fall(low), 1, 1 - part);
      force += std::isnan(kappa[high]) ? 0 : pull(high, high_fall, -1, part);
      if (force == 0) {
        return;
      }
      // The gas's own density may vary.
      const double contrast = (liquid - density[lighter]) / f[lighter];
      u[axis][high] +=
          static_cast<typename G::Scalar>(impulse * contrast * force * inverse_density[axis][high]);
    });
  };
  for_each(kick.scratch_list, push, buoyancy.cost(5 * D));
}

} // namespace meniscus::detail
