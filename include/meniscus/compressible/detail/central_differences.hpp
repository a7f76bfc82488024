#pragma once

// Derivatives of cell fields among solids, for the viscous stress and the curvature.

#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/solids.hpp>

namespace meniscus::detail {

/// 1 in the fluid and 0 in the solids, with the halo.
template <GridPolicy G> [[gnu::cold]] CellField<G> fluid_mask(const G& grid) {
  CellField<G> mask(grid, 1);
  grid.solids().fill(mask, 0);
  fill_halo(grid, mask);
  return mask;
}

/// Adds `factor` times the central derivative of a field along an axis, or with `as_flux` its part
/// of a divergence. The field's image in a solid's wall has that sign.
template <GridPolicy G>
[[gnu::noinline]] void add_derivative(const G& grid, const IndexBox<G::dimension>& box,
                                      const CellField<G>& mask, const CellField<G>& field, int axis,
                                      double sign, double factor, bool as_flux, CellField<G>& sum) {
  using T = typename G::Scalar;
  for_each(box, [=, metric = grid.metric(), unit = grid.layout().unit(axis), fluid = mask.read(),
                 values = field.read(), out = sum.view()](Cell<G::dimension> cell) {
    const T own = values[cell];
    const auto on_face = [&](Cell<G::dimension> beyond) {
      const T other = values[beyond];
      return (own + (fluid[beyond] > 0 ? other : static_cast<T>(sign) * own)) / 2;
    };
    const T low = on_face(cell - unit);
    const T high = on_face(cell + unit);
    const T outflow = metric.net_outflow(axis, cell, low, high);
    const T slope = (high - low) * metric.inverse_width(axis, cell);
    out[cell] += static_cast<T>(factor) * (as_flux ? outflow : slope);
  });
}

} // namespace meniscus::detail
