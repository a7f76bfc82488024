#pragma once

// The sides of the box, for a scheme of one's own. In a sweep, a scheme
//
// 1. calls `fill_halo`, after which walls, periodic and non-reflecting sides need nothing more;
// 2. takes the flux through each face of `boundaries.for_each_face(axis, body)` from the state that
//    `boundaries.settle(item, state at the inner edge, fraction)` returns;
// 3. tells `boundaries.record(item, flux)` what crosses each face of
//    `boundaries.for_each_non_reflecting_face(axis, body)`, so that it is counted.
//
// The walls of solids are in `grid.solids()`.

#include <meniscus/compressible/detail/sides.hpp>
#include <meniscus/compressible/scheme.hpp>

namespace meniscus {

/// Fills two layers of the halo at both ends of the sweep's axis.
template <GridPolicy G>
void fill_halo(const G& grid, CompressibleFields<G>& fields, const Sweep& sweep,
               OpenBoundaries<G>& boundaries) {
  detail::fill_along(grid, fields, sweep, boundaries);
}

} // namespace meniscus
