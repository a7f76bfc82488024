#pragma once

// The compressible flow of the drivers that take --scheme. On the grids that several of them use,
// it is compiled once. The build links it to each program that names it with such a grid.

#include "grids.hpp"

#include <meniscus/compressible/compressible.hpp>

#define EXAMPLE_SHOCK_FLOW(grid)                                                                   \
  template class meniscus::CompressibleFlow<EXAMPLE_GRID_OF(grid), meniscus::AnyScheme>

extern EXAMPLE_SHOCK_FLOW(1);
extern EXAMPLE_SHOCK_FLOW(2);
extern EXAMPLE_SHOCK_FLOW(Line);
extern EXAMPLE_SHOCK_FLOW(Stretched);

namespace examples {

template <meniscus::GridPolicy G>
using ShockFlow = meniscus::CompressibleFlow<G, meniscus::AnyScheme>;

} // namespace examples
