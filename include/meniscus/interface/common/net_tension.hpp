#pragma once

// Surface tension exerts no net force on a closed surface. Errors of curvature do, and since
// nothing holds a drop in its place, the least of them sets it drifting. Taking a.n off the
// curvature, with one vector a for each surface, takes it away; a is of second order in the
// spacing. All of it must go: the shape no longer resists an error of that form, so any remainder
// grows with it.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/detail/connected_sets.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>

#include <cmath>
#include <concepts>
#include <cstdint>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class NetTension {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  [[gnu::cold]] explicit NetTension(const G& grid)
      : grid_(grid), label_(grid, -1), connected_(grid, Touch::face) {}

  /// `band` has both cells of each face across which the indicator changes. For its item
  /// number, `normal` gives the unit normal, and `is_accurate` whether the curvature is of second
  /// order. `alter` may then change the curvature, and says whether it has. It sees that of a
  /// resting drop as uniform, and its own net force goes too.
  [[gnu::noinline]] void remove(const CellList<D>& band,
                                const std::invocable<std::ptrdiff_t> auto& normal,
                                const std::predicate<std::ptrdiff_t> auto& is_accurate, Read f,
                                Read indicator, CellField<G>& curvature,
                                const std::predicate auto& alter) {
    const auto label = label_.view();
    const auto kappa = curvature.view();
    for_each_in_order(band, [=](Cell<D> cell) { label[cell] = 0; });
    const auto surfaces = connected_.find(band, label_);
    for (int round = 0; round == 0 || (round == 1 && alter()); ++round) {
      sums_.assign(surfaces, {});
      for (std::ptrdiff_t item = 0; item < band.size(); ++item) {
        const Cell<D> cell = band[item];
        if (!std::isnan(kappa[cell])) {
          add(area_of(f, indicator, curvature.read(), cell), kappa[cell], normal(item),
              is_accurate(item), grid_.metric().inverse_width(0, cell), sums_[label[cell]]);
        }
        find_walls(cell, sums_[label[cell]]);
      }
      grid_.communicator().sum(sums_);
      for (Sums& sums : sums_) {
        solve(sums);
      }
      for (std::ptrdiff_t item = 0; item < band.size(); ++item) {
        const Sums& sums = sums_[label[band[item]]];
        const Vec<T, D> n = normal(item);
        kappa[band[item]] -=
            static_cast<T>(sum_over_axes<D>([&](int a) { return sums[force(a)] * n[a]; }));
      }
      fill_halo(grid_, curvature, {.width = 1});
    }
    for_each_in_order(band, [=](Cell<D> cell) { label[cell] = -1; });
  }

private:
  /// One surface's equations for a, a row for each axis, then the count of the cells in which a
  /// wall may pull it along each axis, its accurate area less nine tenths of the whole, the whole,
  /// and the whole over the cells' width.
  using Sums = Vec<double, D*(D + 2) + 3>;
  static constexpr int response(int row, int column) { return row * (D + 1) + column; }
  static constexpr int force(int row) { return response(row, D); }
  static constexpr int walls(int axis) { return D * (D + 1) + axis; }
  static constexpr int resolved = D * (D + 2);
  static constexpr int whole = resolved + 1;
  static constexpr int fineness = whole + 1;

  /// The force for each unit of the cell's curvature, by its share in that of its faces.
  Point<D> area_of(Read f, Read indicator, Read kappa, Cell<D> cell) const {
    const auto metric = grid_.metric();
    return per_axis<D>([&](int axis) {
      const auto part = [&](Cell<D> face, Cell<D> other) -> double {
        const T jump = indicator[other] - indicator[cell];
        if (jump == 0) {
          return 0;
        }
        const T share = std::isnan(kappa[other]) ? 1 : high_share(f, cell, cell - other);
        return share * jump * metric.area(axis, face);
      };
      const Cell<D> high = cell + metric.unit(axis);
      return part(high, high) - part(cell, cell - metric.unit(axis));
    });
  }

  static void add(const Point<D>& area, T kappa, const Vec<T, D>& normal, bool is_accurate,
                  T inverse_width, Sums& sums) {
    const double size = sum_over_axes<D>([&](int a) { return std::abs(area[a]); });
    sums[whole] += size;
    sums[fineness] += size * inverse_width;
    sums[resolved] += (is_accurate ? size : 0) - 0.9 * size;
    for_each_axis<D>([&](int row) {
      sums[force(row)] += area[row] * kappa;
      for_each_axis<D>([&](int a) { sums[response(row, a)] += area[row] * normal[a]; });
    });
  }

  /// A side pulls a surface that ends on it, so the force along that axis stays; a solid, or a
  /// contact angle, pulls in any direction. A ring's own tension pulls it along the radius.
  void find_walls(Cell<D> cell, Sums& sums) const {
    bool held = false;
    for_each_axis<D>([&](int axis) {
      const Cell<D> unit = grid_.layout().unit(axis);
      held = held || grid_.solids().contains(cell - unit) || grid_.solids().contains(cell + unit);
      for (const End end : both_ends) {
        const int between = clearance(grid_, cell, axis, end);
        // The curvature of a body that is leaving sees its mirror image.
        held = held || (between < halo_width && grid_.sides()(axis, end).holds_pressure());
        if (between == 0 && !grid_.periodic(axis)) {
          ++sums[walls(axis)];
          const Side& side = grid_.sides()(axis, end);
          held = held || side.is_wetted() || side.brings_gas;
        }
      }
    });
    for (int axis = 0; held && axis < D; ++axis) {
      ++sums[walls(axis)];
    }
  }

  /// Leaves a in the place of the force, by Gauss-Jordan elimination. A surface that is
  /// not resolved has errors of no such smooth form, and gets none.
  void solve(Sums& sums) const {
    for (int axis = 0; axis < D; ++axis) {
      // A flat surface has no response along itself.
      const double pivot = greater(sums[response(axis, axis)], 1e-4 * sums[whole]);
      sums[response(axis, axis)] = pivot;
      const bool free =
          sums[resolved] > 0 && sums[walls(axis)] == 0 && grid_.geometry(axis) == Geometry::planar;
      for (int column = 0; column <= D; ++column) {
        sums[response(axis, column)] *= free && pivot > 0 ? 1 / pivot : 0;
      }
      for (int row = 0; row < D; ++row) {
        const double factor = row == axis ? 0 : sums[response(row, axis)];
        for (int column = 0; column <= D; ++column) {
          sums[response(row, column)] -= factor * sums[response(axis, column)];
        }
      }
    }
    // The normals of a scrap need not match its faces, and the equations may then be singular. No
    // error of second order comes near the curvature of a radius of four cells.
    if (4 * norm(per_axis<D>([&](int a) { return sums[force(a)]; })) * sums[whole] >
        sums[fineness]) {
      for_each_axis<D>([&](int a) { sums[force(a)] = 0; });
    }
  }

  G grid_;
  /// It is -1 between calls.
  Field<std::int32_t, D> label_;
  ConnectedSets<D> connected_;
  std::vector<Sums> sums_;
};

} // namespace meniscus::detail
