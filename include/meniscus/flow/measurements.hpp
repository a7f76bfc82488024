#pragma once

// What users measure on a flow. Each function spans all ranks, so all of them must call it.

#include <meniscus/flow/region_report.hpp>
#include <meniscus/grid/walls/least_squares.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/common/wetting.hpp>

#include <cmath>
#include <optional>
#include <vector>

namespace meniscus {
namespace detail {

/// Linear among the field's points, which are the faces normal to `face_axis` or else the centres.
/// Nearer to a side than the outermost of them, it is constant. No halo is read, and no solid.
template <GridPolicy G>
[[gnu::noinline]] Point<2> weighted_probe(const G& grid, const CellField<G>& field, int face_axis,
                                          const Point<G::dimension>& place) {
  constexpr int D = G::dimension;
  Vec<int, D> low{};
  Point<D> share{};
  for (int a = 0; a < D; ++a) {
    require_within(message("the probe's ", axis_name(a)), place[a], grid.origin()[a],
                   grid.origin()[a] + grid.size()[a]);
    const int count = grid.cells()[a];
    const auto point = [&](int index) {
      const int own = index - grid.first_cell()[a];
      return (grid.face_coordinate(a, own) +
              grid.face_coordinate(a, a == face_axis ? own : own + 1)) /
             2;
    };
    const int last = grid.periodic(a) || a == face_axis ? count : count - 1;
    for (low[a] = grid.periodic(a) ? -1 : 0; low[a] + 1 < last && point(low[a] + 1) <= place[a];) {
      ++low[a];
    }
    share[a] = last > 0 ? clamped((place[a] - point(low[a])) / (point(low[a] + 1) - point(low[a])),
                                  0.0, 1.0)
                        : 0;
  }
  Point<2> sums{};
  for (int corner = 0; corner < 1 << D; ++corner) {
    double weight = 1;
    bool is_mine = true;
    const Cell<D> cell = grid.layout().cell(per_axis<D>([&](int a) {
      const int step = corner >> a & 1;
      const int count = grid.cells()[a];
      const int index = (grid.periodic(a) ? (low[a] + step + count) % count : low[a] + step) -
                        grid.first_cell()[a];
      weight *= step == 1 ? share[a] : 1 - share[a];
      is_mine =
          is_mine && index >= 0 &&
          index < grid.layout().cells()[a] + int{a == face_axis && grid.has_side(a, End::high)};
      return index;
    }));
    if (is_mine && (face_axis >= 0 || !grid.solids().contains(cell))) {
      sums = sums + weight * Point<2>{field[cell], 1};
    }
  }
  grid.communicator().sum(sums.values);
  return sums;
}

/// From the plane that best fits the fluid cells nearby.
template <GridPolicy G>
[[gnu::cold]] std::optional<double> extrapolated(const G& grid, const CellField<G>& field,
                                                 const Point<G::dimension>& place) {
  constexpr int D = G::dimension;
  constexpr double reach = 2.5;
  // The moments of 1, of the offsets in cells, and of the value.
  Vec<double, (D + 2) * (D + 1)> sums{};
  IndexBox<D> near = grid.interior();
  for (int a = 0; a < D; ++a) {
    int above = 0;
    while (above < near.high[a] && grid.face_coordinate(a, above) < place[a]) {
      ++above;
    }
    near = near.sliced(a, greater(above - 4, 0), lesser(above + 3, near.high[a]));
  }
  for_each_in_order(near, [&](Cell<D> cell) {
    const auto terms = per_axis<D + 2>([&](int k) -> double {
      const int a = clamped(k - 1, 0, D - 1);
      return k == 0  ? 1
             : k > D ? field[cell]
                     : (cell_centre(grid, cell)[a] - place[a]) / grid.metric().width(a, cell);
    });
    const double r2 = sum_over_axes<D>([&](int a) { return square(terms[a + 1] / reach); });
    for (int entry = 0; entry < sums.size() && r2 < 1 && !grid.solids().contains(cell); ++entry) {
      sums[entry] += square(square(1 - r2)) * terms[entry / (D + 1)] * terms[entry % (D + 1)];
    }
  });
  grid.communicator().sum(sums.values);
  if (sums[0] < 0.2) {
    return std::nullopt;
  }
  LeastSquares<D + 1> squares(sums.values);
  std::array<double, D + 1> row{};
  row.fill(1e-9);
  row[0] = 0;
  squares.factor(row);
  std::copy_n(&sums[(D + 1) * (D + 1)], D + 1, row.begin());
  return squares.solve(row)[0];
}

} // namespace detail

/// A cell field's value at a place in the box. It is extrapolated up to the wall of a smooth solid,
/// and NaN deep in any solid.
template <GridPolicy G>
double probe(const G& grid, const CellField<G>& field, const Point<G::dimension>& place) {
  const Point<2> sums = detail::weighted_probe(grid, field, -1, place);
  if (grid.smooth_surface() != nullptr && sums[1] < 1 - 1e-9) {
    return detail::extrapolated(grid, field, place).value_or(sums[0] / sums[1]);
  }
  return sums[0] / sums[1];
}

/// The vector of a face field, such as `flow.face_velocity()`.
template <GridPolicy G>
Point<G::dimension> probe(const G& grid, const FaceField<G>& field,
                          const Point<G::dimension>& place) {
  return per_axis<G::dimension>(
      [&](int axis) { return detail::weighted_probe(grid, field[axis], axis, place)[0]; });
}

/// Probes at so many even places along a line, its ends included.
template <GridPolicy G, std::copyable Sampled>
auto sample_line(const G& grid, const Sampled& field, const Point<G::dimension>& from,
                 const Point<G::dimension>& to, int count) {
  detail::require_within("the number of samples", count, 2, 1e8);
  std::vector<decltype(probe(grid, field, from))> values;
  values.reserve(count);
  for (int item = 0; item < count; ++item) {
    values.push_back(
        probe(grid, field, item + 1 < count ? from + (item / (count - 1.0)) * (to - from) : to));
  }
  return values;
}

/// The coordinate along `axis` up to which the liquid and the solids on the line through `place`
/// would fill it.
template <GridPolicy G>
double surface_height(const G& grid, const CellField<G>& fraction, Point<G::dimension> place,
                      int axis = detail::lesser(1, G::dimension - 1)) {
  detail::require_within("the axis", axis, 0, G::dimension - 1);
  double height = grid.origin()[axis];
  for (int index = -grid.first_cell()[axis]; index < grid.cells()[axis] - grid.first_cell()[axis];
       ++index) {
    const double low = grid.face_coordinate(axis, index);
    const double high = grid.face_coordinate(axis, index + 1);
    place[axis] = (low + high) / 2;
    const Point<2> gas = detail::weighted_probe(grid, fraction, -1, place);
    height += (high - low) * (gas[1] > 1e-9 ? 1 - gas[0] / gas[1] : 1);
  }
  return height;
}

/// The integral of the size of a smoothed fraction's gradient. It is within 1% from about six cells
/// a radius on, for sharp and tanh profiles alike, and misses part of a film under two cells thick.
template <GridPolicy G> double interface_area(const G& grid, CellField<G> fraction) {
  constexpr int D = G::dimension;
  detail::Wetting<G>(grid, false).extend(fraction);
  double area[] = {0};
  for_each_in_order(grid.interior(), [&, metric = grid.metric()](Cell<D> cell) {
    const auto rise = detail::youngs_differences(metric, fraction.read(), cell);
    const Point<D> slope =
        per_axis<D>([&](int a) -> double { return rise[a] * metric.inverse_width(a, cell); });
    area[0] +=
        grid.solids().contains(cell) ? 0 : norm(slope) * metric.volume(cell) / (2 << 2 * (D - 1));
  });
  grid.communicator().sum(area);
  return area[0];
}

template <class F>
concept MeasurableFlow = requires(const F flow) {
  flow.interface().fraction();
  flow.face_velocity();
  flow.kinetic_energy();
  flow.options().surface_tension;
};

/// The bodies of liquid, each with its volume, mass, centroid and velocity. The ids count them
/// afresh at each call.
template <MeasurableFlow Flow> std::vector<Region<Flow::dimension>> drops(const Flow& flow) {
  using G = typename Flow::Grid;
  const G& grid = flow.grid();
  CellField<G> liquid(grid);
  for_each_in_order(grid.interior().grown(halo_width), [&](Cell<Flow::dimension> cell) {
    liquid[cell] = grid.solids().contains(cell) ? 0 : 1 - flow.interface().fraction()[cell];
  });
  GasRegions<G> bodies(grid);
  bodies.restart(LabelField<G>(grid, 0), 1, liquid);
  auto found = detail::locate_regions(grid, bodies, liquid, flow.face_velocity());
  for (int number = 0; auto& drop : found) {
    drop.id = number++;
    drop.mass = drop.volume * flow.options().liquid.density;
  }
  return found;
}

struct MechanicalEnergy {
  double kinetic = 0;
  /// Of the liquid in place of gas, in the constant part of gravity, above the box's lowest corner.
  double potential = 0;
  double surface = 0;
  /// Of the walls' wetting, above what each wall has under the phase that it prefers.
  double walls = 0;

  double total() const { return kinetic + potential + surface + walls; }
};

template <MeasurableFlow Flow> MechanicalEnergy mechanical_energy(const Flow& flow) {
  constexpr int D = Flow::dimension;
  const auto& grid = flow.grid();
  const auto& options = flow.options();
  const auto& f = flow.interface().fraction();
  const auto metric = grid.metric();
  double potential_and_walls[] = {0, 0};
  const auto add_wall = [&](const Side& wall, Cell<D> cell, double area) {
    const double cosine =
        wall.is_wetted() ? std::cos(wall.static_angle(cell_centre(grid, cell))) : 0;
    potential_and_walls[1] += area * (cosine > 0 ? f[cell] : f[cell] - 1) * cosine;
  };
  for_each_in_order(grid.interior(), [&](Cell<D> cell) {
    for (int a = 0; a < D && !grid.solids().contains(cell); ++a) {
      const double g = options.gravity[a].constant();
      const double lowest = grid.origin()[a] + (g > 0 ? grid.size()[a] : 0);
      potential_and_walls[0] +=
          g * (lowest - cell_centre(grid, cell)[a]) * (1 - f[cell]) * metric.volume(cell);
      for (const End end : both_ends) {
        const Cell<D> face = end == End::low ? cell : cell + metric.unit(a);
        if (grid.first_cell()[a] + face.index[a] == (end == End::low ? 0 : grid.cells()[a])) {
          add_wall(grid.sides()(a, end), cell, metric.area(a, face));
        }
      }
    }
  });
  for (const auto& [axis, face, fluid, solid] : grid.solids().walls()) {
    // A staircase has more area than the shape that it stands for.
    const Point<D> normal =
        grid.solids().normal(solid, face_centre(grid, axis, face), metric.width(axis, fluid));
    add_wall(grid.solids().at(solid).wall, fluid, metric.area(axis, face) * std::abs(normal[axis]));
  }
  grid.communicator().sum(potential_and_walls);
  return {flow.kinetic_energy(),
          (options.liquid.density - options.gas.density) * potential_and_walls[0],
          options.surface_tension * interface_area(grid, f),
          options.surface_tension * potential_and_walls[1]};
}

} // namespace meniscus
