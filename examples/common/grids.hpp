#pragma once

// The grids on which drivers and tests share their compiled flows, by the names of SHARED_FLOW.

#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/line_grid.hpp>
#include <meniscus/grid/uniform_grid.hpp>

// An explicit instantiation cannot take an alias.
#define EXAMPLE_GRID_1 meniscus::UniformGrid<1>
#define EXAMPLE_GRID_2 meniscus::UniformGrid<2>
#define EXAMPLE_GRID_3 meniscus::UniformGrid<3>
#define EXAMPLE_GRID_Line meniscus::LineGrid
#define EXAMPLE_GRID_Stretched meniscus::StretchedGrid<2>
#define EXAMPLE_GRID_Stretched3 meniscus::StretchedGrid<3>
#define EXAMPLE_GRID_Axisymmetric meniscus::AxisymmetricGrid<>

#define EXAMPLE_GRID_NAMED(name) EXAMPLE_GRID_##name
#define EXAMPLE_GRID_OF(name) EXAMPLE_GRID_NAMED(name)

// LineGrid is no template.
#define EXAMPLE_GRID_INSTANCE(instantiate, name) EXAMPLE_GRID_INSTANCE_OF(instantiate, name)
#define EXAMPLE_GRID_INSTANCE_OF(instantiate, name) EXAMPLE_INSTANCE_##name(instantiate)
// NOLINTBEGIN(bugprone-macro-parentheses)
#define EXAMPLE_INSTANCE_1(instantiate) instantiate class EXAMPLE_GRID_1;
#define EXAMPLE_INSTANCE_2(instantiate) instantiate class EXAMPLE_GRID_2;
#define EXAMPLE_INSTANCE_3(instantiate) instantiate class EXAMPLE_GRID_3;
#define EXAMPLE_INSTANCE_Line(instantiate)
#define EXAMPLE_INSTANCE_Stretched(instantiate) instantiate class EXAMPLE_GRID_Stretched;
#define EXAMPLE_INSTANCE_Stretched3(instantiate) instantiate class EXAMPLE_GRID_Stretched3;
#define EXAMPLE_INSTANCE_Axisymmetric(instantiate) instantiate class EXAMPLE_GRID_Axisymmetric;
// NOLINTEND(bugprone-macro-parentheses)

namespace examples {

using Grid1 = EXAMPLE_GRID_1;
using Grid2 = EXAMPLE_GRID_2;
using Grid3 = EXAMPLE_GRID_3;
using GridStretched = EXAMPLE_GRID_Stretched;
using GridAxisymmetric = EXAMPLE_GRID_Axisymmetric;

} // namespace examples
