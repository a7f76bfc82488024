#pragma once

// The grids on which drivers and tests share their compiled flows, by the names of SHARED_FLOW.

#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#define EXAMPLE_GRID_NAMED(name) examples::Grid##name
#define EXAMPLE_GRID_OF(name) EXAMPLE_GRID_NAMED(name)

namespace examples {

using Grid1 = meniscus::UniformGrid<1>;
using Grid2 = meniscus::UniformGrid<2>;
using Grid3 = meniscus::UniformGrid<3>;
using GridStretched = meniscus::StretchedGrid<2>;
using GridAxisymmetric = meniscus::AxisymmetricGrid<>;

} // namespace examples
