#pragma once

// Parts of the library's interfaces that an interface or a module of your own can use.

#include <meniscus/interface/common/open_fluxes.hpp>
#include <meniscus/interface/common/wetting.hpp>
#include <meniscus/interface/vof/height_curvature.hpp>

namespace meniscus {

/// Continues a field into the walls at their contact angles.
template <GridPolicy G> using Wetting = detail::Wetting<G>;

/// The curvature and the capillary indicator of a fraction, by height functions.
template <GridPolicy G> using HeightCurvature = detail::HeightCurvature<G>;

/// Counts the gas that sweeps take through the open sides.
template <GridPolicy G> using OpenFluxes = detail::OpenFluxes<G>;

} // namespace meniscus
