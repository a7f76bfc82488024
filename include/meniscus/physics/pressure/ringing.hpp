#pragma once

// The step resolves a bubble's oscillation of volume while it lasts, and grows once it has died.

#include <meniscus/physics/pressure/gas_ledger.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace meniscus {

struct RingingOptions {
  double steps_per_period = 40;
  /// The relative amplitude of volume below which an oscillation need not be resolved.
  double negligible_amplitude = 1e-4;
};

namespace detail {

/// The weights of Newmark's scheme, in which the pressure of a kick of length tau is
/// P + tau (ahead dP/dt - behind dP/dt_old). Damping 0 is centred; damping 1 is backward Euler.
template <std::floating_point T> struct PressureWeights {
  explicit PressureWeights(T damping)
      : ahead(square(1 + damping) / 4), behind(square(1 - damping) / 4) {}

  T ahead;
  T behind;
};

template <GridPolicy G> class Ringing {
  static constexpr int D = G::dimension;

public:
  Ringing(const G& grid, const Liquid& liquid, const Gas& gas, const RingingOptions& options)
      : options_(options), liquid_density_(liquid.density), gamma_(gas.gamma),
        spacing_(smallest_spacing(grid)), space_(D + static_cast<int>(grid.geometry(0))),
        box_volume_(fluid_volume(grid)) {
    require_within("the steps per period of ringing", options.steps_per_period, 15, 1e6);
    require_positive("the negligible amplitude of ringing", options.negligible_amplitude);
  }

  /// Estimates each region's frequency from above: Minnaert's, raised when little liquid moves.
  [[gnu::cold]] void update(const GasSurroundings<G>& around, const GasLedger& ledger,
                            bool can_ring, bool at_start) {
    const GasRegions<G>& regions = around.regions;
    double liquid_volume = box_volume_;
    for (const double volume : regions.volumes()) {
      liquid_volume -= volume;
    }
    frequency_.resize(regions.count());
    limit_ = {};
    for (int region = 0; region < regions.count(); ++region) {
      const RegionRecord& gas = ledger.records()[region];
      const double volume = regions.volumes()[region];
      constexpr double unit_ball[] = {2, std::numbers::pi, 4 * std::numbers::pi / 3};
      const double radius = std::pow(volume / unit_ball[space_ - 1], 1.0 / space_);
      const double inertia =
          liquid_density_ * std::clamp(liquid_volume / volume, 0.0, 1.0) + gas.mass / volume;
      frequency_[region] = std::sqrt(space_ * gamma_ * gas.pressure / inertia) / radius;
      // The grid does not resolve the flow round a smaller bubble, so its ringing is damped
      // instead.
      if (can_ring && !around.openings.pressure(region) && (radius > 2.5 * spacing_ || at_start)) {
        const double resolving =
            2 * std::numbers::pi / (options_.steps_per_period * frequency_[region]);
        // A flow's own changes of pressure, and the grid's errors in them, keep a faint ringing up.
        // By default it is let go while the wall moves at under a twentieth of the flow's speed.
        const double negligible = options_.negligible_amplitude *
                                  (1 + 1000 * around.speed / (frequency_[region] * radius));
        const double slack = at_start ? 1 : std::max(1.0, std::sqrt(negligible / gas.ringing));
        limit_ = stricter(limit_, {resolving * slack, "ringing"});
      }
      // A speck may collapse within one step rather than hold up the whole run.
      if (radius > 0.1 * spacing_) {
        limit_ = stricter(limit_, {0.05 / std::abs(gas.expansion), "dilatation"});
      }
    }
  }

  /// Takes note of the rate at which the region's volume changes in this step.
  void observe(int region, double expansion, const StepTimes& step, RegionRecord& gas) const {
    const double amplitude =
        std::abs(expansion - gas.expansion) / (step.kick * square(frequency_[region]));
    // The envelope bridges the moments at which the acceleration passes through zero.
    gas.ringing = std::max(amplitude, gas.ringing * std::exp(-0.05 * frequency_[region] * step.dt));
    gas.expansion = expansion;
  }

  /// None for an oscillation that the step resolves, and full for one that it steps over.
  double damping(int region, double dt) const {
    return std::clamp((frequency_[region] * dt - 0.5) / 1.5, 0.0, 1.0);
  }

  StepLimit step_limit() const { return limit_; }
  void keep(Archive& archive) { archive("frequency", frequency_); }

private:
  RingingOptions options_;
  double liquid_density_;
  double gamma_;
  double spacing_;
  /// The dimensions of the space that the grid stands for.
  int space_;
  double box_volume_;
  std::vector<double> frequency_;
  StepLimit limit_;
};

} // namespace detail
} // namespace meniscus
