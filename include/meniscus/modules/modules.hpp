#pragma once

#include <meniscus/modules/evaporation.hpp>
#include <meniscus/modules/generalised_newtonian.hpp>
#include <meniscus/modules/module.hpp>
#include <meniscus/modules/phase_change.hpp>
#include <meniscus/modules/scalar.hpp>
#include <meniscus/modules/variable_tension.hpp>
