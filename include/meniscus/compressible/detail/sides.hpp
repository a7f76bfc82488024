#pragma once

// The halo beyond the sides of the box, for a sweep. Walls mirror the flow; beyond a non-reflecting
// side it goes on as it is.

#include <meniscus/compressible/detail/openings.hpp>
#include <meniscus/compressible/detail/tile.hpp>
#include <meniscus/grid/halo.hpp>

namespace meniscus::detail {

inline void validate_compressible(const Sides& sides, int dimension, bool viscous) {
  for (int axis = 0; axis < dimension; ++axis) {
    for (const End end : both_ends) {
      const Side& side = sides(axis, end);
      const std::string name = message("the ", Sides::name(axis, end), " side");
      if (side.is_wetted()) {
        throw InvalidInput(name + " has a contact angle; a compressible flow has no wetting, " +
                           "so its sides must have none");
      }
      if (side.slip_length != 0) {
        throw InvalidInput(name + " has a slip length; in a compressible flow it must have none");
      }
      if (!side.is_insulated()) {
        throw InvalidInput(name + " has a temperature or heat flux; a compressible flow has no " +
                           "conduction, so its sides must have neither");
      }
      if (side.is_wall() && !side.is_at_rest() && !viscous) {
        throw InvalidInput(name + " moves; this compressible flow has no viscosity, so its walls " +
                           "must be at rest");
      }
    }
  }
}

/// The part of `fill_halo` that a sweep reads. `normal` marks the velocity along the axis.
template <GridPolicy G>
[[gnu::noinline]] void fill_along(const G& grid, CellField<G>& field, int axis,
                                  bool normal = false) {
  grid.communicator().exchange(field.view(), grid.interior(), axis, sweep_reach,
                               grid.periodic(axis));
  const int layers = grid.interior().extent(axis) < sweep_reach ? 1 : sweep_reach;
  for (int layer = 1; layer <= sweep_reach && !grid.periodic(axis); layer += layers) {
    for (const End end : both_ends) {
      HaloRule rule;
      const Side& side = grid.sides()(axis, end);
      rule.set_odd(axis, end, normal && !is_non_reflecting(side) && !side.is_open());
      if (grid.communicator().holds_end(axis, end)) {
        reflect(field.view(), grid.interior(), axis, grid.layout().unit(axis), end, rule, layer,
                layer + layers - 1, NoWallValue{});
      }
    }
  }
}

/// Beyond the open outer end of a curved line the volume flux stays, and the excess pressure decays
/// as that of a spreading wave. This is the first radiation condition of Bayliss and Turkel.
template <GridPolicy G>
void radiate(const G& grid, CompressibleFields<G>& fields, double far_pressure) {
  const auto metric = grid.metric();
  const Cell<1> last = grid.layout().cell({grid.interior().extent(0) - 1});
  if (!is_non_reflecting(grid.sides().right) || metric.net_outflow(0, last, 1, 1) == 0 ||
      !grid.communicator().holds_end(0, End::high)) {
    return;
  }
  const auto section = [&](Cell<1> cell) { return metric.volume(cell) / metric.width(0, cell); };
  const FluidState<1> state = fields.at(last);
  for (int layer = 1; layer <= sweep_reach; ++layer) {
    const Cell<1> beyond = last + layer * metric.unit(0);
    const double thinning = section(last) / section(beyond);
    fields.set(beyond, {state.density, thinning * state.velocity,
                        far_pressure + std::sqrt(thinning) * (state.pressure - far_pressure)});
  }
}

template <GridPolicy G>
void fill_along(const G& grid, CompressibleFields<G>& fields, const Sweep& sweep,
                Openings<G>& openings) {
  fill_along(grid, fields.density, sweep.axis);
  fill_along(grid, fields.pressure, sweep.axis);
  fill_along(grid, fields.fraction, sweep.axis);
  for (int component = 0; component < G::dimension; ++component) {
    fill_along(grid, fields.velocity[component], sweep.axis, component == sweep.axis);
  }
  openings.fill_halo(fields, sweep.axis);
  if constexpr (G::dimension == 1) {
    radiate(grid, fields, sweep.far_pressure);
  }
}

} // namespace meniscus::detail
