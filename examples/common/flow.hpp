#pragma once

// The two-phase flow of the drivers that take --interface or --poisson.

#include "driver.hpp"
#include "selected_interface.hpp"
#include "selected_poisson.hpp"

#include <meniscus/meniscus.hpp>

/// Says that `examples::Flow<dimension, Model>` is compiled elsewhere, once for all drivers.
/// The build reads these lines to learn what each driver needs.
#define SHARED_FLOW(dimension, Model) extern EXAMPLE_FLOW_INSTANCE(dimension, Model)

#define EXAMPLE_FLOW_INSTANCE(dimension, Model)                                                    \
  template class meniscus::TwoPhaseFlow<meniscus::UniformGrid<dimension>,                          \
                                        examples::SelectedInterface, meniscus::Model,              \
                                        examples::SelectedPoisson>

namespace examples {

template <int D, template <class> class Model>
using Flow =
    meniscus::TwoPhaseFlow<meniscus::UniformGrid<D>, SelectedInterface, Model, SelectedPoisson>;

} // namespace examples
