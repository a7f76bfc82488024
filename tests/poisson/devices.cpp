#include "devices.hpp"

#include <meniscus/poisson/fft.hpp>
#include <meniscus/poisson/fft_split.hpp>

#include <doctest/doctest.h>

#include <numbers>

using namespace devices;
using std::numbers::pi;

TEST_CASE_TEMPLATE("the solution is second order on unequal cells", G, StretchedGrid<2>,
                   AxisymmetricGrid<>) {
  const auto error = [](int n) {
    const G grid({.spacing = {graded_cells(n, 1, 4), refined_ends(n, 1, 5)}});
    const double rings = grid.geometry(0) == Geometry::planar ? 0 : 1;
    const auto exact = [](Point<2> x) { return std::cos(pi * x[0] / 2) * std::cos(pi * x[1]); };
    CellField<G> b(grid);
    CellField<G> p(grid);
    sample(grid, b, [&](Point<2> x) {
      return (1.25 * pi * pi + rings * pi / 2 * std::tan(pi * x[0] / 2) / x[0]) * exact(x);
    });
    const FaceField<G> one(grid, 1);
    Multigrid<G> solver(grid);
    solver.prepare({.coefficient = &one, .sides = fixed_at(0, End::high)});
    solver.solve(p, b, {.relative = 1e-11});
    return maximum(grid, grid.interior(),
                   [&](Cell<2> c) { return std::abs(p[c] - exact(cell_centre(grid, c))); });
  };
  CHECK(std::log2(error(37) / error(74)) > 1.9);
}

TEST_CASE_TEMPLATE("multigrid stays efficient on long cells", G, StretchedGrid<2>,
                   AxisymmetricGrid<>) {
  const Spacing far = equal_cells(40, 0.4).grown_to(100, 1.15);
  const Vec<Spacing, 2> spacings[] = {{equal_cells(500, 1), equal_cells(10, 1)},
                                      {equal_cells(64, 50), equal_cells(64, 1)},
                                      {equal_cells(129, 1), graded_cells(129, 1, 50)},
                                      {refined_ends(128, 1, 50), refined_ends(128, 1, 50)},
                                      {refined_ends(511, 1, 50), refined_ends(400, 1, 50)},
                                      {graded_cells(100, 1, 0.02), graded_cells(90, 1, 50)},
                                      {far, far}};
  for (int number = 0; const auto& spacing : spacings) {
    CAPTURE(number++);
    BubbleProblem<G> problem(G({.spacing = spacing}), Ball{{0.1, 0.2}, 0.3});
    const int closed = problem.solve();
    const int open = problem.solve(1e-8, fixed_at(1, End::high));
    CHECK(std::max(closed, open) <= 25);
  }
}

TEST_CASE("multigrid stays efficient on long cells in 3D") {
  const Spacing walls = refined_ends(48, 1, 50);
  for (const Spacing& along : {equal_cells(30, 1), walls}) {
    BubbleProblem<StretchedGrid<3>> problem(StretchedGrid<3>({.spacing = {along, walls, walls}}),
                                            Ball{{0.5, 0.4, 0.3}, 0.25});
    const int iterations = problem.solve();
    CHECK(iterations <= 25);
  }
}

TEST_CASE("the FFT solver takes any one stretched axis, periodic or not, in one solve") {
  using G = StretchedGrid<3>;
  for (int mix = 0; mix < 9; ++mix) {
    CAPTURE(mix);
    const int axis = mix % 3;
    G::Options options{.spacing = {equal_cells(19, 1), equal_cells(32, 1), equal_cells(6, 1)}};
    options.spacing[axis] = graded_cells(21, 1, 30);
    if (mix / 3 == 1) {
      options.sides = Sides::all(periodic());
    }
    const HaloRule sides = mix / 3 == 2 ? fixed_at(axis, End::low) : HaloRule{};
    BubbleProblem<G> problem(G(options), Ball{{0.5, 0.4, 0.3}, 0.25}, 1);
    CHECK(problem.solve<Fft>(1e-11, sides) == 1);
  }
}

TEST_CASE("the FFT solvers take a radius, and refuse a second unequal axis") {
  using G = AxisymmetricGrid<>;
  const Ball<2> bubble{{0, 0.5}, 0.3};
  const G grid({.spacing = {graded_cells(40, 1, 10), equal_cells(48, 1)}});
  CHECK(BubbleProblem<G>(grid, bubble, 1).solve<Fft>(1e-11) == 1);
  BubbleProblem<G> problem(grid, bubble, 100);
  problem.solve(1e-11);
  const CellField<G> expected = problem.p;
  const auto error = [&] {
    return xt::amax(xt::abs(problem.p.array() - expected.array()))() /
           xt::amax(xt::abs(expected.array()))();
  };
  CHECK(problem.solve<Fft>(1e-11) < 60);
  CHECK(error() < 1e-8);
  CHECK(problem.solve<FftSplit>(1e-11) < 140);
  CHECK(error() < 1e-8);
  CHECK_THROWS_WITH_AS(Fft<G>(G({.spacing = {equal_cells(8, 1), graded_cells(8, 1, 2)}})),
                       doctest::Contains("x is a radius and y is stretched"), InvalidInput);
}

TEST_CASE("each pocket between solids has zero mean, and must be compatible by itself") {
  using G = StretchedGrid<2>;
  for (const bool cut : {false, true}) {
    const G grid({.spacing = {equal_cells(101, 1), graded_cells(90, 1, 2)},
                  .solids = {{Ball{{1, 1}, 0.3}}, {Box{{0.4, -1}, {0.415, cut ? 2 : 0.8}}}}});
    BubbleProblem<G> problem(grid, Ball{{0.4, 0.4}, 0.25});
    const int iterations = problem.solve(1e-10);
    CHECK(iterations < 40);
    for (int pocket = 0; pocket < grid.solids().pocket_count(); ++pocket) {
      const Vec<double, 2> sums = sum(grid, grid.interior(), [&](Cell<2> c) {
        const double weight = grid.solids().pocket(c) == pocket ? grid.metric().volume(c) : 0;
        return weight * Vec<double, 2>{problem.p[c], std::abs(problem.p[c])};
      });
      CHECK(std::abs(sums[0]) < 1e-7 * sums[1]);
    }
    problem.b[grid.layout().cell({1, 1})] += 100;
    problem.b[grid.layout().cell({99, 1})] -= 100;
    if (cut) {
      CHECK_THROWS_WITH_AS(problem.solve(), doctest::Contains("in a pocket"), InvalidInput);
    } else {
      CHECK_NOTHROW(problem.solve());
    }
  }
}
