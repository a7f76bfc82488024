#pragma once

#include <meniscus/interface/gas_regions.hpp>
#include <meniscus/physics/fluids.hpp>
#include <meniscus/physics/gas_fields.hpp>
#include <meniscus/physics/stepping.hpp>
#include <meniscus/poisson/problem.hpp>

#include <concepts>
#include <optional>
#include <span>
#include <vector>

namespace meniscus {

/// Whether a compressible gas exchanges heat. Without it there is no energy equation.
enum class GasLaw { with_heat, isentropic };

/// The state of one region's gas.
struct RegionGas {
  double mass = 0;
  double pressure = 0;
  /// The temperature at which that mass would fill the region at that pressure.
  double temperature = 0;
};

/// How the gas meets the open sides. The lists are empty if there are none.
struct GasOpenings {
  /// For each region that touches a side which holds the pressure, that pressure at the step's end.
  std::vector<std::optional<double>> held;
  /// For each of the regions' parents, 1 if it has lost or gained gas through a side, and else 0.
  std::vector<double> leaks;
  /// The state of the newborn region, if there is one.
  RegionGas entering;

  std::optional<double> pressure(int region) const {
    return held.empty() ? std::nullopt : held[region];
  }
  bool has_leaked(int parent) const { return !leaks.empty() && leaks[parent] != 0; }
};

/// The mass that a region takes from the liquid in one step.
struct RegionExchange {
  /// From the model: the mass, the pressure, and the last step's (dP/dt) / P.
  double mass = 0;
  double pressure = 0;
  double compression = 0;
  /// Per time, if that compression goes on.
  double rate = 0;
  /// What a further rise of log P condenses, and what it adds to the gas's mean log T.
  double uptake = 0;
  double following = 0;
  /// The volume that a unit of mass gains as it evaporates.
  double swelling = 0;
  /// From the model, once it has responded.
  double unforeseen_rise = 0;

  double gain(double dt) const { return rate * dt - uptake * unforeseen_rise; }
};

/// Where phase change and a pressure model meet.
struct PhaseExchange {
  std::vector<RegionExchange> regions;
  double reference_pressure = 0;
  /// The mass of the regions that have left the grid, until the liquid has taken it.
  double vanished = 0;
  /// Whether they have condensed. Gas that does not is lost instead.
  bool condenses = false;
  /// The gas that nucleation has added in this step.
  RegionGas seeds;

  double gain(double dt) const {
    double total = 0;
    for (const RegionExchange& region : regions) {
      total += region.gain(dt);
    }
    return total;
  }
};

/// What a pressure model sees of the flow.
template <GridPolicy G> struct GasSurroundings {
  const CellField<G>& fraction;
  const GasRegions<G>& regions;
  /// Absent when the gas is isentropic.
  GasHeat<G>* heat;
  const GasOpenings& openings;
  /// About the flow's greatest.
  double speed = 0;
  /// It is null without phase change.
  PhaseExchange* exchange = nullptr;
};

/// The capillary force, `sigma curvature grad(indicator)`. With `sigma` zero the fields are stale.
template <GridPolicy G> struct Capillarity {
  double sigma;
  const CellField<G>& indicator;
  const CellField<G>& curvature;
};

namespace detail {

template <class M>
concept CarriesSound = M::carries_sound;

/// Such a model fills in its part of a `PhaseExchange` after each step, and minds the rest.
template <class M>
concept ExchangesMass =
    requires(const M model, PhaseExchange exchange) { model.describe(exchange); };

} // namespace detail

/// A model in which the gas changes its volume. In each step:
///
/// - `constrain` adds `dilatation / kick` to the projection's right-hand side, and whatever of the
///   dilatation depends on the pressure to its matrix;
/// - `respond` reads the solution, which counts from `reference_pressure()`, and returns the
///   volume that the liquid gains;
/// - `follow` settles the gas's state once the interface, heat and regions have moved.
///
/// `start` takes the state in which each body of gas was added, and the liquid's pressure.
/// `escaped_mass()` is what the regions lost through open sides in the last step. A model in which
/// sound crosses the cells says so with `static constexpr bool carries_sound = true`.
template <class M, class G>
concept CompressibleModel =
    M::compressible && requires(M model, const M constant, const GasSurroundings<G> gas,
                                const Capillarity<G> capillarity, const StepTimes step,
                                CellField<G> field, const FaceField<G> velocity,
                                EllipticProblem<G> problem, std::span<const RegionGas> added) {
      model.start(gas, added, 1.0);
      model.constrain(gas, capillarity, step, field, problem);
      { model.respond(gas, step, field, velocity) } -> std::same_as<double>;
      model.follow(gas, step);
      { constant.liquid_dilates() } -> std::same_as<bool>;
      { constant.law() } -> std::same_as<GasLaw>;
      { constant.matter() } -> std::same_as<const GasMatter<G>&>;
      { constant.region(0) } -> std::convertible_to<RegionGas>;
      { constant.lost_mass() } -> std::same_as<double>;
      { constant.escaped_mass() } -> std::same_as<double>;
      { constant.reference_pressure() } -> std::same_as<double>;
      { constant.step_limit() } -> std::same_as<StepLimit>;
    };

/// The role of a pressure model.
template <class M, class G>
concept PressureModel =
    GridPolicy<G> &&
    std::constructible_from<M, const G&, const Liquid&, const Gas&, const typename M::Options&> &&
    (CompressibleModel<M, G> || (!M::compressible && requires(const M model) {
       { model.tracks_regions() } -> std::same_as<bool>;
     }));

} // namespace meniscus
