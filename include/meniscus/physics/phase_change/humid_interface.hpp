#pragma once

// An interface to a gas in which the vapour has the mole fraction x. On each cut
//
//   P_sat(T) = x P,   m (1 - x) = what diffuses away,   m L = the heat that arrives,
//
// where m, the rate of evaporation, includes Stefan's flow. Conduction first takes the last step's
// m. The vapour's diffusion then finds the new one, with the cooling that it brings as a resistance
// in series, and conduction takes the difference. That stays regular as x goes to 1.

#include <meniscus/physics/phase_change/vapour_diffusion.hpp>
#include <meniscus/physics/pressure_model.hpp>
#include <meniscus/physics/saturation.hpp>

#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class HumidInterface {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// `mass_ratio` is the vapour's molar mass over the other gas's.
  [[gnu::cold]] HumidInterface(const G& grid, SaturationCurve curve, double mass_ratio,
                               double liquid_density, const GasRegions<G>& regions)
      : grid_(grid), curve_(std::move(curve)), mass_ratio_(mass_ratio),
        liquid_volume_(1 / liquid_density), regions_(regions), more_(grid) {}

  const SaturationCurve& curve() const { return curve_; }
  std::span<const double> rates() const { return rates_; }
  double swelling(std::size_t cut) const { return states_[cut].swelling; }

  /// Takes the heat of the last step's flux, which is known in one of a cut's cells at the least.
  [[gnu::cold]] void hold(const HeatLevel<G>& level, const CellField<G>& mass_flux,
                          ConductionSystem<G>& system) {
    clear_with_room(rates_);
    clear_with_room(states_);
    for (std::size_t item = 0; const Cut<D>& cut : level.geometry.cuts()) {
      const Point<2> k = system.conductances[item++];
      const double flux =
          mass_flux[cut.cell[mass_flux[cut.cell[gas_phase]] != 0 ? gas_phase : liquid_phase]];
      rates_.push_back(flux * level.geometry.seen_area(cut));
      states_.push_back(
          {.from_gas = k[liquid_phase] > 0 ? k[gas_phase] / (k[0] + k[1]) : 0,
           .latent_heat = curve_.latent_heat(level.temperature[cut.cell[liquid_phase]])});
      cool(cut, states_.back(), rates_.back(), system.heating);
    }
  }

  /// Once the conduction is solved, and the diffusion assembled.
  [[gnu::cold]] void release(const HeatLevel<G>& level, const CellField<G>& density,
                             ConductionSystem<G>& system, VapourDiffusion<G>& vapour,
                             PhaseExchange& exchange) {
    const std::span<const Cut<D>> cuts = level.geometry.cuts();
    more_ = density;
    for (CellField<G>* field : {&system.change, &system.capacity, &more_}) {
      fill_halo(grid_, *field, {.width = 1});
    }
    for (std::size_t item = 0; item < cuts.size(); ++item) {
      linearise(level, cuts[item], item, system, exchange);
      const State& state = states_[item];
      const double k = vapour.conductance(item) * mass_ratio_;
      const double share = state.diffusing / (state.diffusing + k * state.cooling);
      if (cuts[item].owned[gas_phase]) {
        vapour.feed(
            cuts[item].cell[gas_phase],
            ((1 - share) * rates_[item] * (1 - state.saturated) + share * k * state.saturated) /
                mass_ratio_,
            share * k / mass_ratio_);
      }
    }
    vapour.solve(level.layers);
    system.heating.fill(0);
    sums_.assign(regions_.count(), {});
    for (std::size_t item = 0; item < cuts.size(); ++item) {
      State& state = states_[item];
      const double k = vapour.conductance(item) * mass_ratio_;
      const double resistance = state.diffusing + k * state.cooling;
      const double more = (k * (state.saturated - vapour.solved(cuts[item].cell[gas_phase])) -
                           rates_[item] * (1 - state.saturated)) /
                          resistance;
      cool(cuts[item], state, more / system.lead, system.heating);
      rates_[item] += state.region >= 0 ? more : -rates_[item];
      state.uptake = system.lead * state.saturated * k / resistance;
      if (cuts[item].owned[gas_phase] && state.region >= 0) {
        sums_[state.region] = sums_[state.region] + Point<2>{rates_[item], state.uptake};
      }
      admit(level, cuts[item], item, system);
    }
    for (TemperatureRange& range : system.limits) {
      range.unite(grid_.communicator());
    }
    report(level, density, vapour, exchange);
    more_.fill(0);
    system.solver.solve(more_, system.heating, {.relative = system.tolerance});
    for_each(grid_.interior(), [change = system.change.view(), more = more_.read()](Cell<D> c) {
      change[c] += more[c];
    });
  }

  /// Corrects the rates for the unforeseen rise of the pressures.
  [[gnu::cold]] void respond(std::span<const Cut<D>> cuts, const PhaseExchange& exchange,
                             double dt) {
    more_.fill(0);
    for (std::size_t item = 0; item < cuts.size(); ++item) {
      const State& state = states_[item];
      if (state.region >= 0 && state.uptake > 0) {
        const RegionExchange& own = exchange.regions[state.region];
        const double more =
            -own.uptake * mass_ratio_ * own.unforeseen_rise * state.uptake / sums_[state.region][1];
        rates_[item] += more / dt;
        cool(cuts[item], state, more, more_);
      }
    }
  }

  /// The latent heat of that correction, per volume, which the next step is to conduct.
  const CellField<G>& owed_heat() const { return more_; }

private:
  /// A cut's, at the last step's rate.
  struct State {
    /// The gas's share of the latent heat.
    double from_gas = 0;
    double latent_heat = 0;
    int region = -1;
    double swelling = 0;
    /// Its x, and what a unit more of the rate takes from x and adds to the diffusion.
    double saturated = 0;
    double cooling = 0;
    double diffusing = 0;
    /// The mass that a unit rise of log P would condense there, if the gas beside it kept its x.
    double uptake = 0;
  };

  void cool(const Cut<D>& cut, const State& state, double rate, CellField<G>& heating) const {
    for (const int phase : both_phases) {
      heating[cut.cell[phase]] -=
          static_cast<T>(cut.owned[phase] ? phase_share(phase, state.from_gas) * state.latent_heat *
                                                rate / grid_.metric().volume(cut.cell[phase])
                                          : 0);
    }
  }

  double temperature(const HeatLevel<G>& level, const Cut<D>& cut, std::size_t item,
                     const ConductionSystem<G>& system) const {
    const State& state = states_[item];
    const Point<2> k = system.conductances[item];
    return (1 - state.from_gas) * system.solved(level, cut.cell[liquid_phase]) +
           state.from_gas * system.solved(level, cut.cell[gas_phase]) -
           (k[liquid_phase] > 0 ? state.latent_heat * rates_[item] / (k[0] + k[1]) : 0);
  }

  /// `more_` holds the density.
  void linearise(const HeatLevel<G>& level, const Cut<D>& cut, std::size_t item,
                 const ConductionSystem<G>& system, const PhaseExchange& exchange) {
    State& state = states_[item];
    const Cell<D> liquid = cut.cell[liquid_phase];
    const double t = temperature(level, cut, item, system);
    curve_.require_in_range(t);
    state.region = regions_.label()[cut.cell[gas_phase]];
    const double pressure =
        state.region < 0
            ? exchange.reference_pressure
            : exchange.regions[state.region].pressure *
                  std::exp(exchange.regions[state.region].compression * level.step.dt / 2);
    state.swelling = 1 / (mass_ratio_ * more_[cut.cell[gas_phase]]) - liquid_volume_;
    state.saturated = curve_.pressure(t) / pressure;
    // The way through one cell of liquid, which up to D cuts share, errs on the stable side.
    const double k = system.conductances[item][liquid_phase];
    const double resistance =
        (k > 0 ? 1 / k : 0) +
        D * system.lead / (system.capacity[liquid] * grid_.metric().volume(liquid));
    state.cooling = state.saturated * curve_.rise(t) / t * state.latent_heat * resistance;
    state.diffusing =
        greater(1 - state.saturated, 0.0) + state.cooling * greater(rates_[item], 0.0);
  }

  /// The latent heat is a source, beyond the maximum principle.
  void admit(const HeatLevel<G>& level, const Cut<D>& cut, std::size_t item,
             ConductionSystem<G>& system) const {
    const Cell<D> liquid = cut.cell[liquid_phase];
    const double fall = D * level.step.dt * states_[item].latent_heat * rates_[item] /
                        (system.capacity[liquid] * grid_.metric().volume(liquid));
    for (TemperatureRange& range : system.limits) {
      range.admit(temperature(level, cut, item, system) - fall);
    }
  }

  /// The pressure model counts moles, as masses of the other gas.
  void report(const HeatLevel<G>& level, const CellField<G>& density,
              const VapourDiffusion<G>& vapour, PhaseExchange& exchange) {
    grid_.communicator().sum(sums_);
    regions_.integrate(contents_, [&](Cell<D> c, int /*region*/) {
      const double x = vapour.fraction()[c];
      return double{level.geometry.fraction()[c]} *
             Point<3>{1, density[c] * x, density[c] * (1 - x)};
    });
    for (std::size_t region = 0; RegionExchange & own : exchange.regions) {
      const auto [volume, humid, dry] = contents_[region].values;
      const double at_interface = sums_[region][1] / mass_ratio_;
      // No more condenses than gives the whole region its partial pressure back.
      const double in_series = at_interface * dry + humid * (humid + dry);
      own.rate = sums_[region++][0] / mass_ratio_;
      own.uptake = in_series > 0 ? at_interface * humid * (humid + dry) / in_series : 0;
      own.swelling = volume > 0 ? volume / (humid + dry) - mass_ratio_ * liquid_volume_ : 0;
    }
  }

  G grid_;
  SaturationCurve curve_;
  double mass_ratio_;
  double liquid_volume_;
  const GasRegions<G>& regions_;
  CellField<G> more_;
  std::vector<double> rates_;
  std::vector<State> states_;
  /// Each region's rate and uptake, and its volume and moles of each gas.
  std::vector<Point<2>> sums_;
  std::vector<Point<3>> contents_;
};

} // namespace meniscus::detail
