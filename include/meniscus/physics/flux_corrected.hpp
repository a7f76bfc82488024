#pragma once

// Momentum moves with the same mass fluxes m as an auxiliary density on the velocity's own cells
// (Desjardins and Moureau, CTR Summer Program 2010, section 3):
//
//   rho* = rho - dt div(m),   rho* u* = rho u - dt div(m u).
//
// So u* is a mean of its neighbours weighted by mass, and the gas cannot drag the liquid along.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cmath>

namespace meniscus {

struct FluxCorrectedOptions {};

template <GridPolicy G> class FluxCorrected {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  using Options = FluxCorrectedOptions;

  explicit FluxCorrected(const G& grid, const Options& /*options*/ = {}) : grid_(grid) {}

  void transport(const MomentumState<G>& state, double kick, FaceField<G>& acceleration) {
    const auto metric = grid_.metric();
    const auto middle = state.middle.read();
    const auto dt = static_cast<T>(kick);
    for_each_axis<D>([&](auto component) {
      const Read start = state.start[component].read();
      const Read rho = state.density[component].read();
      const auto out = acceleration[component].view();
      for_each(free_faces(grid_, component), [=](Cell<D> face) {
        const Vec<T, 2> outflow = sum_over_axes<D>([&](auto axis) {
          const Cell<D> unit = metric.unit(axis);
          const T scale = axis == component ? metric.inverse_distance(axis, face)
                                            : metric.inverse_width(axis, face);
          const auto through = [&](Cell<D> above) {
            const T speed = at_face(middle[axis], above, metric.unit(component));
            const Vec<T, 2> carried =
                upwind(rho, start, middle[component], above, unit, speed, speed * dt * scale);
            return (speed * carried[0]) * Vec<T, 2>{1, carried[1] - start[face]};
          };
          return scale * (through(face + unit) - through(face));
        });
        // Only a step beyond the CFL limit could empty the cell.
        out[face] = -outflow[1] / detail::greater(rho[face] - dt * outflow[0], rho[face] / 8);
      });
    });
  }

private:
  /// The density and velocity carried between `above - unit` and `above`.
  static Vec<T, 2> upwind(Read rho, Read start, Read middle, Cell<D> above, Cell<D> unit, T speed,
                          T courant) {
    const auto along_flow = [&](Read field) {
      const T line[] = {field[above - 2 * unit], field[above - unit], field[above],
                        field[above + unit]};
      return Vec<T, 3>{speed > 0 ? line[0] : line[3], speed > 0 ? line[1] : line[2],
                       speed > 0 ? line[2] : line[1]};
    };
    using detail::greater;
    using detail::lesser;
    const Vec<T, 3> r = along_flow(rho);
    const T behind = r[1] - r[0];
    const T ahead = r[2] - r[1];
    // Superbee keeps rho* as sharp as the interface. A density that spread would lend the liquid
    // the gas's velocity when it is thrown away, and feed an oscillation.
    const auto minmod = [](T a, T b) { return greater(lesser(a, b), lesser(greater(a, b), T{0})); };
    const T slope =
        minmod(2 * minmod(behind, ahead), std::abs(behind) > std::abs(ahead) ? behind : ahead);
    // Third-order upwind, except beside a much lighter cell, whose velocity the mass must not take.
    const Vec<T, 3> u = along_flow(middle);
    const T smooth = (5 * u[1] + 2 * u[2] - u[0]) * T(1.0 / 6);
    const T below_start = start[above - unit];
    const T above_start = start[above];
    const T donor = speed > 0 ? below_start : above_start;
    const T trust = lesser(contrast * lesser(r[0], r[2]) / r[1], T{1});
    return {r[1] + (1 - std::abs(courant)) * slope / 2, donor + trust * (smooth - donor)};
  }

  /// The ratio of neighbouring densities up to which the velocity keeps its full order.
  static constexpr T contrast = 3;

  G grid_;
};

} // namespace meniscus
