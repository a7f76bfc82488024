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
extern EXAMPLE_INTERFACES(Line);
extern EXAMPLE_INTERFACES(Stretched);
extern EXAMPLE_INTERFACES(Stretched3);
extern EXAMPLE_INTERFACES(Axisymmetric);

/// For a program that names Mthinc, Acls or FrontTracking itself: on that grid it links the same
/// compiled code. The build reads these lines.
#define SHARED_INTERFACES(grid) EXAMPLE_INTERFACE_CLASSES(extern template, EXAMPLE_GRID_OF(grid))

// NOLINTBEGIN(bugprone-macro-parentheses)
#define EXAMPLE_INTERFACE_CLASSES(instantiate, G)                                                  \
  instantiate class meniscus::Mthinc<G>;                                                           \
  instantiate class meniscus::Acls<G>;                                                             \
  instantiate class meniscus::BasicFrontTracking<G, meniscus::detail::SharpIndicator<G>>
// NOLINTEND(bugprone-macro-parentheses)

namespace examples {

using meniscus::InterfaceChoice;
using meniscus::SelectedInterface;

} // namespace examples
