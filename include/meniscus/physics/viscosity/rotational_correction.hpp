#pragma once

// The viscous solve sees a velocity before its projection, which still has some divergence. Where
// the step is very stiff, the stress of that divergence and the pressure hold each other for
// thousands of steps, and together drive a spurious flow. Taking that stress out as a gradient,
// which the projection absorbs, ends it within a few steps (Timmermans, Minev and van de Vosse,
// Int. J. Numer. Meth. Fluids 22, 1996).

#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

namespace meniscus::detail {

template <GridPolicy G> class RotationalCorrection {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] explicit RotationalCorrection(const G& grid) : grid_(grid), pressure_(grid) {}

  /// On a side that holds the pressure, the projection would not absorb the gradient.
  static bool suits(const G& grid) {
    return sum_over_axes<D>([&](int a) {
             return int{grid.sides()(a, End::low).holds_pressure() ||
                        grid.sides()(a, End::high).holds_pressure()};
           }) == 0;
  }

  CellField<G>& pressure() { return pressure_; }

  /// Takes note of the acceleration before the solve. Its halo is filled.
  [[gnu::cold]] void note(const FaceField<G>& acceleration) {
    for_each(grid_.interior(),
             [metric = grid_.metric(), n = acceleration.read(), q = pressure_.view()](Cell<D> c) {
               q[c] = divergence(metric, n, c);
             });
  }

  /// The solve has moved the velocity by `lead` times the acceleration's change.
  [[gnu::cold]] void find(const FaceField<G>& acceleration, const CellField<G>& fluidity,
                          double lead) {
    for_each(grid_.interior(),
             [metric = grid_.metric(), n = acceleration.read(), q = pressure_.view(),
              inverse = fluidity.read(), scale = static_cast<T>(relaxation * lead)](Cell<D> c) {
               q[c] = scale * (q[c] - divergence(metric, n, c)) / inverse[c];
             });
  }

  [[gnu::cold]] void add_to(const FaceDensities<G>& density, FaceField<G>& acceleration) {
    grid_.solids().fill(pressure_, 0);
    fill_halo(grid_, pressure_, {.width = 1});
    for (int axis = 0; axis < D; ++axis) {
      for_each(free_faces(grid_, axis),
               [axis, metric = grid_.metric(), q = pressure_.read(), rho = density[axis],
                n = acceleration[axis].view()](Cell<D> face) {
                 n[face] += gradient(metric, q, axis, face) / rho[face];
               });
    }
    grid_.solids().fill(acceleration, 0);
  }

private:
  /// A pure dilatation in 3D answers with 3/2 of it, and all must stay well below 2 to be damped.
  static constexpr double relaxation = 0.8;

  G grid_;
  CellField<G> pressure_;
};

} // namespace meniscus::detail
