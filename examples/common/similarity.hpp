#pragma once

// The similarity solutions of boiling water, for the drivers and the tests. Each interface is at
// 2 b sqrt(alpha t), and each profile is the share of the superheat that is left.

#include <meniscus/physics/saturation.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

namespace examples {

inline double diffusivity(const meniscus::Liquid& liquid) {
  return liquid.conductivity(0) / (liquid.density * liquid.specific_heat);
}

class Similarity {
public:
  /// A hot wall heats a layer of vapour under saturated liquid.
  static Similarity stefan(double superheat) {
    const meniscus::Gas& vapour = meniscus::steam;
    const double b = root([](double x) { return x * std::exp(x * x) * std::erf(x); },
                          vapour.specific_heat() * superheat / (latent_heat() * root_pi), 5);
    return {b, vapour.conductivity(0) / (vapour.density * vapour.specific_heat()),
            [=](double ratio) { return std::max(1 - std::erf(b * ratio) / std::erf(b), 0.0); }};
  }

  /// Saturated vapour on a wall pushes superheated liquid away.
  static Similarity sucking(double superheat) {
    const meniscus::Liquid& liquid = meniscus::boiling_water;
    const double z = root([](double x) { return x * std::exp(x * x) * std::erfc(x); },
                          liquid.specific_heat * superheat / (latent_heat() * root_pi), 20);
    const double b = z / density_ratio();
    return {b, diffusivity(liquid), [=](double ratio) {
              return std::max(1 - std::erfc(b * (ratio - 1) + z) / std::erfc(z), 0.0);
            }};
  }

  /// A sphere in superheated liquid (Scriven, Chem. Eng. Sci. 10, 1959).
  static Similarity scriven(double superheat) {
    const double jakob = superheat / superheat_per_jakob();
    const double b = root([](double x) { return tail(x, 0); }, jakob, 10 * jakob + 10);
    return {b, diffusivity(meniscus::boiling_water), [=, whole = tail(b, 0)](double ratio) {
              return ratio > 1 ? 1 - tail(b, 1 - 1 / ratio) / whole : 0;
            }};
  }

  /// The vapour's over the liquid's.
  static double density_ratio() {
    return meniscus::steam.density / meniscus::boiling_water.density;
  }

  static double superheat_per_jakob() {
    return density_ratio() * latent_heat() / meniscus::boiling_water.specific_heat;
  }

  double place(double time) const { return 2 * b_ * std::sqrt(diffusivity_ * time); }
  double time(double place) const { return place * place / (4 * b_ * b_ * diffusivity_); }

  /// The liquid's, when the interface is there.
  double speed(double place) const { return (1 - density_ratio()) * place / (2 * time(place)); }

  /// At that multiple of the interface's distance.
  double profile(double ratio) const { return profile_(ratio); }

private:
  static constexpr double root_pi = 1 / std::numbers::inv_sqrtpi;

  Similarity(double b, double diffusivity, std::function<double(double)> profile)
      : b_(b), diffusivity_(diffusivity), profile_(std::move(profile)) {}

  static double latent_heat() { return meniscus::water_and_steam.latent_heat; }

  /// Where a rising function has that value.
  static double root(const std::function<double(double)>& function, double value, double high) {
    double low = 0;
    for (int bit = 0; bit < 60; ++bit) {
      const double middle = (low + high) / 2;
      (function(middle) > value ? high : low) = middle;
    }
    return low;
  }

  /// Scriven's integral from `start` on, by Simpson's rule. Beyond 4 / b its integrand is nothing.
  static double tail(double b, double start) {
    constexpr int parts = 400;
    const double step = std::max(std::min(4 / b, 1 - 1e-9) - start, 0.0) / parts;
    double total = 0;
    for (int k = 0; k <= parts && step > 0; ++k) {
      const double x = start + k * step;
      total += (k % parts == 0 ? 1 : 2 + 2 * (k % 2)) *
               std::exp(-b * b * (std::pow(1 - x, -2) - 2 * (1 - density_ratio()) * x - 1));
    }
    return 2 * b * b * total * step / 3;
  }

  double b_;
  double diffusivity_;
  std::function<double(double)> profile_;
};

} // namespace examples
