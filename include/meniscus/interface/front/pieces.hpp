#pragma once

// Cuts the elements of a front at the faces of the cells.

#include <meniscus/interface/front/mesh.hpp>

#include <algorithm>
#include <vector>

namespace meniscus::detail {

/// The part of an element that lies in one cell, with that cell's measures as the units of length.
template <int D> struct FrontPiece {
  Cell<D> cell;
  int sheet;
  bool dry;
  /// The integrals of the normal, and of each of its components times the place in the cell.
  Point<D> area;
  Point<D> moment;
  /// The piece before this one in its row of cells, or -1.
  int previous = -1;
  /// Its share of all the sheets in the cell.
  double share = 0;
  /// The share of the cell that lies behind the front, even if it is solid.
  double gas = 0;
};

template <int D> class FrontCutter {
public:
  /// It cuts at the faces of the lattice itself, or else at those of the grid.
  [[gnu::cold]] FrontCutter(const FrontLattice<D>& lattice, bool on_lattice)
      : box_(on_lattice ? lattice.layout().interior() : lattice.grid().interior()),
        first_(on_lattice ? lattice.first_cell() : lattice.grid().first_cell()),
        pieces_per_element_(on_lattice || lattice.refinement() == 1 ? D + 1 : 2),
        rulers_(per_axis<D>([&](int axis) {
          return lattice.measure_ruler(axis, on_lattice ? 1 : lattice.refinement());
        })) {}

  /// The cells of this block, and their measures.
  const IndexBox<D>& box() const { return box_; }
  double width(int axis, int index) const { return rulers_[axis].width(first_[axis] + index); }

  /// Finds the pieces that lie in this block.
  [[gnu::noinline, gnu::flatten]] void cut(const FrontMesh<D>& front,
                                           std::vector<FrontPiece<D>>& pieces) const {
    pieces.clear();
    make_room(pieces, front.elements.size() * pieces_per_element_);
    for (const FrontElement<D>& element : front.elements) {
      Polygon polygon;
      polygon.count = 0;
      for (const Point<D>& corner : front.measures(element, front.places)) {
        polygon.add(front.lattice.is_uniform()
                        ? per_axis<D>([&](int a) { return rulers_[a].index(corner[a]); })
                        : corner);
      }
      slice<0>({front.lattice, element, pieces}, polygon, {});
    }
  }

private:
  struct Job {
    const FrontLattice<D>& lattice;
    const FrontElement<D>& element;
    std::vector<FrontPiece<D>>& pieces;
  };

  /// Each plane adds at most one corner to a convex polygon; round-off may add more.
  struct Polygon {
    static constexpr int most = D == 3 ? 16 : 2;
    Point<D> corner[most];
    int count;

    void add(const Point<D>& place) {
      if (count < most) {
        corner[count++] = place;
      }
    }
  };

  /// Equal cells are the unit of length from the start.
  double plane(const Job& job, int axis, int index) const {
    return job.lattice.is_uniform() ? index : rulers_[axis].face(index);
  }

  /// Cuts the polygon at the faces normal to axis `A`, and its parts along the further axes.
  template <int A> void slice(const Job& job, Polygon& polygon, Vec<int, D> index) const {
    if constexpr (A == D) {
      add_piece(job, polygon, index);
    } else {
      double low = polygon.corner[0][A];
      double high = low;
      for (int k = 1; k < polygon.count; ++k) {
        low = lesser(low, polygon.corner[k][A]);
        high = greater(high, polygon.corner[k][A]);
      }
      index[A] = floor_index(job.lattice.is_uniform() ? low : rulers_[A].index(low));
      if (!job.lattice.periodic(A)) {
        index[A] = clamped(index[A], 0, rulers_[A].cells() - 1);
        high = lesser(high, plane(job, A, rulers_[A].cells()));
      }
      for (; plane(job, A, index[A] + 1) < high; ++index[A]) {
        Polygon below = split_off(polygon, A, plane(job, A, index[A] + 1));
        if (below.count > 0) {
          slice<A + 1>(job, below, index);
        }
      }
      slice<A + 1>(job, polygon, index);
    }
  }

  /// Returns what lies below a plane that crosses the polygon, and leaves what lies above.
  [[gnu::noinline, gnu::flatten]] static Polygon split_off(Polygon& polygon, int axis,
                                                           double plane) {
    Polygon below;
    Polygon above;
    below.count = above.count = 0;
    for (int k = 0; k < polygon.count; ++k) {
      const Point<D>& from = polygon.corner[k];
      const Point<D>& to = polygon.corner[k + 1 < polygon.count ? k + 1 : 0];
      (from[axis] < plane ? below : above).add(from);
      if ((from[axis] < plane) != (to[axis] < plane) && (D == 3 || k == 0)) {
        Point<D> crossing = from + (plane - from[axis]) / (to[axis] - from[axis]) * (to - from);
        crossing[axis] = plane;
        below.add(crossing);
        above.add(crossing);
      }
    }
    polygon.count = above.count;
    std::copy_n(above.corner, above.count, polygon.corner);
    return below;
  }

  [[gnu::noinline, gnu::flatten]] void add_piece(const Job& job, Polygon& polygon,
                                                 const Vec<int, D>& index) const {
    const Vec<int, D> home =
        per_axis<D>([&](int a) { return wrapped_index(index[a], rulers_[a].cells()); }) - first_;
    if (!box_.contains(home)) {
      return;
    }
    const Point<D> origin = per_axis<D>([&](int axis) { return plane(job, axis, index[axis]); });
    const Point<D> scale = job.lattice.is_uniform()
                               ? Point<D>::filled(1)
                               : per_axis<D>([&](int axis) { return 1 / width(axis, home[axis]); });
    Point<D> area{};
    Point<D> moment{};
    for (int fan = 0; fan + D <= polygon.count; ++fan) {
      const Corners<D> at = per_axis<D>(
          [&](int k) { return scaled(scale, polygon.corner[k == 0 ? 0 : fan + k] - origin); });
      const Point<D> part = job.element.area(at);
      area = area + part;
      moment = moment + scaled(centroid(at), part);
    }
    job.pieces.push_back({box_.cell(home), job.element.sheet, job.element.dry, area, moment});
  }

  IndexBox<D> box_;
  Vec<int, D> first_;
  int pieces_per_element_;
  Vec<Ruler, D> rulers_;
};

} // namespace meniscus::detail
