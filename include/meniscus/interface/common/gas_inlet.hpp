#pragma once

#include <meniscus/grid/halo.hpp>

#include <limits>
#include <vector>

namespace meniscus::detail {

/// The faces of an inflow through which gas enters. A contact line cannot advance over them, so it
/// is held at their rim. They are those that bring gas, less those that are shut at the start
/// while others blow.
template <GridPolicy G> class GasInlet {
  static constexpr int D = G::dimension;

public:
  [[gnu::cold]] GasInlet(const G& grid, int axis, End end) : grid_(grid), axis_(axis), end_(end) {
    const Side& side = grid.sides()(axis, end);
    if (side.kind != Side::Kind::inflow || !side.brings_gas) {
      return;
    }
    const IndexBox<D> faces =
        IndexBox<D>{-1 * grid.first_cell(), grid.cells() - grid.first_cell(), {}}.sliced(axis, 0,
                                                                                         1);
    for_each_in_order(faces, [&](Cell<D> cell) {
      blows_ = blows_ || (side.gas_share(place(cell)) == 1 && speed(cell) != 0);
    });
    std::ptrdiff_t count = 0;
    for_each_in_order(faces, [&](Cell<D> cell) { count += contains(cell) ? 1 : 0; });
    has_rim_ = count > 0 && count < faces.size();
  }

  bool has_rim() const { return has_rim_; }

  /// From the rim to the cell's centre along the side, positive over the inlet. Beyond a halo's
  /// width from the inlet it is minus infinity.
  [[gnu::cold]] double distance(Cell<D> cell) const {
    if (!has_rim_) {
      return -std::numeric_limits<double>::infinity();
    }
    const bool inside = contains(cell);
    const Point<D> centre = cell_centre(grid_, cell);
    double least = inside ? halo_width * grid_.metric().width((axis_ + 1) % D, cell)
                          : std::numeric_limits<double>::infinity();
    IndexBox<D> near = IndexBox<D>{cell.index, cell.index + Vec<int, D>::filled(1), {}};
    near = near.grown(halo_width).sliced(axis_, near.low[axis_], near.high[axis_]);
    for_each_in_order(near, [&](Cell<D> other) {
      if (contains(other) != inside) {
        least =
            lesser(least, norm(per_axis<D>([&](int a) {
                     return centre[a] - clamped(centre[a], grid_.face_coordinate(a, other.index[a]),
                                                grid_.face_coordinate(a, other.index[a] + 1));
                   })));
      }
    });
    return inside ? least : -least;
  }

private:
  /// The face in line with the cell, or with its image in the box.
  Point<D> place(Cell<D> cell) const {
    for (int a = 0; a < D; ++a) {
      const int count = grid_.cells()[a];
      const int index = grid_.first_cell()[a] + cell.index[a];
      cell.index[a] =
          (grid_.periodic(a) ? (index % count + count) % count : clamped(index, 0, count - 1)) -
          grid_.first_cell()[a];
    }
    return on_side(grid_, axis_, end_, cell_centre(grid_, cell));
  }

  double speed(Cell<D> cell) const {
    return grid_.sides()(axis_, end_).velocity[axis_](place(cell), 0);
  }

  bool contains(Cell<D> cell) const {
    return grid_.sides()(axis_, end_).gas_share(place(cell)) == 1 && (!blows_ || speed(cell) != 0);
  }

  const G& grid_;
  int axis_;
  End end_;
  bool blows_ = false;
  bool has_rim_ = false;
};

} // namespace meniscus::detail
