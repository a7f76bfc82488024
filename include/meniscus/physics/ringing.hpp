#pragma once

// A released path of this header.

#include <meniscus/physics/pressure/ringing.hpp>
