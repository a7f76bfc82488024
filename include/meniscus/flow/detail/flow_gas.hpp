#pragma once

// The gas of a flow: its pressure model, its regions, its heat, and what crosses the open sides.
// This is the one place that asks whether the model is compressible.

#include <meniscus/flow/detail/crossings.hpp>
#include <meniscus/flow/detail/initial_state.hpp>
#include <meniscus/modules/detail/heat.hpp>
#include <meniscus/physics/pressure/open_sides.hpp>

#include <optional>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G, PressureModel<G> Model> class FlowGas {
  static constexpr int D = G::dimension;

public:
  /// The fraction and the sides outlive it.
  template <std::copyable Options>
  [[gnu::cold]] FlowGas(const G& grid, const Options& options, const InitialState<G>& initial,
                        const CellField<G>& fraction, OpenSides<G>& open, MassTransfer<G>* transfer)
      : grid_(grid), open_(open), transfer_(transfer),
        ambient_{options.gas.density, options.pressure, options.temperature},
        model_(grid, options.liquid, options.gas, options.model),
        crossings_(grid, options.liquid.density) {
    require_fit_for_transfer(options.stepping);
    if (needs_energy_equation(initial, options.heat_source)) {
      heat_.emplace(grid, options, Model::compressible, transfer)
          .set_temperature(fraction, initial.temperature(fraction));
    }
    if (has_regions()) {
      regions_.emplace(grid).restart(initial.seeds(), static_cast<int>(initial.bodies().size()),
                                     fraction);
    }
    start(initial.bodies(), fraction);
    if (transfer != nullptr) {
      exchange_.condenses = transfer->holds_temperature();
      transfer->attach({*heat_, Model::compressible ? regions() : nullptr, matter(),
                        crossings_.openings(), exchange_});
    }
  }

  const Model& model() const { return model_; }
  Heat<G>* heat() { return heat_ ? &*heat_ : nullptr; }
  const Heat<G>* heat() const { return heat_ ? &*heat_ : nullptr; }
  const GasRegions<G>* regions() const { return regions_ ? &*regions_ : nullptr; }
  Crossings<G>& crossings() { return crossings_; }
  const Crossings<G>& crossings() const { return crossings_; }

  RegionGas region(int number) const
    requires Model::compressible
  {
    RegionGas gas = model_.region(number);
    gas.mass = transfer_ != nullptr ? transfer_->mass(number) : gas.mass;
    return gas;
  }

  /// What the projection's pressure counts from.
  double reference_pressure() const {
    if constexpr (Model::compressible) {
      return model_.reference_pressure();
    } else {
      return ambient_.pressure;
    }
  }

  const GasMatter<G>* matter() const {
    if constexpr (Model::compressible) {
      return &model_.matter();
    } else {
      return nullptr;
    }
  }

  const CellField<G>* density() const { return matter() != nullptr ? &matter()->density : nullptr; }

  bool liquid_dilates() const {
    if constexpr (Model::compressible) {
      return model_.liquid_dilates();
    } else {
      return false;
    }
  }

  /// For each pocket, a positive number if something in it can change its volume.
  std::span<const double> dilatable() const { return dilatable_; }

  void find_dilatable() {
    dilatable_.assign(grid_.solids().pocket_count(),
                      liquid_dilates() || transfer_ != nullptr ? 1 : 0);
    if (Model::compressible) {
      regions_.value().mark_pockets(dilatable_);
    }
  }

  StepLimit step_limit() const {
    if constexpr (Model::compressible) {
      return model_.step_limit();
    } else {
      return {};
    }
  }

  [[gnu::cold]] void start(std::span<const RegionGas> bodies, const CellField<G>& fraction) {
    if constexpr (Model::compressible) {
      find_held_regions(fraction, 0);
      model_.start(surroundings(fraction), bodies, ambient_.pressure);
      describe();
      if (heat_) {
        heat_->publish(0);
      }
    }
  }

  /// Takes from a change of the pressure what would push on a bubble as a whole.
  [[gnu::cold]] void balance(const CellField<G>& fraction, CellField<G>& change) {
    if constexpr (Model::compressible) {
      regions_.value().integrate(pushes_, [&](Cell<D> cell, int /*region*/) {
        return double{fraction[cell]} * Point<2>{change[cell], fraction[cell]};
      });
      regions_.value().for_each_cell([&](Cell<D> cell, int region) {
        change[cell] -= static_cast<typename G::Scalar>(fraction[cell] * pushes_[region][0] /
                                                        pushes_[region][1]);
      });
    }
  }

  /// Adds the gas's dilatation to the projection.
  void constrain(const CellField<G>& fraction, const Capillarity<G>& capillarity,
                 const StepTimes& step, CellField<G>& rhs, EllipticProblem<G>& problem) {
    if constexpr (Model::compressible) {
      find_held_regions(fraction, step.time + step.dt);
      model_.constrain(surroundings(fraction), capillarity, step, rhs, problem);
    }
  }

  /// Returns the volume that the liquid gains.
  double respond(const CellField<G>& fraction, const StepTimes& step, const CellField<G>& pressure,
                 const FaceField<G>& velocity) {
    if constexpr (Model::compressible) {
      return model_.respond(surroundings(fraction), step, pressure, velocity);
    } else {
      return 0;
    }
  }

  /// Once the interface and the heat have moved.
  [[gnu::cold]] void follow(const CellField<G>& fraction, const StepTimes& step,
                            const CellField<G>& pressure, const FaceField<G>& velocity,
                            double speed, std::span<const Cell<D>> seeded) {
    if (exchange_.condenses) {
      regions_.value().forget_fainter(fraction, MassTransfer<G>::condensed);
    }
    regions_.value().update(fraction,
                            exchange_.seeds.mass > 0 ? std::optional(seeded) : std::nullopt);
    if constexpr (Model::compressible) {
      find_held_regions(fraction, step.time + step.dt);
      if (grid_.has_open_side()) {
        crossings_.find_leaks(*regions_, [&](const OpenFace<D>& open) {
          return RegionGas{0, reference_pressure() + pressure[open.cell],
                           crossing_temperature(open, velocity, step.time + step.dt)};
        });
      }
      GasSurroundings<G> around = surroundings(fraction);
      around.speed = speed;
      model_.follow(around, step);
      describe();
    }
  }

  [[gnu::cold]] void settle_crossings(const CellField<G>& fraction, const StepTimes& step,
                                      const FaceField<G>& velocity) {
    if constexpr (Model::compressible) {
      crossings_.settle(
          fraction,
          [&](const OpenFace<D>& open) {
            const double own = heat_ ? heat_->gas().temperature[open.cell] : ambient_.temperature;
            return matter()->density[open.cell] * own /
                   crossing_temperature(open, velocity, step.time + step.dt / 2);
          },
          model_.escaped_mass());
    } else {
      crossings_.settle(fraction, [&](const OpenFace<D>& /*open*/) { return ambient_.density; },
                        {});
    }
  }

  [[gnu::cold]] void keep(Archive& archive, const CellField<G>& fraction) {
    archive.part("model", model_);
    archive.part("crossings", crossings_);
    if (heat_) {
      heat_->keep_with(archive, fraction);
    }
    if (regions_) {
      regions_->keep(archive, fraction);
    }
    describe();
  }

private:
  struct Ambient {
    double density;
    double pressure;
    double temperature;
  };

  /// Tells phase change the regions' states.
  void describe() {
    if constexpr (ExchangesMass<Model>) {
      if (transfer_ != nullptr) {
        model_.describe(exchange_);
      }
    }
  }

  bool has_regions() const {
    if constexpr (Model::compressible) {
      return true;
    } else {
      return model_.tracks_regions();
    }
  }

  void require_fit_for_transfer(const Stepping& stepping) const {
    bool fit = stepping.diffusion == Diffusion::implicit;
    if constexpr (Model::compressible) {
      fit = fit && ExchangesMass<Model> && model_.law() == GasLaw::with_heat;
    }
    if (transfer_ != nullptr && !fit) {
      throw InvalidInput("the flow has phase change; its model must be Incompressible, or LowMach "
                         "with GasLaw::with_heat, and its diffusion must be implicit");
    }
  }

  bool needs_energy_equation(const InitialState<G>& initial, const SpaceTimeValue& source) const {
    bool heated = !source.is_zero();
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        heated = heated || !grid_.sides()(axis, end).is_insulated();
      }
    }
    for (const Solid<D>& solid : grid_.solids().all()) {
      heated = heated || !solid.wall.is_insulated();
    }
    if constexpr (Model::compressible) {
      if (model_.law() == GasLaw::isentropic && (heated || initial.has_temperature_field())) {
        throw InvalidInput("the gas is isentropic, so the flow takes no heat source, wall "
                           "temperature, heat flux or temperature field; use GasLaw::with_heat");
      }
      return model_.law() == GasLaw::with_heat;
    } else {
      return heated || transfer_ != nullptr || !initial.is_isothermal();
    }
  }

  GasSurroundings<G> surroundings(const CellField<G>& fraction) {
    return {fraction,
            regions_.value(),
            heat_ ? &heat_->gas() : nullptr,
            crossings_.openings(),
            0,
            transfer_ != nullptr ? &exchange_ : nullptr};
  }

  void find_held_regions(const CellField<G>& fraction, double time) {
    if (grid_.has_open_side()) {
      crossings_.find_held(regions_.value(), fraction, open_.gas_pressures(time), time);
    }
  }

  /// The temperature of the gas that crosses an open face: the side's if it enters at one.
  double crossing_temperature(const OpenFace<D>& open, const FaceField<G>& velocity,
                              double time) const {
    if (!heat_) {
      return ambient_.temperature;
    }
    return heat_->sides().rule().is_odd(open.axis, open.end) &&
                   open.outward() * velocity[open.axis][open.face] < 0
               ? heat_->sides().value(open.axis, open.end, open.cell, time)
               : heat_->gas().temperature[open.cell];
  }

  G grid_;
  OpenSides<G>& open_;
  MassTransfer<G>* transfer_;
  PhaseExchange exchange_;
  Ambient ambient_;
  Model model_;
  std::optional<Heat<G>> heat_;
  std::optional<GasRegions<G>> regions_;
  Crossings<G> crossings_;
  std::vector<double> dilatable_;
  std::vector<Point<2>> pushes_;
};

} // namespace meniscus::detail
