#pragma once

// What the flow tells an interface about its shortest waves, which are two cells long.

#include <meniscus/core/vec.hpp>
#include <meniscus/interface/interface.hpp>

#include <cmath>
#include <numbers>

namespace meniscus::detail {

/// The sums over both fluids, and what else sets a ripple's rates.
struct RippleScales {
  double spacing;
  double density;
  double viscosity;
  double surface_tension;
  /// The difference of the densities times the greatest acceleration.
  double weight;

  double capillary_limit() const {
    return std::sqrt(density / 2 * spacing * spacing * spacing /
                     (std::numbers::pi * surface_tension));
  }

  /// The step over the time in which surface tension flattens a ripple: against inertia, or else
  /// against viscosity.
  double capillary_steps(double dt) const {
    return surface_tension > 0
               ? dt / greater(capillary_limit(), drag() / (surface_tension * square(wavenumber())))
               : 0;
  }

  Ripples ripples(double dt, double crossing_rate) const {
    Ripples found;
    if (weight > 0) {
      const double time =
          greater(std::sqrt(density * spacing / weight) / std::numbers::pi, drag() / weight);
      found.gravity_steps = greater(dt / time - capillary_steps(dt), 0.0);
    }
    if (surface_tension > 0) {
      found.ohnesorge = viscosity / std::sqrt(2 * density * surface_tension * spacing);
      found.capillary_courant = crossing_rate * capillary_limit();
    }
    return found;
  }

private:
  double wavenumber() const { return std::numbers::pi / spacing; }
  double drag() const { return 2 * viscosity * wavenumber(); }
};

} // namespace meniscus::detail
