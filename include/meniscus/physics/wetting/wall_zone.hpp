#pragma once

// The fluid cells within a few widths of some walls, and how the nearest wall lies from each.

#include <meniscus/grid/crossing.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/walls/surface_patch.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

namespace meniscus::detail {

/// The sides have the first numbers, and then come the solids.
template <int D> const Side& numbered_wall(const Domain<D>& grid, int number) {
  return number < 2 * D ? grid.sides()(number / 2, both_ends[number % 2])
                        : grid.solids().all()[number - 2 * D].wall;
}

template <int D> struct WallView {
  double distance;
  /// Towards the fluid.
  Point<D> normal;
  /// That of the cell along the normal.
  double width;
};

template <GridPolicy G> class WallZone {
  static constexpr int D = G::dimension;

public:
  struct Member {
    Cell<D> cell;
    int wall;
    std::optional<WallView<D>> view{};
  };

  /// It reaches `depth` cells from the walls whose numbers are `wanted`.
  [[gnu::cold]] WallZone(const G& grid, int depth, const FunctionRef<bool(int)>& wanted)
      : grid_(grid) {
    Field<std::int32_t, D> nearest = solids_nearby(depth, wanted);
    for_each_in_order(grid.interior(), [&](Cell<D> cell) {
      Member member{cell, nearest[cell]};
      for (int side = 0; side < 2 * D; ++side) {
        if (clearance(grid, cell, side / 2, both_ends[side % 2]) < depth && wanted(side)) {
          Member other{cell, side};
          member = member.wall < 0 || view(other).distance < view(member).distance ? other : member;
        }
      }
      if (member.wall >= 0 && !grid.solids().contains(cell)) {
        members_.push_back(member);
      }
    });
  }

  std::span<Member> members() { return members_; }

  /// A shape may be costly, so it is asked only where an interface comes.
  const WallView<D>& view(Member& member) const {
    if (!member.view) {
      member.view = view_from(member.wall, cell_centre(grid_, member.cell), widths(member.cell));
    }
    return *member.view;
  }

  /// The divergence of the normal.
  [[gnu::cold]] double curvature(Member& member) const {
    const Point<D> centre = cell_centre(grid_, member.cell);
    const Point<D> h = widths(member.cell);
    double sum = grid_.geometry(0) == Geometry::planar ? 0 : view(member).normal[0] / centre[0];
    for (int side = 0; side < 2 * D && member.wall >= 2 * D; ++side) {
      const int sign = 2 * (side % 2) - 1;
      Point<D> place = centre;
      place[side / 2] += sign * h[side / 2];
      sum += sign * view_from(member.wall, place, h).normal[side / 2] / (2 * h[side / 2]);
    }
    return sum;
  }

private:
  Point<D> widths(Cell<D> cell) const {
    return per_axis<D>([&](int a) -> double { return grid_.metric().width(a, cell); });
  }

  [[gnu::cold]] WallView<D> view_from(int wall, const Point<D>& place, const Point<D>& h) const {
    Point<D> normal{};
    if (wall < 2 * D) {
      normal[wall / 2] = 1 - 2 * (wall % 2);
      return {norm(place - on_side(grid_, wall / 2, both_ends[wall % 2], place)), normal,
              h[wall / 2]};
    }
    // Newton's method, since the shape need be no distance.
    const Shape<D>& shape = grid_.solids().all()[wall - 2 * D].shape;
    Point<D> foot = place;
    for (int turn = 0; turn < 3; ++turn) {
      const Point<D> slope = per_axis<D>([&](int a) {
        Point<D> step{};
        step[a] = h[a] / 8;
        return (shape(foot + step) - shape(foot - step)) / (2 * step[a]);
      });
      if (!(norm(slope) > 0)) {
        return {std::numeric_limits<double>::infinity(), normal, h[0]};
      }
      normal = (1 / norm(slope)) * slope;
      foot = foot - (shape(foot) / norm(slope)) * normal;
    }
    return {dot(place - foot, normal), normal, width_along(h, normal)};
  }

  /// Spreads the solids' numbers from cell to cell. It is -1 where none has come.
  [[gnu::cold]] Field<std::int32_t, D> solids_nearby(int depth,
                                                     const FunctionRef<bool(int)>& wanted) const {
    Field<std::int32_t, D> nearest(grid_, -1);
    for (const Cell<D> cell : grid_.solids().cells()) {
      const int wall =
          2 * D + static_cast<int>(&grid_.solids().at(cell) - grid_.solids().all().data());
      nearest[cell] = wanted(wall) ? wall : -1;
    }
    // A diagonal takes a step along each axis.
    for (int pass = 0; pass < std::sqrt(D) * depth && !grid_.solids().empty(); ++pass) {
      fill_halo(grid_, nearest, {.width = 1});
      const Field<std::int32_t, D> before = nearest;
      for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
        for (int side = 0; side < 2 * D && nearest[cell] < 0; ++side) {
          nearest[cell] = before[cell + (2 * (side % 2) - 1) * grid_.layout().unit(side / 2)];
        }
      });
    }
    return nearest;
  }

  G grid_;
  std::vector<Member> members_;
};

} // namespace meniscus::detail
