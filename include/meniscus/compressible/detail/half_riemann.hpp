#pragma once

// Half a Riemann problem: one wave runs from a side of the box into the fluid, and gives the side
// its pressure or its velocity. The characteristic that leaves is thereby kept. Velocities count
// outward.

#include <meniscus/compressible/exact_riemann.hpp>

namespace meniscus::detail {

/// The share of p + pi that remains at the edge of a vacuum.
inline constexpr double vacuum_trace = 1e-9;

/// The lowest pressure to which a side expands that state.
inline double least_pressure(const RiemannState& state) {
  return vacuum_trace * (state.pressure + state.fluid.pi) - state.fluid.pi;
}

/// The state behind the wave that leads to that pressure.
[[gnu::noinline]] inline RiemannState with_pressure(const RiemannState& inner, double pressure) {
  pressure = greater(pressure, least_pressure(inner));
  const WaveCurve curve(inner, -inner.fluid.pi);
  const double level = pressure + inner.fluid.pi;
  return {curve.density(level), inner.velocity - curve(level).velocity_change, pressure,
          inner.fluid};
}

/// The state behind the wave of a piston, or at the edge of the vacuum that it leaves.
[[gnu::noinline]] inline RiemannState with_velocity(const RiemannState& inner, double velocity) {
  RiemannState opposite = inner;
  opposite.velocity = 2 * velocity - inner.velocity;
  const RiemannState star = solve_valid_riemann(inner, opposite).left_star;
  return star.pressure > least_pressure(inner)
             ? RiemannState{star.density, velocity, star.pressure, star.fluid}
             : with_pressure(inner, star.pressure);
}

/// What leaves through the side. A supersonic stream sweeps the wave out, or chokes within it.
inline RiemannState leaving(const RiemannState& inner, const RiemannState& behind) {
  return RiemannSolution{inner, behind, behind, behind}.at(0);
}

} // namespace meniscus::detail
