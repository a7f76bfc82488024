#pragma once

// Surface tension exerts no net force on a closed surface. Errors of curvature do, and since
// nothing holds a drop in its place, the least of them sets it drifting. Taking a.n off the
// curvature, with one vector a for each surface, takes the net force away.

#include <meniscus/interface/connected_cores.hpp>
#include <meniscus/physics/forces.hpp>

#include <Eigen/Core>
#include <Eigen/LU>

#include <cmath>
#include <cstdint>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class CapillaryBalance {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit CapillaryBalance(const G& grid)
      : grid_(grid), marker_(grid), label_(grid, -1), cells_(grid.layout()), connected_(grid) {}

  /// Follows `add_capillary_force`, with the same arguments.
  void apply(const CellField<G>& fraction, const CellField<G>& indicator,
             const CellField<G>& curvature, const FaceField<G>& inverse_density, double impulse,
             FaceField<G>& velocity) {
    surfaces_.assign(label_surfaces(indicator), {});
    const auto metric = grid_.metric();
    const auto chi = indicator.read();
    const auto f = fraction.read();
    for_each_face(chi, [&](int axis, Cell<D> face, Surface& surface) {
      const double area = (chi[face] - chi[face - metric.unit(axis)]) * metric.area(axis, face);
      surface.force[axis] += area * face_curvature(f, curvature.read(), face, metric.unit(axis));
      surface.response.row(axis) += area * face_normal(f, axis, face).transpose();
      surface.area += std::abs(area);
    });
    free_walls();
    for (Surface& surface : surfaces_) {
      // A flat surface has no response along itself.
      const Matrix response = surface.response / surface.area + 1e-4 * Matrix::Identity();
      surface.correction = response.inverse() * (surface.force / surface.area);
    }
    for_each_face(chi, [&](int axis, Cell<D> face, const Surface& surface) {
      const double excess = surface.correction.dot(face_normal(f, axis, face));
      velocity[axis][face] -= static_cast<T>(impulse * excess) * gradient(metric, chi, axis, face) *
                              inverse_density[axis][face];
    });
  }

private:
  using Vector = Eigen::Matrix<double, D, 1>;
  using Matrix = Eigen::Matrix<double, D, D>;

  struct Surface {
    /// The integrals of curvature times n, and of n times n.
    Vector force = Vector::Zero();
    Matrix response = Matrix::Zero();
    Vector correction = Vector::Zero();
    double area = 0;
  };

  /// Interpolated as the curvature is, or faces that are nearly all gas would be kicked.
  Vector face_normal(View<const T, D> f, int axis, Cell<D> face) const {
    const auto metric = grid_.metric();
    const auto normal = [&](Cell<D> cell) {
      Vector rise;
      for_each_axis<D>([&](int a) {
        rise[a] =
            (f[cell + metric.unit(a)] - f[cell - metric.unit(a)]) * metric.inverse_width(a, cell);
      });
      return Vector(rise.normalized());
    };
    const double share = high_share(f, face, metric.unit(axis));
    return share * normal(face) + (1 - share) * normal(face - metric.unit(axis));
  }

  /// A surface is a connected set of cells round which the indicator changes.
  int label_surfaces(const CellField<G>& indicator) {
    for_each(cells_, [label = label_.view()](Cell<D> cell) { label[cell] = -1; });
    cells_.select(grid_.interior(),
                  [metric = grid_.metric(), chi = indicator.read()](Cell<D> cell) {
                    return sum_over_axes<D>([&](int a) {
                             return int{chi[cell - metric.unit(a)] != chi[cell]} +
                                    int{chi[cell + metric.unit(a)] != chi[cell]};
                           }) != 0;
                  });
    for_each(cells_, [marker = marker_.view()](Cell<D> cell) { marker[cell] = 1; });
    return connected_.find(marker_, cells_, label_);
  }

  void for_each_face(View<const T, D> chi, std::invocable<int, Cell<D>, Surface&> auto&& visit) {
    for_each_in_order(cells_, [&](Cell<D> cell) {
      for_each_axis<D>([&](int axis) {
        if (chi[cell] != chi[cell - grid_.layout().unit(axis)]) {
          visit(axis, cell, surfaces_[label_[cell]]);
        }
      });
    });
  }

  /// A wall pulls a surface that ends on it, so the force along that axis stays.
  void free_walls() {
    for_each_in_order(cells_, [&](Cell<D> cell) {
      for_each_axis<D>([&](int axis) {
        const int index = cell.index[axis];
        if (!grid_.periodic(axis) && (index == 0 || index == grid_.layout().cells()[axis] - 1)) {
          Surface& surface = surfaces_[label_[cell]];
          surface.force[axis] = 0;
          surface.response.row(axis).setZero();
        }
      });
    });
  }

  G grid_;
  CellField<G> marker_;
  Field<std::int32_t, D> label_;
  CellList<D> cells_;
  ConnectedCores<G> connected_;
  std::vector<Surface> surfaces_;
};

} // namespace meniscus::detail
