#pragma once

#include <meniscus/grid/field.hpp>

#include <vector>

namespace meniscus::detail {

/// The grid of one multigrid level. The next joins cells in pairs; an odd last cell stays single.
template <GridPolicy G> class LevelShape {
  static constexpr int D = G::dimension;

public:
  static constexpr int dimension = D;

  explicit LevelShape(const G& grid) : grid_(grid), layout_(grid.layout()) {
    for (int axis = 0; axis < D; ++axis) {
      for (int i = 0; i < cells(axis); ++i) {
        width_[axis].push_back(grid.face_coordinate(axis, i + 1) - grid.face_coordinate(axis, i));
      }
    }
    choose_factors();
  }

  const Layout<D>& layout() const { return layout_; }
  IndexBox<D> interior() const { return layout_.interior(); }
  int cells(int axis) const { return layout_.cells()[axis]; }
  int size() const { return static_cast<int>(interior().size()); }
  bool periodic(int axis) const { return grid_.periodic(axis); }
  auto communicator() const { return grid_.communicator(); }
  double width(int axis, int index) const { return width_[axis][index]; }

  /// How many cells the next level joins along each axis: 1 or 2.
  const Vec<int, D>& factor() const { return factor_; }

  Vec<Cell<D>, D> units() const {
    return per_axis<D>([&](int axis) { return layout_.unit(axis); });
  }

  /// A cell's place in memory order, without the halo.
  int number(const Vec<int, D>& index) const {
    int place = 0;
    for (int axis = D - 1; axis >= 0; --axis) {
      place = place * cells(axis) + index[axis];
    }
    return place;
  }

  /// The index one step up or down an axis, or -1 beyond a wall.
  int beside(int axis, int index, int step) const {
    const int next = index + step;
    if (next >= 0 && next < cells(axis)) {
      return next;
    }
    return periodic(axis) ? next - step * cells(axis) : -1;
  }

  /// Between the centres on both sides of a face, or from the centre to a wall.
  double distance(int axis, int face) const {
    const int below = beside(axis, face, -1);
    const int above = beside(axis, face - 1, 1);
    return ((below >= 0 ? width(axis, below) : 0) + (above >= 0 ? width(axis, above) : 0)) / 2;
  }

  LevelShape coarsened() const {
    LevelShape coarse = *this;
    coarse.layout_ =
        Layout<D>(per_axis<D>([&](int a) { return (cells(a) + factor_[a] - 1) / factor_[a]; }), 1);
    for (int axis = 0; axis < D; ++axis) {
      coarse.width_[axis].assign(coarse.cells(axis), 0);
      for (int i = 0; i < cells(axis); ++i) {
        coarse.width_[axis][i / factor_[axis]] += width_[axis][i];
      }
    }
    coarse.choose_factors();
    return coarse;
  }

  /// Fills one layer of the halo across periodic sides. Beyond walls it stays zero.
  template <Number V> void wrap(Field<V, D>& field) const {
    for (int axis = 0; axis < D; ++axis) {
      communicator().exchange(field.view(), interior(), axis, 1, periodic(axis));
    }
  }

private:
  /// Long cells are joined only across, until they are no longer long.
  void choose_factors() {
    double finest = 0;
    for (int axis = 0; axis < D; ++axis) {
      if (cells(axis) > 1 && (finest == 0 || spacing(axis) < finest)) {
        finest = spacing(axis);
      }
    }
    factor_ = per_axis<D>(
        [&](int axis) { return cells(axis) > 1 && spacing(axis) < 1.45 * finest ? 2 : 1; });
  }

  double spacing(int axis) const { return grid_.size()[axis] / cells(axis); }

  G grid_;
  Layout<D> layout_;
  Vec<std::vector<double>, D> width_;
  Vec<int, D> factor_{};
};

} // namespace meniscus::detail
