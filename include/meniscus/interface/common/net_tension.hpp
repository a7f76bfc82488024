#pragma once

// Surface tension exerts no net force on a closed surface. Errors of curvature do, and since
// nothing holds a drop in its place, the least of them sets it drifting. Taking a.n off the
// curvature, with one vector a for each surface, takes it away; a is of second order in the
// spacing. All of it must go: the shape no longer resists an error of that form, so any remainder
// grows with it.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/detail/room.hpp>
#include <meniscus/grid/crossing.hpp>
#include <meniscus/grid/detail/connected_sets.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/interface.hpp>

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

  /// `band` has all cells with a curvature, and those of one surface touch by their faces. For a
  /// number in it, `normal` gives the unit normal, and `is_accurate` whether the curvature is of
  /// second order. Moving the weight of a `buoyancy` must not change its sum either.
  [[gnu::noinline, gnu::flatten]] void
  find_surfaces(const CellList<D>& band, const std::invocable<std::ptrdiff_t> auto& normal,
                const std::predicate<std::ptrdiff_t> auto& is_accurate, Read f, Read indicator,
                Read kappa, const Buoyancy<G>* buoyancy = nullptr) {
    label_surfaces(band);
    for (std::ptrdiff_t item = 0; Member & member : members_) {
      const Cell<D> cell = member.cell;
      member.surface = label_[cell];
      Sums& sums = surfaces_[member.surface];
      if (!std::isnan(kappa[cell])) {
        const Vec<Point<2>, D> faces = faces_of(f, indicator, kappa, cell);
        member.area = per_axis<D>([&](int a) { return faces[a][0] + faces[a][1]; });
        member.normal = normal(item);
        add(member, is_accurate(item), grid_.metric().inverse_width(0, cell), sums);
        if (buoyancy != nullptr && buoyancy->moves_weight()) {
          add_weight(*buoyancy, cell, faces, sums);
        }
      }
      find_walls(cell, sums);
      ++item;
    }
  }

  /// The curvature may have changed since the surfaces were found, but not which cells have one.
  [[gnu::noinline]] void remove(CellField<G>& curvature) {
    const auto kappa = curvature.view();
    sums_ = surfaces_;
    for (const Member& member : members_) {
      const double own = std::isnan(kappa[member.cell]) ? 0 : kappa[member.cell];
      for_each_axis<D>([&](int a) { sums_[member.surface][force(a)] += member.area[a] * own; });
    }
    grid_.communicator().sum(sums_);
    for (Sums& sums : sums_) {
      solve(sums);
    }
    for (const Member& member : members_) {
      kappa[member.cell] -= static_cast<T>(sum_over_axes<D>(
          [&](int a) { return sums_[member.surface][force(a)] * member.normal[a]; }));
    }
    fill_halo(grid_, curvature, {.width = 1});
  }

private:
  /// A cell of the band. Its `area` is the force for each unit of its curvature.
  struct Member {
    Cell<D> cell;
    int surface = 0;
    Point<D> area{};
    Vec<T, D> normal{};
  };

  /// One surface's equations for a, a row for each axis. Then the counts of its cells on each side,
  /// on a side with a contact angle, and where something may pull it any way. Then its accurate
  /// area less nine tenths of the whole, the whole, and the whole over the cells' width.
  using Sums = Vec<double, D*(D + 3) + 5>;
  static constexpr int response(int row, int column) { return row * (D + 1) + column; }
  static constexpr int force(int row) { return response(row, D); }
  static constexpr int on_side(int side) { return D * (D + 1) + side; }
  static constexpr int wetting = on_side(2 * D);
  static constexpr int held = wetting + 1;
  static constexpr int resolved = held + 1;
  static constexpr int whole = resolved + 1;
  static constexpr int fineness = whole + 1;

  [[gnu::noinline]] void label_surfaces(const CellList<D>& band) {
    for (const Member& member : members_) {
      label_[member.cell] = -1;
    }
    members_.clear();
    make_room(members_, band.size());
    for_each_in_order(band, [&](Cell<D> cell) {
      label_[cell] = 0;
      members_.push_back({cell});
    });
    surfaces_.assign(connected_.find(band, label_), Sums{});
  }

  /// The force on the cell's low and high faces for each unit of its curvature.
  Vec<Point<2>, D> faces_of(Read f, Read indicator, Read kappa, Cell<D> cell) const {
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
      return Point<2>{-part(cell, cell - metric.unit(axis)), part(high, high)};
    });
  }

  static void add(const Member& member, bool is_accurate, T inverse_width, Sums& sums) {
    const Point<D>& area = member.area;
    const double size = sum_over_axes<D>([&](int a) { return std::abs(area[a]); });
    sums[whole] += size;
    sums[fineness] += size * inverse_width;
    sums[resolved] += (is_accurate ? size : 0) - 0.9 * size;
    for_each_axis<D>([&](int row) {
      for_each_axis<D>([&](int a) { sums[response(row, a)] += area[row] * member.normal[a]; });
    });
  }

  void add_weight(const Buoyancy<G>& buoyancy, Cell<D> cell, const Vec<Point<2>, D>& faces,
                  Sums& sums) const {
    const auto metric = grid_.metric();
    const double fall = buoyancy.fall(cell);
    for_each_axis<D>([&](int a) {
      const Point<2> falls{
          fall - buoyancy.gain(cell, a, -0.5 / metric.inverse_distance(a, cell)),
          fall - buoyancy.gain(cell, a, 0.5 / metric.inverse_distance(a, cell + metric.unit(a)))};
      sums[force(a)] += buoyancy.per_tension() * dot(faces[a], falls);
    });
  }

  void find_walls(Cell<D> cell, Sums& sums) const {
    bool holds = false;
    for_each_axis<D>([&](int axis) {
      const Cell<D> unit = grid_.layout().unit(axis);
      holds = holds || grid_.solids().contains(cell - unit) || grid_.solids().contains(cell + unit);
      for (const End end : both_ends) {
        const Side& side = grid_.sides()(axis, end);
        const int between = clearance(grid_, cell, axis, end);
        // The curvature of a body that is leaving sees its mirror image.
        holds = holds || (between < halo_width && side.holds_pressure());
        if (between == 0 && !grid_.periodic(axis)) {
          ++sums[on_side(side_number(axis, end))];
          sums[wetting] += side.is_wetted() ? 1 : 0;
          holds = holds || side.contact_angle_at || side.has_moving_angle() || side.brings_gas;
        }
      }
    });
    sums[held] += holds ? 1 : 0;
  }

  /// A side pulls a surface that ends on it towards itself, and with a contact angle along itself.
  /// But that cancels if the angle is uniform and the line closed, as it is on one side alone. A
  /// ring's own tension pulls it along the radius.
  bool is_free(const Sums& sums, int axis) const {
    const int sides = sum_over_axes<2 * D>([&](int side) { return int{sums[on_side(side)] > 0}; });
    return sums[held] == 0 && (sums[wetting] == 0 || sides == 1) &&
           sums[on_side(2 * axis)] + sums[on_side(2 * axis + 1)] == 0 &&
           grid_.geometry(axis) == Geometry::planar;
  }

  /// Leaves a in the place of the force, by Gauss-Jordan elimination. A surface that is
  /// not resolved has errors of no such smooth form, and gets none.
  [[gnu::noinline]] void solve(Sums& sums) const {
    for (int axis = 0; axis < D; ++axis) {
      // A flat surface has no response along itself.
      const double pivot = greater(sums[response(axis, axis)], 1e-4 * sums[whole]);
      sums[response(axis, axis)] = pivot;
      const bool free = sums[resolved] > 0 && is_free(sums, axis);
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
  /// The band, outside which the label is -1.
  std::vector<Member> members_;
  Field<std::int32_t, D> label_;
  ConnectedSets<D> connected_;
  /// This block's sums without the force of the curvature, and all blocks' with it.
  std::vector<Sums> surfaces_;
  std::vector<Sums> sums_;
};

} // namespace meniscus::detail
