#pragma once

#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/shape.hpp>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace meniscus {

/// A box whose cells follow the flow. The grid stays rectilinear: each axis has stretches of the
/// finest cells, and widths grow smoothly between them.
template <int D> struct AdaptiveGrid {
  Point<D> size{};
  /// The width of the cells at the interface and the solids. Each axis rounds it so that a whole
  /// number fits.
  double finest = 0;
  /// How far a cell's value may lie from the line through its neighbours', over the field's range.
  double tolerance = 0.01;
  /// The corner with the lowest coordinates.
  Point<D> origin{};
  Sides sides{};
  std::vector<Solid<D>> solids{};
  /// A test of one's own: the widest cell allowed at a place and time. It is asked at the centres.
  std::function<double(const Point<D>&, double)> widest{};
  /// In this shape the interface keeps the finest width only across itself. `Acls` ignores it.
  std::optional<Shape<D>> released{};
  /// A flow that needs more cells stops with `GridOutgrown`.
  std::optional<std::int64_t> most_cells{};
  /// The ratio of the widths of two neighbours, away from the finest cells. In 3D the cells
  /// that grow are most of the grid, so they grow faster.
  double growth = D == 3 ? 1.4 : 1.2;
  /// It is for a `LineGrid`. The other grids have their geometry by their type.
  Geometry geometry = Geometry::planar;
  std::shared_ptr<Processes> processes{};
};

} // namespace meniscus
