#pragma once

#include <meniscus/compressible/compressible.hpp>
#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/io/run.hpp>

namespace blast {

using namespace meniscus;

inline constexpr SchemeKind schemes[] = {SchemeKind::conservative, SchemeKind::saurel_abgrall,
                                         SchemeKind::glimm,        SchemeKind::mixed,
                                         SchemeKind::ghost_fluid,  SchemeKind::five_equation};

template <class Grid> using Flow = CompressibleFlow<Grid, AnyScheme>;

/// A ball of gas at that pressure round the origin, in a soft liquid at 1.
template <class Grid>
Flow<Grid> ball(const Grid& grid, SchemeKind scheme, double pressure,
                const FiveEquationOptions& physics = {}) {
  Flow<Grid> flow(grid, {.liquid = {2, 1},
                         .gas = {1.4, 0},
                         .ambient = {.density = 1, .pressure = 1},
                         .ambient_gas = {.density = 0.5, .pressure = 1},
                         .scheme = {scheme, physics}});
  flow.add_gas(Ball(Point<Grid::dimension>{}, 0.4), {.density = 0.5, .pressure = pressure});
  return flow;
}

/// Rings round a ball and a baffle, with a nozzle of gas in the floor and a drive at the side.
inline AxisymmetricGrid<>::Options vessel() {
  return {.spacing = {graded_cells(31, 0.8, 2), graded_cells(37, 0.8, 1.5)},
          .sides = {.right = at_pressure([](Point<3> x, double t) { return 1 + x[1] * t; }),
                    .bottom = inflow(0, 0.4).of_gas([](Point<3> x) { return x[0] > 0.6; }),
                    .top = outflow()},
          .solids = {{Ball{{0.3, 0.35}, 0.15}}, {Box{{0.7, 0.3}, {0.76, 0.9}}}}};
}

} // namespace blast
