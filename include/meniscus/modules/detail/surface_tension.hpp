#pragma once

#include <meniscus/modules/module.hpp>
#include <meniscus/physics/forces.hpp>
#include <meniscus/physics/pressure/open_sides.hpp>
#include <meniscus/physics/pressure/outlet_tension.hpp>

#include <optional>

namespace meniscus::detail {

/// The force of a uniform surface tension.
template <GridPolicy G> class SurfaceTension final : public Module<G> {
public:
  /// Each kick sets `laplace` to what the gas has beyond the pressure of each open face.
  [[gnu::cold]] SurfaceTension(const G& grid, std::span<double> laplace)
      : Module<G>("surface_tension"), laplace_(laplace) {
    if (pressure_rule(grid) != HaloRule{}) {
      outlets_.emplace(grid);
    }
  }

  [[gnu::cold]] void kick(const FlowState<G>& state, const Kick<G>& kick) override {
    const auto& [sigma, indicator, curvature] = kick.capillarity;
    if (sigma > 0) {
      add_capillary_force(state.grid, state.fraction, indicator, curvature, kick.inverse_density,
                          sigma * state.step.kick, kick.scratch_list, kick.velocity);
    }
    if (sigma > 0 && outlets_) {
      outlets_->add(kick.capillarity, state.fraction, kick.inverse_density, state.outside,
                    state.step.kick, kick.velocity, kick.side_pressure, laplace_);
    }
  }

private:
  std::span<double> laplace_;
  std::optional<OutletTension<G>> outlets_;
};

} // namespace meniscus::detail
