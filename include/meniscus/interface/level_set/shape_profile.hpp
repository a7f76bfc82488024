#pragma once

// The tanh profile of a shape, whose function need not be a distance, nor even continuous.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/interface/level_set/fast_marching.hpp>
#include <meniscus/interface/level_set/tanh_profile.hpp>

#include <cmath>
#include <limits>
#include <optional>

namespace meniscus::detail {

/// The distance from `place` to the surface, positive inside, by Newton's method for the nearest
/// point (Chopp, SIAM J. Sci. Comput. 23, 2001). There is none if that does not converge,
/// or ends in a wall, where a surface is no interface.
template <int D>
std::optional<double> depth_in(const Shape<D>& shape, const Point<D>& place, double spacing,
                               const std::predicate<Point<D>> auto& in_wall) {
  Point<D> foot = place;
  for (int iteration = 0; iteration < 30; ++iteration) {
    const double step = 1e-4 * spacing;
    const Point<D> slope = per_axis<D>([&](int axis) {
      Point<D> offset{};
      offset[axis] = step;
      return (shape(foot + offset) - shape(foot - offset)) / (2 * step);
    });
    const double depth = (dot(slope, foot - place) - shape(foot)) / norm(slope);
    if (!(std::abs(depth) < 100 * spacing)) {
      break;
    }
    const Point<D> next = place + (depth / norm(slope)) * slope;
    if (norm(next - foot) < 1e-5 * spacing) {
      return in_wall(next) ? std::nullopt : std::optional(depth);
    }
    foot = next;
  }
  return std::nullopt;
}

/// A signed distance good to a fraction of a cell, from the share of each cell inside a shape.
/// It is beyond the profile's edge outside the cells that it lists in `band`.
template <GridPolicy G>
[[gnu::cold]] CellField<G> rough_distance(const G& grid, const CellField<G>& share,
                                          const TanhProfile<G>& profile,
                                          CellList<G::dimension>& band) {
  constexpr int D = G::dimension;
  using T = typename G::Scalar;
  const auto metric = grid.metric();
  const auto f = share.read();
  const auto fluid = profile.fluid();
  const auto reach = [epsilon = profile.epsilon()](Cell<D> c) {
    return (TanhProfile<G>::edge + 2) * epsilon(c);
  };
  const auto is_cut = [=](Cell<D> c) {
    return (is_border(metric, f, c) || TanhProfile<G>::is_mixed(f[c])) && fluid[c] != 0;
  };
  // The way from the nearest cut cell, in reaches, spreads along each axis in turn.
  CellField<G> near(grid);
  CellField<G> distance(grid);
  for_each_in_order(grid.interior(), [&](Cell<D> c) { near[c] = is_cut(c) ? 0 : 2; });
  for (int axis = 0; axis < D; ++axis) {
    for (double grown = 1; grown > 0; std::swap(near, distance)) {
      fill_halo(grid, near, {.width = 1});
      grown =
          maximum(grid, grid.interior(), [=, in = near.read(), out = distance.view()](Cell<D> c) {
            const T way = lesser(in[c - metric.unit(axis)], in[c + metric.unit(axis)]) +
                          metric.width(axis, c) / reach(c);
            out[c] = way < T(1.001) ? lesser(way, in[c]) : in[c];
            return in[c] - out[c];
          });
    }
    for_each_in_order(grid.interior(), [&](Cell<D> c) { near[c] = near[c] < 2 ? 0 : 2; });
  }
  band.select(grid.interior(),
              [=, in = near.read()](Cell<D> c) { return in[c] == 0 && fluid[c] != 0; });
  for_each_in_order(grid.interior(), [&, d = distance.view()](Cell<D> c) {
    T h = metric.width(0, c);
    for_each_axis<D>([&](int a) { h = lesser(h, metric.width(a, c)); });
    // From a pure cell, the surface is further by what the neighbour holds of the same phase.
    T further = TanhProfile<G>::is_mixed(f[c]) ? 0 : 1;
    for_each_axis<D>([&](int a) {
      for (const Cell<D> other : {c - metric.unit(a), c + metric.unit(a)}) {
        further = lesser(further, 1 - std::abs(f[other] - f[c]));
      }
    });
    d[c] = static_cast<T>((f[c] - 0.5) * (is_cut(c) ? (1 + 2 * further) * h : 2 * reach(c)));
  });
  FastMarching<G>(grid).extend(distance, band, is_cut);
  return distance;
}

/// The profile, 1 inside the shape, shifted so that its integral is the shape's volume.
template <GridPolicy G>
[[gnu::cold]] CellField<G> shape_profile(const G& grid, const Shape<G::dimension>& shape,
                                         TanhProfile<G>& profile) {
  constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Profile = TanhProfile<G>;
  CellField<G> share(grid);
  for (const auto& [cell, fraction] : covered_cells(grid, shape)) {
    // A shape that ends on a side may miss it by round-off, and that sliver is no interface.
    const double sum = share[cell] + fraction;
    share[cell] = static_cast<T>(sum > 1 - 1e-9 ? 1 : sum);
  }
  profile.fill_round(share);
  CellList<D> band(grid.layout());
  CellField<G> distance = rough_distance(grid, share, profile, band);
  const ProfileThickness<G>& epsilon = profile.epsilon();
  const auto in_wall = [&](const Point<D>& place) {
    return sum_over_axes<D>([&](int a) {
             const double inside =
                 lesser(place[a] - grid.origin()[a], grid.origin()[a] + grid.size()[a] - place[a]);
             return int{!grid.periodic(a) && std::abs(inside) < 5e-5 * smallest_spacing(grid)};
           }) != 0;
  };
  for_each_in_order(band, [&](Cell<D> cell) {
    // The nearest surface may be a periodic image's. The rough distance tells which it is.
    const double rough = distance[cell];
    // Beside a solid it has come the long way round.
    bool beside_solid = false;
    for_each_neighbour<2>(grid.layout(), cell, [&](Cell<D> other) {
      beside_solid = beside_solid || grid.solids().contains(other);
    });
    double mismatch = (beside_solid ? 3 : 1.5) * epsilon(cell);
    for_each_in_order(
        IndexBox<D>{Vec<int, D>::filled(-1), Vec<int, D>::filled(2), {}}, [&](Cell<D> image) {
          Point<D> place = cell_centre(grid, cell);
          for (int a = 0; a < D; ++a) {
            place[a] += image.index[a] * grid.size()[a];
            const bool wraps =
                grid.periodic(a) && shape.bounds().high[a] - shape.bounds().low[a] < grid.size()[a];
            if (image.index[a] != 0 && !wraps) {
              return;
            }
          }
          const std::optional<double> depth = depth_in(shape, place, epsilon(cell), in_wall);
          if (depth && std::abs(*depth - rough) < mismatch) {
            mismatch = std::abs(*depth - rough);
            distance[cell] = static_cast<T>(*depth);
          }
        });
  });
  const auto value = [&](Cell<D> cell, double shift) {
    return Profile::at_level(static_cast<T>(distance[cell] / epsilon(cell) + shift));
  };
  // Newton's method, held within a bracket.
  double low = -2 * Profile::edge;
  double high = 2 * Profile::edge;
  double shift = 0;
  for (int iteration = 0; iteration < 60; ++iteration) {
    double excess[] = {0, 0};
    for_each_in_order(band, [&](Cell<D> cell) {
      const double psi = value(cell, shift);
      excess[0] += (psi - share[cell]) * grid.metric().volume(cell);
      excess[1] += psi * (1 - psi) * grid.metric().volume(cell);
    });
    grid.communicator().sum(excess);
    if (std::abs(excess[0]) <= 16 * std::numeric_limits<T>::epsilon() * excess[1]) {
      break;
    }
    (excess[0] > 0 ? high : low) = shift;
    const double next = shift - excess[0] / excess[1];
    shift = next > low && next < high ? next : (low + high) / 2;
  }
  for_each_in_order(band, [&](Cell<D> cell) { share[cell] = value(cell, shift); });
  profile.fill_round(share);
  return share;
}

} // namespace meniscus::detail
