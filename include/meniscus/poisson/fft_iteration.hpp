#pragma once

// A released path of this header.

#include <meniscus/poisson/fft/fft_iteration.hpp>
