// Compiled once for each EXAMPLE_GRID that a program needs.

#include "selected_interface.hpp"

EXAMPLE_INTERFACE_CLASSES(template, EXAMPLE_GRID_OF(EXAMPLE_GRID));
EXAMPLE_INTERFACES(EXAMPLE_GRID);
