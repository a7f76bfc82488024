#pragma once

// Daru et al. split the total pressure in two. The solver does not need the split; it is made on
// request, by one elliptic solve.

#include <meniscus/flow/region_report.hpp>
#include <meniscus/poisson/multigrid.hpp>

namespace meniscus {

template <GridPolicy G> struct PressureSplit {
  /// P_e: each region's thermodynamic pressure, continued as a harmonic function in the liquid.
  CellField<G> extended;
  /// The total pressure less P_e.
  CellField<G> hydrodynamic;
};

template <class F>
concept FlowWithRegions = requires(const F flow) {
  flow.regions();
  flow.pressure_field();
};

/// Solves H (P_e - P_j) / eta^2 = (1 - H) laplacian(P_e). With eta half a cell, P_e leaves the
/// region's pressure about where the interface is.
template <FlowWithRegions Flow>
PressureSplit<typename Flow::Grid> split_pressure(const Flow& flow) {
  using G = typename Flow::Grid;
  using T = typename G::Scalar;
  using C = Cell<G::dimension>;
  const G& grid = flow.grid();
  const auto regions = flow.regions();
  const double reference = regions.empty() ? flow.options().pressure : regions.front().pressure;
  const CellField<G>& fraction = flow.interface().fraction();
  const FaceField<G> one(grid, 1);
  CellField<G> diagonal(grid);
  CellField<G> rhs(grid);
  flow.gas_regions().for_each_cell([&](C cell, int region) {
    const double f = fraction[cell];
    diagonal[cell] = static_cast<T>(
        f / (detail::greater(1 - f, 1e-4) * detail::square(smallest_spacing(grid) / 2)));
    rhs[cell] = diagonal[cell] * static_cast<T>(regions[region].pressure - reference);
  });
  PressureSplit<G> split{CellField<G>(grid), flow.pressure_field()};
  Multigrid<G> solver(grid);
  solver.prepare({.coefficient = &one, .diagonal = &diagonal});
  solver.solve(split.extended, rhs, {.relative = 1e-12});
  for_each(grid.interior(), [extended = split.extended.view(), rest = split.hydrodynamic.view(),
                             level = static_cast<T>(reference)](C cell) {
    extended[cell] += level;
    rest[cell] -= extended[cell];
  });
  return split;
}

} // namespace meniscus
