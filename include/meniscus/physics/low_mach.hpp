#pragma once

// The two-pressure model of Daru et al. (J. Comput. Phys. 229, 2010). Gas region j, of fraction
// H_j, has one thermodynamic pressure P_j and keeps its mass, M_j = P_j / r integral(H_j / T), so
//
//   div u = sum_j H_j ((DT/Dt) / T - (dP_j/dt) / P_j).
//
// It is closed implicitly: P_j, centred on the kick, is the mean of the total pressure in the
// region. That adds one term of rank one per region to the projection, and no stability limit.

#include <meniscus/physics/pressure/gas_ledger.hpp>
#include <meniscus/physics/pressure/ringing.hpp>
#include <meniscus/physics/pressure_model.hpp>

#include <cmath>
#include <optional>
#include <vector>

namespace meniscus {

enum class GasPressure {
  /// Each region has its own, as in Daru et al.
  per_region,
  /// All gas has the same, as in Dalla Barba et al.
  shared
};

struct LowMachOptions {
  GasPressure pressure = GasPressure::per_region;
  GasLaw law = GasLaw::with_heat;
  RingingOptions ringing{};
};

template <GridPolicy G> class LowMach {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = LowMachOptions;
  static constexpr bool compressible = true;

  [[gnu::cold]] LowMach(const G& grid, const Liquid& liquid, const Gas& gas,
                        const Options& options = {})
      : options_(options), gas_constant_(gas.gas_constant()), exponent_(gas.isentropic_exponent()),
        closed_(!grid.has_open_side()), matter_(grid, gas.density),
        ringing_(grid, liquid, gas, options.ringing) {
    if (options.pressure == GasPressure::shared) {
      if (grid.solids().pocket_count() > 1) {
        throw InvalidInput(detail::message("the solids cut the fluid into ",
                                           grid.solids().pocket_count(),
                                           " pockets; with GasPressure::shared there must be one"));
      }
      one_label_.emplace(grid, 0);
    }
  }

  bool liquid_dilates() const { return false; }
  GasLaw law() const { return options_.law; }
  const GasMatter<G>& matter() const { return matter_; }
  RegionGas region(int number) const { return ledger_.records()[number]; }
  double lost_mass() const { return ledger_.lost_mass(); }
  double escaped_mass() const { return ledger_.escaped_mass(); }
  double reference_pressure() const { return reference_; }
  StepLimit step_limit() const { return ringing_.step_limit(); }

  [[gnu::cold]] void describe(PhaseExchange& exchange) const {
    exchange.reference_pressure = reference_;
    exchange.regions.clear();
    for (const detail::RegionRecord& record : ledger_.records()) {
      exchange.regions.push_back(
          {.mass = record.mass, .pressure = record.pressure, .compression = record.compression});
    }
  }

  [[gnu::cold]] void start(const GasSurroundings<G>& gas, std::span<const RegionGas> added,
                           double liquid_pressure) {
    reference_ = liquid_pressure;
    ledger_.restart(added);
    inherit(gas);
    for (int region = 0; region < gas.regions.count(); ++region) {
      ledger_.records()[region].mass = measured_mass(region);
    }
    publish(gas, true);
  }

  [[gnu::cold]] void constrain(const GasSurroundings<G>& gas, const Capillarity<G>& capillarity,
                               const StepTimes& step, CellField<G>& rhs,
                               EllipticProblem<G>& problem) {
    if (gas.regions.count() == 0) {
      return;
    }
    reference_ = ledger_.mean_pressure(gas.regions, reference_);
    gather_vessels(gas, capillarity);
    for (int region = 0; region < gas.regions.count(); ++region) {
      Vessel& vessel = vessels_[vessel_of(region)];
      const double share = gas.regions.volumes()[region] / vessel.volume;
      vessel.warming += share * make_up_rate(region, step);
      if (gas.exchange != nullptr) {
        // To the projection, vapour that condenses under pressure is gas that cools under it.
        const RegionExchange& own = gas.exchange->regions[region];
        const double kept_heat = share * own.following - own.uptake * own.swelling / vessel.volume;
        vessel.warming += own.rate * own.swelling / vessel.volume;
        vessel.kept_heat += kept_heat;
        vessel.foreseen += kept_heat * own.compression;
      }
    }
    for (std::size_t number = 0; number < vessels_.size(); ++number) {
      Vessel& vessel = vessels_[number];
      const detail::RegionRecord& record = ledger_.records()[number];
      // Vapour that condenses under pressure is a softer spring.
      const double softening = std::sqrt(detail::lesser(1 / (1 - vessel.kept_heat), 1.0));
      const detail::PressureWeights weights(
          one_label_ ? 1 : ringing_.damping(static_cast<int>(number), softening * step.dt));
      const double span = record.pressure * step.kick;
      vessel.stiffness = span * weights.ahead / (1 - vessel.kept_heat);
      vessel.rest_pressure += record.pressure - reference_ -
                              span * weights.behind * record.compression -
                              vessel.stiffness * vessel.foreseen;
      strength_[number] = 1 / (vessel.stiffness * step.kick * vessel.volume);
      if (const std::optional<double> held = held_pressure(gas, static_cast<int>(number))) {
        // The side sets the compression, whatever the mean pressure is.
        vessel.held_rise = std::log(*held / record.pressure);
        vessel.rest_pressure =
            -vessel.stiffness *
            (vessel.foreseen + (1 - vessel.kept_heat) * *vessel.held_rise / step.dt);
        strength_[number] = 0;
      }
    }
    const CellField<G>& warming = gas.heat != nullptr ? gas.heat->warming : gas.fraction;
    gas.regions.for_each_cell([&, heated = gas.heat != nullptr](Cell<D> cell, int region) {
      const Vessel& vessel = vessels_[vessel_of(region)];
      const double dilatation = (heated ? warming[cell] : 0) +
                                vessel.rest_pressure / vessel.stiffness +
                                make_up_rate(region, step);
      rhs[cell] += static_cast<T>(gas.fraction[cell] * dilatation / step.kick);
    });
    problem.regions =
        RegionTerm<G>{one_label_ ? &*one_label_ : &gas.regions.label(), &gas.fraction, strength_};
  }

  [[gnu::cold]] double respond(const GasSurroundings<G>& gas, const StepTimes& step,
                               const CellField<G>& pressure, const FaceField<G>& /*velocity*/) {
    gas.regions.integrate(pressure_sums_, [f = gas.fraction.read(),
                                           p = pressure.read()](Cell<D> cell, int /*region*/) {
      return Vec<double, 1>{double{f[cell]} * p[cell]};
    });
    pool(pressure_sums_);
    energy_ = has_fixed_volume(gas) ? std::optional(energy(gas)) : std::nullopt;
    for (int region = 0; region < gas.regions.count(); ++region) {
      const Vessel& vessel = vessels_[vessel_of(region)];
      detail::RegionRecord& record = ledger_.records()[region];
      const double mean =
          vessel.held_rise ? 0 : pressure_sums_[vessel_of(region)][0] / vessel.volume;
      const double expansion = vessel.warming - (mean - vessel.rest_pressure) / vessel.stiffness;
      const auto logarithm = [&](double rate) {
        // With phase change the terms nearly cancel, and must be those of the projection.
        return gas.exchange != nullptr ? rate * step.dt
                                       : std::log1p(std::clamp(rate * step.dt, -0.9, 10.0));
      };
      const double rise = vessel.held_rise.value_or(
          (logarithm(vessel.warming) - vessel.foreseen * step.dt - logarithm(expansion)) /
          (1 - vessel.kept_heat));
      ringing_.observe(region, expansion, step, record);
      unforeseen_rise_[region] = std::clamp(rise - record.compression * step.dt, -1.0, 1.0);
      if (gas.exchange != nullptr) {
        gas.exchange->regions[region].unforeseen_rise = unforeseen_rise_[region];
        record.mass += gas.exchange->regions[region].gain(step.dt);
      }
      record.compression = rise / step.dt;
      record.pressure *= std::exp(rise);
      record.temperature *= std::exp(exponent_ * rise);
    }
    return 0;
  }

  [[gnu::cold]] void follow(const GasSurroundings<G>& gas, const StepTimes& /*step*/) {
    const double lost_before = ledger_.lost_mass();
    inherit(gas);
    ledger_.settle_masses(gas, [&](int region) { return measured_mass(region); });
    if (gas.exchange != nullptr) {
      gas.exchange->vanished += gas.exchange->condenses ? ledger_.take_lost_mass() : 0;
      publish(gas, false);
      return;
    }
    // What the step's truncation left of the mass is made up by one more small compression.
    excess_.resize(gas.regions.count());
    balance_.resize(gas.regions.count());
    for (int region = 0; region < gas.regions.count(); ++region) {
      const double measured = measured_mass(region);
      balance_[region] = {ledger_.records()[region].mass, measured,
                          measured * exponent_ * sums_[region][1] / sums_[region][0]};
    }
    pool(balance_);
    for (int region = 0; region < gas.regions.count(); ++region) {
      const Vec<double, 3>& masses = balance_[vessel_of(region)];
      excess_[region] = std::log(masses[0] / masses[1]) / (1 - masses[2] / masses[1]);
    }
    if (gas.heat != nullptr) {
      gas.regions.integrate(sums_,
                            [&, f = gas.fraction.read(),
                             temperature = gas.heat->temperature.read()](Cell<D> cell, int region) {
                              gas.heat->compress(cell, f[cell], ledger_.records()[region].pressure,
                                                 exponent_, std::clamp(excess_[region], -1.0, 1.0));
                              return Vec<double, 2>{f[cell] / double{temperature[cell]}, 0};
                            });
    } else {
      for (int region = 0; region < gas.regions.count(); ++region) {
        sums_[region][0] *= std::exp(-exponent_ * excess_[region]);
      }
    }
    publish(gas, false);
    if (energy_ && has_fixed_volume(gas) && ledger_.lost_mass() == lost_before) {
      keep_energy(gas, *energy_ + gas.heat->gain);
    }
  }

  [[gnu::cold]] void keep(Archive& archive) {
    archive("reference_pressure", reference_);
    archive("shortfall", shortfall_);
    archive.part("gas", matter_);
    archive.part("regions", ledger_);
    archive.part("ringing", ringing_);
  }

private:
  /// Gas at one pressure: a region, or all regions. In it, (D rho/Dt) / rho is
  /// (mean pressure - rest_pressure) / stiffness - warming.
  struct Vessel {
    double volume = 0;
    double warming = 0;
    /// The change of log T that a further change of log P brings.
    double kept_heat = 0;
    /// The part of the warming that stands for the last step's compression going on.
    double foreseen = 0;
    double rest_pressure = 0;
    double stiffness = 0;
    /// The change of log P in this step, if a side holds the pressure.
    std::optional<double> held_rise{};
  };

  int vessel_of(int region) const { return one_label_ ? 0 : region; }

  /// The pressure of a side that the region touches, or with one pressure for all, that any does.
  std::optional<double> held_pressure(const GasSurroundings<G>& gas, int region) const {
    std::optional<double> held = gas.openings.pressure(vessel_of(region));
    for (int other = 0; one_label_ && !held && other < gas.regions.count(); ++other) {
      held = gas.openings.pressure(other);
    }
    return held;
  }

  /// A region that has just reached such a side is vented at once, along its isentrope.
  [[gnu::cold]] void vent(const GasSurroundings<G>& gas) {
    venting_.assign(gas.regions.count(), 1);
    for (int region = 0; region < gas.regions.count(); ++region) {
      if (const std::optional<double> held = held_pressure(gas, region)) {
        detail::RegionRecord& record = ledger_.records()[region];
        const double ratio = *held / std::exchange(record.pressure, *held);
        record.temperature *= std::pow(ratio, exponent_);
        venting_[region] = std::pow(ratio, exponent_ - 1);
      }
    }
  }

  /// A region whose fields hold too little of its mass, as one pressure for all or phase change may
  /// leave it, grows to hold it.
  double make_up_rate(int region, const StepTimes& step) const {
    return std::clamp(shortfall_[region], -0.01, 0.01) / (2 * step.dt);
  }

  /// Gas at one pressure in a closed box does no work, so its energy changes by just its heat.
  bool has_fixed_volume(const GasSurroundings<G>& gas) const {
    return gas.heat != nullptr && gas.exchange == nullptr && closed_ && gas.regions.count() > 0 &&
           (one_label_ || gas.regions.count() == 1);
  }

  double energy(const GasSurroundings<G>& gas) const {
    double total = 0;
    for (int region = 0; region < gas.regions.count(); ++region) {
      total += ledger_.records()[region].pressure * gas.regions.volumes()[region];
    }
    return total * (1 - exponent_) / exponent_;
  }

  /// What the step's truncation has left of that energy is heat for the next step.
  [[gnu::cold]] void keep_energy(const GasSurroundings<G>& gas, double wanted) {
    gas.regions.integrate(sums_, [&](Cell<D> cell, int /*region*/) {
      return Point<2>{gas.heat->shed[cell], gas.fraction[cell]};
    });
    pool(sums_);
    const double lacking = (wanted - energy(gas) - sums_[0][0]) / sums_[0][1];
    gas.regions.for_each_cell([&](Cell<D> cell, int /*region*/) {
      gas.heat->shed[cell] += static_cast<T>(gas.fraction[cell] * lacking);
    });
  }

  /// With one pressure, the first entry becomes the sum of all.
  template <int N> void pool(std::vector<Vec<double, N>>& sums) const {
    for (std::size_t region = 1; one_label_ && region < sums.size(); ++region) {
      sums[0] = sums[0] + sums[region];
    }
  }

  [[gnu::cold]] void gather_vessels(const GasSurroundings<G>& gas,
                                    const Capillarity<G>& capillarity) {
    enum Sum { volume, warming, share, outside, weight, curvature };
    gas.regions.integrate(vessel_sums_, [&](Cell<D> cell, int /*region*/) {
      const double f = gas.fraction[cell];
      Vec<double, 6> terms{f, 0, f, 0, 0, 0};
      if (gas.heat != nullptr) {
        terms[warming] = f * gas.heat->warming[cell];
        terms[share] = f * gas.heat->adiabatic_share[cell];
      }
      if (capillarity.sigma > 0 && f < 1) {
        terms[outside] = f * (1 - capillarity.indicator[cell]);
        if (!std::isnan(capillarity.curvature[cell])) {
          terms[weight] = f * (1 - f);
          terms[curvature] = terms[weight] * capillarity.curvature[cell];
        }
      }
      return terms;
    });
    pool(vessel_sums_);
    vessels_.resize(one_label_ ? 1 : gas.regions.count());
    strength_.resize(vessels_.size());
    unforeseen_rise_.resize(gas.regions.count());
    for (std::size_t number = 0; number < vessels_.size(); ++number) {
      const Vec<double, 6> mean = (1 / vessel_sums_[number][volume]) * vessel_sums_[number];
      const double kept_heat = exponent_ * std::clamp(mean[share], 0.0, 1.0);
      // The gas in mixed cells lies partly outside the capillary jump, which lowers the mean.
      const double deficit =
          mean[weight] > 0 ? capillarity.sigma * mean[outside] * mean[curvature] / mean[weight] : 0;
      vessels_[number] = {
          .volume = vessel_sums_[number][volume],
          .warming = mean[warming],
          .kept_heat = kept_heat,
          .foreseen = gas.heat != nullptr ? kept_heat * ledger_.records()[number].compression : 0,
          .rest_pressure = -deficit};
    }
  }

  /// Passes the gas on to the new regions, and sums H / T and H adiabatic_share / T over them.
  [[gnu::cold]] void inherit(const GasSurroundings<G>& gas) {
    ledger_.inherit(gas, one_label_.has_value());
    vent(gas);
    unforeseen_rise_.resize(ledger_.parents().size());
    if (gas.regions.newborn() >= 0) {
      unforeseen_rise_.back() = 0;
    }
    if (gas.heat == nullptr) {
      sums_.resize(gas.regions.count());
      for (int region = 0; region < gas.regions.count(); ++region) {
        sums_[region] = Vec<double, 2>::filled(gas.regions.volumes()[region] /
                                               ledger_.records()[region].temperature);
      }
      return;
    }
    gas.regions.integrate(
        sums_, [&, f = gas.fraction.read(), parents = gas.regions.parent().read(),
                temperature = gas.heat->temperature.view(),
                share = gas.heat->adiabatic_share.read()](Cell<D> cell, int region) {
          // Gas that joins another pressure keeps its density, so mass and energy both hold.
          const int parent = parents[cell];
          const double mixing = venting_[region] * ledger_.records()[region].pressure /
                                ledger_.parents()[parent].pressure;
          temperature[cell] *= static_cast<T>(mixing);
          gas.heat->compress(cell, f[cell], ledger_.parents()[parent].pressure, exponent_,
                             unforeseen_rise_[parent]);
          return (f[cell] / double{temperature[cell]}) * Vec<double, 2>{1, share[cell]};
        });
  }

  double measured_mass(int region) const {
    return ledger_.records()[region].pressure * sums_[region][0] / gas_constant_;
  }

  /// Sets the pressures that hold the masses exactly, and the fields that follow from them.
  [[gnu::cold]] void publish(const GasSurroundings<G>& gas, bool at_start) {
    double mass = 0;
    double capacity = 0;
    shortfall_.resize(gas.regions.count());
    for (int region = 0; region < gas.regions.count(); ++region) {
      mass += ledger_.records()[region].mass;
      capacity += sums_[region][0];
    }
    for (int region = 0; region < gas.regions.count(); ++region) {
      detail::RegionRecord& record = ledger_.records()[region];
      // A vapour's pressure cannot change without its mass, so the next step settles both.
      if (gas.exchange == nullptr) {
        record.pressure =
            gas_constant_ * (one_label_ ? mass / capacity : record.mass / sums_[region][0]);
      }
      shortfall_[region] =
          one_label_ || gas.exchange != nullptr ? record.mass / measured_mass(region) - 1 : 0;
      record.temperature = gas.regions.volumes()[region] / sums_[region][0];
    }
    ledger_.require_physical(gas.regions);
    gas.regions.for_each_cell([&](Cell<D> cell, int region) {
      const detail::RegionRecord& record = ledger_.records()[region];
      const double temperature =
          gas.heat != nullptr ? gas.heat->temperature[cell] : record.temperature;
      const double held =
          gas.exchange != nullptr ? detail::greater(1 + shortfall_[region], 0.5) : 1;
      matter_.density[cell] =
          static_cast<T>(held * record.pressure / (gas_constant_ * temperature));
      matter_.compression[cell] = static_cast<T>(record.compression);
    });
    // A vapour's temperature follows its pressure, so the limit on that resolves what ringing
    // matters.
    ringing_.update(gas, ledger_, !one_label_ && (at_start || gas.exchange == nullptr), at_start);
  }

  Options options_;
  double gas_constant_;
  double exponent_;
  bool closed_;
  double reference_ = 0;
  /// That of all gas at the step's start, if its volume is fixed.
  std::optional<double> energy_;
  GasMatter<G> matter_;
  detail::GasLedger ledger_;
  detail::Ringing<G> ringing_;
  /// Zero everywhere, when all gas has one pressure.
  std::optional<LabelField<G>> one_label_;
  std::vector<Vessel> vessels_;
  std::vector<double> strength_;
  /// Changes of log P that the temperature has not felt yet: the projection's, and the mass's.
  std::vector<double> unforeseen_rise_;
  std::vector<double> excess_;
  std::vector<double> shortfall_;
  /// What venting makes of the temperature, over what keeping the density would.
  std::vector<double> venting_;
  /// The mass to hold, the mass held, and that times the kept heat.
  std::vector<Vec<double, 3>> balance_;
  std::vector<Vec<double, 6>> vessel_sums_;
  std::vector<Vec<double, 1>> pressure_sums_;
  std::vector<Vec<double, 2>> sums_;
};

} // namespace meniscus
