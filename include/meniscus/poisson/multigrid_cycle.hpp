#pragma once

// A released path of this header.

#include <meniscus/poisson/multigrid/multigrid_cycle.hpp>
