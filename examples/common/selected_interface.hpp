#pragma once

// The library's SelectedInterface, whose choices are compiled once for each of the shared grids.

#include "grids.hpp"

#include <meniscus/interface/selected_interface.hpp>

#define EXAMPLE_INTERFACES(grid)                                                                   \
  template std::unique_ptr<meniscus::detail::AnyInterface<EXAMPLE_GRID_OF(grid)>>                  \
  meniscus::detail::make_interface(const EXAMPLE_GRID_OF(grid)&, const std::string&)

extern EXAMPLE_INTERFACES(1);
extern EXAMPLE_INTERFACES(2);
extern EXAMPLE_INTERFACES(3);
extern EXAMPLE_INTERFACES(Stretched);
extern EXAMPLE_INTERFACES(Axisymmetric);

namespace examples {

using meniscus::InterfaceChoice;
using meniscus::SelectedInterface;

} // namespace examples
