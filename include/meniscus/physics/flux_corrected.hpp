#pragma once

// Momentum moves with the same mass fluxes m as an auxiliary density on the velocity's own cells
// (Desjardins and Moureau, CTR Summer Program 2010, section 3):
//
//   rho* = rho - dt div(m),   rho* u* = rho u - dt div(m u).
//
// So u* is a mean of its neighbours weighted by mass, and the gas cannot drag the liquid along.

#include <meniscus/core/flux_loop.hpp>
#include <meniscus/physics/convection.hpp>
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
    // One compiled kernel serves all components where the axes are alike.
    for_each_axis<D>([&](auto a) {
      move(std::conditional_t<G::is_uniform, int, decltype(a)>(a), state, static_cast<T>(kick),
           acceleration[a].view());
    });
  }

private:
  [[gnu::noinline]] void move(std::convertible_to<int> auto component,
                              const MomentumState<G>& state, T dt, View<T, D> out) const {
    using Fluxes = Vec<Vec<T, 2>, D>;
    const auto metric = grid_.metric();
    const Read start = state.start[component].read();
    const FaceDensity<G> rho = state.density[component];
    // The mass that passes, and its velocity.
    const auto flux = [=, half = options_.order == 2 ? T{0.5} : T{0},
                       across = metric.unit(component), middle = state.middle.read(),
                       own = state.middle[component].read()](auto axis, Cell<D> above) {
      const T speed = at_face(middle[axis], above, across);
      const T inverse_length = axis == component
                                   ? metric.inverse_width(axis, above - metric.unit(axis))
                                   : metric.inverse_distance(axis, above);
      const T reach = half * (1 - std::abs(speed) * dt * inverse_length);
      const Vec<T, 2> value = upwind(rho, start, own, above, metric.unit(axis), speed, reach);
      return Vec<T, 2>{detail::control_flow(metric, middle[axis], axis, above, above - across) *
                           value[0],
                       value[1]};
    };
    // Whole rows fill the vectors; only a radius of zero forbids the wall's face.
    detail::for_each_between(
        G::is_uniform ? grid_.interior() : free_faces(grid_, component), 4, flux,
        [=](Cell<D> face, const Fluxes& low, const Fluxes& high) {
          const Vec<T, 2> outflow = sum_over_axes<D>([&](int a) {
            return detail::per_control_volume<T>(metric, component, a, face) *
                   Vec<T, 2>{high[a][0] - low[a][0], high[a][0] * (high[a][1] - start[face]) -
                                                         low[a][0] * (low[a][1] - start[face])};
          });
          // Only a step beyond the CFL limit could empty the cell.
          out[face] = -outflow[1] / detail::greater(rho[face] - dt * outflow[0], rho[face] / 8);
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
