#pragma once

// The single-pressure method of Daru et al. (J. Comput. Phys. 229, 2010), section 4. One pressure
// drives the flow and sets the gas's density, so sound is kept:
//
//   div u = H ((DT/Dt) / T - (Dp/Dt) / p) - (1 - H) (Dp/Dt) / (rho c^2 of the liquid).
//
// Taken implicitly, this adds a diagonal to the projection and makes it a Helmholtz equation.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/pressure/gas_ledger.hpp>
#include <meniscus/physics/pressure/ringing.hpp>
#include <meniscus/physics/pressure_model.hpp>

#include <cmath>
#include <optional>
#include <utility>
#include <vector>

namespace meniscus {

struct AllMachOptions {
  GasLaw law = GasLaw::with_heat;
  /// As published the scheme is first order, and damps what its step does not resolve finely.
  bool time_centred = false;
  /// Holds each region's mass by a small uniform compression, which the published scheme lacks.
  bool conserve_mass = true;
  /// Without it the liquid is incompressible.
  std::optional<double> liquid_sound_speed{};
  /// The cells that sound may cross in one step. Stability needs no such limit.
  std::optional<double> acoustic_cfl{};
  RingingOptions ringing{};
};

template <GridPolicy G> class AllMach {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = AllMachOptions;
  static constexpr bool compressible = true;
  static constexpr bool carries_sound = true;

  AllMach(const G& grid, const Liquid& liquid, const Gas& gas, const Options& options = {})
      : grid_(grid), options_(options), gas_constant_(gas.gas_constant()),
        exponent_(gas.isentropic_exponent()), matter_(grid, gas.density),
        ringing_(grid, liquid, gas, options.ringing), excess_(grid), rate_(grid), rest_(grid),
        diagonal_(grid) {
    if (options.liquid_sound_speed) {
      detail::require_positive("the liquid's sound speed", *options.liquid_sound_speed);
      liquid_compliance_ =
          static_cast<T>(1 / (liquid.density * detail::square(*options.liquid_sound_speed)));
    }
    if (options.acoustic_cfl) {
      detail::require_positive("the acoustic CFL number", *options.acoustic_cfl);
    }
  }

  bool liquid_dilates() const { return liquid_compliance_ > 0; }
  GasLaw law() const { return options_.law; }
  const GasMatter<G>& matter() const { return matter_; }
  RegionGas region(int number) const { return ledger_.records()[number]; }
  double lost_mass() const { return ledger_.lost_mass(); }
  double escaped_mass() const { return ledger_.escaped_mass(); }
  double reference_pressure() const { return reference_; }

  StepLimit step_limit() const {
    if (!options_.acoustic_cfl) {
      return ringing_.step_limit();
    }
    double speed = options_.liquid_sound_speed.value_or(0);
    for (const RegionGas& gas : ledger_.records()) {
      speed = detail::greater(speed, std::sqrt(gas_constant_ * gas.temperature / (1 - exponent_)));
    }
    return stricter(ringing_.step_limit(),
                    {*options_.acoustic_cfl * smallest_spacing(grid_) / speed, "sound"});
  }

  void start(const GasSurroundings<G>& gas, std::span<const RegionGas> added,
             double liquid_pressure) {
    ledger_.restart(added);
    ledger_.inherit(gas, false);
    reference_ = ledger_.mean_pressure(gas.regions, liquid_pressure);
    excess_.fill(static_cast<T>(liquid_pressure - reference_));
    gas.regions.for_each_cell([&](Cell<D> cell, int region) {
      excess_[cell] = static_cast<T>(
          gas.openings.pressure(region).value_or(added[gas.regions.parent()[cell]].pressure) -
          reference_);
    });
    measure(gas);
    publish(gas, true);
  }

  void constrain(const GasSurroundings<G>& gas, const Capillarity<G>& capillarity,
                 const StepTimes& step, CellField<G>& rhs, EllipticProblem<G>& problem) {
    const auto sigma = static_cast<T>(capillarity.sigma);
    const auto kick = static_cast<T>(step.kick);
    for_each(grid_.interior(),
             [=, local = local_state(gas, step), excess = excess_.read(), rate = rate_.read(),
              rest = rest_.view(), diagonal = diagonal_.view(), b = rhs.view(),
              chi = capillarity.indicator.read(), kappa = capillarity.curvature.read()](Cell<D> c) {
               const Local cell = local(c);
               // The gas in a mixed cell lies partly outside the capillary jump.
               const T deficit =
                   sigma > 0 && !std::isnan(kappa[c]) ? sigma * kappa[c] * (1 - chi[c]) : 0;
               rest[c] = excess[c] - cell.behind * rate[c] - deficit;
               diagonal[c] = (cell.gas_compliance + cell.liquid_compliance) / (cell.ahead * kick);
               b[c] += cell.dilatation / kick + diagonal[c] * rest[c];
             });
    problem.diagonal = &diagonal_;
  }

  double respond(const GasSurroundings<G>& gas, const StepTimes& step, const CellField<G>& pressure,
                 const FaceField<G>& velocity) {
    const auto local = local_state(gas, step);
    const auto rate = rate_.view();
    const double liquid_rate =
        sum(grid_, grid_.interior(),
            [=, p = pressure.read(), rest = rest_.read(), metric = grid_.metric()](Cell<D> c) {
              const Local cell = local(c);
              rate[c] = (p[c] - rest[c]) / cell.ahead;
              return -double{cell.liquid_compliance} * rate[c] * metric.volume(c);
            });
    gas.regions.integrate(sums_, [&](Cell<D> c, int /*region*/) {
      const Local cell = local(c);
      return Vec<double, 3>{cell.dilatation - cell.gas_compliance * rate[c], 0, 0};
    });
    for (int region = 0; region < gas.regions.count(); ++region) {
      ringing_.observe(region, sums_[region][0] / gas.regions.volumes()[region], step,
                       ledger_.records()[region]);
    }
    for_each(grid_.interior(), [=, excess = excess_.view(), dt = static_cast<T>(step.dt)](
                                   Cell<D> c) { excess[c] += dt * rate[c]; });
    carry(excess_, velocity, static_cast<T>(step.dt));
    carry(rate_, velocity, static_cast<T>(step.dt));
    return liquid_rate * step.dt;
  }

  void follow(const GasSurroundings<G>& gas, const StepTimes& step) {
    ledger_.inherit(gas, false);
    gas.regions.for_each_cell([&](Cell<D> cell, int /*region*/) {
      const auto compression = static_cast<T>(rate_[cell] / pressure(cell));
      warm(gas, cell, (compression - matter_.compression[cell]) * step.dt);
      matter_.compression[cell] = compression;
    });
    measure(gas);
    ledger_.settle_masses(gas, [&](int region) { return sums_[region][mass]; });
    // Newton's method; isentropic gas needs one pass.
    for (int pass = 0; options_.conserve_mass && pass < (gas.heat != nullptr ? 2 : 1); ++pass) {
      restore_masses(gas);
      measure(gas);
    }
    publish(gas, false);
  }

  void keep(Archive& archive) {
    archive("reference_pressure", reference_);
    archive("excess_pressure", excess_);
    archive("pressure_rate", rate_);
    archive.part("gas", matter_);
    archive.part("regions", ledger_);
    archive.part("ringing", ringing_);
  }

private:
  enum Sum { mass, energy, kept_heat };

  /// In a cell, div u = dilatation - compliance dp/dt, and the pressure of the kick is
  /// p + ahead dp/dt - behind dp/dt_old.
  struct Local {
    T dilatation;
    T gas_compliance;
    T liquid_compliance;
    T ahead;
    T behind;
  };

  auto local_state(const GasSurroundings<G>& gas, const StepTimes& step) const {
    // Some damping keeps the shortest waves from piling up; more once all ringing is stepped over.
    double damping = 1;
    for (int region = 0; region < gas.regions.count(); ++region) {
      damping = detail::lesser(damping, ringing_.damping(region, step.dt));
    }
    const auto least = static_cast<T>(0.01 + (gas.regions.count() > 0 ? damping : 0));
    const bool heated = gas.heat != nullptr;
    return [=, f = gas.fraction.read(), excess = excess_.read(),
            compression = matter_.compression.read(),
            warming = (heated ? gas.heat->warming : gas.fraction).read(),
            share = (heated ? gas.heat->adiabatic_share : gas.fraction).read(),
            reference = static_cast<T>(reference_), exponent = static_cast<T>(exponent_),
            liquid = liquid_compliance_, centred = options_.time_centred,
            kick = static_cast<T>(step.kick), dt = static_cast<T>(step.dt)](Cell<D> c) {
      const T kept = exponent * (heated ? detail::clamped(share[c], T{0}, T{1}) : 1);
      const bool has_inertia = centred && (f[c] > T{0.5} || liquid > 0);
      const detail::PressureWeights<T> weights(
          detail::lesser(least + (liquid > 0 ? 0 : 2 * (1 - f[c])), T{1}));
      return Local{.dilatation = heated ? f[c] * (warming[c] - kept * compression[c]) : 0,
                   .gas_compliance = f[c] * (1 - kept) /
                                     detail::greater(reference + excess[c], lowest * reference),
                   .liquid_compliance = (1 - f[c]) * liquid,
                   .ahead = has_inertia ? kick * weights.ahead : dt,
                   .behind = has_inertia ? kick * weights.behind : 0};
    };
  }

  /// The tail of a bubble may reach into liquid under tension.
  double pressure(Cell<D> cell) const {
    return detail::greater(reference_ + excess_[cell], lowest * reference_);
  }

  /// Along the flow, by Lax and Wendroff. Upwinding would give the gas the steep gradient of the
  /// liquid beside it.
  void carry(CellField<G>& field, const FaceField<G>& velocity, T dt) {
    std::swap(field, rest_);
    fill_halo(grid_, rest_, {.width = 1});
    const auto through = [=, metric = grid_.metric(), u = velocity.read(),
                          moved = rest_.read()](int axis, Cell<D> c, int side) {
      const T speed = midway(u[axis], c, metric.unit(axis));
      const T ahead = (1 - speed * dt * metric.inverse_width(axis, c)) / 2;
      return dt * speed * (side > 0 ? ahead : 1 - ahead) *
             gradient(metric, moved, axis, c + side * metric.unit(axis));
    };
    for_each(grid_.interior(), [=, moved = rest_.read(), out = field.view()](Cell<D> c) {
      out[c] =
          moved[c] - sum_over_axes<D>([&](int a) { return through(a, c, 0) + through(a, c, 1); });
    });
    for (const WallFace<D>& wall : grid_.solids().walls()) {
      field[wall.fluid] +=
          through(wall.axis, wall.fluid, wall.face.offset > wall.fluid.offset ? 1 : 0);
    }
  }

  /// Gives the gas the heat of a small change of log p.
  void warm(const GasSurroundings<G>& gas, Cell<D> cell, double rise) const {
    if (gas.heat != nullptr) {
      gas.heat->compress(cell, gas.fraction[cell], pressure(cell), exponent_,
                         detail::clamped(rise, -1.0, 1.0));
    }
  }

  /// Finds the density. Isentropic gas lies on the isentrope through its region's record.
  void measure(const GasSurroundings<G>& gas) {
    gas.regions.integrate(sums_, [&](Cell<D> cell, int region) {
      const double p = pressure(cell);
      const RegionGas& record = ledger_.records()[region];
      const double temperature =
          gas.heat != nullptr ? gas.heat->temperature[cell]
                              : record.temperature * std::pow(p / record.pressure, exponent_);
      const double density = p / (gas_constant_ * temperature);
      matter_.density[cell] = static_cast<T>(density);
      if (gas.fraction[cell] > 0.5 && !(reference_ + excess_[cell] > 0)) {
        throw SimulationError(detail::message("the gas's pressure is ", reference_ + excess_[cell],
                                              " in cell ", global_index(grid_, cell)));
      }
      return double{gas.fraction[cell]} *
             Vec<double, 3>{density, p,
                            density * exponent_ *
                                (gas.heat != nullptr ? gas.heat->adiabatic_share[cell] : 1)};
    });
  }

  void restore_masses(const GasSurroundings<G>& gas) {
    rise_.resize(gas.regions.count());
    for (int region = 0; region < gas.regions.count(); ++region) {
      const Vec<double, 3>& sums = sums_[region];
      rise_[region] = std::expm1(std::log(ledger_.records()[region].mass / sums[mass]) /
                                 (1 - sums[kept_heat] / sums[mass]));
    }
    gas.regions.for_each_cell([&](Cell<D> cell, int region) {
      excess_[cell] += static_cast<T>(pressure(cell) * rise_[region]);
      warm(gas, cell, rise_[region]);
    });
  }

  void publish(const GasSurroundings<G>& gas, bool at_start) {
    for (int region = 0; region < gas.regions.count(); ++region) {
      RegionGas& record = ledger_.records()[region];
      const double mean = sums_[region][energy] / gas.regions.volumes()[region];
      record.temperature = gas.heat != nullptr
                               ? sums_[region][energy] / (gas_constant_ * sums_[region][mass])
                               : record.temperature * std::pow(mean / record.pressure, exponent_);
      record.pressure = mean;
      record.mass = at_start || !options_.conserve_mass ? sums_[region][mass] : record.mass;
    }
    ledger_.require_physical(gas.regions);
    ringing_.update(gas, ledger_, true, at_start);
  }

  /// The least pressure that the gas is taken to have, over the reference.
  static constexpr T lowest = T(1e-6);

  G grid_;
  Options options_;
  double gas_constant_;
  double exponent_;
  T liquid_compliance_ = 0;
  double reference_ = 0;
  GasMatter<G> matter_;
  detail::GasLedger ledger_;
  detail::Ringing<G> ringing_;
  /// The pressure less the reference, and its rate along the flow.
  CellField<G> excess_;
  CellField<G> rate_;
  /// The pressure of the kick at which a cell's pressure would not change.
  CellField<G> rest_;
  CellField<G> diagonal_;
  std::vector<Vec<double, 3>> sums_;
  std::vector<double> rise_;
};

} // namespace meniscus
