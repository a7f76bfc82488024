#pragma once

// The potential of gravity at the places to which the curvatures of a fraction belong.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/buoyancy.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>

#include <cmath>
#include <optional>

namespace meniscus::detail {

/// The surface of liquid that lies on a floor, or of gas under a ceiling, within a cell of the
/// cell. The floor is a solid, or if `on_sides` a side too.
template <GridPolicy G, int D = G::dimension>
[[gnu::noinline]] std::optional<Point<D>> film_surface(const G& grid, const Buoyancy<G>& buoyancy,
                                                       View<const typename G::Scalar, D> f,
                                                       Cell<D> cell, bool on_sides) {
  Point<D> place = cell_centre(grid, cell);
  const Point<D> gravity = buoyancy.gravity(place);
  const int axis = steepest(gravity);
  for (const bool gas : {false, true}) {
    const int away = (gravity[axis] < 0) == gas ? -1 : 1;
    const Cell<D> step = away * grid.layout().unit(axis);
    const auto held = [&](Cell<D> c) { return gas ? f[c] : 1 - f[c]; };
    const auto bears = [&](Cell<D> c) {
      return on_sides ? is_blocked(grid, axis, c) : grid.solids().contains(c);
    };
    const Cell<D> foot = bears(cell - step) ? cell : cell - step;
    if (bears(foot - step) && !is_blocked(grid, axis, foot + step) &&
        held(foot) > held(foot + step)) {
      place[axis] = grid.face_coordinate(axis, foot.index[axis] + (away > 0 ? 0 : 1));
      for (int k = 0; k < halo_width && !is_blocked(grid, axis, foot + k * step); ++k) {
        place[axis] += away * held(foot + k * step) * grid.metric().width(axis, foot + k * step);
      }
      return place;
    }
  }
  return std::nullopt;
}

/// `sites` has, for each cell of the band, the way from its centre to its place. On a solid, whose
/// ghost cells know nothing of a level, a film's own depth is the better guide.
template <GridPolicy G, int D = G::dimension>
[[gnu::cold]] void locate_heights(const G& grid, const Buoyancy<G>& buoyancy,
                                  const CellList<D>& band, View<const typename G::Scalar, D> f,
                                  const Vec<typename G::Scalar, D>* sites) {
  share(band.size(), buoyancy.cost(5) * band.size(),
        [&](std::ptrdiff_t first, std::ptrdiff_t last) {
          for (std::ptrdiff_t item = first; item < last; ++item) {
            const Cell<D> cell = band[item];
            const Point<D> centre = cell_centre(grid, cell);
            Point<D> place = per_axis<D>([&](int a) { return centre[a] + sites[item][a]; });
            if (!grid.solids().empty()) {
              place = film_surface(grid, buoyancy, f, cell, false).value_or(place);
            }
            buoyancy.potential()[cell] =
                static_cast<typename G::Scalar>(buoyancy.potential_at(place, cell));
          }
        });
  fill_halo(grid, buoyancy.potential(), {.width = 1});
}

/// A cell without heights lies on a film, or else takes the mean place of its neighbours, as it
/// takes their curvature. The `curvature` is still NaN in all such cells.
template <GridPolicy G, int D = G::dimension>
[[gnu::cold]] void locate_gaps(const G& grid, const Buoyancy<G>& buoyancy, const CellList<D>& gaps,
                               View<const typename G::Scalar, D> f, const CellField<G>& curvature) {
  CellField<G>& potential = buoyancy.potential();
  for_each_in_order(gaps, [&](Cell<D> cell) {
    Point<2> sums{};
    if (const std::optional<Point<D>> film = film_surface(grid, buoyancy, f, cell, true)) {
      sums = {buoyancy.potential_at(*film, cell), 1};
    } else {
      for_each_neighbour<1>(grid.layout(), cell, [&](Cell<D> other) {
        if (!std::isnan(curvature[other])) {
          // Where gravity varies, the two cells see a potential differently.
          const Point<D> centre = cell_centre(grid, other);
          const double shift =
              buoyancy.potential_at(centre, cell) - buoyancy.potential_at(centre, other);
          sums = sums + Point<2>{potential[other] + shift, 1};
        }
      });
    }
    if (sums[1] > 0) {
      potential[cell] = static_cast<typename G::Scalar>(sums[0] / sums[1]);
    }
  });
  fill_halo(grid, potential, {.width = 1});
}

} // namespace meniscus::detail
