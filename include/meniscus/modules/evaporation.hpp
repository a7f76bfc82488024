#pragma once

// Evaporation into a gas that does not condense, which is the flow's, and condensation from it. The
// vapour diffuses in that gas, and the interface has the temperature at which its vapour pressure
// and its heat both balance. A mole of vapour has the inertia, the heat capacity and the
// conductivity of a mole of the other gas.

#include <meniscus/modules/detail/evaporating_flow.hpp>
#include <meniscus/physics/phase_change/humid_interface.hpp>
#include <meniscus/physics/pressure/gas_ledger.hpp>

#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace meniscus {

struct EvaporationOptions {
  Saturation saturation = water_and_steam;
  /// Only its gas constant and its specific heat count.
  Gas vapour = steam;
  /// Of the vapour in the other gas. That of water in air at room temperature is the default.
  double diffusivity = 2.5e-5;
  /// The vapour's partial pressure over the gas's: at the start, and in what lies beyond open
  /// sides.
  SpaceTimeValue mole_fraction{};
};

template <GridPolicy G> class Evaporation final : public detail::EvaporatingFlow<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Base = detail::EvaporatingFlow<G>;
  using Base::parts;

public:
  [[gnu::cold, gnu::noinline]] Evaporation(const G& grid, EvaporationOptions options)
      : Base(grid), options_(validated(std::move(options))),
        vapour_(std::make_unique<detail::VapourDiffusion<G>>(grid, options_.diffusivity,
                                                             options_.mole_fraction)) {}

  /// It means something in the cells that hold gas.
  const CellField<G>& mole_fraction() const { return vapour_->fraction(); }

  /// The two masses of a region, by its place in the flow's `regions()`.
  double dry_mass(int region) const { return dry_.records()[region].mass; }
  double vapour_mass(int region) const {
    return mass_ratio_ * (parts().exchange.regions[region].mass - dry_mass(region));
  }

  void start(const FlowState<G>& state) override {
    if (!state.compressible) {
      throw InvalidInput("the gas is incompressible; evaporation into it needs LowMach");
    }
    mass_ratio_ = state.gas.gas_constant() / options_.vapour.gas_constant();
    liquid_density_ = state.liquid.density;
    interface_.emplace(state.grid,
                       SaturationCurve(options_.saturation, state.liquid, options_.vapour),
                       mass_ratio_, liquid_density_, *parts().regions);
    const double temperature = options_.saturation.temperature;
    enthalpy_offset_ =
        options_.saturation.latent_heat -
        (state.gas.specific_heat() / mass_ratio_ - state.liquid.specific_heat) * temperature;
    measure_dry_gas(state.fraction);
    std::vector<RegionGas> bodies;
    bodies.reserve(sums_.size());
    for (const Point<2>& sums : sums_) {
      bodies.push_back({sums[0], 1, 1});
    }
    dry_.restart(bodies);
    all_vapour_ = all_vapour();
  }

  /// Holds each region's dry gas, which no flux of the vapour quite does.
  void transport(const FlowState<G>& state) override {
    const GasSurroundings<G> gas{state.fraction, *parts().regions, nullptr, parts().openings};
    measure_dry_gas(state.fraction);
    dry_.inherit(gas, false);
    dry_.settle_masses(gas, [&](int region) { return sums_[region][0]; });
    gas.regions.for_each_cell([&, x = vapour_->fraction().view()](Cell<D> c, int region) {
      const double excess = sums_[region][0] - dry_mass(region);
      // Whichever gas there is too much of shrinks in proportion.
      const double share =
          excess / (excess > 0 ? sums_[region][0] : detail::greater(sums_[region][1], -excess));
      x[c] += static_cast<T>(excess == 0 ? 0 : share * (excess > 0 ? 1 - x[c] : x[c]));
    });
    for (auto& record : dry_.records()) {
      record.pressure = record.temperature = 1;
    }
    parts().heat.owe(interface_->owed_heat());
    const double before = std::exchange(all_vapour_, all_vapour());
    parts().heat.let_out(enthalpy_offset_ * (before + last_gain_ - all_vapour_));
  }

  std::vector<ModuleInput> inputs() const override {
    std::vector<ModuleInput> all;
    for (int side = 0; side < 2 * D; ++side) {
      if (this->grid().sides()(side / 2, both_ends[side % 2]).is_open()) {
        all.push_back({options_.mole_fraction, side / 2, both_ends[side % 2]});
      }
    }
    return all;
  }

  void keep(Archive& archive) override {
    Base::keep(archive);
    archive.part("vapour", *vapour_);
    archive.part("dry_gas", dry_);
    archive("all_vapour", all_vapour_);
  }

  std::vector<NamedField<G>> fields() const override {
    return {{"mass_flux", &this->mass_flux()}, {"vapour", &mole_fraction()}};
  }

  std::vector<Diagnostic> diagnostics() const override {
    std::vector<Diagnostic> all{{"evaporated_mass", this->evaporated()}};
    for (int region = 0; region < parts().regions->count(); ++region) {
      all.push_back({"vapour_mass", vapour_mass(region), parts().regions->ids()[region]});
    }
    return all;
  }

private:
  static EvaporationOptions validated(EvaporationOptions options) {
    detail::require_positive("the vapour's diffusivity", options.diffusivity);
    detail::validate(options.vapour, options.saturation.temperature);
    options.saturation = SaturationCurve::validated(std::move(options.saturation));
    return options;
  }

  bool holds_temperature() const override { return false; }
  double latent_energy() const override { return enthalpy_offset_ * all_vapour_; }
  double mass(int region) const override { return dry_mass(region) + vapour_mass(region); }
  double temperature_at(Cell<D> cell) const override { return parts().heat.temperature()[cell]; }
  std::span<const double> rates() const override { return interface_->rates(); }
  double swelling(std::size_t cut) const override { return interface_->swelling(cut); }

  double all_vapour() const {
    double total = 0;
    for (int region = 0; region < parts().regions->count(); ++region) {
      total += vapour_mass(region);
    }
    return total;
  }

  /// The moles of dry gas and of vapour that each region's fields hold, as masses of the dry gas.
  void measure_dry_gas(const CellField<G>& fraction) {
    parts().regions->integrate(sums_, [&](Cell<D> c, int /*region*/) {
      const double x = mole_fraction()[c];
      return double{fraction[c]} * parts().matter->density[c] * Point<2>{1 - x, x};
    });
  }

  void hold(const detail::HeatLevel<G>& level) override {
    interface_->hold(level, this->mass_flux(), parts().heat.conduction().system());
    vapour_->assemble(level, level.gas_velocity, parts().matter->density);
  }

  void release(const detail::HeatLevel<G>& level) override {
    interface_->release(level, parts().matter->density, parts().heat.conduction().system(),
                        *vapour_, parts().exchange);
    this->set_jump(level);
  }

  double respond(const StepTimes& step) override {
    interface_->respond(this->cuts(), parts().exchange, step.dt);
    last_gain_ = mass_ratio_ * parts().exchange.gain(step.dt);
    return this->set_recession(last_gain_, liquid_density_);
  }

  void carry(const detail::HeatMove<G>& move, double time) override { vapour_->carry(move, time); }

  EvaporationOptions options_;
  std::unique_ptr<detail::VapourDiffusion<G>> vapour_;
  std::optional<detail::HumidInterface<G>> interface_;
  /// Only its masses count.
  GasLedger dry_;
  std::vector<Point<2>> sums_;
  /// The vapour's molar mass over the other gas's.
  double mass_ratio_ = 1;
  double liquid_density_ = 0;
  /// The vapour's enthalpy per mass beyond that of as many moles of the other gas.
  double enthalpy_offset_ = 0;
  double all_vapour_ = 0;
  double last_gain_ = 0;
};

} // namespace meniscus
