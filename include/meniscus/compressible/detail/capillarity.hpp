#pragma once

// Surface tension as the jump sigma kappa [f] across each face: the continuum force of Brackbill,
// Kothe and Zemach (J. Comput. Phys. 100, 1992), inside the Riemann problem as in Perigaud and
// Saurel (J. Comput. Phys. 209, 2005). The curvature kappa = -div(grad f / |grad f|) is that of a
// smoothed fraction, since the fraction itself changes too fast for differences. Every wall is met
// at a right angle.

#include <meniscus/compressible/detail/central_differences.hpp>
#include <meniscus/compressible/state.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/core/step.hpp>

#include <cmath>
#include <numbers>
#include <utility>

namespace meniscus::detail {

template <GridPolicy G> class CapillaryForce {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  CapillaryForce(const G& grid, double tension)
      : grid_(grid), tension_(tension), mask_(fluid_mask(grid)), smooth_(grid), jump_(grid),
        normal_(per_axis<D>([&](int) { return CellField<G>(grid); })) {}

  /// Laplace's jump sigma kappa, with the halo. It is positive round a bubble.
  const CellField<G>& jump() const { return jump_; }

  [[gnu::noinline]] void update(const CellField<G>& fraction) {
    constexpr int smoothings = 4;
    for_each(grid_.interior(), [from = fraction.read(), to = smooth_.view()](Cell<D> cell) {
      to[cell] = from[cell];
    });
    for (int pass = 0; pass < smoothings * D; ++pass) {
      fill_halo(grid_, smooth_, {.width = 1});
      smooth_along(pass % D);
    }
    fill_halo(grid_, smooth_, {.width = 1});
    for (int axis = 0; axis < D; ++axis) {
      normal_[axis].fill(0);
      add_derivative(grid_, grid_.interior(), mask_, smooth_, axis, 1, 1, false, normal_[axis]);
    }
    for_each(grid_.interior(),
             [normal = per_axis<D>([&](int axis) { return normal_[axis].view(); })](Cell<D> cell) {
               const double length = std::sqrt(
                   sum_over_axes<D>([&](int axis) { return square<double>(normal[axis][cell]); }));
               const double scale = length > 0 ? 1 / length : 0;
               for_each_axis<D>([&](int axis) {
                 normal[axis][cell] = static_cast<T>(scale * normal[axis][cell]);
               });
             });
    jump_.fill(0);
    for (int axis = 0; axis < D; ++axis) {
      HaloRule rule{.width = 1};
      for (const End end : both_ends) {
        rule.set_odd(axis, end);
      }
      fill_halo(grid_, normal_[axis], rule);
      add_derivative(grid_, grid_.interior(), mask_, normal_[axis], axis, -1, -tension_, true,
                     jump_);
    }
    fill_halo(grid_, jump_);
  }

  /// That of Brackbill et al., for the shortest capillary wave.
  StepLimit step_limit(const CompressibleFields<G>& fields) const {
    const double heaviest =
        maximum(grid_, grid_.interior(), [density = fields.density.read()](Cell<D> cell) -> double {
          return density[cell];
        });
    const double spacing = smallest_spacing(grid_);
    return {spacing * std::sqrt(heaviest * spacing / (4 * std::numbers::pi * tension_)),
            "capillary"};
  }

private:
  /// With the weights 1, 2, 1.
  void smooth_along(int axis) {
    CellField<G>& result = jump_;
    for_each(grid_.interior(), [unit = grid_.layout().unit(axis), fluid = mask_.read(),
                                values = smooth_.read(), out = result.view()](Cell<D> cell) {
      const auto rise = [&](Cell<D> to) { return fluid[to] * (values[to] - values[cell]); };
      out[cell] = values[cell] + (rise(cell - unit) + rise(cell + unit)) / 4;
    });
    std::swap(smooth_, result);
  }

  G grid_;
  double tension_;
  CellField<G> mask_;
  CellField<G> smooth_;
  CellField<G> jump_;
  Vec<CellField<G>, D> normal_;
};

} // namespace meniscus::detail
