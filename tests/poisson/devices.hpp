#pragma once

// Problems with a bubble on stretched grids and between solids.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <cmath>

namespace devices {

using namespace meniscus;

/// A bubble of density 1 in liquid of that density, and the divergence of a rough velocity.
template <class G> struct BubbleProblem {
  static constexpr int D = G::dimension;

  BubbleProblem(const G& box, const Shape<D>& bubble, double liquid = 1000)
      : grid(box), coefficient(box), b(box), p(box) {
    CellField<G> density(grid);
    sample(grid, density, [&](const Point<D>& x) { return bubble(x) < 0 ? 1 : liquid; });
    fill_halo(grid, density);
    FaceField<G> velocity(grid);
    for (int axis = 0; axis < D; ++axis) {
      for_each_in_order(grid.layout().faces(axis), [&](Cell<D> c) {
        coefficient[axis][c] = 1 / at_face(density.read(), c, grid.layout().unit(axis));
        const double noise = std::sin(std::pow(grid.global_number(c) % 9973 + axis, 2));
        velocity[axis][c] = noise / std::max(grid.metric().area(axis, c), 1e-300);
      });
    }
    grid.solids().fill(coefficient, 0);
    grid.solids().fill(velocity, 0);
    fill_velocity_halo(grid, velocity);
    for_each_in_order(grid.interior(),
                      [&](Cell<D> c) { b[c] = divergence(grid.metric(), velocity.read(), c); });
  }

  template <template <class> class Solver = Multigrid>
  int solve(double tolerance = 1e-8, const HaloRule& sides = {}) {
    Solver<G> solver(grid);
    solver.prepare({.coefficient = &coefficient, .sides = sides});
    p.fill(0);
    return solver.solve(p, b, {.relative = tolerance}).iterations;
  }

  G grid;
  FaceField<G> coefficient;
  CellField<G> b;
  CellField<G> p;
};

inline HaloRule fixed_at(int axis, End end) {
  HaloRule rule;
  rule.set_odd(axis, end);
  return rule;
}

} // namespace devices
