#pragma once

#include <meniscus/core/vec.hpp>
#include <meniscus/grid/archive.hpp>

namespace meniscus {

/// The state of a compressible fluid at one place.
template <int D> struct FluidState {
  double density = 0;
  Point<D> velocity{};
  double pressure = 0;
};

/// The unknowns, all at cell centres. Schemes are conservative, but work out the changes of these,
/// so that a stiff liquid's pressure is not the small difference of two large energies. All are
/// zero in a solid.
template <GridPolicy G> struct CompressibleFields {
  static constexpr int D = G::dimension;

  explicit CompressibleFields(const G& grid)
      : density(grid), velocity(per_axis<D>([&](int) { return CellField<G>(grid); })),
        pressure(grid), fraction(grid) {}

  FluidState<D> at(Cell<D> cell) const {
    return {density[cell], per_axis<D>([&](int axis) -> double { return velocity[axis][cell]; }),
            pressure[cell]};
  }

  void set(Cell<D> cell, const FluidState<D>& state) {
    using T = typename G::Scalar;
    density[cell] = static_cast<T>(state.density);
    pressure[cell] = static_cast<T>(state.pressure);
    for (int axis = 0; axis < D; ++axis) {
      velocity[axis][cell] = static_cast<T>(state.velocity[axis]);
    }
  }

  void keep(Archive& archive) {
    archive("density", density);
    archive("pressure", pressure);
    archive("fraction", fraction);
    for (int axis = 0; axis < D; ++axis) {
      archive(std::string("velocity_") + detail::axis_name(axis), velocity[axis]);
    }
  }

  CellField<G> density;
  Vec<CellField<G>, D> velocity;
  CellField<G> pressure;
  /// 1 in the gas, 0 in the liquid.
  CellField<G> fraction;
};

} // namespace meniscus
