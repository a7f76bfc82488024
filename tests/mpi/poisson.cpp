#include "../poisson/devices.hpp"
#include "support.hpp"

#include <meniscus/poisson/bicgstab.hpp>
#include <meniscus/poisson/fft.hpp>

#include <doctest/doctest.h>

using namespace devices;

namespace {

template <template <class> class Solver, class G>
void check_blocks(
    const typename G::Options& options, const HaloRule& sides = {}, double ratio = 1000,
    const Shape<G::dimension>& bubble = Ball<G::dimension>(Point<G::dimension>::filled(0.5), 0.3)) {
  constexpr int D = G::dimension;
  BubbleProblem<G> whole(G(options), bubble, ratio);
  const int expected = whole.template solve<Solver>(1e-11, sides);
  const double size = xt::amax(xt::abs(whole.p.array()))();
  for (int axis = 0; axis < D; ++axis) {
    CAPTURE(axis);
    BubbleProblem<G> part(G(distributed(options, axis)), bubble, ratio);
    CHECK(part.template solve<Solver>(1e-11, sides) <=
          (ratio == 1 ? 1 : expected + 2 + expected / 5));
    CHECK(largest_difference(part.grid, part.p, whole.p) < 1e-8 * size);
  }
}

} // namespace

TEST_CASE("multigrid on blocks agrees with the whole grid, in about as many iterations") {
  using Plane = StretchedGrid<2>;
  check_blocks<Multigrid, Plane>({.spacing = {equal_cells(301, 1), equal_cells(290, 1)},
                                  .sides = {.bottom = periodic(), .top = periodic()}});
  check_blocks<Multigrid, Plane>({.spacing = {refined_ends(67, 1, 20), graded_cells(45, 1, 9)},
                                  .solids = {{Ball{{1, 0}, 0.3}}}},
                                 fixed_at(0, End::low));
  check_blocks<Multigrid, UniformGrid<3>>({.cells = {43, 50, 67},
                                           .size = {1, 1, 1},
                                           .sides = {.left = periodic(), .right = periodic()}});
}

TEST_CASE("thin films take about as many iterations on blocks as on the whole grid") {
  // A skewed lattice, so that the films lie anywhere in the coarse cells and across the cuts.
  const Shape<2> foam([](const Point<2>& x) {
    return std::hypot(std::remainder(13 * x[0] + 2 * x[1], 1),
                      std::remainder(13 * x[1] - 2 * x[0], 1)) -
           0.46;
  });
  for (const Side& side : {no_slip(), periodic()}) {
    check_blocks<Multigrid, StretchedGrid<2>>(
        {.spacing = {equal_cells(211, 1), equal_cells(200, 1)}, .sides = Sides::all(side)}, {},
        1000, foam);
  }
}

TEST_CASE("BiCGStab on blocks agrees with the whole grid") {
  check_blocks<BiCgStab, StretchedGrid<2>>(
      {.spacing = {refined_ends(67, 1, 20), graded_cells(45, 1, 9)},
       .solids = {{Ball{{1, 0}, 0.3}}}});
}

TEST_CASE("the FFT solver on blocks agrees with the whole grid") {
  using Plane = StretchedGrid<2>;
  check_blocks<Fft, Plane>({.spacing = {graded_cells(67, 1, 9), equal_cells(45, 1)}}, {}, 10);
  check_blocks<Fft, Plane>({.spacing = {equal_cells(13, 1), graded_cells(301, 1, 9)}},
                           fixed_at(1, End::high), 1);
  for (const Side& side : {no_slip(), periodic()}) {
    check_blocks<Fft, UniformGrid<3>>(
        {.cells = {43, 50, 39}, .size = {1, 1, 1}, .sides = Sides::all(side)}, {}, 1);
  }
}
