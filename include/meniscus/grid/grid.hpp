#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/layout.hpp>
#include <meniscus/grid/side.hpp>

#include <concepts>
#include <type_traits>

namespace meniscus {

/// Halo layers of a grid's fields: what a fifth-order upwind stencil reaches.
inline constexpr int halo_width = 3;

/// The lengths, areas and volumes that kernels use, in a small value that they capture.
/// A face goes by the name of the cell on its high side.
template <class M, class T, int D>
concept Metric = std::is_trivially_copyable_v<M> && requires(const M metric, Cell<D> cell, T flux) {
  { M::is_uniform } -> std::convertible_to<bool>;
  { metric.unit(0) } -> std::same_as<Cell<D>>;
  { metric.width(0, cell) } -> std::same_as<T>;
  { metric.inverse_width(0, cell) } -> std::same_as<T>;
  { metric.inverse_distance(0, cell) } -> std::same_as<T>;
  { metric.area(0, cell) } -> std::same_as<T>;
  { metric.volume(cell) } -> std::same_as<T>;
  { metric.net_outflow(0, cell, flux, flux) } -> std::same_as<T>;
};

/// What a coordinate measures: the distance from a plane, an axis or a point.
enum class Geometry { planar, cylindrical, spherical };

template <int D> class Domain;
template <int D> struct OpenFace;
template <int D> struct WallFace;

/// A box cut into cells. It fixes the dimension and the scalar type, and is cheap to copy.
template <class G>
concept GridPolicy = std::derived_from<G, Domain<G::dimension>> && std::copyable<G> &&
                     std::floating_point<typename G::Scalar> && requires(const G grid) {
                       { grid.metric() } -> Metric<typename G::Scalar, G::dimension>;
                       { G::is_uniform } -> std::convertible_to<bool>;
                       { grid.geometry(0) } -> std::same_as<Geometry>;
                       { grid.face_coordinate(0, 0) } -> std::same_as<double>;
                       { grid.smallest_spacing(0) } -> std::same_as<double>;
                     };

template <GridPolicy G> Point<G::dimension> cell_centre(const G& grid, Cell<G::dimension> cell) {
  return per_axis<G::dimension>([&](int axis) {
    const int index = cell.index[axis];
    return (grid.face_coordinate(axis, index) + grid.face_coordinate(axis, index + 1)) / 2;
  });
}

template <GridPolicy G>
Point<G::dimension> face_centre(const G& grid, int axis, Cell<G::dimension> face) {
  Point<G::dimension> place = cell_centre(grid, face);
  place[axis] = grid.face_coordinate(axis, face.index[axis]);
  return place;
}

/// A cell's index in the whole grid, for messages.
template <GridPolicy G>
Vec<int, G::dimension> global_index(const G& grid, Cell<G::dimension> cell) {
  return grid.first_cell() + cell.index;
}

/// The number of cells in all blocks together.
template <GridPolicy G> std::ptrdiff_t cell_count(const G& grid) {
  std::ptrdiff_t count = 1;
  for (const int cells : grid.cells()) {
    count *= cells;
  }
  return count;
}

/// The smallest width of any cell along any axis.
template <GridPolicy G> double smallest_spacing(const G& grid) {
  double spacing = grid.smallest_spacing(0);
  for (int axis = 1; axis < G::dimension; ++axis) {
    spacing = detail::lesser(spacing, grid.smallest_spacing(axis));
  }
  return spacing;
}

} // namespace meniscus
