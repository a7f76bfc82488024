#pragma once

// The plain fields through which the energy equation and a pressure model meet. Each holds the
// gas's value in every cell that has gas, and something harmless elsewhere.

#include <meniscus/grid/archive.hpp>

namespace meniscus {

/// What the energy equation knows of the gas.
template <GridPolicy G> struct GasHeat {
  explicit GasHeat(const G& grid)
      : temperature(grid), warming(grid), adiabatic_share(grid, 1), shed(grid) {}

  /// Gives the gas in a cell the heat of a further small change `rise` of log P.
  void compress(Cell<G::dimension> cell, double fraction, double pressure, double exponent,
                double rise) {
    temperature[cell] *=
        static_cast<typename G::Scalar>(1 + exponent * adiabatic_share[cell] * rise);
    shed[cell] +=
        static_cast<typename G::Scalar>(fraction * (1 - adiabatic_share[cell]) * pressure * rise);
  }

  /// A pressure model corrects it for compression at the end of each step.
  CellField<G> temperature;
  /// The mean of DT/Dt over this step, over T at its start, if the pressure goes on changing as in
  /// the last.
  CellField<G> warming;
  /// The share of any further heat of compression that the gas would still hold after this step.
  CellField<G> adiabatic_share;
  /// The rest of such heat, per volume of the cell. The next step conducts it to where it belongs.
  CellField<G> shed;
  /// The heat that all gas takes in over this step, by conduction and from sources.
  double gain = 0;
};

/// What a pressure model knows of a compressible gas.
template <GridPolicy G> struct GasMatter {
  GasMatter(const G& grid, double initial_density)
      : density(grid, static_cast<typename G::Scalar>(initial_density)), compression(grid) {}

  void keep(Archive& archive) {
    archive("density", density);
    archive("compression", compression);
  }

  CellField<G> density;
  /// The mean of (DP/Dt) / P over the last step.
  CellField<G> compression;
};

} // namespace meniscus
