#include "../memory_archive.hpp"
#include "blast.hpp"

#include <meniscus/grid/line_grid.hpp>

#include <doctest/doctest.h>

using namespace blast;
using doctest::Approx;
using Rings = AxisymmetricGrid<>;

namespace {

Rings::Options quadrant(int n) {
  return {.spacing = {graded_cells(n, 1, 2), graded_cells(n, 1, 1.5)}};
}

} // namespace

TEST_CASE("on stretched rings every scheme keeps a resting bubble, and restarts bit for bit") {
  const Rings grid(quadrant(21));
  for (const SchemeKind scheme : schemes) {
    CAPTURE(static_cast<int>(scheme));
    auto resting = ball(grid, scheme, 1);
    run(resting, until_step(10));
    CHECK(xt::amax(xt::abs(resting.pressure() - 1))() < 1e-13);

    auto unbroken = ball(grid, scheme, 3);
    auto restarted = ball(grid, scheme, 2);
    run(unbroken, until_step(7));
    copy_state(unbroken, restarted);
    run(unbroken, until_step(20));
    run(restarted, until_step(20));
    CHECK(bool(restarted.pressure() == unbroken.pressure()));
    CHECK(restarted.gas_volume() == unbroken.gas_volume());
  }
}

TEST_CASE("a blast on stretched rings converges to the spherical one, and conserves") {
  auto line = ball(LineGrid({.cells = {2000}, .size = {1}, .geometry = Geometry::spherical}),
                   SchemeKind::saurel_abgrall, 3);
  run(line, until(0.15));
  const auto exact = line.pressure();
  for (const SchemeKind scheme :
       {SchemeKind::saurel_abgrall, SchemeKind::mixed, SchemeKind::ghost_fluid}) {
    const auto error = [&](int n) {
      const Rings grid(quadrant(n));
      auto flow = ball(grid, scheme, 3);
      const auto start = flow.totals();
      run(flow, until(0.15));
      if (scheme == SchemeKind::saurel_abgrall) {
        CHECK(flow.totals().mass == Approx(start.mass).epsilon(1e-13));
        CHECK(flow.totals().energy == Approx(start.energy).epsilon(1e-13));
      }
      double total = 0;
      for_each_in_order(grid.interior(), [&](Cell<2> c) {
        const int shell = std::min(static_cast<int>(2000 * norm(cell_centre(grid, c))), 1999);
        total += std::abs(flow.fields().pressure[c] - exact(shell));
      });
      return total / (n * n);
    };
    CAPTURE(static_cast<int>(scheme));
    const double fine = error(128);
    // One percent of the jump.
    CHECK(fine < 0.02);
    CHECK(error(32) > 2.5 * fine);
  }
}

TEST_CASE("solids and the other solver's open sides are refused") {
  Rings::Options options = quadrant(8);
  options.solids = {{Ball{{1, 1}, 0.3}}};
  CHECK_THROWS_WITH_AS(Flow<Rings>{Rings(options)}, doctest::Contains("solids"), InvalidInput);
  options.sides.top = outflow();
  CHECK_THROWS_WITH_AS(Flow<Rings>{Rings(options)}, doctest::Contains("top side"), InvalidInput);
}

TEST_CASE("a sweep that a jump's own waves outrun is retried") {
  CompressibleFlow<LineGrid, SaurelAbgrallRemap, ExactRiemann> flow(
      LineGrid({.cells = {40}, .size = {1}}),
      {.liquid = {1.4, 0}, .ambient = {.density = 1e-3, .pressure = 1e-3}, .cfl = 1});
  flow.add_gas(Box{{0}, {0.5}}, {.density = 1, .pressure = 1});
  const double mass = flow.totals().mass;
  flow.advance();
  CHECK(flow.retried_sweeps() > 0);
  CHECK(flow.totals().mass == Approx(mass).epsilon(1e-13));
}
