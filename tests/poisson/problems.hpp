#pragma once

// Elliptic problems for the tests and the benchmark.

#include <meniscus/grid/operators.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/poisson/problem.hpp>

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

namespace problems {

using namespace meniscus;

/// Bubbles of density 1 in a liquid. Each bubble is a region, whose term counts once it has a
/// strength.
template <class G> struct Bubbles {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

  explicit Bubbles(const G& on)
      : grid(on), gas(on), density(on), diagonal(on), rhs(on), label(on, -1), coefficient(on) {}

  /// A smooth bubble has the profile of a hyperbolic tangent, about two cells wide.
  void add(const Point<D>& centre, double radius, bool smooth = false) {
    IndexBox<D> box = grid.interior();
    for (int a = 0; a < D; ++a) {
      const double h = grid.smallest_spacing(a);
      box = box.sliced(a, std::max(static_cast<int>((centre[a] - radius) / h) - 4, 0),
                       std::min(static_cast<int>((centre[a] + radius) / h) + 5, grid.cells()[a]));
    }
    for_each_in_order(box, [&](Cell<D> c) {
      const double depth = (radius - norm(cell_centre(grid, c) - centre)) / smallest_spacing(grid);
      if (depth > (smooth ? -4 : 0)) {
        gas[c] = static_cast<T>(smooth ? (1 + std::tanh(2 * depth)) / 2 : 1);
        label[c] = count;
      }
    });
    ++count;
  }

  /// Gives each face the mean density of its cells, and the right-hand side noise of zero mean.
  void finish(double liquid_density) {
    std::mt19937 random(1);
    double total = 0;
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      density[c] = static_cast<T>(gas[c] + (1 - gas[c]) * liquid_density);
      rhs[c] = static_cast<T>(std::ldexp(random(), -32) - 0.5);
      total += rhs[c];
    });
    for_each_in_order(grid.interior(),
                      [&](Cell<D> c) { rhs[c] -= static_cast<T>(total / cell_count(grid)); });
    fill_halo(grid, density);
    for (int a = 0; a < D; ++a) {
      for_each_in_order(grid.layout().faces(a), [&](Cell<D> c) {
        coefficient[a][c] = 1 / at_face(density.read(), c, grid.layout().unit(a));
      });
    }
  }

  EllipticProblem<G> problem() const {
    EllipticProblem<G> result{.coefficient = &coefficient,
                              .diagonal = has_diagonal ? &diagonal : nullptr,
                              .sides = sides,
                              .density = &density};
    if (!strength.empty()) {
      result.regions = RegionTerm<G>{&label, &gas, strength};
    }
    return result;
  }

  G grid;
  CellField<G> gas;
  CellField<G> density;
  CellField<G> diagonal;
  CellField<G> rhs;
  LabelField<G> label;
  FaceField<G> coefficient;
  std::vector<double> strength;
  HaloRule sides;
  bool has_diagonal = false;
  int count = 0;
};

template <int D> UniformGrid<D> unit_box(int cells) {
  return UniformGrid<D>({.cells = Vec<int, D>::filled(cells), .size = Point<D>::filled(1)});
}

/// Four balls of radius 0.08 to a side of the unit box.
template <int D> Bubbles<UniformGrid<D>> yardstick(int cells, double ratio = 1000) {
  Bubbles bubbles(unit_box<D>(cells));
  for (int ball = 0; ball < 1 << (2 * D); ++ball) {
    bubbles.add(per_axis<D>([&](int a) { return ((ball >> (2 * a)) % 4 + 0.5) / 4; }), 0.08);
  }
  bubbles.finish(ratio);
  return bubbles;
}

/// A thousand balls at random places, with films between them as thin as one cell.
template <int D> Bubbles<UniformGrid<D>> swarm(int cells, double ratio = 1000) {
  Bubbles bubbles(unit_box<D>(cells));
  const double spacing = D == 2 ? 0.024 : 0.088;
  std::mt19937 random(2);
  std::vector<Point<D>> centres;
  while (centres.size() < 1000) {
    const Point<D> centre = per_axis<D>([&](int) { return std::ldexp(random(), -32); });
    if (std::ranges::all_of(
            centres, [&](const Point<D>& other) { return norm(centre - other) > spacing; })) {
      centres.push_back(centre);
      bubbles.add(centre, (spacing - 1.0 / cells) / 2);
    }
  }
  bubbles.finish(ratio);
  return bubbles;
}

} // namespace problems
