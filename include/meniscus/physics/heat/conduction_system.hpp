#pragma once

#include <meniscus/physics/heat/interface_cuts.hpp>
#include <meniscus/physics/heat/temperature_range.hpp>
#include <meniscus/physics/stepping.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <vector>

namespace meniscus::detail {

/// The middle of a step.
template <GridPolicy G> struct HeatLevel {
  const InterfaceCuts<G>& geometry;
  const PhaseLayers<G>& layers;
  /// That of each cell's own phase, with two layers of halo, and that of the gas.
  const CellField<G>& temperature;
  const CellField<G>& gas_temperature;
  /// That of the last step.
  const FaceField<G>& gas_velocity;
  StepTimes step;

  double time() const { return step.time + step.dt / 2; }
};

/// The equation of conduction.hpp, for one step. Between steps its cell fields are scratch.
template <GridPolicy G> struct ConductionSystem {
  explicit ConductionSystem(const G& grid)
      : capacity(grid), conductivity(grid), diagonal(grid), heating(grid), change(grid),
        solver(grid) {}

  /// The temperature at which the solved step conducts.
  double solved(const HeatLevel<G>& level, Cell<G::dimension> cell) const {
    return level.temperature[cell] + lead * change[cell];
  }

  CellField<G> capacity;
  FaceField<G> conductivity;
  /// C / (theta dt), and the conductances per volume to given temperatures inside the box.
  CellField<G> diagonal;
  /// Per volume: all heating at T_middle, less C R_old.
  CellField<G> heating;
  /// R - R_old.
  CellField<G> change;
  Multigrid<G> solver;
  /// For each cut and phase, the heat flow to the interface per kelvin.
  std::vector<Point<2>> conductances;
  /// theta dt.
  double lead = 0;
  /// The solve's relative tolerance. It is on R - R_old, and so far finer on the heat.
  double tolerance = 1e-5;
  /// What this step may reach, by the maximum principle: in the liquid and the solids, and
  /// anywhere. The liquid's is its own, or a bubble's compression would let it overshoot.
  Vec<TemperatureRange, 2> limits{};
};

} // namespace meniscus::detail
