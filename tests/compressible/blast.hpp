#pragma once

#include <meniscus/compressible/compressible.hpp>
#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/io/run.hpp>

namespace blast {

using namespace meniscus;

inline constexpr SchemeKind schemes[] = {SchemeKind::conservative, SchemeKind::saurel_abgrall,
                                         SchemeKind::glimm, SchemeKind::mixed,
                                         SchemeKind::ghost_fluid};

template <class Grid> using Flow = CompressibleFlow<Grid, AnyScheme>;

/// A ball of gas at that pressure round the origin, in a soft liquid at 1.
template <class Grid> Flow<Grid> ball(const Grid& grid, SchemeKind scheme, double pressure) {
  Flow<Grid> flow(grid, {.liquid = {2, 1},
                         .gas = {1.4, 0},
                         .ambient = {.density = 1, .pressure = 1},
                         .scheme = {scheme}});
  flow.add_gas(Ball(Point<Grid::dimension>{}, 0.4), {.density = 0.5, .pressure = pressure});
  return flow;
}

} // namespace blast
