#pragma once

// A released path of this header.

#include <meniscus/compressible/stiffened_gas.hpp>
