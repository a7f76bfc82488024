#include "problems.hpp"

#include <meniscus/poisson/multigrid.hpp>

#include <doctest/doctest.h>

using namespace meniscus;
using namespace problems;

namespace {

using Plane = UniformGrid<2>;

template <class G>
SolveReport solve(const Bubbles<G>& bubbles, const MultigridOptions& options = {},
                  Tolerance tolerance = {}) {
  Multigrid<G> solver(bubbles.grid, options);
  CellField<G> p(bubbles.grid);
  solver.prepare(bubbles.problem());
  return solver.solve(p, bubbles.rhs, tolerance);
}

template <class G>
void check_iterations(const Bubbles<G>& bubbles, int most, double residual = 1e-8) {
  CAPTURE(bubbles.grid.cells());
  const SolveReport report = solve(bubbles);
  CHECK(report.iterations <= most);
  CHECK(report.residual <= residual);
}

} // namespace

TEST_CASE("the yardstick takes at most 15 iterations") {
  for (const int cells : {64, 72, 101, 128, 255, 512}) {
    check_iterations(yardstick<2>(cells), 15);
  }
  for (const int cells : {32, 37, 48, 64}) {
    check_iterations(yardstick<3>(cells), 15);
  }
}

TEST_CASE("a density ratio of a million, or a thousand bubbles with thin films, take at most 25") {
  check_iterations(yardstick<2>(256, 1e6), 25);
  check_iterations(yardstick<3>(32, 1e6), 25);
  check_iterations(swarm<2>(256), 25);
  check_iterations(swarm<2>(256, 1e6), 25);
  check_iterations(swarm<3>(64), 25);
}

TEST_CASE("the iterations do not grow with the number or the strength of the regions") {
  for (const double stiffness : {1e-8, 1e-2, 1.0, 1e4}) {
    CAPTURE(stiffness);
    for (Bubbles bubbles : {yardstick<2>(128), swarm<2>(256)}) {
      // At a stiffness of one, the term matches the slowest mode inside a bubble.
      bubbles.strength.assign(bubbles.count,
                              stiffness * std::pow(bubbles.count == 16 ? 0.08 : 0.01, -4));
      check_iterations(bubbles, bubbles.count == 16 ? 15 : 25);
    }
  }
}

TEST_CASE("long cells cost no more iterations") {
  for (const Vec<int, 2> cells : {Vec<int, 2>{400, 25}, {30, 333}, {90, 63}}) {
    Bubbles bubbles(Plane({.cells = cells, .size = {1, 1}}));
    bubbles.add({0.4, 0.55}, 0.25);
    bubbles.finish(1000);
    check_iterations(bubbles, 15);
  }
}

TEST_CASE("the coarsenings of the papers are multigrids") {
  for (const int cells : {64, 256}) {
    CHECK(solve(yardstick<2>(cells), {.coarsening = Coarsening::black_box}).iterations <= 10);
    CHECK(solve(yardstick<2>(cells, 10), {.coarsening = Coarsening::harmonic}).iterations <= 15);
  }
}

TEST_CASE("conduction with shut faces and a dominant diagonal takes few iterations") {
  Bubbles bubbles = yardstick<2>(64);
  bubbles.has_diagonal = true;
  bubbles.sides.set_odd(1, End::low);
  for (const double step : {1e-7, 1e-4, 1e-1}) {
    CAPTURE(step);
    for_each_in_order(bubbles.grid.interior().grown(1), [&](Cell<2> c) {
      bubbles.diagonal[c] = (bubbles.gas[c] > 0 ? 1 : 3500) / step;
      for (int axis = 0; axis < 2; ++axis) {
        bubbles.coefficient[axis][c] = bubbles.gas[c] > 0 ? 0 : 30;
      }
    });
    CHECK(solve(bubbles, {}, {.relative = 1e-5}).iterations <= (step < 1e-6 ? 1 : 5));
  }
  bubbles.diagonal[bubbles.grid.layout().cell({8, 8})] = 0;
  CHECK_THROWS_WITH_AS(solve(bubbles), doctest::Contains("cell (8, 8)"), InvalidInput);
}

TEST_CASE("a tiny residual under a large pressure ends at the round-off") {
  Bubbles bubbles = yardstick<2>(128, 1e6);
  // The divergence of gravity between walls, whose answer is the hydrostatic pressure.
  for_each_in_order(bubbles.grid.interior(), [&](Cell<2> c) {
    bubbles.rhs[c] = 128 * (int{c.index[1] == 0} - int{c.index[1] == 127});
  });
  const SolveReport report = solve(bubbles, {}, {.relative = 1e-15});
  CHECK(report.iterations <= 25);
  CHECK(report.residual < 1e-7);
}

TEST_CASE("a right-hand side of nothing but round-off passes an absolute tolerance") {
  Bubbles bubbles = yardstick<2>(32);
  bubbles.rhs.array() = 1e-17 * (bubbles.rhs.array() + 0.3);
  CHECK(solve(bubbles, {}, {.absolute = 1e-12}).iterations == 0);
  CHECK_THROWS_AS(solve(bubbles), InvalidInput);
}

TEST_CASE("bad options, a missing problem and too few iterations are errors") {
  const Bubbles bubbles = yardstick<2>(32);
  CHECK_THROWS_AS(solve(bubbles, {.relaxation = 2}), InvalidInput);
  CHECK_THROWS_AS(solve(bubbles, {.max_iterations = 0}), InvalidInput);
  CHECK_THROWS_AS(solve(bubbles, {}, {.relative = -1}), InvalidInput);
  CHECK_THROWS_WITH_AS(solve(bubbles, {.max_iterations = 2}),
                       doctest::Contains("after 2 iterations"), SimulationError);
  Multigrid<Plane> solver(bubbles.grid);
  CellField<Plane> p(bubbles.grid);
  CHECK_THROWS_AS(solver.solve(p, bubbles.rhs), InvalidInput);
  CHECK_THROWS_AS(solver.prepare(yardstick<2>(33).problem()), InvalidInput);
}

TEST_CASE("neither earlier problems nor the thread count change a bit") {
  Bubbles first = swarm<2>(288);
  first.strength.assign(first.count, 1e6);
  Bubbles second = yardstick<2>(288);
  second.strength.assign(second.count, 1e7);
  const auto last_solution = [&](std::initializer_list<const Bubbles<Plane>*> sequence,
                                 [[maybe_unused]] int threads) {
#ifdef _OPENMP
    const int before = omp_get_max_threads();
    omp_set_num_threads(threads);
#endif
    const Plane& grid = (*sequence.begin())->grid;
    Multigrid<Plane> solver(grid);
    CellField<Plane> p(grid);
    for (const Bubbles<Plane>* bubbles : sequence) {
      p.fill(0);
      solver.prepare(bubbles->problem());
      solver.solve(p, bubbles->rhs);
    }
#ifdef _OPENMP
    omp_set_num_threads(before);
#endif
    return xt::xtensor<double, 2>(p.array());
  };
  CHECK(bool{last_solution({&second}, 1) == last_solution({&first, &second}, 1)});
  CHECK(bool{last_solution({&second}, 1) == last_solution({&second}, 2)});
  Bubbles ring(Plane({.cells = {288, 301}, .size = {1, 1}, .sides = Sides::all(periodic())}));
  ring.add({0.5, 0.4}, 0.3);
  ring.finish(1000);
  check_iterations(ring, 15);
  CHECK(bool{last_solution({&ring}, 1) == last_solution({&ring}, 3)});
}

TEST_SUITE("validation") {
  TEST_CASE("the iterations hold on large grids") {
    for (const int cells : {1024, 2048}) {
      check_iterations(yardstick<2>(cells), 15);
    }
    for (const int cells : {128, 256}) {
      check_iterations(yardstick<3>(cells), 15);
    }
    check_iterations(yardstick<3>(128, 1e6), 25);
    check_iterations(swarm<2>(1024), 25);
    check_iterations(swarm<3>(128), 25);
  }
}
