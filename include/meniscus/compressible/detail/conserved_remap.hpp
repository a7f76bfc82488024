#pragma once

#include <meniscus/compressible/state.hpp>
#include <meniscus/compressible/stiffened_gas.hpp>

namespace meniscus::detail {

/// Takes the fluid to another grid with its mass, momentum and energy. The kinetic energy goes
/// apart from the pressure, whose digits it would swamp, and what the new cells lose of it heats
/// them. `scratch` is workspace.
template <GridPolicy G>
[[gnu::cold]] void remap_conserved(Archive& archive, const G& grid, const StiffenedMixture& mixture,
                                   CompressibleFields<G>& fluid, CompressibleFields<G>& scratch) {
  constexpr int D = G::dimension;
  using T = typename G::Scalar;
  auto& momentum = scratch.velocity;
  CellField<G>& kinetic = scratch.pressure;
  const auto kinetic_energy = [&](Cell<D> cell) {
    return fluid.density[cell] / 2 *
           sum_over_axes<D>([&](int axis) { return square(fluid.velocity[axis][cell]); });
  };
  if (!archive.is_loading()) {
    for_each_in_order(grid.interior(), [&](Cell<D> cell) {
      kinetic[cell] = kinetic_energy(cell);
      for (int axis = 0; axis < D; ++axis) {
        momentum[axis][cell] = fluid.density[cell] * fluid.velocity[axis][cell];
      }
    });
  }
  archive("density", fluid.density);
  archive("pressure", fluid.pressure);
  archive("fraction", fluid.fraction);
  archive("kinetic_energy", kinetic);
  for (int axis = 0; axis < D; ++axis) {
    archive(std::string("momentum_") + axis_name(axis), momentum[axis]);
  }
  if (archive.is_loading()) {
    for_each_in_order(grid.interior(), [&](Cell<D> cell) {
      const T density = fluid.density[cell];
      for (int axis = 0; axis < D; ++axis) {
        fluid.velocity[axis][cell] = density > 0 ? momentum[axis][cell] / density : 0;
      }
      fluid.pressure[cell] += static_cast<T>((kinetic[cell] - kinetic_energy(cell)) /
                                             mixture.energy_slope(fluid.fraction[cell]));
    });
  }
}

} // namespace meniscus::detail
