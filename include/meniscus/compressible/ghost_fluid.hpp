#pragma once

// The real ghost-fluid method. A sweep imposes the interface's star states, advances each fluid on
// its own by a MUSCL-Hancock Godunov step, and moves the level set. A cell that the interface
// passes takes the ghost state of its new fluid.

#include <meniscus/compressible/detail/ghost_level.hpp>
#include <meniscus/compressible/detail/ghost_states.hpp>
#include <meniscus/compressible/detail/sides.hpp>
#include <meniscus/compressible/riemann_solvers.hpp>

#include <cmath>

namespace meniscus {
namespace detail {

template <RiemannSolver R, int D> struct GodunovStrips {
  StripMetric metric;
  StateStrips<D> now, next;
  Strip level, next_level, failed;

  [[gnu::noinline, gnu::flatten]] void find_fluxes(const StripLoops loops,
                                                   const StiffenedMixture mixture, double order) {
    const int step = loops.step;
    const Fluids fluids{mixture.fluid(0), mixture.fluid(1)};
    loops.near_cells([&](int i) { predict_edges(i, step, fluids(now.fraction[i]), order); });
    loops.faces([&](int i) { find_flux(i, i - step, fluids(now.fraction[i])); });
  }

  /// Another fluid that enters is a piston to the cell, until the level set gives it the cell.
  template <GridPolicy G>
  [[gnu::noinline]] void open_faces(const Tile<D>& tile, const StiffenedMixture& mixture,
                                    Openings<G>& openings) {
    openings.for_each_face(tile, [&](std::size_t item, const OpenFace<D>& open) {
      const int i = tile.place(open.cell);
      const Edges& edges = open.end == End::low ? low_edge : high_edge;
      FluidState<D> edge{edges.density[i], {}, edges.pressure[i]};
      for_each_axis<D>(
          [&](int k) { edge.velocity[component_axis<D>(open.axis, k)] = edges.velocity[k][i]; });
      const Passage<D>& passage = openings.settle(item, edge, now.fraction[i]);
      const FluidState<D>& state = passage.state;
      const bool piston = passage.fraction != now.fraction[i];
      set_flux(tile.place(open.face),
               {piston ? passage.inner_density : state.density, state.velocity[open.axis],
                state.pressure, mixture.internal_energy(state.pressure, now.fraction[i])},
               per_axis<D>([&](int k) { return state.velocity[component_axis<D>(open.axis, k)]; }));
      now.fraction[tile.place(openings.outside(open, 1))] = now.fraction[i];
    });
    openings.for_each_non_reflecting_face(tile, [&](std::size_t item, const OpenFace<D>& open) {
      const int i = tile.place(open.cell);
      const double volume = flux.mass[tile.place(open.face)] / now.density[i];
      openings.record(item, carried(volume, now.density[i], now.fraction[i]));
    });
  }

  [[gnu::noinline, gnu::flatten]] void advance(const StripLoops loops,
                                               const StiffenedMixture mixture) {
    const int step = loops.step;
    const Fluids fluids{mixture.fluid(0), mixture.fluid(1)};
    loops.cells([&](int i) { update(i, step, mixture, fluids(now.fraction[i]).gamma); });
    loops.cells([&](int i) {
      move_interface(i, step);
      failed[i] = mixture.admits(next.density[i], next.pressure[i], next.fraction[i]) ? 0 : 1;
    });
  }

  struct Edges {
    Strip density, velocity[D], pressure;
  };
  /// The pressure is kept apart from the flux of momentum, to act through its gradient alone.
  struct Fluxes {
    Strip mass, momentum[D], energy, pressure;
  };

  Edges low_edge, high_edge;
  Fluxes flux;

private:
  struct Fluids {
    StiffenedGas liquid;
    StiffenedGas gas;

    StiffenedGas operator()(double fraction) const {
      const auto pick = [=](double a, double b) { return fraction > 0 ? a : b; };
      return {pick(gas.gamma, liquid.gamma), pick(gas.pi, liquid.pi)};
    }
  };

  void predict_edges(int i, int step, const StiffenedGas fluid, double order) {
    // The first cell from the interface holds the star state of the second one's mean, so neither
    // is reconstructed: that would add a false force, the impedance times a change of velocity.
    const auto other = [&](int cells) {
      return lesser(level[i - cells * step] * level[i], level[i + cells * step] * level[i]);
    };
    const bool smooth = lesser(other(1), other(2)) > 0;
    const double rate = metric.inverse_width[i];
    const double density = now.density[i];
    const double u = now.velocity[0][i];
    const double p = now.pressure[i];
    const double drho = order * limited_slope(now.density, i, step);
    const double du = velocity_slope(now.velocity[0], metric, i, step, order);
    const double dp = order * limited_slope(now.pressure, i, step);
    const double strain = rate * du + metric.spread[i] * u;
    const double density_loss = rate * u * drho + density * strain;
    const double pressure_loss = rate * u * dp + fluid.bulk_modulus(p) * strain;
    const double margin = lesser(2 * density - density_loss - std::abs(drho),
                                 2 * (p + fluid.pi) - pressure_loss - std::abs(dp));
    const double half = smooth && margin > 0 ? 0.5 : 0;
    const auto set = [&](Strip& low, Strip& high, double value, double slope, double loss) {
      low[i] = value - half * (loss + slope);
      high[i] = value - half * (loss - slope);
    };
    set(low_edge.density, high_edge.density, density, drho, density_loss);
    set(low_edge.pressure, high_edge.pressure, p, dp, pressure_loss);
    for_each_axis<D>([&](int k) {
      const double slope = k == 0 ? du : order * limited_slope(now.velocity[k], i, step);
      set(low_edge.velocity[k], high_edge.velocity[k], now.velocity[k][i], slope,
          rate * (k == 0 ? u * du + dp / density : u * slope));
    });
  }

  /// A face on the interface solves a problem that nobody reads, but which must be a valid one.
  void find_flux(int i, int low, const StiffenedGas fluid) {
    const double own_pressure = low_edge.pressure[i];
    const double other_pressure = high_edge.pressure[low];
    const double low_pressure =
        now.fraction[low] == now.fraction[i] ? other_pressure : own_pressure;
    const FaceState face =
        R::face({high_edge.density[low], high_edge.velocity[0][low], low_pressure, fluid},
                {low_edge.density[i], low_edge.velocity[0][i], own_pressure, fluid});
    set_flux(i, face, per_axis<D>([&](int k) {
               const double from_low = high_edge.velocity[k][low];
               const double from_high = low_edge.velocity[k][i];
               const double carried = face.velocity > 0 ? from_low : from_high;
               return k == 0 ? face.velocity : carried;
             }));
  }

  void set_flux(int i, const FaceState face, const Point<D> velocity) {
    const double mass = face.density * face.velocity;
    double speed_squared = 0;
    for_each_axis<D>([&](int k) {
      flux.momentum[k][i] = mass * velocity[k];
      speed_squared += square(velocity[k]);
    });
    flux.mass[i] = mass;
    flux.energy[i] =
        (face.internal_energy + face.pressure) * face.velocity + mass * speed_squared / 2;
    flux.pressure[i] = face.pressure;
  }

  void update(int i, int step, const StiffenedMixture& mixture, double gamma) {
    const double fraction = now.fraction[i];
    const bool low_is_ghost = now.fraction[i - step] != fraction;
    const bool high_is_ghost = now.fraction[i + step] != fraction;
    // Between a cell and its ghost, which are equal, the flux is the cell's own.
    const auto ends = [&](const Strip& values, double own) {
      const double low = values[i];
      const double high = values[i + step];
      return Vec<double, 2>{low_is_ghost ? own : low, high_is_ghost ? own : high};
    };
    const auto gain = [&](const Strip& values, double own) {
      const Vec<double, 2> both = ends(values, own);
      return -metric.outflow(i, both[0], both[1]);
    };
    const double p = now.pressure[i];
    const Point<D> velocity = per_axis<D>([&](int k) { return now.velocity[k][i]; });
    const double own_mass = now.density[i] * velocity[0];
    const double kinetic = dot(velocity, velocity) / 2;
    const double own_energy =
        (mixture.internal_energy(p, fraction) + p) * velocity[0] + own_mass * kinetic;

    const double more_mass = gain(flux.mass, own_mass);
    const double density = now.density[i] + more_mass;
    const double inverse_density = 1 / density;
    const Vec<double, 2> pressures = ends(flux.pressure, p);
    double heat = gain(flux.energy, own_energy) - more_mass * kinetic;
    for_each_axis<D>([&](int k) {
      const double pressure_force =
          k == 0 ? (pressures[0] - pressures[1]) * metric.inverse_width[i] : 0;
      const double impulse =
          gain(flux.momentum[k], own_mass * velocity[k]) + pressure_force - more_mass * velocity[k];
      const double change = impulse * inverse_density;
      next.velocity[k][i] = velocity[k] + change;
      heat -= impulse * (velocity[k] + change / 2);
    });
    next.density[i] = density;
    next.pressure[i] = p + (gamma - 1) * heat;
  }

  void move_interface(int i, int step) {
    const double courant = now.velocity[0][i] * metric.inverse_width[i];
    // A layer of one cell does not move when it is squeezed, so its neighbours must close it.
    const bool lone = now.fraction[i - step] + now.fraction[i + step] == 2 * (1 - now.fraction[i]);
    const double closing = greater(now.velocity[0][i - step] - now.velocity[0][i + step], 0.0) *
                           metric.inverse_width[i];
    const double moved =
        transported_level(level, i, step, courant) + (lone ? closing * (now.fraction[i] - 0.5) : 0);
    const double fraction = moved < 0 ? 1 : 0;
    const bool changed = fraction != now.fraction[i];
    const auto take = [&](const Strip& from, Strip& to) {
      const double low = from[i - step];
      const double high = from[i + step];
      const double kept = to[i];
      const double ghost = courant > 0 ? low : high;
      to[i] = changed ? ghost : kept;
    };
    take(now.density, next.density);
    for_each_axis<D>([&](int k) { take(now.velocity[k], next.velocity[k]); });
    take(now.pressure, next.pressure);
    next.fraction[i] = fraction;
    next_level[i] = moved;
  }
};

} // namespace detail

/// `R` serves the faces within each fluid; the interface always gets the exact solution.
template <GridPolicy G, RiemannSolver R = HllcRiemann> class GhostFluid {
  static constexpr int D = G::dimension;

public:
  struct Options {};

  GhostFluid(const G& grid, const StiffenedMixture& mixture, const Options& /*options*/ = {})
      : grid_(grid), mixture_(mixture), level_(grid), ghosts_(grid, mixture) {}

  void paint(const Shape<D>& shape, Phase phase) { level_.paint(shape, phase); }
  void start(const CompressibleFields<G>& fields) { level_.start(fields.fraction); }

  FailedCell<D> sweep(CompressibleFields<G>& now, CompressibleFields<G>& next, const Sweep& sweep,
                      detail::Openings<G>& openings) {
    detail::fill_along(grid_, now, sweep, openings);
    const double courant = ghosts_.impose(now, level_.field(), sweep);
    detail::fill_along(grid_, now, sweep, openings);
    level_.admit(openings, sweep.axis);
    const FailedCell<D> failed = advance_fluids(now, next, sweep, openings);
    if (failed) {
      ghosts_.exchange(now);
      level_.reject();
    } else {
      level_.accept(courant);
    }
    return failed;
  }

  double gas_volume(const CompressibleFields<G>& /*fields*/) const { return level_.gas_volume(); }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& visit) const {
    visit("level_set", level_.field());
  }

  void keep(Archive& archive) { level_.keep(archive); }

private:
  FailedCell<D> advance_fluids(const CompressibleFields<G>& now, CompressibleFields<G>& next,
                               const Sweep& sweep, detail::Openings<G>& openings) {
    constexpr int level_stencil = detail::sweep_reach + 1;
    return detail::for_each_tile(
        grid_, sweep.axis, level_stencil, [&](const detail::Tile<D>& tile) {
          detail::GodunovStrips<R, D> strips;
          strips.metric.load(grid_, tile, sweep);
          tile.load(now.density, strips.now.density);
          for (int k = 0; k < D; ++k) {
            tile.load(now.velocity[detail::component_axis<D>(sweep.axis, k)],
                      strips.now.velocity[k], k == 0 ? -1 : 1);
          }
          tile.load(now.pressure, strips.now.pressure);
          tile.load(now.fraction, strips.now.fraction);
          tile.load(level_.field(), strips.level);
          strips.find_fluxes(tile.loops(), mixture_, sweep.second_order ? 1 : 0);
          strips.open_faces(tile, mixture_, openings);
          strips.advance(tile.loops(), mixture_);
          strips.next.store(tile, next, sweep.axis);
          tile.store(strips.next_level, level_.transported());
          return tile.first_flagged(strips.failed);
        });
  }

  G grid_;
  StiffenedMixture mixture_;
  detail::GhostLevel<G> level_;
  detail::GhostStates<G> ghosts_;
};

} // namespace meniscus
