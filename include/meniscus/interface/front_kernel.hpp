#pragma once

// A released path of this header.

#include <meniscus/interface/front/kernel.hpp>
