#pragma once

// The energy equation, rho c_p DT/Dt = div(k grad T) + q + dP/dt, the last term in the gas alone.
//
// Conduction comes before the projection, which needs the gas's expansion; advection comes after
// it, between two halves of conduction's increment.

#include <meniscus/interface/common/wetting.hpp>
#include <meniscus/modules/detail/mass_transfer.hpp>
#include <meniscus/physics/heat/phase_heat.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class Heat final : public Module<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// `transfer` is null without phase change.
  template <std::copyable Options>
  [[gnu::cold]] Heat(const G& grid, const Options& options, bool compressible,
                     MassTransfer<G>* transfer)
      : Module<G>("heat"), grid_(grid), transfer_(transfer), stepping_(options.stepping),
        gas_specific_heat_(options.gas.specific_heat()), gamma_(options.gas.gamma),
        gas_density_(options.gas.density), pressure_(options.pressure), temperature_(grid),
        liquid_(grid), gas_(grid), middle_(grid), fraction_(grid),
        phases_{{grid, liquid_phase, options.liquid.density * options.liquid.specific_heat, liquid_,
                 is_held()},
                {grid, gas_phase,
                 compressible ? 0 : options.gas.density * options.gas.specific_heat(),
                 gas_.temperature, is_held()}},
        layers_(grid), geometry_(grid),
        conduction_(grid, options.liquid, options.gas, options.heat_source, options.temperature,
                    options.stepping.diffusion, {transfer != nullptr, is_held()}),
        accounts_(grid), mirror_(grid, false) {}

  Heat(Heat&&) = delete;

  /// That of the phase that fills most of each cell.
  const CellField<G>& temperature() const { return temperature_; }
  const CellField<G>& liquid_temperature() const { return liquid_; }
  const CellField<G>& heating() const { return conduction_.system().heating; }
  const ThermalSides<G>& sides() const { return conduction_.sides(); }
  Conduction<G>& conduction() { return conduction_; }
  GasHeat<G>& gas() { return gas_; }
  const GasHeat<G>& gas() const { return gas_; }

  /// Gives each phase the temperature of the cells that it fills most of.
  [[gnu::cold]] void set_temperature(const CellField<G>& fraction, const CellField<G>& own) {
    fraction_ = fraction;
    layers_.update(fraction, least_layers());
    liquid_ = gas_.temperature = temperature_ = own;
    publish(0);
    for (const int phase : both_phases) {
      phases_[phase].start(fraction, layers_, extremes_[phase]);
    }
  }

  /// One over the time in which conduction evens out neighbouring cells, before the first step.
  [[gnu::cold]] double first_rate(const FlowState<G>& state) {
    conduction_.set_properties(foresee(state), state.matter, gas_.temperature);
    return fastest_rate_ = conduction_.fastest_rate();
  }

  /// Finds the rate of conduction over the step, and with it the gas's expansion. It is called
  /// again if the step proves too long.
  [[gnu::cold]] void conduct(const FlowState<G>& state) {
    const HeatLevel<G> level = foresee(state);
    accounts_.open();
    conduction_.set_properties(level, state.matter, gas_.temperature);
    fastest_rate_ = stepping_.diffusion == Diffusion::implicit ? 0 : conduction_.fastest_rate();
    conduction_.add_sources(level, state.matter, gas_.shed, extremes_, accounts_);
    const auto f = geometry_.fraction().read();
    const auto rate = phases_[liquid_phase].rate().view();
    const auto gas_rate = phases_[gas_phase].rate().view();
    for_each(grid_.interior(), [=, carried = gas_.warming.view(),
                                half = static_cast<T>(state.step.dt / 2)](Cell<D> c) {
      rate[c] = pick(f[c] > T{0.5}, gas_rate[c], rate[c]);
      // The temperature that the gas in the middle of the step had at its start.
      carried[c] = greater(carried[c] - half * gas_rate[c], carried[c] / 2);
    });
    conduction_.assemble(level, phases_[liquid_phase].rate());
    if (transfer_ != nullptr) {
      transfer_->hold(level);
    }
    conduction_.solve();
    if (transfer_ != nullptr) {
      transfer_->release(level);
    }
    conduction_.conclude(level, accounts_);
    for_each(grid_.interior(), [=, change = conduction_.system().change.read()](Cell<D> c) {
      gas_rate[c] = rate[c] += change[c];
    });
    for (const int phase : both_phases) {
      layers_.extend(phase, phases_[phase].rate());
    }
    for (const auto& orphan : conduction_.orphans().all()) {
      phases_[orphan.phase].rate()[orphan.cell] =
          static_cast<T>(OrphanHeat<G>::rate(orphan, level, conduction_.system()));
    }
    measure_bend(state.step.dt);
    if (state.matter != nullptr) {
      conduction_.find_adiabatic_share();
      gas_.adiabatic_share = conduction_.adiabatic_share();
      layers_.extend(gas_phase, gas_.adiabatic_share);
      for (const auto& orphan : conduction_.orphans().all()) {
        if (orphan.phase == gas_phase) {
          gas_.adiabatic_share[orphan.cell] =
              static_cast<T>(OrphanHeat<G>::kept_share(orphan, state.step.dt));
        }
      }
      gas_.gain = conduction_.gas_gain(level, *state.matter, phases_[gas_phase].rate());
      for_each(grid_.interior(), [=, warming = gas_.warming.view()](Cell<D> c) {
        warming[c] = gas_rate[c] / warming[c];
      });
    }
  }

  /// Adds to the rate of conduction, before the transport. `change` is that of each cell's own
  /// phase.
  [[gnu::cold]] void correct_rate(const CellField<G>& change, const StepTimes& step) {
    conduction_.book_walls(
        accounts_, step.dt,
        [&](double /*wall*/, Cell<D> c) { return -conduction_.system().lead * change[c]; },
        step.time + step.dt / 2);
    for (const int phase : both_phases) {
      middle_ = change;
      layers_.extend(phase, middle_);
      for_each(grid_.interior(), [more = middle_.read(), rate = phases_[phase].rate().view(),
                                  t = gas_.temperature.read(), warming = gas_.warming.view(),
                                  in_gas = static_cast<T>(phase)](Cell<D> c) {
        rate[c] += more[c];
        warming[c] += in_gas * more[c] / t[c];
      });
    }
  }

  /// The next step conducts that heat per volume.
  [[gnu::cold]] void owe(const CellField<G>& heat) {
    for_each(grid_.interior(),
             [shed = gas_.shed.view(), more = heat.read()](Cell<D> c) { shed[c] += more[c]; });
  }

  /// On the faces, in the last step.
  const FaceField<G>& conductivity() const { return conduction_.system().conductivity; }

  void let_out(double heat) { accounts_.let_out(heat); }

  /// The next step spreads that heat evenly through the liquid.
  [[gnu::cold]] void warm_liquid(double heat, const CellField<G>& fraction) {
    const auto is_liquid = [f = fraction.read(), layer = layers_.layer().read()](Cell<D> c) {
      return layer[c] < 0 ? 1 - f[c] : 0;
    };
    const double volume = sum(grid_, grid_.interior(), [=, metric = grid_.metric()](Cell<D> c) {
      return metric.volume(c) * is_liquid(c);
    });
    for_each(grid_.interior(),
             [=, shed = gas_.shed.view(), each = static_cast<T>(volume > 0 ? heat / volume : 0)](
                 Cell<D> c) { shed[c] += each * is_liquid(c); });
  }

  [[gnu::cold]] void transport(const FlowState<G>& state) override {
    const StepTimes& step = state.step;
    layers_.update(state.fraction, least_layers());
    refused_ = 0;
    const auto at_interface = [&](Cell<D> cell) { return transfer_->temperature_at(cell); };
    const FunctionRef<double(Cell<D>)> saturated = at_interface;
    if (state.matter != nullptr) {
      gas_.shed.fill(0);
    }
    for (const int phase : both_phases) {
      const auto entering = [&](std::size_t item) {
        const OpenFace<D>& open = grid_.open_faces()[item];
        return Point<2>{phase_share(phase, state.outside[item]),
                        sides().rule().is_odd(open.axis, open.end)
                            ? sides().value(open.axis, open.end, open.cell, step.time + step.dt / 2)
                            : beside_open_[item]};
      };
      beside_open_.clear();
      for (const OpenFace<D>& open : grid_.open_faces()) {
        beside_open_.push_back(phases_[phase].temperature()[open.cell] +
                               step.dt / 2 * phases_[phase].rate()[open.cell]);
      }
      const HeatMove<G> move{phase == liquid_phase ? *state.liquid_velocity
                                                   : gas_velocity(state.velocity),
                             step.dt,
                             fraction_,
                             geometry_.fraction(),
                             state.fraction,
                             layers_,
                             temperature_,
                             gas_.warming,
                             entering,
                             transfer_ != nullptr ? &saturated : nullptr};
      refused_ += phases_[phase].advance(move, conduction_.system(),
                                         phase == liquid_phase ? &conduction_.solids() : nullptr);
      if (transfer_ != nullptr && phase == gas_phase) {
        transfer_->carry(move, step.time + step.dt / 2);
      }
    }
    fraction_ = state.fraction;
    level_traces(state.matter);
  }

  /// Ends the step, once a pressure model has corrected the gas's temperature. The volumes are
  /// those that have left by each open face.
  [[gnu::cold]] void finish(const StepTimes& step, const GasMatter<G>* matter,
                            std::span<const double> liquid_out, std::span<const double> gas_out) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const double enthalpy =
          matter == nullptr
              ? gas_density_ * enthalpy_offset()
              : matter->density[open.cell] *
                    (gas_specific_heat_ * gas_.temperature[open.cell] + enthalpy_offset());
      // The liquid that a compressible gas pushes out takes that work with it.
      accounts_.side(open.axis, open.end) -=
          (matter != nullptr ? pressure_ * liquid_out[item] : 0) +
          phases_[liquid_phase].heat_out(item, liquid_out[item]) +
          phases_[gas_phase].heat_out(item, gas_out[item]) + enthalpy * gas_out[item];
      ++item;
    }
    accounts_.close(refused_, step.dt);
    publish(step.time + step.dt);
  }

  /// Makes each cell's temperature that of its own phase.
  [[gnu::cold]] void publish(double time) {
    const Point<4> extremes =
        maximum(grid_, grid_.interior(),
                [f = fraction_.read(), liquid = liquid_.read(), gas = gas_.temperature.read(),
                 layer = layers_.layer().read(), own = temperature_.view()](Cell<D> c) {
                  const T t = own[c] = pick(f[c] > T{0.5}, gas[c], liquid[c]);
                  const bool orphan = PhaseLayers<G>::holds_orphan(layer[c], f[c]);
                  const T other = pick(orphan, liquid[c] + gas[c] - t, t);
                  const bool wet = (int{orphan} | int{f[c] <= T{0.5}}) != 0;
                  constexpr T most = std::numeric_limits<T>::max();
                  return Vec<T, 4>{t <= most ? -lesser(t, other) : 0, greater(t, other),
                                   pick(wet, -liquid[c], -most), pick(wet, liquid[c], 0)};
                });
    if (!(extremes[0] < 0)) {
      const auto cell = find_cell(grid_.interior(), [&](Cell<D> c) {
        return !(temperature_[c] > 0) || std::isinf(temperature_[c]);
      });
      throw SimulationError(cell ? message("the temperature is ", temperature_[*cell], " in cell ",
                                           global_index(grid_, *cell))
                                 : "the temperature is not positive");
    }
    extremes_[gas_phase].admit({-extremes[0], extremes[1]});
    extremes_[liquid_phase].admit({-extremes[2], extremes[3]});
    set_inert_solids(time);
    fill_halo(grid_, temperature_, {.width = 1});
    fill_halo(grid_, gas_.temperature, {.width = 1});
  }

  StepLimit step_limit(const FlowState<G>& /*state*/) const override {
    const StepLimit accuracy{accurate_step_, "temperature"};
    return stepping_.diffusion == Diffusion::implicit
               ? accuracy
               : stricter(accuracy, {0.9 / fastest_rate_, "conduction"});
  }

  [[gnu::cold]] EnergyBudget budget(const GasMatter<G>* matter) const {
    double solids[] = {conduction_.solids().energy(temperature_)};
    grid_.communicator().sum(solids);
    const double fluid = sum(
        grid_, grid_.interior(),
        [metric = grid_.metric(), f = fraction_.read(), layer = layers_.layer().read(),
         liquid = liquid_.read(), gas = gas_.temperature.read(), shed = gas_.shed.read(),
         of_liquid = phases_[liquid_phase].capacity(),
         of_gas = times_gas_density(matter, gas_specific_heat_ / (matter != nullptr ? gamma_ : 1)),
         latent = times_gas_density(matter, enthalpy_offset())](Cell<D> c) {
          const double energy = (1 - f[c]) * of_liquid * liquid[c] +
                                f[c] * (of_gas(c) * gas[c] + latent(c)) + shed[c];
          return (layer[c] != 0 ? energy : 0) * metric.volume(c);
        });
    return accounts_.budget(fluid + solids[0] + phases_[liquid_phase].off_centre_heat() +
                            (transfer_ != nullptr ? transfer_->latent_energy() : 0));
  }

  /// The fraction has been loaded before.
  [[gnu::cold]] void keep_with(Archive& archive, const CellField<G>& fraction) {
    archive("temperature", temperature_);
    if (archive.version() >= 3) {
      archive.part("liquid_heat", phases_[liquid_phase]);
      archive.part("gas_heat", phases_[gas_phase]);
      archive("shed_heat", gas_.shed);
      archive.part("liquid_extremes", extremes_[liquid_phase]);
      accounts_.keep(archive);
    } else {
      // Only each cell's own phase was stored, and the gas's ghosts, which hold its mass.
      extremes_ = {};
      set_temperature(fraction, CellField<G>(temperature_));
      archive("gas_temperature", gas_.temperature);
      // A step now works this out itself.
      archive("temperature_advection", middle_);
      archive("temperature_rate", phases_[liquid_phase].rate());
      phases_[gas_phase].rate() = phases_[liquid_phase].rate();
      for (const int phase : both_phases) {
        layers_.extend(phase, phases_[phase].rate());
      }
    }
    archive("lowest_temperature", extremes_[gas_phase].low);
    archive("highest_temperature", extremes_[gas_phase].high);
    archive.part("conduction", conduction_);
    fraction_ = fraction;
  }

private:
  /// The sweeps' stencil reaches two.
  int least_layers() const { return transfer_ != nullptr ? MassTransfer<G>::least_layers : 2; }

  const FaceField<G>& gas_velocity(const FaceField<G>& flow) {
    return transfer_ != nullptr ? transfer_->vapour_velocity(flow) : flow;
  }

  bool is_held() const { return transfer_ != nullptr && transfer_->holds_temperature(); }
  double enthalpy_offset() const { return transfer_ != nullptr ? transfer_->enthalpy_offset() : 0; }

  static T pick(bool first, T a, T b) { return first ? a : b; }

  /// A kernel for the gas's density times the factor.
  auto times_gas_density(const GasMatter<G>* matter, double factor) const {
    return [rho = (matter != nullptr ? matter->density : fraction_).read(),
            per_mass = static_cast<T>(matter != nullptr ? factor : 0),
            constant = static_cast<T>(matter != nullptr ? 0 : factor * gas_density_)](Cell<D> c) {
      return constant + per_mass * rho[c];
    };
  }

  /// The interface and the temperature in the middle of the step, since cuts that lag behind the
  /// temperature would cost an order.
  [[gnu::cold]] HeatLevel<G> foresee(const FlowState<G>& state) {
    const StepTimes& step = state.step;
    geometry_.foresee(state.fraction,
                      transfer_ != nullptr ? transfer_->receding_velocity(state.velocity)
                                           : state.velocity,
                      step.dt / 2);
    layers_.update(geometry_.fraction(), least_layers());
    geometry_.locate(layers_);
    CellField<G>& gas_middle = gas_.warming;
    const FaceField<G>& of_gas = gas_velocity(state.velocity);
    for (const int phase : both_phases) {
      sides().fill_halo(phases_[phase].temperature(), step.time, 2);
      phases_[phase].foresee(phase == liquid_phase ? state.velocity : of_gas, step.dt / 2,
                             phase == liquid_phase ? middle_ : gas_middle);
    }
    conduction_.orphans().find(geometry_.fraction(), layers_, [&](int phase, Cell<D> c) {
      return (phase == liquid_phase ? middle_ : gas_middle)[c] -
             step.dt / 2 * phases_[phase].rate()[c];
    });
    for_each(grid_.interior(),
             [f = geometry_.fraction().read(), gas = gas_middle.read(),
              own = middle_.view()](Cell<D> c) { own[c] = pick(f[c] > T{0.5}, gas[c], own[c]); });
    sides().fill_halo(middle_, step.time + step.dt / 2, 2);
    return {geometry_, layers_, middle_, gas_middle, of_gas, step};
  }

  /// A trace of a phase, or none, has the temperature of the cell that it is in.
  [[gnu::cold]] void level_traces(const GasMatter<G>* matter) {
    for_each(grid_.interior(), [f = fraction_.read(), layer = layers_.layer().read(),
                                liquid = liquid_.view(), gas = gas_.temperature.view(),
                                of_liquid = static_cast<T>(phases_[liquid_phase].capacity()),
                                of_gas = times_gas_density(matter, gas_specific_heat_)](Cell<D> c) {
      const T in_gas = f[c] * of_gas(c);
      const T share = in_gas / (in_gas + (1 - f[c]) * of_liquid);
      const T mean = pick(share == 1, gas[c], liquid[c] + share * (gas[c] - liquid[c]));
      const bool alone = ((int{std::abs(layer[c]) == PhaseLayers<G>::far} | int{layer[c] == 0}) &
                          int{!PhaseLayers<G>::holds_orphan(layer[c], f[c])}) != 0;
      liquid[c] = pick(alone, mean, liquid[c]);
      gas[c] = pick(alone, mean, gas[c]);
    });
  }

  /// So that stencils find something smooth there.
  [[gnu::cold]] void set_inert_solids(double time) {
    if (mirror_.is_active()) {
      for (CellField<G>* field : {&temperature_, &liquid_, &gas_.temperature}) {
        middle_ = *field;
        fill_halo(grid_, middle_);
        mirror_.extend(middle_);
        conduction_.solids().set_inert(middle_, time, *field);
      }
    }
  }

  /// Beside the interface the rate jumps as cells change phase, which no shorter step would mend.
  [[gnu::cold]] void measure_bend(double dt) {
    const double largest = maximum(
        grid_, grid_.interior(),
        [change = conduction_.system().change.read(), layer = layers_.layer().read()](Cell<D> c) {
          return pick(std::abs(std::abs(layer[c]) - T{1.5}) > 1, std::abs(change[c]), 0);
        });
    const auto [low, high] = extremes_[gas_phase];
    const double spread = greater(high - low, 1e-3 * high);
    accurate_step_ = dt * greater(std::sqrt(stepping_.thermal * spread / (largest * dt)), 0.8);
  }

  G grid_;
  MassTransfer<G>* transfer_;
  Stepping stepping_;
  /// At constant pressure.
  double gas_specific_heat_;
  double gamma_;
  double gas_density_;
  double pressure_;
  CellField<G> temperature_;
  CellField<G> liquid_;
  GasHeat<G> gas_;
  CellField<G> middle_;
  /// The gas fraction that the temperatures belong to.
  CellField<G> fraction_;
  PhaseHeat<G> phases_[2];
  PhaseLayers<G> layers_;
  InterfaceCuts<G> geometry_;
  Conduction<G> conduction_;
  HeatAccounts<G> accounts_;
  Wetting<G> mirror_;
  /// A phase's temperature beside each open face, which is also that of its backflow.
  std::vector<double> beside_open_;
  double refused_ = 0;
  /// Those so far: of the liquid and the solids, and of all.
  Vec<TemperatureRange, 2> extremes_{};
  double fastest_rate_ = 0;
  double accurate_step_ = std::numeric_limits<double>::infinity();
};

} // namespace meniscus::detail
