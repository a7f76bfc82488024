#pragma once

#include <meniscus/core/error.hpp>

#include <cmath>
#include <limits>
#include <string_view>

namespace meniscus {

/// A fluid with p = (gamma - 1) rho e - gamma pi. With `pi` zero it is a perfect gas.
struct StiffenedGas {
  double gamma = 1.4;
  double pi = 0;

  /// Per volume.
  double internal_energy(double pressure) const { return (pressure + gamma * pi) / (gamma - 1); }

  double bulk_modulus(double pressure) const { return gamma * (pressure + pi); }

  double sound_speed(double density, double pressure) const {
    return std::sqrt(bulk_modulus(pressure) / density);
  }
};

/// Water and air in SI units, with the values of Bachmann et al.
inline constexpr StiffenedGas stiffened_water{.gamma = 3, .pi = 7.499e8};
inline constexpr StiffenedGas stiffened_air{.gamma = 1.4, .pi = 0};

namespace detail {

inline void validate(const StiffenedGas& fluid, std::string_view name) {
  if (!std::isfinite(fluid.gamma) || fluid.gamma <= 1) {
    throw InvalidInput(
        message("gamma of ", name, " is ", fluid.gamma, "; it must be above 1 and finite"));
  }
  require_finite(message("pi of ", name), fluid.pi);
}

inline void validate(const StiffenedGas& fluid, double density, double pressure,
                     std::string_view name) {
  require_positive(message("the density of ", name), density);
  if (!std::isfinite(pressure) || pressure + fluid.pi <= 0) {
    throw InvalidInput(message("the pressure of ", name, " is ", pressure, " and its pi is ",
                               fluid.pi, "; p + pi must be positive and finite"));
  }
}

} // namespace detail

/// A liquid and a gas that share a cell at one pressure. The internal energy per volume is
/// `energy_slope * p + energy_offset`, and both coefficients are linear in the gas fraction.
class StiffenedMixture {
public:
  StiffenedMixture(const StiffenedGas& liquid, const StiffenedGas& gas) {
    detail::validate(liquid, "the liquid");
    detail::validate(gas, "the gas");
    liquid_slope_ = 1 / (liquid.gamma - 1);
    gas_slope_ = 1 / (gas.gamma - 1);
    liquid_offset_ = liquid.internal_energy(0);
    gas_offset_ = gas.internal_energy(0);
  }

  double energy_slope(double fraction) const {
    return fraction * gas_slope_ + (1 - fraction) * liquid_slope_;
  }

  double energy_offset(double fraction) const {
    return fraction * gas_offset_ + (1 - fraction) * liquid_offset_;
  }

  double internal_energy(double pressure, double fraction) const {
    return energy_slope(fraction) * pressure + energy_offset(fraction);
  }

  /// The stiffened gas that the mixture is at that gas fraction.
  StiffenedGas fluid(double fraction) const {
    const double slope = energy_slope(fraction);
    return {1 + 1 / slope, energy_offset(fraction) / (slope + 1)};
  }

  /// Whether the density and p + pi are positive and finite.
  bool admits(double density, double pressure, double fraction) const {
    const double enthalpy = internal_energy(pressure, fraction) + pressure;
    return density > 0 && enthalpy > 0 && density + enthalpy < std::numeric_limits<double>::max();
  }

private:
  double liquid_slope_;
  double gas_slope_;
  double liquid_offset_;
  double gas_offset_;
};

} // namespace meniscus
