#pragma once

// Boiling and condensation between the liquid and its vapour, which is the flow's gas. The
// interface of region j is at T_sat(P_j), and the mass flux is the heat that arrives over the
// latent heat.

#include <meniscus/modules/detail/evaporating_flow.hpp>
#include <meniscus/physics/phase_change/nucleation.hpp>
#include <meniscus/physics/phase_change/saturated_interface.hpp>
#include <meniscus/physics/pressure/open_sides.hpp>

#include <optional>
#include <utility>
#include <vector>

namespace meniscus {

template <GridPolicy G> class PhaseChange final : public detail::EvaporatingFlow<G> {
  static constexpr int D = G::dimension;
  using Base = detail::EvaporatingFlow<G>;
  using Base::parts;

public:
  [[gnu::cold, gnu::noinline]] PhaseChange(const G& grid, Saturation saturation,
                                           const std::vector<NucleationSite<D>>& sites = {})
      : Base(grid), saturation_(SaturationCurve::validated(std::move(saturation))),
        nucleation_(grid, sites) {}

  /// The mass that the nucleation sites have taken from the box: a seed's vapour replaces liquid.
  double displaced() const { return displaced_; }

  void start(const FlowState<G>& state) override {
    if (!state.compressible && detail::pressure_rule(state.grid) == HaloRule{}) {
      throw InvalidInput(
          "the fluids are incompressible and the box is closed, so nothing can change "
          "its phase; give it an outflow or a pressure side, or use LowMach");
    }
    interface_.emplace(state.grid, SaturationCurve(saturation_, state.liquid, state.gas),
                       state.liquid, state.gas, parts().regions);
    liquid_density_ = state.liquid.density;
    enthalpy_offset_ = interface_->curve().latent_heat(0);
  }

  void properties(const FlowState<G>& /*state*/, FlowProperties<G>& properties) override {
    surface_tension_ = properties.surface_tension;
  }

  /// A region that has left the grid has condensed. The liquid takes its heat, and in the next step
  /// its mass.
  void transport(const FlowState<G>& state) override {
    if (const double mass = parts().exchange.vanished; mass > 0) {
      parts().heat.warm_liquid(mass * saturation_.latent_heat, state.fraction);
    }
  }

  void keep(Archive& archive) override {
    Base::keep(archive);
    archive("displaced", displaced_);
  }

  std::vector<NamedField<G>> fields() const override { return {{"mass_flux", &this->mass_flux()}}; }

  std::vector<Diagnostic> diagnostics() const override {
    return {{"evaporated_mass", this->evaporated()}, {"displaced_mass", displaced_}};
  }

private:
  bool holds_temperature() const override { return true; }
  double mass(int region) const override { return parts().exchange.regions[region].mass; }
  double enthalpy_offset() const override { return enthalpy_offset_; }
  double temperature_at(Cell<D> cell) const override {
    return interface_->vapour_at(cell).temperature;
  }
  std::span<const double> rates() const override { return interface_->rates(); }

  double swelling(std::size_t cut) const override {
    return interface_->vapour_at(this->cuts()[cut].cell[detail::gas_phase]).swelling;
  }

  void hold(const detail::HeatLevel<G>& level) override {
    interface_->hold(level, parts().exchange, parts().heat.conduction());
  }

  void release(const detail::HeatLevel<G>& level) override {
    interface_->release(level, parts().heat.conduction().system(), parts().exchange);
    this->set_jump(level);
  }

  void constrain(const StepTimes& step, CellField<G>& rhs) override {
    Base::constrain(step, rhs);
    interface_->deposit(1 / step.kick, rhs);
  }

  double respond(const StepTimes& step) override {
    PhaseExchange& exchange = parts().exchange;
    if (parts().regions != nullptr) {
      parts().heat.correct_rate(
          interface_->respond(exchange, step.dt, parts().heat.conduction().system()), step);
    }
    return this->set_recession(exchange.gain(step.dt) - std::exchange(exchange.vanished, 0),
                               liquid_density_);
  }

  std::span<const Cell<D>>
  nucleate(const FlowState<G>& state, const detail::FunctionRef<double(Cell<D>)>& pressure,
           const detail::FunctionRef<void(const Shape<D>&)>& add_gas) override {
    const auto saturated = [&](double at) {
      return state.compressible ? interface_->curve().temperature(at) : saturation_.temperature;
    };
    RegionGas& seeds = parts().exchange.seeds;
    seeds = {};
    return nucleation_.check(
        state.fraction, pressure,
        // A jolt may put the liquid under tension for a step, and no vapour has that pressure.
        [&](Cell<D> cell, double at) {
          return at > 0 ? (*state.temperature)[cell] - saturated(at) : 0;
        },
        [&](const auto& seed, double around) {
          const int curved = D - 1 + static_cast<int>(state.grid.geometry(0));
          seeds.pressure = around + curved * surface_tension_ / seed.radius;
          seeds.temperature = saturated(seeds.pressure);
          const double density =
              state.compressible ? seeds.pressure / (state.gas.gas_constant() * seeds.temperature)
                                 : state.gas.density;
          seeds.mass += density * seed.volume;
          displaced_ += (liquid_density_ - density) * seed.volume;
          add_gas(Ball<D>{seed.place, seed.radius});
        });
  }

  Saturation saturation_;
  detail::Nucleation<G> nucleation_;
  std::optional<detail::SaturatedInterface<G>> interface_;
  double liquid_density_ = 0;
  double surface_tension_ = 0;
  double enthalpy_offset_ = 0;
  double displaced_ = 0;
};

} // namespace meniscus
