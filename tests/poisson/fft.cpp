#include "problems.hpp"

#include <meniscus/poisson/eigen_transform.hpp>
#include <meniscus/poisson/fft.hpp>
#include <meniscus/poisson/fft_split.hpp>
#include <meniscus/poisson/method_i_ii.hpp>
#include <meniscus/poisson/method_iii.hpp>
#include <meniscus/poisson/stockham_transform.hpp>

#include <doctest/doctest.h>

using namespace meniscus;
using namespace problems;

namespace {

using Plane = UniformGrid<2>;

template <class Solver>
SolveReport solve(const Bubbles<Plane>& bubbles, const typename Solver::Options& options = {}) {
  Solver solver(bubbles.grid, options);
  CellField<Plane> p(bubbles.grid);
  solver.prepare(bubbles.problem());
  return solver.solve(p, bubbles.rhs, {.relative = 1e-10});
}

/// The first pressure of Hysing's rising bubble, which holds the fluids against gravity.
Bubbles<Plane> rising_bubble(double ratio, double height = 0.5) {
  Bubbles bubbles(Plane({.cells = {64, 128}, .size = {1, 2}}));
  bubbles.add({0.5, height}, 0.25, true);
  bubbles.finish(ratio);
  for_each_in_order(bubbles.grid.interior(), [&](Cell<2> c) {
    bubbles.rhs[c] = 64 * (int{c.index[1] == 0} - int{c.index[1] == 127});
  });
  return bubbles;
}

} // namespace

TEST_CASE_TEMPLATE("a transform gives the amplitudes of the modes, and back", Transform,
                   StockhamTransform, EigenTransform
#ifdef MENISCUS_WITH_FFTW
                   ,
                   FftwTransform
#endif
) {
  using detail::LineBasis;
  using detail::panel_lines;
  for (const detail::LineEnds ends : {detail::LineEnds{},
                                      {true, false, false},
                                      {false, true, false},
                                      {false, false, true},
                                      {false, true, true}}) {
    for (const int length : {2, 3, 16, 32, 37, 90, 343}) {
      INFO(length, " ", ends.periodic, ends.low_fixed, ends.high_fixed);
      detail::Panel start = LineBasis::make_panel(length);
      for (int place = 0; place < length * panel_lines; ++place) {
        start[place] = std::sin(place * place);
      }
      detail::Panel fast = start;
      detail::Panel plain = start;
      detail::Panel spare = start;
      const auto difference = [&](const detail::Panel& other) {
        double total = 0;
        for (int place = 0; place < length * panel_lines; ++place) {
          total += std::abs(fast[place] - other[place]);
        }
        return total / length;
      };
      std::optional<Transform> transform;
      LineBasis(length, ends, true).apply(true, transform, plain, spare);
      transform.emplace(length);
      const LineBasis basis(length, ends, false);
      basis.apply(true, transform, fast, spare);
      CHECK(difference(plain) < 1e-12);
      basis.apply(false, transform, fast, spare);
      CHECK(difference(start) < 1e-12);
    }
  }
}

TEST_CASE("a constant coefficient takes one solve, for every mix of sides") {
  for (const Vec<int, 2> cells : {Vec<int, 2>{37, 53}, {384, 17}, {5, 256}}) {
    // Along each axis, 0 to 3 say which ends are fixed, and 4 is periodic.
    for (int mix = 0; mix < 25; ++mix) {
      const int kind[] = {mix % 5, mix / 5};
      Sides sides;
      sides.left = sides.right = kind[0] == 4 ? periodic() : no_slip();
      sides.bottom = sides.top = kind[1] == 4 ? periodic() : no_slip();
      Bubbles bubbles(Plane({.cells = cells, .size = {1.5, 1}, .sides = sides}));
      bubbles.finish(3);
      for (int axis = 0; axis < 2; ++axis) {
        bubbles.sides.set_odd(axis, End::low, kind[axis] % 2 == 1);
        bubbles.sides.set_odd(axis, End::high, kind[axis] / 2 == 1);
      }
      bubbles.diagonal.fill(7);
      for (const bool helmholtz : {false, true}) {
        INFO(cells, " mix ", mix, " diagonal ", helmholtz);
        bubbles.has_diagonal = helmholtz;
        CHECK(solve<Fft<Plane>>(bubbles).iterations == 1);
      }
    }
  }
}

TEST_CASE(
    "on the rising bubble Method III takes 1.5 times fewer iterations than Methods I and II") {
  const Bubbles bubbles = rising_bubble(10);
  const int third = solve<MethodIII<Plane>>(bubbles, {.krylov = Krylov::none}).iterations;
  CHECK(solve<MethodI<Plane>>(bubbles).iterations >= 1.5 * third);
  CHECK(solve<MethodII<Plane>>(bubbles).iterations >= 1.5 * third);
}

TEST_CASE("air and water need Method III's Krylov wrapper") {
  const Bubbles bubbles = rising_bubble(1000);
  CHECK(solve<MethodIII<Plane>>(bubbles).iterations <= 60);
  const MethodIIIOptions plain{.krylov = Krylov::none, .iteration = {.max_iterations = 100}};
  CHECK_THROWS_WITH_AS(solve<MethodIII<Plane>>(bubbles, plain), doctest::Contains("diverges"),
                       SimulationError);
  CHECK_THROWS_WITH_AS(solve<MethodIII<Plane>>(bubbles, plain),
                       doctest::Contains("use MethodIII with Krylov::gmres"), SimulationError);
}

TEST_CASE(
    "the split takes one solve from a guess, and its flux has exactly the divergence asked for") {
  const Bubbles before = rising_bubble(10);
  const Bubbles now = rising_bubble(10, 0.505);
  const Plane& grid = now.grid;
  FftSplit<Plane> solver(grid);
  CellField<Plane> p(grid);
  solver.prepare(before.problem());
  CHECK(solver.solve(p, before.rhs).residual <= 1e-8);
  solver.prepare(now.problem());
  const SolveReport report = solver.solve(p, now.rhs);
  CHECK(report.iterations == 1);
  CHECK(report.residual > 1e-4);
  FaceField<Plane> u(grid);
  solver.subtract_flux(u, p, 2);
  CHECK(maximum(grid, grid.interior(), [&](Cell<2> c) {
          return std::abs(divergence(grid.metric(), u.read(), c) - 2 * now.rhs[c]);
        }) < 1e-9);
}
