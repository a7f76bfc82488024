#pragma once

// What the five-equation scheme does differently from the Saurel-Abgrall remap. In a pure fluid the
// two are the same, so a tile takes that remap, and then goes over the stretches near an interface.

#include <meniscus/compressible/detail/relaxation.hpp>
#include <meniscus/compressible/detail/stretches.hpp>
#include <meniscus/compressible/detail/thinc.hpp>
#include <meniscus/compressible/lagrange_projection.hpp>

#include <cmath>

namespace meniscus::detail {

/// The Lagrange step moves each cell at its old fraction, as in the model of Allaire, Clerc and
/// Kokh. This follows how far apart that takes the pressures of its two fluids.
struct MovedMixture {
  Strip old_pressure, gap;

  [[gnu::noinline, gnu::flatten]] void strain(const StripLoops loops, const Stretches& cells,
                                              const StripMetric& metric, const Strip& swept,
                                              const Strip& fraction, const Strip& pressure,
                                              const Relaxation relaxation) {
    cells.for_each(loops.begin, loops.end, [&](int i) {
      const double growth = metric.outflow(i, swept[i], swept[i + loops.step]);
      const MixedState moved =
          relaxation.strained({fraction[i], old_pressure[i], gap[i]}, growth, pressure[i]);
      gap[i] = is_mixed(fraction[i]) ? moved.gap : 0;
    });
  }
};

/// A strip's values in the cell that a face takes its slab from, and in that cell's neighbours.
struct Donor {
  int face;
  int step;
  bool is_low;

  double pick(double if_low, double if_high) const { return is_low ? if_low : if_high; }
  double own(const Strip& q) const { return pick(q[face - step], q[face]); }
  double upstream(const Strip& q) const { return pick(q[face - 2 * step], q[face + step]); }
  double downstream(const Strip& q) const { return pick(q[face], q[face - step]); }
};

/// Each fluid leaves a mixed cell at its own density, and THINC says how much of each does.
template <int D> struct MixtureStrips : ProjectionStrips<SaurelAbgrallProjection, D> {
  using Base = ProjectionStrips<SaurelAbgrallProjection, D>;
  using Base::failed, Base::metric, Base::moved, Base::next, Base::slab, Base::swept;

  /// One fluid in a slab: its volume and mass per volume, and its pressure.
  struct Content {
    Strip volume, mass, pressure;
  };

  /// The cells to remap, their faces, and the cells beside those.
  Stretches cells, faces, donors;
  /// 1 if the cells of one fluid need a new remap too.
  double everywhere = 0;
  Strip old_density;
  /// These hold only in mixed cells. The remap replaces them.
  Strip mass_fraction, gap;
  /// The square of the component of the interface's normal along the sweep.
  Strip alignment;
  Content liquid, gas;

  void find_faces(const StripLoops loops) {
    faces = cells.with_shifted(loops.step, loops.begin, loops.end);
    donors = faces.with_shifted(-loops.step, loops.begin, loops.end + loops.step);
  }

  Crossing flux(int i, int step) const {
    return faces.holds(i) ? Crossing{swept[i] * liquid.volume[i], swept[i] * gas.volume[i],
                                     swept[i] * liquid.mass[i], swept[i] * gas.mass[i]}
                          : Base::flux(i, step);
  }

  [[gnu::noinline, gnu::flatten]] void cut_slabs(const StripLoops loops,
                                                 const StiffenedMixture mixture,
                                                 const Relaxation relaxation, double order,
                                                 double trace) {
    const int step = loops.step;
    donors.for_each(loops.begin - step, loops.end + step, [&](int i) {
      const double by_volume = moved.fraction[i];
      const double by_mass = mass_fraction[i];
      const double apart = gap[i];
      mass_fraction[i] = is_mixed(by_volume) ? by_mass : by_volume;
      gap[i] = is_mixed(by_volume) ? apart : 0;
    });

    const Vec<double, 2> pi{mixture.fluid(0).pi, mixture.fluid(1).pi};
    faces.for_each(loops.begin, loops.end + step, [&](int i) { split_slab(i, step, trace); });
    faces.for_each(loops.begin, loops.end + step,
                   [&](int i) { move_slab(i, step, pi, relaxation, order); });
  }

  [[gnu::noinline, gnu::flatten]] void
  fill_cells(const StripLoops loops, const StiffenedMixture mixture, const Relaxation relaxation) {
    cells.for_each(loops.begin, loops.end, [&](int i) { gather(i, loops.step, relaxation); });
    cells.for_each(loops.begin, loops.end,
                   [&](int i) { combine(i, loops.step, mixture, relaxation); });
  }

private:
  /// A fluid in a cell after the remap.
  struct Gathered {
    Strip volume, pressure;
  };

  void split_slab(int i, int step, double trace) {
    const Donor donor{i, step, swept[i] > 0};
    const double area =
        donor.pick(metric.low_area[i - step] + metric.spread[i - step], metric.low_area[i]);
    const double density = donor.own(moved.density);
    constexpr double at_rest = 1e-30;
    const double share =
        clamped(std::abs(swept[i]) * area * density / donor.own(old_density), at_rest, 1.0);
    share_[i] = share;

    // The scarcer fluid is followed, because one less a fraction near 1 has few digits.
    const double fraction = donor.own(moved.fraction);
    const auto scarce = [=](double of_gas) { return fraction < 0.5 ? of_gas : 1 - of_gas; };
    const double held = slab_fraction({scarce(donor.upstream(moved.fraction)), scarce(fraction),
                                       scarce(donor.downstream(moved.fraction)),
                                       thinc_steepness(donor.own(alignment))},
                                      share, trace);
    const double gas_volume = fraction < 0.5 ? held : 1 - held;
    const double liquid_volume = fraction < 0.5 ? 1 - held : held;
    const double by_mass = donor.own(mass_fraction);
    const double per_volumes = density / (fraction * (1 - fraction));
    const double gas_mass = gas_volume * by_mass * (1 - fraction) * per_volumes;
    const double liquid_mass = liquid_volume * (1 - by_mass) * fraction * per_volumes;

    const bool mixed = is_mixed(fraction);
    const double pure = slab.density[i];
    gas.volume[i] = mixed ? gas_volume : fraction;
    liquid.volume[i] = mixed ? liquid_volume : 1 - fraction;
    gas.mass[i] = mixed ? gas_mass : fraction * pure;
    liquid.mass[i] = mixed ? liquid_mass : (1 - fraction) * pure;
  }

  /// The velocity is linear in the mass, not in the volume, so that the light fluid that a heavy
  /// slab leaves behind gets no kick.
  void move_slab(int i, int step, const Vec<double, 2> pi, const Relaxation& relaxation,
                 double order) {
    const Donor donor{i, step, swept[i] > 0};
    const double fraction = donor.own(moved.fraction);
    const double density = donor.own(moved.density);
    const Pressures p = relaxation.pressures({fraction, donor.own(moved.pressure), donor.own(gap)});
    const double by_mass = donor.own(mass_fraction);
    const Point<D> slope = per_axis<D>([&](int k) {
      const double own = donor.own(moved.velocity[k]);
      return limited(own - donor.upstream(moved.velocity[k]),
                     donor.downstream(moved.velocity[k]) - own);
    });
    // As in a pure cell, each fluid's heat must be able to pay for the slope.
    const double kinetic = density * dot(slope, slope);
    const double spare = lesser((1 - fraction) * (p.liquid + pi[0]) - (1 - by_mass) * kinetic,
                                fraction * (p.gas + pi[1]) - by_mass * kinetic);
    const double staying = 1 - share_[i] * (liquid.mass[i] + gas.mass[i]) / density;
    const double offset = spare > 0 ? order * staying / 2 : 0;

    for_each_axis<D>([&](int k) {
      const double sloped = donor.own(moved.velocity[k]) + offset * slope[k];
      const double pure = slab.velocity[k][i];
      slab.velocity[k][i] = is_mixed(fraction) ? sloped : pure;
    });
    const double pure = slab.pressure[i];
    liquid.pressure[i] = is_mixed(fraction) ? p.liquid : pure;
    gas.pressure[i] = is_mixed(fraction) ? p.gas : pure;
  }

  /// A cell of a stretch that has no interface near it keeps what it has. Or its rounding would
  /// depend on where the tiles, and so the blocks, begin.
  void replace(Strip& values, int i, int step, double value) const {
    const double kept = values[i];
    values[i] = mixedness(moved.fraction, i, step) + everywhere > 0 ? value : kept;
  }

  void gather(int i, int step, const Relaxation& relaxation) {
    const int high = i + step;
    const Vec<double, 2> volumes = this->inflows(i, high);
    const auto entering = [&](const Strip& in_slab) {
      return Vec<double, 2>{volumes[0] * in_slab[i], volumes[1] * in_slab[high]};
    };
    const auto excess = [&](const Strip& in_slab, const Strip& in_cell) {
      return Vec<double, 2>{in_slab[i] - in_cell[i], in_slab[high] - in_cell[i]};
    };
    // Of a fluid that leaves altogether, rounding would keep a little, of either sign.
    const auto total = [&](double own, const Strip& in_slab) {
      const Vec<double, 2> gain = entering(in_slab);
      const double kept = own + lesser(gain[0], 0.0) + lesser(gain[1], 0.0);
      // About 45 times the epsilon of a double, for the few operations that made each term.
      constexpr double rounding = 1e-14;
      return (std::abs(kept) > rounding * own ? kept : 0) + greater(gain[0], 0.0) +
             greater(gain[1], 0.0);
    };
    const double moved_volume = old_density[i] / moved.density[i];
    const auto fill = [&](Gathered& fluid, const Content& content, double fraction,
                          double pressure) {
      const double volume = total(moved_volume * fraction, content.volume);
      const double gain = dot(entering(content.volume),
                              {content.pressure[i] - pressure, content.pressure[high] - pressure});
      fluid.volume[i] = volume;
      fluid.pressure[i] = pressure + (volume > 0 ? gain / volume : 0);
    };
    const Pressures p = relaxation.pressures({moved.fraction[i], moved.pressure[i], gap[i]});
    fill(liquid_, liquid, 1 - moved.fraction[i], p.liquid);
    fill(gas_, gas, moved.fraction[i], p.gas);

    const double liquid_mass = total(old_density[i] * (1 - mass_fraction[i]), liquid.mass);
    const double gas_mass = total(old_density[i] * mass_fraction[i], gas.mass);
    const double density = liquid_mass + gas_mass;
    const double inverse_density = 1 / density;
    const Vec<double, 2> masses = entering(liquid.mass) + entering(gas.mass);
    double heat = 0;
    for_each_axis<D>([&](int k) {
      const Vec<double, 2> slip = excess(slab.velocity[k], moved.velocity[k]);
      const double impulse = dot(masses, slip);
      heat += (masses[0] * square(slip[0]) + masses[1] * square(slip[1]) -
               square(impulse) * inverse_density) /
              2;
      replace(next.velocity[k], i, step, moved.velocity[k][i] + impulse * inverse_density);
    });
    heat_[i] = heat;
    replace(next.density, i, step, density);
    mass_fraction[i] = gas_mass / density;
    failed[i] = lesser(lesser(liquid_mass, gas_mass), lesser(liquid_.volume[i], gas_.volume[i]));
  }

  void combine(int i, int step, const StiffenedMixture& mixture, const Relaxation& relaxation) {
    const Pressures p{liquid_.pressure[i], gas_.pressure[i]};
    const bool mixed = lesser(liquid_.volume[i], gas_.volume[i]) > 0;
    const double share = gas_.volume[i] / (liquid_.volume[i] + gas_.volume[i]);
    const double fraction = mixed ? relaxation.still_mixed(share) : share;
    const MixedState cell = relaxation.heated(fraction, p, heat_[i]);
    next.fraction[i] = fraction;
    replace(next.pressure, i, step, cell.pressure);
    gap[i] = mixed ? cell.gap : 0;
    const double margin = failed[i] >= 0 ? relaxation.thermal_energy(fraction, p) + heat_[i] : -1;
    const double flag = mixture.admits(next.density[i], next.pressure[i], fraction) ? 0 : 1;
    failed[i] = margin > 0 ? flag : 1;
  }

  /// Of its donor's volume that each slab takes.
  Strip share_;
  Strip heat_;
  Gathered liquid_, gas_;
};

} // namespace meniscus::detail
