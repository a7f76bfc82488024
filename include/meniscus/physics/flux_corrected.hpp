#pragma once

// Momentum moves with the same mass fluxes m as an auxiliary density on the velocity's own cells
// (Desjardins and Moureau, CTR Summer Program 2010, section 3):
//
//   rho* = rho - dt div(m),   rho* u* = rho u - dt div(m u).
//
// So u* is a mean of its neighbours weighted by mass, and the gas cannot drag the liquid along.

#include <meniscus/core/loop.hpp>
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
    const auto metric = grid_.metric();
    const auto middle = state.middle.read();
    const auto dt = static_cast<T>(kick);
    const T half = options_.order == 2 ? T{0.5} : T{0};
    for_each_axis<D>([&](auto component) {
      const Read start = state.start[component].read();
      const Read rho = state.density[component].read();
      const auto out = acceleration[component].view();
      for_each(free_faces(grid_, component), [=](Cell<D> face) {
        const auto carried = [&](T speed, Cell<D> above, Cell<D> unit, T inverse_extent) {
          const T reach = half * (1 - std::abs(speed) * dt * inverse_extent);
          const Vec<T, 2> value = upwind(rho, start, middle[component], above, unit, speed, reach);
          return value[0] * Vec<T, 2>{1, value[1] - start[face]};
        };
        const Vec<T, 2> outflow = detail::convection(metric, middle, component, face, carried);
        // Only a step beyond the CFL limit could empty the cell.
        out[face] = -outflow[1] / detail::greater(rho[face] - dt * outflow[0], rho[face] / 8);
      });
    });
  }

private:
  /// The density and velocity carried between `above - unit` and `above`. The density is that
  /// of the place `reach` cells ahead of the donor's centre.
  static Vec<T, 2> upwind(Read rho, Read start, Read middle, Cell<D> above, Cell<D> unit, T speed,
                          T reach) {
    const auto along_flow = [&](Read field) {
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
