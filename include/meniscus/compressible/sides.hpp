#pragma once

// The sides of the box, for a sweep. Walls mirror the flow; beyond an open side it goes on as it
// is.

#include <meniscus/compressible/tile.hpp>
#include <meniscus/grid/halo.hpp>

namespace meniscus::detail {

inline bool is_open(const Sides& sides, int axis, End end) {
  return sides(axis, end).kind == Side::Kind::non_reflecting;
}

inline void validate_inviscid(const Sides& sides, int dimension) {
  for (int axis = 0; axis < dimension; ++axis) {
    for (const End end : both_ends) {
      const Side& side = sides(axis, end);
      if (side.is_open() || side.contact_angle != Side::right_angle) {
        throw InvalidInput(message("the ", Sides::name(axis, end),
                                   " side is an inflow, outflow or ",
                                   "pressure side, or has a contact angle; CompressibleFlow takes "
                                   "plain walls, mirrors, and periodic and non-reflecting sides"));
      }
      if (!side.is_at_rest() || !side.is_insulated()) {
        throw InvalidInput(message("the ", Sides::name(axis, end), " side moves or is heated; a ",
                                   "compressible flow has no viscosity or conduction, so its ",
                                   "sides must be at rest and insulated"));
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
      rule.set_odd(axis, end, normal && !is_open(grid.sides(), axis, end));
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
  if (!is_open(grid.sides(), 0, End::high) || metric.net_outflow(0, last, 1, 1) == 0 ||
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
void fill_along(const G& grid, CompressibleFields<G>& fields, const Sweep& sweep) {
  fill_along(grid, fields.density, sweep.axis);
  fill_along(grid, fields.pressure, sweep.axis);
  fill_along(grid, fields.fraction, sweep.axis);
  for (int component = 0; component < G::dimension; ++component) {
    fill_along(grid, fields.velocity[component], sweep.axis, component == sweep.axis);
  }
  if constexpr (G::dimension == 1) {
    radiate(grid, fields, sweep.far_pressure);
  }
}

} // namespace meniscus::detail
