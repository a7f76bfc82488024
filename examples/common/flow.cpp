// All shared flows on one EXAMPLE_GRID. They are one unit because they have most of their code in
// common: the Poisson solvers, viscosity, heat and the gas's regions.

#include "flow.hpp"

#define FLOW(Model) EXAMPLE_FLOW_INSTANCE(EXAMPLE_GRID, Model);
#define MODULE_OF_FLOW(Module) EXAMPLE_MODULE_INSTANCE(EXAMPLE_GRID, Module);
#define MOMENTUM_FLOW(Model) EXAMPLE_MOMENTUM_FLOW_INSTANCE(EXAMPLE_GRID, Model);

EXAMPLE_GRID_INSTANCE(template, EXAMPLE_GRID)
EXAMPLE_FLOWS
