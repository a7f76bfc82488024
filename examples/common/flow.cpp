// Compiled once for each SHARED_FLOW line that differs from the others.

#include "flow.hpp"

EXAMPLE_FLOW_INSTANCE(EXAMPLE_GRID, EXAMPLE_MODEL);
