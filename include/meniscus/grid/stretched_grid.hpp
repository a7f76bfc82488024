#pragma once

#include <meniscus/grid/detail/tabulated_grid.hpp>

namespace meniscus {

template <int D> struct StretchedGridOptions {
  Vec<Spacing, D> spacing{};
  /// The corner with the lowest coordinates.
  Point<D> origin{};
  Sides sides{};
  std::vector<Solid<D>> solids{};
  /// With `mpi_processes()` the grid is distributed, in `blocks` along each axis where that is set.
  std::shared_ptr<Processes> processes{};
  Vec<int, D> blocks{};
};

/// Cells of any widths along each of 1, 2 or 3 axes.
template <int D, std::floating_point T = double>
class StretchedGrid : public detail::TabulatedGrid<D, T> {
public:
  using Options = StretchedGridOptions<D>;

  [[gnu::cold]] explicit StretchedGrid(const Options& options);
};

// Defined outside the class, so that an explicit instantiation spares its users compiling it.
template <int D, std::floating_point T>
StretchedGrid<D, T>::StretchedGrid(const Options& options)
    : detail::TabulatedGrid<D, T>(options.spacing, Geometry::planar, options) {
  this->place_boundaries(*this, options.solids);
}

} // namespace meniscus
