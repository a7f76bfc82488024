#pragma once

// Momentum moves with the same mass fluxes m as an auxiliary density on the velocity's own cells
// (Desjardins and Moureau, CTR Summer Program 2010, section 3):
//
//   rho* = rho - dt div(m),   rho* u* = rho u - dt div(m u).
//
// So u* is a mean of its neighbours weighted by mass, and the gas cannot drag the liquid along.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/detail/flux_loop.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/momentum/convection.hpp>
#include <meniscus/physics/momentum/even_rows.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cmath>

namespace meniscus {

struct FluxCorrectedOptions {
  /// Of the density's flux: 1 is upwind, as published, and 2 adds a limited slope.
  int order = 2;
};

template <GridPolicy G> class FluxCorrected {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  using Options = FluxCorrectedOptions;

  explicit FluxCorrected(const G& grid, const Options& options = {})
      : grid_(grid), options_(options) {
    detail::require_within("the order of the flux correction", options.order, 1, 2);
  }

  void transport(const MomentumState<G>& state, double kick, FaceField<G>& acceleration) {
    const auto dt = static_cast<T>(kick);
    IndexBox<D> uneven = grid_.interior();
    if constexpr (detail::has_even_kernels<G>) {
      const detail::EvenRows rows =
          detail::find_even_rows(grid_.layout(), Vec<Read, 1>{state.density[0].field}, halo_width);
      uneven = rows.uneven;
      for (const IndexBox<D>& box : rows.even) {
        for (int a = 0; a < D; ++a) {
          move_evenly(box, a, state, dt, acceleration[a].view());
        }
      }
    }
    for_each_axis<D>([&](auto a) {
      // Where the axes are alike one kernel serves them all, and whole rows fill the vectors.
      if constexpr (G::is_uniform) {
        move(uneven, int{a}, state, dt, acceleration[a].view());
      } else {
        move(free_faces(grid_, a), a, state, dt, acceleration[a].view());
      }
    });
  }

  /// Mends that acceleration on the faces of `free_faces(grid, component)` that are listed, once
  /// their new `density` is known. Where it exceeds rho*, mass has come by another way than the
  /// fluxes: a level set has restored its profile, or markers have moved with their own velocity.
  /// That mass brings the velocity of the mass round it. If it took the one that it finds, a jet of
  /// gas would speed liquid up for nothing.
  [[gnu::noinline]] void follow_mass(const MomentumState<G>& state, double kick, int component,
                                     const CellList<D>& faces, const FaceDensity<G>& density,
                                     CellField<G>& acceleration) const {
    const auto dt = static_cast<T>(kick);
    for_each(
        faces,
        [=, &grid = grid_, metric = grid_.metric(), flux = flux_kernel(component, state, dt),
         rho = state.density[component], u = state.start[component].read(),
         out = acceleration.view()](Cell<D> face) {
          const T outflow = sum_over_axes<D>([&](int a) {
            return detail::per_control_volume<T>(metric, component, a, face) *
                   (flux(a, face + metric.unit(a))[0] - flux(a, face)[0]);
          });
          const T surplus = 1 - carried_density(rho[face], dt * outflow) / density[face];
          Vec<T, 2> beside{};
          for (int side = 0; side < 2 * D && surplus > 0; ++side) {
            const Cell<D> other = face + (2 * (side % 2) - 1) * metric.unit(side / 2);
            if (!detail::is_blocked(grid, side / 2, other) &&
                !detail::is_blocked(grid, component, other - metric.unit(component))) {
              beside = beside + rho[other] * Vec<T, 2>{u[other], 1};
            }
          }
          if (beside[1] > 0) {
            out[face] += surplus * ((beside[0] / beside[1] - u[face]) / dt - out[face]);
          }
        },
        20 * D);
  }

private:
  /// That is rho*. Only a step beyond the CFL limit could empty the cell.
  static T carried_density(T density, T lost) {
    return detail::greater(density - lost, density / 8);
  }

  /// What `move` comes to where the density is constant.
  [[gnu::noinline]] void move_evenly(const IndexBox<D>& box, int component,
                                     const MomentumState<G>& state, T dt, View<T, D> out) const {
    for_each(box, [=, metric = grid_.metric(), across = grid_.layout().unit(component),
                   middle = state.middle.read(), u = state.middle[component].read(),
                   start = state.start[component].read()](Cell<D> face) {
      const Vec<T, 2> outflow = sum_over_axes<D>([&](int a) {
        const Cell<D> unit = metric.unit(a);
        const auto through = [&](Cell<D> above) {
          const T speed = at_face(middle[a], above, across);
          const T up = detail::third_order_upwind(u[above - 2 * unit], u[above - unit], u[above]);
          const T down = detail::third_order_upwind(u[above + unit], u[above], u[above - unit]);
          return Vec<T, 2>{speed, detail::greater(speed, T{0}) * (up - start[face]) +
                                      detail::lesser(speed, T{0}) * (down - start[face])};
        };
        return metric.inverse_width(a, face) * (through(face + unit) - through(face));
      });
      out[face] = -outflow[1] / detail::greater(1 - dt * outflow[0], T{0.125});
    });
  }

  /// A kernel for the mass that passes below a face along an axis, and its velocity.
  auto flux_kernel(std::convertible_to<int> auto component, const MomentumState<G>& state,
                   T dt) const {
    return [=, metric = grid_.metric(), rho = state.density[component],
            start = state.start[component].read(), half = options_.order == 2 ? T{0.5} : T{0},
            across = grid_.layout().unit(component), middle = state.middle.read(),
            own = state.middle[component].read()](auto axis, Cell<D> above) {
      const T speed = detail::control_speed(metric, middle[axis], axis, above, above - across);
      const T inverse_length = axis == component
                                   ? metric.inverse_width(axis, above - metric.unit(axis))
                                   : metric.inverse_distance(axis, above);
      const T reach = half * (1 - std::abs(speed) * dt * inverse_length);
      const Vec<T, 2> value = upwind(rho, start, own, above, metric.unit(axis), speed, reach);
      return Vec<T, 2>{detail::control_flow(metric, middle[axis], axis, above, above - across) *
                           value[0],
                       value[1]};
    };
  }

  [[gnu::noinline]] void move(const IndexBox<D>& box, std::convertible_to<int> auto component,
                              const MomentumState<G>& state, T dt, View<T, D> out) const {
    using Fluxes = Vec<Vec<T, 2>, D>;
    const auto metric = grid_.metric();
    const Read start = state.start[component].read();
    const FaceDensity<G> rho = state.density[component];
    const auto flux = flux_kernel(component, state, dt);
    detail::for_each_between(
        box, 4, flux, [=](Cell<D> face, const Fluxes& low, const Fluxes& high) {
          const Vec<T, 2> outflow = sum_over_axes<D>([&](int a) {
            return detail::per_control_volume<T>(metric, component, a, face) *
                   Vec<T, 2>{high[a][0] - low[a][0], high[a][0] * (high[a][1] - start[face]) -
                                                         low[a][0] * (low[a][1] - start[face])};
          });
          out[face] = -outflow[1] / carried_density(rho[face], dt * outflow[0]);
        });
  }

  /// The density and velocity carried between `above - unit` and `above`. The density is that
  /// of the place `reach` cells ahead of the donor's centre.
  static Vec<T, 2> upwind(const FaceDensity<G>& rho, Read start, Read middle, Cell<D> above,
                          Cell<D> unit, T speed, T reach) {
    const auto along_flow = [&](const auto& field) {
      const T line[] = {field[above - 2 * unit], field[above - unit], field[above],
                        field[above + unit]};
      return Vec<T, 3>{speed > 0 ? line[0] : line[3], speed > 0 ? line[1] : line[2],
                       speed > 0 ? line[2] : line[1]};
    };
    using detail::lesser;
    using detail::minmod;
    const Vec<T, 3> r = along_flow(rho);
    const T behind = r[1] - r[0];
    const T ahead = r[2] - r[1];
    // Superbee keeps rho* as sharp as the interface. A density that spread would lend the liquid
    // the gas's velocity when it is thrown away, and feed an oscillation.
    // Short steps allow a steeper rise from the light side, as the tail of a tanh has.
    const T rise = detail::clamped(16 * reach - 4, T{2}, T{4});
    const T slope = minmod(minmod(rise * behind, 2 * ahead),
                           std::abs(behind) > std::abs(ahead) ? behind : ahead);
    // Third-order upwind, except beside a much lighter cell, whose velocity the mass must not take.
    const Vec<T, 3> u = along_flow(middle);
    const T smooth = detail::third_order_upwind(u[0], u[1], u[2]);
    const T below_start = start[above - unit];
    const T above_start = start[above];
    const T donor = speed > 0 ? below_start : above_start;
    const T trust = lesser(contrast * lesser(r[0], r[2]) / r[1], T{1});
    return {r[1] + reach * slope, donor + trust * (smooth - donor)};
  }

  /// The ratio of neighbouring densities up to which the velocity keeps its full order.
  static constexpr T contrast = 3;

  G grid_;
  Options options_;
};

} // namespace meniscus
