#pragma once

// Everything but the opt-in parts, which need a library of their own.

#include <meniscus/adaptive/adaptive.hpp>
#include <meniscus/cad/stl.hpp>
#include <meniscus/compressible/compressible.hpp>
#include <meniscus/flow/measurements.hpp>
#include <meniscus/flow/prescribed_flow.hpp>
#include <meniscus/flow/pressure_split.hpp>
#include <meniscus/flow/two_phase_flow.hpp>
#include <meniscus/flow/wall_loads.hpp>
#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/line_grid.hpp>
#include <meniscus/grid/smooth_solid.hpp>
#include <meniscus/grid/stretched_grid.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/acls.hpp>
#include <meniscus/interface/front_tracking.hpp>
#include <meniscus/interface/mthinc.hpp>
#include <meniscus/interface/selected_interface.hpp>
#include <meniscus/io/io.hpp>
#include <meniscus/modules/modules.hpp>
#include <meniscus/physics/all_mach.hpp>
#include <meniscus/physics/crank_nicolson.hpp>
#include <meniscus/physics/incompressible.hpp>
#include <meniscus/physics/low_mach.hpp>
#include <meniscus/physics/two_velocity.hpp>
#include <meniscus/poisson/solvers.hpp>
