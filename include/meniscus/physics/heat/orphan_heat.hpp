#pragma once

// A drop, bubble or film that fills half of no cell keeps its own temperature, and exchanges heat
// with the cell that it is in as a ball half a cell in radius would. It is eliminated from the
// cell's equation by backward Euler.

#include <meniscus/physics/heat/conduction_system.hpp>

#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class OrphanHeat {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  struct Orphan {
    Cell<D> cell;
    int phase;
    double temperature;
    /// These two are per volume of the cell.
    double capacity = 0;
    double conductance = 0;
    /// What compression alone gives DT/Dt.
    double own_rate = 0;
  };

  explicit OrphanHeat(const G& grid) : grid_(grid), cells_(grid.layout()) {}

  std::span<Orphan> all() { return orphans_; }

  /// `temperature(phase, cell)` is the one from which the step starts.
  [[gnu::cold]] void find(const CellField<G>& fraction, const PhaseLayers<G>& layers,
                          const FunctionRef<double(int, Cell<D>)>& temperature) {
    cells_.select(grid_.interior(),
                  [f = fraction.read(), layer = layers.layer().read()](Cell<D> c) {
                    return PhaseLayers<G>::holds_orphan(layer[c], f[c]);
                  });
    clear_with_room(orphans_);
    for_each_in_order(cells_, [&](Cell<D> c) {
      const int phase = fraction[c] > T{0.5} ? liquid_phase : gas_phase;
      orphans_.push_back({c, phase, temperature(phase, c)});
    });
  }

  /// `k` has the conductivities, by phase.
  double conductance(const Orphan& orphan, double gas_fraction, const Point<2>& k) const {
    const double resistance = gas_fraction * k[liquid_phase] + (1 - gas_fraction) * k[gas_phase];
    const double inverse_area = sum_over_axes<D>(
        [&](int a) { return square(grid_.metric().inverse_width(a, orphan.cell)); });
    return resistance > 0 ? 12.0 / D * inverse_area * gas_fraction * (1 - gas_fraction) *
                                k[liquid_phase] * k[gas_phase] / resistance
                          : 0;
  }

  /// The share of a sudden heat that it still has after a step.
  static double kept_share(const Orphan& orphan, double dt) {
    return orphan.capacity / (orphan.capacity + orphan.conductance * dt);
  }

  [[gnu::cold]] void couple(const HeatLevel<G>& level, ConductionSystem<G>& system) const {
    for (const Orphan& orphan : orphans_) {
      system.heating[orphan.cell] +=
          static_cast<T>(gain(orphan, level.temperature[orphan.cell], level.step.dt));
      system.diagonal[orphan.cell] +=
          static_cast<T>(orphan.conductance * kept_share(orphan, level.step.dt));
    }
  }

  /// Its DT/Dt, once the system is solved.
  static double rate(const Orphan& orphan, const HeatLevel<G>& level,
                     const ConductionSystem<G>& system) {
    return orphan.own_rate -
           gain(orphan, system.solved(level, orphan.cell), level.step.dt) / orphan.capacity;
  }

private:
  /// The heat per time that a cell at that temperature takes from its orphan.
  static double gain(const Orphan& orphan, double temperature, double dt) {
    return orphan.conductance * kept_share(orphan, dt) *
           (orphan.temperature + dt * orphan.own_rate - temperature);
  }

  G grid_;
  CellList<D> cells_;
  std::vector<Orphan> orphans_;
};

} // namespace meniscus::detail
