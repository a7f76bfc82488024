// Compiled once for each EXAMPLE_GRID that a program needs.

#include "selected_interface.hpp"

EXAMPLE_INTERFACES(EXAMPLE_GRID);
