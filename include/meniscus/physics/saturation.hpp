#pragma once

#include <meniscus/core/vec.hpp>
#include <meniscus/physics/fluids.hpp>

#include <cmath>
#include <functional>
#include <limits>
#include <utility>

namespace meniscus {

/// Where a liquid and its vapour are in equilibrium.
struct Saturation {
  /// At `temperature`. Elsewhere it follows Kirchhoff, L = L0 + (c_p - c_l) (T - T0), since a
  /// constant one would break the first law.
  double latent_heat = 0;
  /// A point of the curve. In an incompressible flow the interface has this temperature.
  double temperature = 0;
  double pressure = atmosphere;
  /// The pressure as a function of temperature. Without it the curve is Clausius and Clapeyron's.
  std::function<double(double)> curve{};
  /// Where the curve holds.
  double coldest = 0;
  double hottest = std::numeric_limits<double>::infinity();
};

/// Water and steam at one atmosphere, in SI units. The curve ends at the triple and critical
/// points.
inline const Liquid boiling_water{
    .density = 958.4, .viscosity = 2.8e-4, .conductivity = 0.679, .specific_heat = 4216};
inline const Gas steam{.density = 0.597,
                       .viscosity = 1.26e-5,
                       .conductivity = 0.025,
                       .gamma = 2030 / (2030 - atmosphere / (0.597 * 373.15)),
                       .reference_temperature = 373.15};
inline const Saturation water_and_steam{
    .latent_heat = 2.26e6, .temperature = 373.15, .coldest = 273.16, .hottest = 647.1};

class SaturationCurve {
public:
  SaturationCurve(Saturation saturation, const Liquid& liquid, const Gas& vapour)
      : given_(validated(std::move(saturation))), gas_constant_(vapour.gas_constant()),
        latent_slope_(vapour.specific_heat() - liquid.specific_heat) {
    if (vapour.density >= liquid.density) {
      throw InvalidInput(detail::message("the vapour's density is ", vapour.density,
                                         "; it must be below the liquid's, ", liquid.density));
    }
    rise(given_.temperature);
  }

  /// Throws for a value that no curve can have.
  static Saturation validated(Saturation saturation) {
    detail::require_positive("the latent heat", saturation.latent_heat);
    detail::require_positive("the saturation temperature", saturation.temperature);
    detail::require_positive("the saturation pressure", saturation.pressure);
    detail::require_within("the saturation temperature", saturation.temperature, saturation.coldest,
                           saturation.hottest);
    return saturation;
  }

  const Saturation& given() const { return given_; }

  double latent_heat(double temperature) const {
    return given_.latent_heat + latent_slope_ * (temperature - given_.temperature);
  }

  double pressure(double temperature) const {
    if (given_.curve) {
      return given_.curve(temperature);
    }
    return given_.pressure * std::exp((latent_heat(0) * (1 / given_.temperature - 1 / temperature) +
                                       latent_slope_ * std::log(temperature / given_.temperature)) /
                                      gas_constant_);
  }

  /// d log P / d log T. It throws where the curve does not rise.
  double rise(double temperature) const {
    // The cube root of the round-off is the best step for a central difference.
    constexpr double step = 6e-6;
    const double slope =
        given_.curve
            ? std::log(pressure(temperature * (1 + step)) / pressure(temperature * (1 - step))) /
                  (2 * step)
            : latent_heat(temperature) / (gas_constant_ * temperature);
    if (!std::isfinite(slope) || slope <= 0 || latent_heat(temperature) <= 0) {
      throw InvalidInput(detail::message(
          "at the temperature ", temperature, " the saturation curve's d log P / d log T is ",
          slope, " and the latent heat ", latent_heat(temperature), "; both must be positive"));
    }
    return slope;
  }

  void require_in_range(double temperature) const {
    if (std::isnan(temperature) || temperature < given_.coldest || temperature > given_.hottest) {
      throw SimulationError(detail::message("the interface's temperature is ", temperature,
                                            "; the saturation curve holds from ", given_.coldest,
                                            " to ", given_.hottest));
    }
  }

  /// It throws if the pressure is beyond the curve's range.
  double temperature(double vapour_pressure) const {
    // Newton's method on 1 / T, in which log P is nearly linear.
    double t = given_.temperature;
    for (int iteration = 0; iteration < 100 && vapour_pressure > 0; ++iteration) {
      const double change = std::log(vapour_pressure / pressure(t)) / rise(t);
      const double next = detail::clamped(t / (1 - detail::clamped(change, -0.1, 0.1)),
                                          given_.coldest, given_.hottest);
      if (std::abs(change) < 1e-13) {
        return next;
      }
      if (std::exchange(t, next) == next) {
        break;
      }
    }
    throw SimulationError(detail::message("the vapour's pressure is ", vapour_pressure,
                                          ", which the saturation curve does not reach ",
                                          "within its range of temperatures, from ", given_.coldest,
                                          " to ", given_.hottest));
  }

private:
  Saturation given_;
  double gas_constant_;
  double latent_slope_;
};

} // namespace meniscus
