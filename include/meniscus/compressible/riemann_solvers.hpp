#pragma once

// The Riemann solvers that a scheme calls on every face.

#include <meniscus/compressible/exact_riemann.hpp>

#include <cmath>
#include <concepts>

namespace meniscus {

/// What moves a face that follows the fluid.
struct Contact {
  double velocity;
  double pressure;
};

/// What crosses a face at rest. The internal energy is per volume.
struct FaceState {
  double density;
  double velocity;
  double pressure;
  double internal_energy;
};

template <class R>
concept RiemannSolver = requires(const RiemannState state) {
  { R::contact(state, state) } -> std::same_as<Contact>;
  { R::face(state, state) } -> std::same_as<FaceState>;
};

/// Godunov's choice. It iterates, so it does not vectorise.
struct ExactRiemann {
  static Contact contact(const RiemannState& left, const RiemannState& right) {
    const RiemannSolution solution = detail::solve_valid_riemann(left, right);
    return {detail::contact_velocity(solution), solution.left_star.pressure};
  }

  static FaceState face(const RiemannState& left, const RiemannState& right) {
    const RiemannState state = detail::solve_valid_riemann(left, right).at(0);
    return {state.density, state.velocity, state.pressure,
            state.fluid.internal_energy(state.pressure)};
  }
};

/// Two jumps and a contact. The mass flux through each jump is the acoustic impedance, raised by
/// the slope of a strong shock's Hugoniot curve where the acoustic solution compresses that side.
class HllcRiemann {
public:
  static Contact contact(const RiemannState& left, const RiemannState& right) {
    return waves(left, right).contact;
  }

  static FaceState face(const RiemannState& left, const RiemannState& right) {
    const auto [contact, left_flux, right_flux] = waves(left, right);
    const bool from_left = contact.velocity > 0;
    const auto upwind = [=](double a, double b) { return from_left ? a : b; };
    const double density = upwind(left.density, right.density);
    const double velocity = upwind(left.velocity, right.velocity);
    const double pressure = upwind(left.pressure, right.pressure);
    const StiffenedGas fluid{upwind(left.fluid.gamma, right.fluid.gamma),
                             upwind(left.fluid.pi, right.fluid.pi)};
    const double mass_flux = upwind(left_flux, -right_flux);
    const bool supersonic = (density * velocity - mass_flux) * mass_flux >= 0;

    const double star_velocity = supersonic ? velocity : contact.velocity;
    const double star_pressure = supersonic ? pressure : contact.pressure;
    const double strain = density * (star_velocity - velocity) / mass_flux;
    const double compression = 1 / (1 + strain);
    return {density * compression, star_velocity, star_pressure,
            (fluid.internal_energy(pressure) - (pressure + star_pressure) / 2 * strain) *
                compression};
  }

private:
  struct Waves {
    Contact contact;
    double left_flux;
    double right_flux;
  };

  static Waves waves(const RiemannState& left, const RiemannState& right) {
    const auto impedance = [](const RiemannState& side) {
      return std::sqrt(side.density * side.fluid.bulk_modulus(side.pressure));
    };
    const double closing = left.velocity - right.velocity;
    const double rise = right.pressure - left.pressure;
    const double left_impedance = impedance(left);
    const double right_impedance = impedance(right);
    const double braking = (rise + right_impedance * closing) / (left_impedance + right_impedance);
    const auto steepening = [](const RiemannState& side, double jump) {
      return (side.fluid.gamma + 1) / 2 * side.density * detail::greater(jump, 0.0);
    };
    const double left_flux = left_impedance + steepening(left, braking);
    const double right_flux = right_impedance + steepening(right, closing - braking);
    const double inverse = 1 / (left_flux + right_flux);
    // Written from the mean, so that mirrored states give a wall no velocity at all.
    const double velocity = (left.velocity + right.velocity) / 2 +
                            ((left_flux - right_flux) * closing / 2 - rise) * inverse;
    return {{velocity, left.pressure + left_flux * (rise + right_flux * closing) * inverse},
            left_flux,
            right_flux};
  }
};

} // namespace meniscus
