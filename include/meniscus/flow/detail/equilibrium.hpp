#pragma once

#include <meniscus/flow/detail/initial_state.hpp>
#include <meniscus/physics/pressure_model.hpp>

#include <vector>

namespace meniscus::detail {

/// The bodies of gas, where those that start in equilibrium have the mean of `pressure`: that of an
/// incompressible fluid at rest under the same forces, counted from `ambient`. In a closed box its
/// level is set by the other gas, or else by the liquid's mean.
template <GridPolicy G>
[[gnu::cold]] std::vector<RegionGas>
in_equilibrium(const G& grid, const InitialState<G>& initial, const CellField<G>& fraction,
               const Capillarity<G>& capillarity, const CellField<G>& pressure, double ambient) {
  enum Sum { volume, push, outside, weight, curvature };
  std::vector<RegionGas> bodies(initial.bodies().begin(), initial.bodies().end());
  // The last entry is the liquid's.
  std::vector<Vec<double, 5>> sums(bodies.size() + 1);
  for_each_in_order(grid.interior(), [&](Cell<G::dimension> cell) {
    const double f = fraction[cell];
    const double size = grid.solids().contains(cell) ? 0 : grid.metric().volume(cell);
    sums.back() = sums.back() + size * (1 - f) * Vec<double, 5>{1, pressure[cell]};
    if (const int body = initial.seeds()[cell]; body >= 0) {
      Vec<double, 5> terms{1, pressure[cell]};
      if (capillarity.sigma > 0) {
        const bool known = !std::isnan(capillarity.curvature[cell]);
        terms[outside] = 1 - capillarity.indicator[cell];
        terms[weight] = known ? 1 - f : 0;
        terms[curvature] = known ? (1 - f) * capillarity.curvature[cell] : 0;
      }
      sums[body] = sums[body] + size * f * terms;
    }
  });
  grid.communicator().sum(sums);
  Vec<double, 2> level{};
  for (std::size_t body = 0; body < bodies.size(); ++body) {
    Vec<double, 5>& own = sums[body];
    // The gas in mixed cells lies partly outside the capillary jump.
    own[push] +=
        own[weight] > 0 ? capillarity.sigma * own[outside] * own[curvature] / own[weight] : 0;
    if (!initial.starts_in_equilibrium(body)) {
      level = level + Vec<double, 2>{own[volume] * bodies[body].pressure - own[push], own[volume]};
    }
  }
  if (pressure_rule(grid) == HaloRule{} && level[1] > 0) {
    ambient = level[0] / level[1];
  } else if (pressure_rule(grid) == HaloRule{} && sums.back()[volume] > 0) {
    ambient -= sums.back()[push] / sums.back()[volume];
  }
  for (std::size_t body = 0; body < bodies.size(); ++body) {
    if (initial.starts_in_equilibrium(body) && sums[body][volume] > 0) {
      bodies[body].pressure = ambient + sums[body][push] / sums[body][volume];
      require_positive("the pressure of gas in equilibrium", bodies[body].pressure);
    }
  }
  return bodies;
}

} // namespace meniscus::detail
