#pragma once

// The grids of a multigrid hierarchy.

#include <meniscus/poisson/elliptic_operator.hpp>

#include <vector>

namespace meniscus::detail {

/// The shape of one level. A coarser one joins cells in pairs; an odd last cell stays single.
template <GridPolicy G> class LevelShape {
  static constexpr int D = G::dimension;

public:
  static constexpr int dimension = D;

  explicit LevelShape(const G& grid) : grid_(grid), layout_(grid.layout().cells(), 1) {
    for (int axis = 0; axis < D; ++axis) {
      for (int i = 0; i < cells(axis); ++i) {
        width_[axis].push_back(grid.face_coordinate(axis, i + 1) - grid.face_coordinate(axis, i));
      }
    }
  }

  const Layout<D>& layout() const { return layout_; }
  IndexBox<D> interior() const { return layout_.interior(); }
  int cells(int axis) const { return layout_.cells()[axis]; }
  bool periodic(int axis) const { return grid_.periodic(axis); }
  auto communicator() const { return grid_.communicator(); }
  double mean_spacing(int axis) const { return grid_.size()[axis] / cells(axis); }

  /// Between the centres on both sides of a face, or from the centre to a wall.
  double distance(int axis, int face) const {
    const std::vector<double>& width = width_[axis];
    const double below = face > 0 ? width[face - 1] : (periodic(axis) ? width.back() : 0);
    const double above = face < cells(axis) ? width[face] : (periodic(axis) ? width.front() : 0);
    return (below + above) / 2;
  }

  /// The axis of the finest spacing that still has cells to join, or -1.
  int finest_axis() const {
    int finest = -1;
    for (int axis = 0; axis < D; ++axis) {
      if (cells(axis) > 1 && (finest < 0 || mean_spacing(axis) < 0.999 * mean_spacing(finest))) {
        finest = axis;
      }
    }
    return finest;
  }

  /// 2 along the axes to coarsen, else 1. Long cells are joined only across, until they are not
  /// long.
  Vec<int, D> isotropic_factors() const {
    const double finest = mean_spacing(finest_axis());
    return per_axis<D>(
        [&](int axis) { return cells(axis) > 1 && mean_spacing(axis) < 1.45 * finest ? 2 : 1; });
  }

  LevelShape coarsened(const Vec<int, D>& factor) const {
    LevelShape coarse = *this;
    coarse.layout_ =
        Layout<D>(per_axis<D>([&](int a) { return (cells(a) + factor[a] - 1) / factor[a]; }), 1);
    for (int axis = 0; axis < D; ++axis) {
      coarse.width_[axis].assign(coarse.cells(axis), 0);
      for (int i = 0; i < cells(axis); ++i) {
        coarse.width_[axis][i / factor[axis]] += width_[axis][i];
      }
    }
    return coarse;
  }

  /// Fills the halo across periodic sides. Beyond walls it stays zero.
  template <Number V> void wrap(Field<V, D>& field) const {
    IndexBox<D> box = interior();
    for (int axis = 0; axis < D; ++axis) {
      communicator().exchange(field.view(), box, axis, 1, periodic(axis));
      box = box.sliced(axis, -1, cells(axis) + 1);
    }
  }

private:
  G grid_;
  Layout<D> layout_;
  Vec<std::vector<double>, D> width_;
};

/// A matrix of conductances between face neighbours, and from each cell to ground. On a wall the
/// conductance leads to the halo, which is zero.
template <std::floating_point P, int D> struct Network {
  explicit Network(const Layout<D>& layout) : face(layout), ground(layout) {}

  StaggeredField<P, D> face;
  Field<P, D> ground;
};

/// The factor that makes a cell's equation of order one, whatever the unit of length.
template <GridPolicy G> double network_scale(const EllipticOperator<G>& matrix) {
  const double cell_volume = matrix.volume() / static_cast<double>(cell_count(matrix.grid()));
  const double stiffness = matrix.largest_coefficient() / square(smallest_spacing(matrix.grid()));
  return 1 / (cell_volume * greater(stiffness, 1e-6 * matrix.constant_response()));
}

/// Writes `scale` times the matrix, integrated over the cells and with its regions lumped.
template <GridPolicy G, std::floating_point P>
void assemble(const EllipticOperator<G>& matrix, double scale, Network<P, G::dimension>& network) {
  constexpr int D = G::dimension;
  const G& grid = matrix.grid();
  const auto metric = grid.metric();
  const IndexBox<D> target = network.ground.layout().interior();
  for (int axis = 0; axis < D; ++axis) {
    const auto out = network.face[axis].view();
    for_each(grid.layout().faces(axis),
             [=, beta = (*matrix.problem().coefficient)[axis].read()](Cell<D> c) {
               out[target.cell(c.index)] = static_cast<P>(
                   beta[c] * (scale * metric.area(axis, c) * metric.inverse_distance(axis, c)));
             });
    const int cells = target.extent(axis);
    for (const End end : both_ends) {
      if ((!grid.periodic(axis) || cells == 1) && grid.communicator().holds_end(axis, end)) {
        const int wall = end == End::low ? 0 : cells;
        const P factor = matrix.problem().sides.is_odd(axis, end) && !grid.periodic(axis) ? 2 : 0;
        for_each_in_order(target.sliced(axis, wall, wall + 1),
                          [=](Cell<D> c) { out[c] *= factor; });
      }
    }
  }
  if (const CellField<G>* lumped = matrix.lumped()) {
    for_each(grid.interior(), [=, out = network.ground.view(), d = lumped->read()](Cell<D> c) {
      out[target.cell(c.index)] = static_cast<P>(d[c] * (scale * metric.volume(c)));
    });
  } else {
    network.ground.fill(0);
  }
}

} // namespace meniscus::detail
