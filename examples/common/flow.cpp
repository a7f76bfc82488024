// Compiled once for each SHARED_FLOW line that differs from the others.

#include "flow.hpp"

EXAMPLE_FLOW_INSTANCE(EXAMPLE_DIMENSION, EXAMPLE_MODEL);
