#pragma once

// The two-phase flow of the drivers that take --interface or --poisson.

#include "driver.hpp"
#include "grids.hpp"
#include "selected_interface.hpp"
#include "selected_momentum.hpp"
#include "selected_poisson.hpp"

#include <meniscus/meniscus.hpp>

/// Says that the flow on that grid (a name of grids.hpp) is compiled
/// elsewhere, once for all drivers. The build reads these lines to learn what each driver needs.
#define SHARED_FLOW(grid, Model)                                                                   \
  EXAMPLE_GRID_INSTANCE(extern template, grid)                                                     \
  extern EXAMPLE_FLOW_INSTANCE(grid, Model)

/// The same for a `MomentumFlow`.
#define SHARED_MOMENTUM_FLOW(grid, Model)                                                          \
  EXAMPLE_GRID_INSTANCE(extern template, grid)                                                     \
  extern EXAMPLE_MOMENTUM_FLOW_INSTANCE(grid, Model)

/// The same for a module, such as PhaseChange, of the flows on that grid.
#define SHARED_MODULE_OF_FLOW(grid, Module) extern EXAMPLE_MODULE_INSTANCE(grid, Module)

#define EXAMPLE_MODULE_INSTANCE(grid, Module) template class meniscus::Module<EXAMPLE_GRID_OF(grid)>

#define EXAMPLE_FLOW_INSTANCE(grid, Model)                                                         \
  template class meniscus::TwoPhaseFlow<EXAMPLE_GRID_OF(grid), meniscus::SelectedInterface,        \
                                        meniscus::Model, meniscus::SelectedPoisson>

#define EXAMPLE_MOMENTUM_FLOW_INSTANCE(grid, Model)                                                \
  template class meniscus::TwoPhaseFlow<EXAMPLE_GRID_OF(grid), meniscus::SelectedInterface,        \
                                        meniscus::Model, meniscus::Multigrid,                      \
                                        examples::SelectedMomentum>

namespace examples {

template <meniscus::GridPolicy G, template <class> class Model>
using FlowOn = meniscus::TwoPhaseFlow<G, SelectedInterface, Model, SelectedPoisson>;

template <int D, template <class> class Model> using Flow = FlowOn<meniscus::UniformGrid<D>, Model>;

/// Its momentum scheme is chosen at run time, in place of its Poisson solver.
template <meniscus::GridPolicy G, template <class> class Model>
using MomentumFlow =
    meniscus::TwoPhaseFlow<G, SelectedInterface, Model, meniscus::Multigrid, SelectedMomentum>;

} // namespace examples
