#pragma once

// The density of cells that hold both fluids.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/fluids.hpp>
#include <meniscus/physics/momentum/ghost_fluid.hpp>
#include <meniscus/physics/momentum/thin_parts.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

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
        cells_(grid) {}

  double densest() const { return greater(liquid_, gas_); }
  const CellField<G>& cells() const { return cells_; }
  FaceDensities<G> faces() const { return sharp_ ? stored(*sharp_) : means_of(cells_); }

  /// A sharp density on the faces, now and before the last update. They are null for any other.
  const FaceField<G>* sharp() const { return sharp_ ? &*sharp_ : nullptr; }
  const FaceField<G>* previous() const { return previous_ ? &*previous_ : nullptr; }

  /// The faces' density before the last update, while that update's `scratch` is untouched.
  FaceDensities<G> former(const CellField<G>& scratch) const {
    return previous_ ? stored(*previous_) : means_of(scratch);
  }

  /// Writes one over the faces' density, and zero on those that solids shut.
  [[gnu::cold]] void invert(FaceField<G>& inverse) const {
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis), [rho = faces()[axis], out = inverse[axis].view()](
                                               Cell<D> face) { out[face] = 1 / rho[face]; });
    }
    grid_.solids().fill(inverse, 0);
  }

  /// Without `gas_density` the gas has its constant one. `acceleration` is rescaled to stand for
  /// the same force, which the pressure goes on balancing; else a long viscous step is unstable.
  [[gnu::cold]] void update(const CellField<G>& fraction, const CellField<G>* gas_density,
                            FaceField<G>& acceleration, CellField<G>& scratch) {
    std::swap(cells_, scratch);
    mix(fraction, gas_density);
    rescale(means_of(scratch), acceleration);
  }

  /// The same with every cell in one phase, as the ghost-fluid method has it, but for the
  /// `thin` parts. Without those, only slivers of gas are mixed.
  [[gnu::cold]] void update_sharp(const CellField<G>& fraction, const CellField<G>* distance,
                                  const ThinParts<G>* thin, const CellField<G>* gas_density,
                                  FaceField<G>& acceleration) {
    const PhaseLevel<G> level(fraction, distance);
    const Field<float, D>* thinness = thin != nullptr ? thin->thinness() : nullptr;
    if (thin != nullptr) {
      for_each(grid_.interior(),
               [=, share = cells_.view()](Cell<D> c) { share[c] = level[c] > 0 ? 1 : 0; });
    } else {
      for_each(grid_.interior(),
               [=, f = fraction.read(), metric = grid_.metric(), share = cells_.view()](Cell<D> c) {
                 const T gas = resolved_gas(metric, f, c);
                 share[c] = level[c] > 0 ? gas : T{0};
               });
    }
    mix(cells_, gas_density);
    std::swap(sharp_, previous_);
    FaceField<G>& density = sharp_ ? *sharp_ : sharp_.emplace(grid_);
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis),
               [=, unit = grid_.layout().unit(axis), rho = cells_.read(),
                out = density[axis].view()](Cell<D> face) {
                 out[face] = level.across(face, unit, rho[face - unit], rho[face]);
               });
    }
    if (thinness != nullptr) {
      mix(fraction, gas_density);
    }
    for (int axis = 0; axis < D; ++axis) {
      if (thinness != nullptr) {
        for_each(grid_.layout().faces(axis),
                 [unit = grid_.layout().unit(axis), mixed = means_of(cells_)[axis],
                  blend = thinness->read(), out = density[axis].view()](Cell<D> face) {
                   out[face] += at_face(blend, face, unit) * (mixed[face] - out[face]);
                 });
      }
      fill_halo(grid_, density[axis], {.face_axis = axis});
    }
    rescale(stored(previous_ ? *previous_ : previous_.emplace(density)), acceleration);
  }

  void keep(Archive& archive) {
    if (sharp_) {
      archive.face_values("face", *sharp_);
    } else {
      archive("cell", cells_);
    }
  }

private:
  FaceDensities<G> means_of(const CellField<G>& cells) const {
    return per_axis<D>([&](int a) { return FaceDensity<G>{cells.read(), grid_.layout().unit(a)}; });
  }

  static FaceDensities<G> stored(const FaceField<G>& density) {
    return per_axis<D>([&](int a) { return FaceDensity<G>{density[a].read(), {}}; });
  }

  [[gnu::cold]] void mix(const CellField<G>& fraction, const CellField<G>* gas_density) {
    const auto f = fraction.read();
    const auto rho = cells_.view();
    const T liquid = liquid_;
    if (gas_density != nullptr) {
      for_each(grid_.interior(), [=, gas = gas_density->read()](Cell<D> c) {
        rho[c] = (1 - f[c]) * liquid + f[c] * gas[c];
      });
    } else {
      for_each(grid_.interior(),
               [=, gas = gas_](Cell<D> c) { rho[c] = (1 - f[c]) * liquid + f[c] * gas; });
    }
    fill_halo(grid_, cells_);
    if (const SmoothSurface<D>* surface = grid_.smooth_surface(); surface && surface->slides) {
      // What a sliding wall carries across the staircase is fluid.
      for (const auto& [cell, fluid] : surface->sliding) {
        rho[cell] = rho[fluid];
      }
      fill_halo(grid_, cells_);
    }
  }

  void rescale(const FaceDensities<G>& before, FaceField<G>& acceleration) const {
    for_each(grid_.interior(), [=, now = faces(), a = acceleration.view()](Cell<D> face) {
      for_each_axis<D>([&](int axis) {
        // Away from the interface the test spares the memory.
        if (const T ratio = lesser(before[axis][face] / now[axis][face], T{2}); ratio != 1) {
          a[axis][face] *= ratio;
        }
      });
    });
  }

  G grid_;
  T liquid_;
  T gas_;
  CellField<G> cells_;
  std::optional<FaceField<G>> sharp_;
  std::optional<FaceField<G>> previous_;
};

} // namespace meniscus::detail
