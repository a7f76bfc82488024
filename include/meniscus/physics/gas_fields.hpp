#pragma once

// The plain fields through which the energy equation and a pressure model meet. Each holds the
// gas's value in every cell that has gas, and something harmless elsewhere.

#include <meniscus/grid/archive.hpp>

namespace meniscus {

/// What the energy equation knows of the gas.
template <GridPolicy G> struct GasHeat {
  explicit GasHeat(const G& grid) : temperature(grid), warming(grid), adiabatic_share(grid, 1) {}

  /// A pressure model corrects it for compression at the end of each step.
  CellField<G> temperature;
  /// The mean of (DT/Dt) / T over this step, if the pressure goes on changing as in the last.
  CellField<G> warming;
  /// The share of any further heat of compression that the gas would still hold after this step.
  CellField<G> adiabatic_share;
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
