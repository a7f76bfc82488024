#pragma once

// What ends a step of the five-equation scheme: mixed cells relax, and cavities open or close.

#include <meniscus/compressible/detail/cavitation.hpp>

namespace meniscus::detail {

struct EquilibriumStrips {
  Strip fraction, pressure, gap, cavity, failed;

  /// Any gas ends a liquid's tension. The tail of the interface's profile is no real gas, and would
  /// tear the liquid at a cell a step; so it stays apart for as long as the tension lasts.
  [[gnu::noinline, gnu::flatten]] void relax(const StripLoops loops, const Stretches& cells,
                                             const StiffenedMixture mixture,
                                             const Relaxation relaxation) {
    constexpr double tail = 0.01;
    const double pi = mixture.fluid(1).pi;
    failed = {};
    cells.for_each(loops.begin, loops.end, [&](int i) {
      const MixedState cell{fraction[i], pressure[i], gap[i]};
      const MixedState found = relaxation.relaxed(cell.fraction, relaxation.admissible(cell));
      const double tension = -(relaxation.pressures(cell).liquid + pi);
      const double apart = is_mixed(cell.fraction) ? lesser(tail - cell.fraction, tension) : 1;
      set(i, apart > 0 ? 0 : 1, cell, found, mixture);
    });
  }

  /// Between sweeps only cells that have cavities follow the floor. In the others the next sweep
  /// may well undo the tension.
  [[gnu::noinline, gnu::flatten]] void cavitate(const StripLoops loops,
                                                const StiffenedMixture mixture,
                                                const Relaxation relaxation, double floor,
                                                bool step_ends) {
    const double all = step_ends ? 1 : 0;
    loops.cells([&](int i) {
      const MixedState cell{fraction[i], pressure[i], gap[i]};
      const Cavitated found = floored(cell, cavity[i], mixture, relaxation, floor);
      const double chosen = all + std::abs(cavity[i]);
      cavity[i] = chosen > 0 ? found.cavity : 0;
      set(i, chosen, cell, found.state, mixture);
    });
  }

private:
  void set(int i, double chosen, const MixedState old, const MixedState found,
           const StiffenedMixture& mixture) {
    fraction[i] = chosen > 0 ? found.fraction : old.fraction;
    pressure[i] = chosen > 0 ? found.pressure : old.pressure;
    gap[i] = chosen > 0 ? found.gap : old.gap;
    failed[i] = mixture.admits(1, pressure[i], fraction[i]) ? 0 : 1;
  }
};

} // namespace meniscus::detail
