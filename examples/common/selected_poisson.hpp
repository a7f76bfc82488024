#pragma once

#include <meniscus/poisson/selected_poisson.hpp>

namespace examples {

using meniscus::PoissonChoice;
using meniscus::SelectedPoisson;

} // namespace examples
