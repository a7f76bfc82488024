#pragma once

// A sweep in two halves: the cells move with the fluid, and are then projected back on the grid.

#include <meniscus/compressible/detail/lagrange_step.hpp>
#include <meniscus/compressible/projections.hpp>
#include <meniscus/core/reduce.hpp>

#include <cmath>
#include <cstdint>
#include <vector>

namespace meniscus {
namespace detail {

template <GridPolicy G> double volume_integral(const G& grid, const CellField<G>& field) {
  return sum(grid, grid.interior(),
             [metric = grid.metric(), values = field.read()](Cell<G::dimension> cell) -> double {
               return values[cell] * metric.volume(cell);
             });
}

template <ProjectionPolicy P, int D> struct ProjectionStrips {
  StripMetric metric;
  Strip swept, failed;
  /// The moved cells, the slabs that the faces have swept, and the result.
  StateStrips<D> moved, slab, next;

  template <GridPolicy G>
  void load(const G& grid, const Tile<D>& tile, const CompressibleFields<G>& now,
            const MovedCells<G>& cells, const Sweep& sweep) {
    metric.load(grid, tile, sweep);
    tile.load_faces(cells.swept, swept);
    tile.load(cells.density, moved.density);
    tile.load(cells.velocity, moved.velocity[0], -1);
    for (int k = 1; k < D; ++k) {
      tile.load(now.velocity[component_axis<D>(sweep.axis, k)], moved.velocity[k]);
    }
    tile.load(cells.pressure, moved.pressure);
    tile.load(now.fraction, moved.fraction);
  }

  /// What crosses a face, per area and time. Sampling takes that of the moved cell on average.
  Crossing flux(int i, int step) const {
    constexpr bool has_slabs = !P::samples(false) || !P::samples(true);
    const StateStrips<D>& from = has_slabs ? slab : moved;
    const int place = has_slabs || swept[i] <= 0 ? i : i - step;
    return carried(swept[i], from.density[place], from.fraction[place]);
  }

  [[gnu::noinline, gnu::flatten]] void project(const StripLoops loops,
                                               const StiffenedMixture mixture, double order,
                                               double sample_point) {
    const int step = loops.step;
    if constexpr (!P::samples(false) || !P::samples(true)) {
      loops.faces([&](int i) { cut_slab(i, step, mixture, order); });
      loops.cells([&](int i) { average(i, i + step, mixture); });
    }
    loops.cells([&](int i) {
      if constexpr (P::samples(false) || P::samples(true)) {
        sample(i, step, sample_point);
      }
      failed[i] = mixture.admits(next.density[i], next.pressure[i], next.fraction[i]) ? 0 : 1;
    });
  }

  /// The shares of a cell's volume that come in through its faces; negative where fluid leaves.
  Vec<double, 2> inflows(int i, int high) const {
    return {metric.low_area[i] * swept[i], -(metric.low_area[i] + metric.spread[i]) * swept[high]};
  }

private:
  void cut_slab(int i, int step, const StiffenedMixture& mixture, double order) {
    const int low = i - step;
    const bool from_low = swept[i] > 0;
    const auto upwind = [=](double a, double b) { return from_low ? a : b; };
    const auto jumps = [&](const Strip& q) {
      return Vec<double, 2>{q[i] - q[low], upwind(q[low] - q[low - step], q[i + step] - q[i])};
    };
    const Vec<double, 2> change = jumps(moved.fraction);
    const bool sharp = greater(std::abs(change[0]), std::abs(change[1])) > 0.5;
    // A slope in the velocity takes its kinetic energy from the heat, which the foot of a strong
    // shock cannot spare: the square of the slope must stay below (p + pi) / density.
    const double fraction = upwind(moved.fraction[low], moved.fraction[i]);
    const double pressure = upwind(moved.pressure[low], moved.pressure[i]);
    const double kinetic =
        upwind(moved.density[low], moved.density[i]) * sum_over_axes<D>([&](int k) {
          const Vec<double, 2> jump = jumps(moved.velocity[k]);
          return square(limited(jump[0], jump[1]));
        });
    const bool cold = kinetic * (mixture.energy_slope(fraction) + 1) >
                      mixture.internal_energy(pressure, fraction) + pressure;
    const double weight = sharp || cold ? 0 : order;
    const double offset =
        weight / 2 *
        upwind(1 - swept[i] * metric.inverse_width[low], -1 - swept[i] * metric.inverse_width[i]);
    const auto mean = [&](const Strip& q, double from_centre) {
      const Vec<double, 2> jump = jumps(q);
      return upwind(q[low], q[i]) + from_centre * limited(jump[0], jump[1]);
    };
    slab.density[i] = mean(moved.density, offset);
    for_each_axis<D>([&](int k) { slab.velocity[k][i] = mean(moved.velocity[k], offset); });
    slab.pressure[i] = mean(moved.pressure, offset);
    // A slope in a mass fraction, beside one in the density, could take it out of its range.
    slab.fraction[i] = mean(moved.fraction, P::fraction_by_mass ? 0 : offset);
  }

  void average(int i, int high, const StiffenedMixture& mixture) {
    const Vec<double, 2> volumes = inflows(i, high);
    const Vec<double, 2> masses{volumes[0] * slab.density[i], volumes[1] * slab.density[high]};
    const auto excess = [&](const Strip& in_slab, const Strip& in_cell) {
      return Vec<double, 2>{in_slab[i] - in_cell[i], in_slab[high] - in_cell[i]};
    };
    const double density = moved.density[i] + dot(volumes, excess(slab.density, moved.density));
    const double inverse_density = 1 / density;

    // The kinetic energy that mixing loses becomes heat.
    double heat = 0;
    for_each_axis<D>([&](int k) {
      const Vec<double, 2> slip = excess(slab.velocity[k], moved.velocity[k]);
      const double impulse = dot(masses, slip);
      heat += (masses[0] * square(slip[0]) + masses[1] * square(slip[1]) -
               square(impulse) * inverse_density) /
              2;
      next.velocity[k][i] = moved.velocity[k][i] + impulse * inverse_density;
    });

    const Vec<double, 2> more_gas = excess(slab.fraction, moved.fraction);
    const double by_volume = moved.fraction[i] + dot(volumes, more_gas);
    const double by_mass = moved.fraction[i] + dot(masses, more_gas) * inverse_density;
    const double pressure = moved.pressure[i];
    const Vec<double, 2> capacities{volumes[0] * mixture.energy_slope(slab.fraction[i]),
                                    volumes[1] * mixture.energy_slope(slab.fraction[high])};
    double energy = heat + dot(capacities, excess(slab.pressure, moved.pressure));
    if constexpr (P::fraction_by_mass) {
      energy += (by_volume - by_mass) *
                (mixture.internal_energy(pressure, 1) - mixture.internal_energy(pressure, 0));
    }
    // The front of a smeared interface would otherwise decay into slow subnormal numbers.
    constexpr double trace = 1e-100;
    const double fraction = P::fraction_by_mass ? by_mass : by_volume;
    next.density[i] = density;
    next.fraction[i] = fraction < trace ? 0 : lesser(fraction, 1.0);
    next.pressure[i] = pressure + energy / mixture.energy_slope(fraction);
  }

  void sample(int i, int step, double point) {
    constexpr bool always = P::samples(false) && P::samples(true);
    const bool sampled = P::samples(beside_interface(moved.fraction, i, step));
    const Vec<double, 2> volumes = inflows(i, i + step);
    const auto pick = [&](const Strip& from, Strip& to) {
      const double low = from[i - step];
      const double own = from[i];
      const double high = from[i + step];
      const double not_low = point > 1 - volumes[1] ? high : own;
      const double found = point < volumes[0] ? low : not_low;
      const double averaged = always ? 0 : to[i];
      to[i] = sampled ? found : averaged;
    };
    pick(moved.density, next.density);
    for_each_axis<D>([&](int k) { pick(moved.velocity[k], next.velocity[k]); });
    pick(moved.pressure, next.pressure);
    pick(moved.fraction, next.fraction);
  }
};

} // namespace detail

template <GridPolicy G, ProjectionPolicy P, RiemannSolver R = HllcRiemann>
class LagrangeProjection {
  static constexpr int D = G::dimension;

public:
  struct Options {};

  LagrangeProjection(const G& grid, const StiffenedMixture& mixture,
                     const Options& /*options*/ = {})
      : grid_(grid), mixture_(mixture), moved_(grid) {}

  void paint(const Shape<D>& /*shape*/, Phase /*phase*/) {}
  void start(const CompressibleFields<G>& /*fields*/) {}

  FailedCell<D> sweep(CompressibleFields<G>& now, CompressibleFields<G>& next, const Sweep& sweep,
                      detail::Openings<G>& openings) {
    detail::fill_along(grid_, now, sweep, openings);
    FailedCell<D> failed = detail::lagrange_step<R>(grid_, mixture_, now, moved_, sweep, openings);
    if (!failed) {
      failed = project(now, next, sweep, openings);
    }
    sweeps_[sweep.axis] += failed ? 0 : 1;
    return failed;
  }

  double gas_volume(const CompressibleFields<G>& fields) const {
    return detail::volume_integral(grid_, fields.fraction);
  }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& /*visit*/) const {}

  void keep(Archive& archive) { archive("sweeps", sweeps_); }

private:
  FailedCell<D> project(const CompressibleFields<G>& now, CompressibleFields<G>& next,
                        const Sweep& sweep, detail::Openings<G>& openings) const {
    const double sample_point = detail::van_der_corput(sweeps_[sweep.axis] + 1);
    return detail::for_each_tile(
        grid_, sweep.axis, detail::sweep_reach, [&](const detail::Tile<D>& tile) {
          detail::ProjectionStrips<P, D> strips;
          strips.load(grid_, tile, now, moved_, sweep);
          strips.project(tile.loops(), mixture_, sweep.second_order ? 1 : 0, sample_point);
          openings.for_each_non_reflecting_face(
              tile, [&](std::size_t item, const OpenFace<D>& open) {
                openings.record(item, strips.flux(tile.place(open.face), tile.loops().step));
              });
          strips.next.store(tile, next, sweep.axis);
          return tile.first_flagged(strips.failed);
        });
  }

  G grid_;
  StiffenedMixture mixture_;
  detail::MovedCells<G> moved_;
  /// Each axis runs through the whole sequence of sample points.
  std::vector<std::int64_t> sweeps_ = std::vector<std::int64_t>(D);
};

template <GridPolicy G, RiemannSolver R = HllcRiemann>
using ConservativeRemap = LagrangeProjection<G, ConservativeProjection, R>;

template <GridPolicy G, RiemannSolver R = HllcRiemann>
using SaurelAbgrallRemap = LagrangeProjection<G, SaurelAbgrallProjection, R>;

template <GridPolicy G, RiemannSolver R = HllcRiemann>
using GlimmRemap = LagrangeProjection<G, GlimmProjection, R>;

template <GridPolicy G, RiemannSolver R = HllcRiemann>
using MixedRemap = LagrangeProjection<G, MixedProjection, R>;

} // namespace meniscus
