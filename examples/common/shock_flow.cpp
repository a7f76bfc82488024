// Compiled once for each EXAMPLE_GRID that a program needs.

#include "shock_flow.hpp"

EXAMPLE_SHOCK_FLOW(EXAMPLE_GRID);
