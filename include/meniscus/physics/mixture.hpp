#pragma once

// The density and viscosity of cells that hold both fluids.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/fluids.hpp>
#include <meniscus/physics/ghost_fluid.hpp>

#include <optional>
#include <utility>

namespace meniscus::detail {

/// The density in the cells and on the faces.
template <GridPolicy G> class MixtureDensity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  MixtureDensity(const G& grid, const Liquid& liquid, const Gas& gas)
      : grid_(grid), liquid_(static_cast<T>(liquid.density)), gas_(static_cast<T>(gas.density)),
        cells_(grid), density_(grid) {}

  const CellField<G>& cells() const { return cells_; }
  const FaceField<G>& density() const { return density_; }

  /// Writes one over the faces' density, and zero on those that solids shut.
  [[gnu::cold]] void invert(FaceField<G>& inverse) const {
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis),
               [rho = density_[axis].read(), out = inverse[axis].view()](Cell<D> face) {
                 out[face] = 1 / rho[face];
               });
    }
    grid_.solids().fill(inverse, 0);
  }

  /// The face density before the last update. Only a sharp density keeps it.
  const FaceField<G>* previous() const { return previous_ ? &*previous_ : nullptr; }

  /// Without `gas_density` the gas has its constant one. `acceleration` is rescaled to stand for
  /// the same force, which the pressure goes on balancing; else a long viscous step is unstable.
  void update(const CellField<G>& fraction, const CellField<G>* gas_density,
              FaceField<G>& acceleration) {
    mix([f = fraction.read()](Cell<D> c) { return f[c]; }, gas_density, acceleration,
        [rho = cells_.read()](Cell<D> face, Cell<D> unit) { return at_face(rho, face, unit); });
  }

  /// The same with every cell in one phase, as the ghost-fluid method has it.
  [[gnu::cold]] void update_sharp(const CellField<G>& fraction, const CellField<G>* distance,
                                  const CellField<G>* gas_density, FaceField<G>& acceleration) {
    const bool first = !previous_;
    std::swap(density_, first ? previous_.emplace(grid_) : *previous_);
    const PhaseLevel<G> level(fraction, distance);
    const auto gas_share = [=, f = fraction.read(), metric = grid_.metric()](Cell<D> c) {
      const T gas = resolved_gas(metric, f, c);
      return level[c] > 0 ? gas : T{0};
    };
    mix(gas_share, gas_density, acceleration, [=, rho = cells_.read()](Cell<D> face, Cell<D> unit) {
      return level.across(face, unit, rho[face - unit], rho[face]);
    });
    if (first) {
      previous_ = density_;
    }
  }

  void keep(Archive& archive) { archive("face", density_); }

private:
  [[gnu::cold]] void mix(const Kernel<D> auto& f, const CellField<G>* gas_density,
                         FaceField<G>& acceleration,
                         const std::invocable<Cell<D>, Cell<D>> auto& on_face) {
    const auto rho = cells_.view();
    const T liquid = liquid_;
    if (gas_density != nullptr) {
      for_each(grid_.interior(), [=, gas = gas_density->read()](Cell<D> c) {
        rho[c] = (1 - f(c)) * liquid + f(c) * gas[c];
      });
    } else {
      for_each(grid_.interior(),
               [=, gas = gas_](Cell<D> c) { rho[c] = (1 - f(c)) * liquid + f(c) * gas; });
    }
    fill_halo(grid_, cells_, {.width = 1});
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis),
               [=, unit = grid_.layout().unit(axis), density = density_[axis].view(),
                before = (previous_ ? *previous_ : density_)[axis].read(),
                a = acceleration[axis].view()](Cell<D> face) {
                 const T value = on_face(face, unit);
                 const T ratio = lesser(before[face] / value, T{2});
                 // Away from the interface this spares the memory.
                 if (ratio != 1) {
                   a[face] *= ratio;
                 }
                 density[face] = value;
               });
      fill_halo(grid_, density_[axis], {.face_axis = axis, .width = 2});
    }
  }

  G grid_;
  T liquid_;
  T gas_;
  CellField<G> cells_;
  FaceField<G> density_;
  std::optional<FaceField<G>> previous_;
};

/// Fills `fluidity`, one over the viscosity, and one layer of its halo; it may be `fraction`
/// itself. `temperature(cell, is_gas)` is asked only for a fluid whose viscosity depends on it.
template <GridPolicy G, std::invocable<Cell<G::dimension>, bool> Temperature>
void mix_fluidity(const G& grid, const Liquid& liquid, const Gas& gas, const CellField<G>& fraction,
                  const Temperature& temperature, CellField<G>& fluidity) {
  using T = typename G::Scalar;
  const auto f = fraction.read();
  const auto out = fluidity.view();
  if (liquid.viscosity.is_constant() && gas.viscosity.is_constant()) {
    for_each(grid.interior().grown(1),
             [=, in_liquid = static_cast<T>(liquid.viscosity(0)),
              in_gas = static_cast<T>(gas.viscosity(0))](Cell<G::dimension> c) {
               out[c] = 1 / ((1 - f[c]) * in_liquid + f[c] * in_gas);
             });
    return;
  }
  for_each_in_order(grid.interior(), [&](Cell<G::dimension> c) {
    const double in_liquid =
        f[c] < 1 ? evaluate(liquid.viscosity, "the liquid's viscosity", temperature(c, false)) : 0;
    const double in_gas =
        f[c] > 0 ? evaluate(gas.viscosity, "the gas's viscosity", temperature(c, true)) : 0;
    out[c] = 1 / static_cast<T>((1 - f[c]) * in_liquid + f[c] * in_gas);
  });
  fill_halo(grid, fluidity, {.width = 1});
}

} // namespace meniscus::detail
