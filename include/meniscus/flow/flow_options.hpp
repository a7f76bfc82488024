#pragma once

#include <meniscus/physics/fluids.hpp>
#include <meniscus/physics/forces.hpp>
#include <meniscus/physics/stepping.hpp>

#include <concepts>
#include <cstdio>
#include <optional>

namespace meniscus {

namespace detail {

inline void require_no_waves_leave(const Sides& sides, int dimension) {
  for (int axis = 0; axis < dimension; ++axis) {
    for (const End end : both_ends) {
      if (sides(axis, end).kind == Side::Kind::non_reflecting) {
        throw InvalidInput(
            message("the ", Sides::name(axis, end), " side is non-reflecting; ",
                    "the open sides of TwoPhaseFlow are inflow, outflow and at_pressure"));
      }
    }
  }
}

/// It is no error, since one set-up may serve all pressure models.
[[gnu::cold]] inline void warn_of_unused_pressure(double pressure) {
  std::fputs(message("meniscus: warning: the gas's pressure of ", pressure,
                     " has no effect in an incompressible flow; LowMach and AllMach take it\n")
                 .c_str(),
             stderr);
}

} // namespace detail

template <std::default_initializable InterfaceOptions, std::default_initializable ModelOptions,
          std::default_initializable PoissonOptions, std::default_initializable MomentumOptions>
struct FlowOptions {
  Liquid liquid{};
  Gas gas{};
  double surface_tension = 0;
  /// An acceleration, and a force per volume.
  SpaceTimeVector gravity{};
  SpaceTimeVector body_force{};
  /// Heat per volume and time.
  SpaceTimeValue heat_source{};
  /// At the start, wherever `add_gas` or `set_temperature` gives no other.
  double pressure = atmosphere;
  double temperature = room_temperature;
  Stepping stepping{};
  InterfaceOptions interface{};
  ModelOptions model{};
  PoissonOptions poisson{};
  MomentumOptions momentum{};

  /// Throws for a value that no flow on that grid can have.
  template <GridPolicy G> const FlowOptions& validated(const G& grid) const {
    constexpr int dimension = G::dimension;
    detail::require_no_waves_leave(grid.sides(), dimension);
    detail::require_positive("the pressure", pressure);
    detail::require_positive("the temperature", temperature);
    detail::validate(liquid, temperature);
    detail::validate(gas, temperature);
    detail::validate(stepping);
    detail::require_non_negative("the surface tension", surface_tension);
    detail::require_finite("the heat source", heat_source.constant());
    for (int axis = 0; axis < 3; ++axis) {
      detail::require_finite("a component of gravity", gravity[axis].constant());
      detail::require_finite("a component of the body force", body_force[axis].constant());
      if (axis >= dimension && !(gravity[axis].is_zero() && body_force[axis].is_zero())) {
        throw InvalidInput(detail::message("gravity or the body force has a component along ",
                                           detail::axis_name(axis), "; a grid of dimension ",
                                           dimension, " allows none"));
      }
    }
    if (grid.geometry(0) != Geometry::planar && gravity[0].constant() != 0) {
      throw InvalidInput(
          detail::message("gravity along the radius x is ", gravity[0].constant(),
                          "; on an axisymmetric grid it must point along the axis y"));
    }
    return *this;
  }
};

/// The state of a body of gas when it is added. What is not given is the flow's own.
struct GasState {
  std::optional<double> pressure{};
  std::optional<double> temperature{};
  /// In place of a pressure: the one that bears the liquid's weight and Laplace's pressure.
  bool in_equilibrium = false;
};

} // namespace meniscus
