#pragma once

// Surface tension exerts no net force on a closed surface. Errors of curvature do, and since
// nothing holds a drop in its place, the least of them sets it drifting. Taking a.n off the
// curvature, with one vector a for each surface, takes the net force away.

#include <meniscus/grid/connected_sets.hpp>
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
      : grid_(grid), label_(grid, -1), cells_(grid.layout()), connected_(grid, Touch::corner) {}

  /// Follows `add_capillary_force`, with the same arguments.
  void apply(const CellField<G>& fraction, const CellField<G>& indicator,
             const CellField<G>& curvature, const FaceField<G>& inverse_density, double impulse,
             FaceField<G>& velocity) {
    sums_.assign(label_surfaces(indicator, inverse_density), {});
    const auto metric = grid_.metric();
    const auto chi = indicator.read();
    const auto f = fraction.read();
    for_each_face(chi, inverse_density, [&](int axis, Cell<D> face, int number) {
      Surface surface(sums_[number]);
      const double area = (chi[face] - chi[face - metric.unit(axis)]) * metric.area(axis, face);
      surface.force[axis] += area * face_curvature(f, curvature.read(), face, metric.unit(axis));
      surface.response.row(axis) += area * face_normal(f, axis, face).transpose();
      surface.area += std::abs(area);
    });
    find_walls();
    grid_.communicator().sum(sums_);
    corrections_.clear();
    for (Sums& sums : sums_) {
      const Surface surface(sums);
      const Vector free = (surface.walls.array() == 0).template cast<double>() / surface.area;
      // A flat surface has no response along itself.
      const Matrix response = free.asDiagonal() * surface.response + 1e-4 * Matrix::Identity();
      corrections_.emplace_back(response.inverse() * free.cwiseProduct(surface.force));
    }
    for_each_face(chi, inverse_density, [&](int axis, Cell<D> face, int number) {
      const double excess = corrections_[number].dot(face_normal(f, axis, face));
      velocity[axis][face] -= static_cast<T>(impulse * excess) * gradient(metric, chi, axis, face) *
                              inverse_density[axis][face];
    });
  }

private:
  using Vector = Eigen::Matrix<double, D, 1>;
  using Matrix = Eigen::Matrix<double, D, D>;
  using Sums = Vec<double, 1 + 2 * D + D * D>;

  /// Names for what the blocks sum over one surface.
  struct Surface {
    explicit Surface(Sums& sums)
        : area(sums[0]), walls(&sums[1]), force(&sums[1 + D]), response(&sums[1 + 2 * D]) {}

    double& area;
    /// Not zero along the axes on which a wall may pull it.
    Eigen::Map<Vector> walls;
    /// The integrals of curvature times n, and of n times n.
    Eigen::Map<Vector> force;
    Eigen::Map<Matrix> response;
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

  /// A surface is a connected set of cells round which the indicator changes, on faces not shut.
  int label_surfaces(const CellField<G>& indicator, const FaceField<G>& inverse_density) {
    for_each_in_order(cells_, [label = label_.view()](Cell<D> cell) { label[cell] = -1; });
    cells_.select(grid_.interior(), [metric = grid_.metric(), chi = indicator.read(),
                                     beta = inverse_density.read()](Cell<D> cell) {
      return sum_over_axes<D>([&](int a) {
               const Cell<D> high = cell + metric.unit(a);
               return std::abs(chi[cell - metric.unit(a)] - chi[cell]) * beta[a][cell] +
                      std::abs(chi[high] - chi[cell]) * beta[a][high];
             }) != 0;
    });
    for_each_in_order(cells_, [label = label_.view()](Cell<D> cell) { label[cell] = 0; });
    return connected_.find(cells_, label_);
  }

  void for_each_face(View<const T, D> chi, const FaceField<G>& inverse_density,
                     std::invocable<int, Cell<D>, int> auto&& visit) {
    for_each_in_order(cells_, [&](Cell<D> cell) {
      for (int axis = 0; axis < D; ++axis) {
        if (chi[cell] != chi[cell - grid_.layout().unit(axis)] && inverse_density[axis][cell] > 0) {
          visit(axis, cell, label_[cell]);
        }
      }
    });
  }

  /// A side pulls a surface that ends on it, so the force along that axis stays; a solid, or a
  /// contact angle, pulls in any direction. A ring's own tension pulls it along the radius.
  void find_walls() {
    for_each_in_order(cells_, [&](Cell<D> cell) {
      Surface surface(sums_[label_[cell]]);
      for (int axis = 0; axis < D; ++axis) {
        const int index = global_index(grid_, cell)[axis];
        const bool at_side =
            !grid_.periodic(axis) && (index == 0 || index == grid_.cells()[axis] - 1);
        const Side& side = grid_.sides()(axis, index == 0 ? End::low : End::high);
        const Cell<D> unit = grid_.layout().unit(axis);
        if (grid_.solids().contains(cell - unit) || grid_.solids().contains(cell + unit) ||
            (at_side && side.contact_angle != Side::right_angle)) {
          surface.walls.array() += 1;
        } else if (at_side || grid_.geometry(axis) != Geometry::planar) {
          ++surface.walls[axis];
        }
      }
    });
  }

  G grid_;
  Field<std::int32_t, D> label_;
  CellList<D> cells_;
  ConnectedSets<D> connected_;
  std::vector<Sums> sums_;
  std::vector<Vector> corrections_;
};

} // namespace meniscus::detail
