#pragma once

// What a grid knows about the true surface of its smooth solids.
//
// The unknowns stay those of the staircase: the cells whose centres are fluid, and the faces
// between them. The volume that flows between the staircase and the true wall counts with the faces
// beside it, so no cell is small and nothing crosses a shut face. Only the viscous stress needs the
// velocity at a point. It differs from that flux by the curl of a stream function on the edges of
// the staircase, which is the flow through the strip between each edge and the true wall.

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/grid/grid.hpp>

#include <cstdint>
#include <numbers>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// The part of the true wall that one of `Solids::walls()` stands for.
template <int D> struct WallPart {
  /// From the fluid cell's centre to the wall, along the face's axis.
  double reach;
  Point<D> place;
  /// Out of the solid.
  Point<D> normal;
  double area;
  /// The volume from the wall to the face. It is negative where the face lies in the solid.
  double strip;
};

/// The edge at the low corner of `cell` along the axes a and b, between fluid and solid cells.
template <int D> struct WallEdge {
  /// The share of one face's velocity in the edge's stream function and ghost.
  struct Term {
    std::int32_t offset;
    std::int32_t axis;
    float stream;
    float ghost;
  };

  /// The same for the velocity of a sliding wall at one place.
  struct Drive {
    Point<D> place;
    Point<D> stream;
    Point<D> ghost;
  };

  Cell<D> cell;
  int a;
  int b;
  int solid;
  /// If the solid fills one side of the edge, a face normal to a lies buried there, and its ghost
  /// velocity gives the shear. This is then 1 with the fluid above along b, or -1. Else it is 0.
  int away;
  std::vector<Term> terms{};
  std::vector<Drive> drives{};
};

template <int D> struct SmoothSurface {
  std::vector<WallPart<D>> parts;
  std::vector<WallEdge<D>> edges;
  /// Whether the fluid slides or slips along any wall, in any block.
  bool slides = false;
  /// The cells that convection reaches in such a solid, each with the nearest fluid
  /// cell.
  std::vector<std::pair<Cell<D>, Cell<D>>> sliding;
};

/// A grid's geometry, whatever its type.
template <int D> struct Mesh {
  const Domain<D>& domain;
  Geometry geometry;
  FunctionRef<double(int, int)> face_coordinate;

  double width(int axis, int index) const {
    return face_coordinate(axis, index + 1) - face_coordinate(axis, index);
  }

  Point<D> widths(Cell<D> cell) const {
    return per_axis<D>([&](int a) { return width(a, cell.index[a]); });
  }

  /// The middle of a cell, of its low face along `a`, or of its low edge along `a` and `b`.
  Point<D> middle(Cell<D> cell, int a = -1, int b = -1) const {
    return per_axis<D>([&](int axis) {
      return face_coordinate(axis, cell.index[axis]) +
             (axis == a || axis == b ? 0 : width(axis, cell.index[axis]) / 2);
    });
  }

  double girth(const Point<D>& place) const {
    return geometry == Geometry::planar ? 1 : 2 * std::numbers::pi * place[0];
  }

  double area(int axis, Cell<D> face) const {
    double product = girth(middle(face, axis));
    for (int a = 0; a < D; ++a) {
      product *= a == axis ? 1 : width(a, face.index[a]);
    }
    return product;
  }

  /// Whether the cell lies in this block or its halo, and not beyond a side.
  bool holds(Cell<D> cell) const {
    return sum_over_axes<D>([&](int a) {
             const int low = domain.has_side(a, End::low) ? 0 : -halo_width;
             const int high = domain.has_side(a, End::high) ? 0 : halo_width;
             return int{cell.index[a] < low || cell.index[a] >= domain.layout().cells()[a] + high};
           }) == 0;
  }

  /// What takes a cell of the halo to its image in a periodic box.
  Point<D> wrap(Cell<D> cell) const {
    return per_axis<D>([&](int a) {
      const double index = domain.first_cell()[a] + cell.index[a] + 0.5;
      return domain.periodic(a) ? -std::floor(index / domain.cells()[a]) * domain.size()[a] : 0;
    });
  }
};

} // namespace meniscus::detail
