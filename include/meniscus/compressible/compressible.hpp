#pragma once

// The compressible two-fluid solver, with all its policies.

#include <meniscus/compressible/any_scheme.hpp>
#include <meniscus/compressible/boundary_conditions.hpp>
#include <meniscus/compressible/compressible_flow.hpp>
#include <meniscus/compressible/exact_riemann.hpp>
#include <meniscus/compressible/five_equation.hpp>
#include <meniscus/compressible/ghost_fluid.hpp>
#include <meniscus/compressible/lagrange_projection.hpp>
#include <meniscus/compressible/riemann_solvers.hpp>
#include <meniscus/compressible/stiffened_gas.hpp>
#include <meniscus/grid/line_grid.hpp>
#include <meniscus/grid/uniform_grid.hpp>
