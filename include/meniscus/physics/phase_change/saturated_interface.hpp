#pragma once

// The interface at the saturation temperature of its region. Each cut conducts from both cells to
// that temperature (Gibou et al., J. Comput. Phys. 176, 2002), and the heat that arrives, over the
// latent heat, is the mass that evaporates. So energy is conserved as the solve has it.
//
// A bubble's pressure sets that temperature, and what evaporates sets the pressure. The loop is far
// stiffer than any step, so the conduction's answer to a rise of the pressure goes to the pressure
// model, which takes it implicitly.

#include <meniscus/physics/heat/conduction.hpp>
#include <meniscus/physics/pressure_model.hpp>
#include <meniscus/physics/saturation.hpp>

#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class SaturatedInterface {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// A region's interface in the middle of the step, if its pressure goes on changing as in the
  /// last.
  struct Vapour {
    double temperature;
    /// dT / d log P.
    double slope;
    double latent_heat;
    /// 1 / rho_v - 1 / rho_l.
    double swelling;
  };

  /// Without regions the gas is incompressible, and all of it is one vapour.
  [[gnu::cold]] SaturatedInterface(const G& grid, SaturationCurve curve, const Liquid& liquid,
                                   const Gas& gas, const GasRegions<G>* regions)
      : grid_(grid), curve_(std::move(curve)), liquid_volume_(1 / liquid.density),
        gas_volume_(1 / gas.density), gas_constant_(gas.gas_constant()),
        specific_heats_{liquid.specific_heat, gas.specific_heat()}, regions_(regions) {}

  const SaturationCurve& curve() const { return curve_; }

  /// The mass per time that evaporates at each cut.
  std::span<const double> rates() const { return rates_; }

  /// That of the gas in or beside the cell.
  const Vapour& vapour_at(Cell<D> cell) const { return vapours_[region_at(cell)]; }

  /// Cuts the conduction between the phases, and ties both to the interface.
  [[gnu::cold]] void hold(const HeatLevel<G>& level, const PhaseExchange& exchange,
                          Conduction<G>& conduction) {
    ConductionSystem<G>& system = conduction.system();
    find_vapours(exchange, level.step.dt, system);
    clear_with_room(contacts_);
    for (std::size_t item = 0; const Cut<D>& cut : level.geometry.cuts()) {
      for (const int phase : both_phases) {
        contacts_.push_back(contact(level, cut, phase, system.conductances[item][phase]));
      }
      ++item;
    }
    add_specks(level, conduction);
    for (const Contact& contact : contacts_) {
      const double per_volume = contact.owned ? contact.conductance / volume(contact.cell) : 0;
      system.diagonal[contact.cell] += static_cast<T>(per_volume);
      system.heating[contact.cell] +=
          static_cast<T>(per_volume * (contact.temperature - level.temperature[contact.cell]));
    }
  }

  /// Once the conduction is solved: finds what evaporates, and its answer to the pressure.
  [[gnu::cold]] void release(const HeatLevel<G>& level, ConductionSystem<G>& system,
                             PhaseExchange& exchange) {
    fill_halo(grid_, system.change, {.width = 1});
    clear_with_room(rates_);
    rates_.resize(level.geometry.cuts().size());
    sums_.assign(vapours_.size(), {});
    for (std::size_t item = 0; Contact & contact : contacts_) {
      contact.rate = contact.conductance *
                     (system.solved(level, contact.cell) - contact.temperature) /
                     vapours_[contact.region].latent_heat;
      sums_[contact.region][0] += contact.owned ? contact.rate : 0;
      if (const std::size_t cut = item++ / 2; cut < rates_.size()) {
        rates_[cut] += contact.rate;
      }
    }
    if (regions_ != nullptr) {
      find_response(system, [](int /*region*/) { return 1; });
      for (const Contact& contact : contacts_) {
        sums_[contact.region][1] +=
            contact.owned ? contact.conductance * (contact.gain - (*response_)[contact.cell]) : 0;
      }
    }
    grid_.communicator().sum(sums_);
    exchange.regions.resize(regions_ != nullptr ? regions_->count() : 1);
    for (std::size_t region = 0; RegionExchange & own : exchange.regions) {
      const Vapour& vapour = vapours_[region];
      own.rate = sums_[region][0];
      own.uptake =
          system.lead * greater(sums_[region++][1], 0.0) * vapour.slope / vapour.latent_heat;
      own.swelling = vapour.swelling;
    }
    if (regions_ != nullptr) {
      regions_->integrate(sums_, [&](Cell<D> cell, int /*region*/) {
        const double f = level.geometry.fraction()[cell];
        return f * Point<2>{f > 0.5 ? (*response_)[cell] : 1, 1};
      });
      for (std::size_t region = 0; RegionExchange & own : exchange.regions) {
        own.following = vapours_[region].slope / vapours_[region].temperature *
                        (sums_[region][1] > 0 ? sums_[region][0] / sums_[region][1] : 1);
        ++region;
      }
    }
  }

  /// Adds the swelling of the specks, times the factor.
  void deposit(double factor, CellField<G>& field) const {
    for (const Contact& speck : std::span(contacts_).subspan(2 * rates_.size())) {
      field[speck.cell] += static_cast<T>(factor * speck.rate * vapours_[speck.region].swelling /
                                          volume(speck.cell));
    }
  }

  /// What the unforeseen rise of each region's pressure adds to DT/Dt. It enters the rates too.
  [[gnu::cold]] CellField<G>& respond(const PhaseExchange& exchange, double dt,
                                      ConductionSystem<G>& system) {
    const auto rate = [&](int region) {
      return region < std::ssize(exchange.regions)
                 ? vapours_[region].slope * exchange.regions[region].unforeseen_rise / dt
                 : 0;
    };
    if (exchange.regions.size() > 1) {
      find_response(system, rate);
    } else {
      for_each(grid_.interior(), [s = response_->view(),
                                  factor = static_cast<T>(rate(0))](Cell<D> c) { s[c] *= factor; });
    }
    for (std::size_t region = 0; region < exchange.regions.size(); ++region) {
      const double foreseen = vapours_[region].slope * exchange.regions[region].compression;
      admit(vapours_[region].temperature + dt * (foreseen / 2 + rate(static_cast<int>(region))),
            system);
    }
    fill_halo(grid_, *response_, {.width = 1});
    for (std::size_t item = 0; item < 2 * rates_.size(); ++item) {
      const Contact& contact = contacts_[item];
      rates_[item / 2] += contact.conductance * system.lead *
                          ((*response_)[contact.cell] - contact.gain * rate(contact.region)) /
                          vapours_[contact.region].latent_heat;
    }
    return *response_;
  }

private:
  /// A cell that conducts to the interface. Each cut has two, in the order of the phases, and the
  /// specks follow.
  struct Contact {
    Cell<D> cell;
    int region;
    double conductance;
    /// What it conducts to.
    double temperature;
    bool owned;
    /// The rise of that temperature with the interface's.
    double gain = 1;
    double rate = 0;
  };

  /// The least share of the way between two centres over which a cell conducts. A layer thinner
  /// than the grid would else give up the cell's heat at once, as the interface passes its centre.
  static constexpr double least_way = 0.25;

  /// A cell that is nearer conducts to a point beyond the interface, on the line from the next
  /// cell. That is explicit, so it fades once a step lets heat cross the cell, which then holds no
  /// thin layer either.
  Contact contact(const HeatLevel<G>& level, const Cut<D>& cut, int phase,
                  double conductance) const {
    const Cell<D> cell = cut.cell[phase];
    const Cell<D> next = cell + (cell - cut.cell[1 - phase]);
    const int region = region_at(cut.cell[gas_phase]);
    const Vapour& vapour = vapours_[region];
    const auto metric = grid_.metric();
    const double fourier = conductance * cut.way[phase] * level.step.dt *
                           (liquid_volume_ + phase * vapour.swelling) /
                           (specific_heats_[phase] * volume(cell));
    const double fading = 1 / greater(square(fourier), 1.0);
    const double way = greater(cut.way[phase], fading * least_way);
    const double further =
        metric.inverse_distance(cut.axis, cut.face) /
        metric.inverse_distance(cut.axis, next.offset > cell.offset ? next : cell);
    const double beyond = phase_sign(phase) * level.layers.layer()[next] > 0
                              ? fading * (way - cut.way[phase]) / (cut.way[phase] + further)
                              : 0;
    return {cell,
            region,
            conductance * cut.way[phase] / way,
            vapour.temperature - beyond * (level.temperature[next] - vapour.temperature),
            cut.owned[phase],
            1 + beyond};
  }

  double volume(Cell<D> cell) const { return grid_.metric().volume(cell); }

  /// Where no gas was at the step's start, it is one past the last.
  int region_at(Cell<D> cell) const {
    if (regions_ == nullptr) {
      return 0;
    }
    int region = regions_->label()[cell];
    for (int number = 0; number < 2 * D && region < 0; ++number) {
      region = regions_->label()[cell + (number % 2 * 2 - 1) * grid_.layout().unit(number / 2)];
    }
    return region >= 0 ? region : static_cast<int>(vapours_.size()) - 1;
  }

  static void admit(double temperature, ConductionSystem<G>& system) {
    for (TemperatureRange& range : system.limits) {
      range.admit(temperature);
    }
  }

  void find_vapours(const PhaseExchange& exchange, double dt, ConductionSystem<G>& system) {
    vapours_.clear();
    const auto add = [&](double pressure) {
      const double t = curve_.temperature(pressure);
      vapours_.push_back({t, t / curve_.rise(t), curve_.latent_heat(t),
                          gas_constant_ * t / pressure - liquid_volume_});
    };
    if (regions_ == nullptr) {
      const Saturation& given = curve_.given();
      vapours_.push_back({given.temperature, 0, given.latent_heat, gas_volume_ - liquid_volume_});
      admit(given.temperature, system);
      return;
    }
    for (const RegionExchange& region : exchange.regions) {
      add(region.pressure * std::exp(region.compression * dt / 2));
      admit(vapours_.back().temperature, system);
    }
    add(exchange.reference_pressure);
  }

  /// A bubble too small for a cut condenses as an orphan conducts, by at most half in a step. It
  /// does not grow, or every wisp that the grid has left would be a nucleus.
  void add_specks(const HeatLevel<G>& level, Conduction<G>& conduction) {
    // An interface lets no fainter gas change its volume.
    constexpr double faintest = 1e-4;
    for (const auto& orphan : conduction.orphans().all()) {
      const double f = level.geometry.fraction()[orphan.cell];
      const Vapour& vapour = vapour_at(orphan.cell);
      const double subcooling = vapour.temperature - level.temperature[orphan.cell];
      if (orphan.phase == gas_phase && f > faintest && subcooling > 0) {
        const double k = conduction.conductivity(false, level.temperature[orphan.cell]);
        const double most = f * vapour.latent_heat /
                            (2 * level.step.dt * subcooling * (vapour.swelling + liquid_volume_));
        contacts_.push_back({orphan.cell, region_at(orphan.cell),
                             volume(orphan.cell) *
                                 lesser(conduction.orphans().conductance(orphan, f, {k, k}), most),
                             vapour.temperature, true});
      }
    }
  }

  /// The temperature's answer to that rise at each region's interface.
  [[gnu::cold]] void find_response(ConductionSystem<G>& system,
                                   const FunctionRef<double(int)>& rise) {
    CellField<G>& response = response_ ? *response_ : response_.emplace(grid_);
    response.fill(0);
    system.heating.fill(0);
    for (const Contact& contact : contacts_) {
      system.heating[contact.cell] +=
          static_cast<T>(contact.owned ? contact.conductance * contact.gain * rise(contact.region) /
                                             volume(contact.cell)
                                       : 0);
    }
    system.solver.solve(response, system.heating, {.relative = system.tolerance});
  }

  G grid_;
  SaturationCurve curve_;
  /// Per mass.
  double liquid_volume_;
  double gas_volume_;
  double gas_constant_;
  Point<2> specific_heats_;
  const GasRegions<G>* regions_;
  std::vector<Vapour> vapours_;
  std::vector<Contact> contacts_;
  std::vector<double> rates_;
  std::vector<Point<2>> sums_;
  std::optional<CellField<G>> response_;
};

} // namespace meniscus::detail
