#pragma once

// The shortest waves on an interface, which are two cells long, and the step that they allow.

#include <meniscus/core/vec.hpp>
#include <meniscus/grid/archive.hpp>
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

  /// The stable step under a sharp density. Where a level surface passes just beyond the liquid's
  /// centres, the faces across it have only the `lighter` fluid's density, and a ripple moves one
  /// layer of cells. With z the step times its viscous rate, the leapfrog then needs
  ///
  ///   (omega dt)^2 + 4 z / (1 + 2 theta z) < 4.
  double sharp_limit(int dimension, double lighter, double theta) const {
    // A pressure that alternates along so many axes drives this flux, in units of p / (rho h).
    const auto mobility = [&](int axes) {
      const double layer = 2 * axes + 2 * std::sqrt(axes * (axes + 1.0));
      return 1 / (spacing * (lighter + density / layer));
    };
    const double omega_squared =
        4 * surface_tension / square(spacing) * mobility(1) + weight * mobility(dimension - 1);
    const double rate = 12 * viscosity / (density * square(spacing));
    double dt = 2 / std::sqrt(omega_squared);
    for (int pass = 0; pass < 8 && std::isfinite(dt); ++pass) {
      // The viscous solve may err by 0.3, and a tenth of the bound is kept in hand.
      const double viscous = 1.3 * 4 * rate / (dt * (1 + 2 * theta * rate * dt));
      dt = std::sqrt(3.6 / (omega_squared + viscous));
    }
    return dt;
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

/// How many capillary limits a step takes. It falls at once to what the interface allows, and rises
/// slowly, since a step that swung with the ripples would pump them up.
class CapillaryGain {
public:
  double value() const { return greater(value_, 1.0); }
  void follow(double allowed) { value_ = value_ > 0 ? lesser(allowed, value_ + rise) : allowed; }

  void keep(Archive& archive) {
    if (archive.version() >= 4) {
      archive("capillary_gain", value_);
    }
  }

private:
  static constexpr double rise = 0.005;
  /// It is zero before the first step.
  double value_ = 0;
};

} // namespace meniscus::detail
