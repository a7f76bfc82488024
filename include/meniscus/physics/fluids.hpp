#pragma once

#include <meniscus/core/error.hpp>

#include <concepts>
#include <functional>
#include <string_view>
#include <utility>

namespace meniscus {

inline constexpr double atmosphere = 101325;
inline constexpr double room_temperature = 293.15;

/// A number, or a function of temperature.
class Property {
public:
  Property(double constant = 0) : constant_(constant) {}

  template <std::invocable<double> Function>
  Property(Function function) : function_(std::move(function)) {}

  bool is_constant() const { return !function_; }
  bool is_zero() const { return is_constant() && constant_ == 0; }
  double operator()(double temperature) const {
    return function_ ? function_(temperature) : constant_;
  }

private:
  double constant_ = 0;
  std::function<double(double)> function_;
};

/// An incompressible liquid.
struct Liquid {
  double density = 1000;
  Property viscosity{};
  Property conductivity{};
  double specific_heat = 4184;
};

/// A perfect gas. Its density at the reference state sets its gas constant, and is the density
/// that the incompressible model gives it everywhere.
struct Gas {
  double density = atmosphere / (287 * room_temperature);
  Property viscosity{};
  Property conductivity{};
  double gamma = 1.4;
  double reference_pressure = atmosphere;
  double reference_temperature = room_temperature;

  double gas_constant() const { return reference_pressure / (density * reference_temperature); }

  /// At constant pressure.
  double specific_heat() const { return gas_constant() / isentropic_exponent(); }

  /// The power of the pressure that the temperature follows when no heat flows.
  double isentropic_exponent() const { return (gamma - 1) / gamma; }
};

/// Water and air at room temperature, in SI units, with the values of Daru et al.
inline const Liquid water{.viscosity = 1e-3, .conductivity = 0.6};
inline const Gas air{.viscosity = 1.82e-5, .conductivity = 0.0256};

namespace detail {

inline void validate(const Liquid& liquid, double temperature) {
  require_positive("the liquid's density", liquid.density);
  require_non_negative("the liquid's viscosity", liquid.viscosity(temperature));
  require_non_negative("the liquid's conductivity", liquid.conductivity(temperature));
  require_positive("the liquid's specific heat", liquid.specific_heat);
}

inline void validate(const Gas& gas, double temperature) {
  require_positive("the gas's density", gas.density);
  require_non_negative("the gas's viscosity", gas.viscosity(temperature));
  require_non_negative("the gas's conductivity", gas.conductivity(temperature));
  if (!std::isfinite(gas.gamma) || gas.gamma <= 1) {
    throw InvalidInput(
        message("the gas's gamma is ", gas.gamma, "; it must be above 1 and finite"));
  }
  require_positive("the gas's reference pressure", gas.reference_pressure);
  require_positive("the gas's reference temperature", gas.reference_temperature);
}

/// A property's value during a run, where a user's function may leave its range.
inline double evaluate(const Property& property, std::string_view name, double temperature) {
  const double value = property(temperature);
  if (!std::isfinite(value) || value < 0) {
    throw SimulationError(message(name, " is ", value, " at temperature ", temperature,
                                  "; it must be zero or positive, and finite"));
  }
  return value;
}

} // namespace detail
} // namespace meniscus
