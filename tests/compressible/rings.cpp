#include "../memory_archive.hpp"
#include "blast.hpp"

#include <meniscus/grid/line_grid.hpp>

#include <doctest/doctest.h>

#include <numbers>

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
  for (const SchemeKind scheme : {SchemeKind::saurel_abgrall, SchemeKind::mixed,
                                  SchemeKind::ghost_fluid, SchemeKind::five_equation}) {
    const auto error = [&](int n) {
      const Rings grid(quadrant(n));
      auto flow = ball(grid, scheme, 3);
      const auto start = flow.totals();
      run(flow, until(0.15));
      if (scheme == SchemeKind::saurel_abgrall || scheme == SchemeKind::five_equation) {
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

TEST_CASE("a solid's wall is a wall of the box, however thin the solid or the gap") {
  for (const SchemeKind scheme : schemes) {
    for (const int rows : {1, 2, 40}) {
      CAPTURE(static_cast<int>(scheme));
      CAPTURE(rows);
      // Beyond the walls the cells have other widths, and the liquid rests.
      const double height = rows / 64.0;
      const Spacing radii = graded_cells(33, 0.5, 2);
      const Spacing heights = equal_cells(rows, height);
      const Rings room({.spacing = {radii, heights}});
      const Spacing wider = radii.extended(3, 0.6);
      const double wall = 0.5 + wider.widths()[33];
      const Rings house(
          {.spacing = {wider, equal_cells(rows + 5, height + 5 / 64.0)},
           .origin = {0, -1 / 64.0},
           .solids = {{Box{{-1, -1}, {wall, height + 1 / 64.0}} - Box{{-1, 0}, {0.5, height}}}}});
      auto alone = ball(room, scheme, 1);
      auto walled = ball(house, scheme, 1);
      const auto charge = Ball{{0.4, 0.01}, 0.12} & Box{{0, -1}, {0.51, height + 0.01}};
      alone.add_liquid(charge, {1, {0.1, 0.2}, 6});
      walled.add_liquid(charge, {1, {0.1, 0.2}, 6});
      const CompressibleFields<Rings> start = walled.fields();
      run(alone, until_step(60));
      run(walled, until_step(60));
      CHECK(walled.time() == Approx(alone.time()).epsilon(1e-12));
      double inside = 0;
      double outside = 0;
      for_each_in_order(house.interior(), [&](Cell<2> c) {
        const auto state = walled.fields().at(c);
        const Vec<int, 2> index = c.index - Vec<int, 2>{0, 1};
        const bool in_room = room.interior().contains(index);
        const auto wanted = in_room ? alone.fields().at(room.layout().cell(index)) : start.at(c);
        (in_room ? inside : outside) += std::abs(state.pressure - wanted.pressure) +
                                        std::abs(state.density - wanted.density) +
                                        norm(state.velocity - wanted.velocity);
      });
      CHECK(inside < 1e-9);
      CHECK(outside == 0);
    }
  }
}

TEST_CASE("round a staircase, fluid at rest stays so, and a blast keeps its mass and energy") {
  Rings::Options options = quadrant(40);
  options.solids = {{Ball{{0.3, 0.35}, 0.2}}};
  const Rings grid(options);
  for (const SchemeKind scheme : schemes) {
    CAPTURE(static_cast<int>(scheme));
    auto resting = ball(grid, scheme, 1);
    run(resting, until_step(10));
    CHECK(xt::amax(xt::abs(resting.velocity(0)) + xt::abs(resting.velocity(1)))() == 0);

    auto flow = ball(grid, scheme, 3);
    const bool sharp = scheme == SchemeKind::mixed || scheme == SchemeKind::ghost_fluid;
    if (sharp) {
      flow.add_gas(Everywhere{}, {1, {}, 1});
      CHECK(flow.totals().energy == Approx(2.5 * fluid_volume(grid)).epsilon(1e-13));
      CHECK(flow.gas_volume() == Approx(fluid_volume(grid)).epsilon(1e-13));
      flow.set_state([](Point<2> x) { return FluidState<2>{1, {}, norm(x) < 0.4 ? 3.0 : 1.0}; });
    }
    const auto start = flow.totals();
    run(flow, until(0.5));
    if (scheme != SchemeKind::glimm) {
      CHECK(flow.totals().mass == Approx(start.mass).epsilon(1e-13));
      CHECK(flow.totals().energy == Approx(start.energy).epsilon(1e-13));
    }
    CHECK(flow.fields().fraction[grid.solids().cells().front()] == 0);
  }
}

TEST_CASE("among solids and open sides the mass adds up, and a restart is bit for bit") {
  const Rings grid(vessel());
  for (const SchemeKind scheme : schemes) {
    CAPTURE(static_cast<int>(scheme));
    auto unbroken = ball(grid, scheme, 3);
    auto restarted = ball(grid, scheme, 2);
    const double mass = unbroken.totals().mass;
    run(unbroken, until_step(7));
    copy_state(unbroken, restarted);
    run(unbroken, until_step(60));
    run(restarted, until_step(60));
    CHECK(bool(restarted.pressure() == unbroken.pressure()));
    CHECK(restarted.gas_volume() == unbroken.gas_volume());
    double left = 0;
    restarted.visit_diagnostics([&](const Diagnostic& column) {
      left += column.name.starts_with("mass_out_") ? column.value : 0;
    });
    if (scheme == SchemeKind::conservative || scheme == SchemeKind::saurel_abgrall ||
        scheme == SchemeKind::five_equation) {
      CHECK(unbroken.totals().mass + left == Approx(mass).epsilon(1e-13));
    }
  }
}

TEST_CASE("a bubble that collapses on rings follows the spherical one, and leaves no gas behind") {
  const auto collapse = []<class Grid>(const Grid& grid, SchemeKind scheme) {
    Flow<Grid> flow(grid, {.ambient = {1000, {}, 1e7}, .scheme = {scheme}});
    flow.add_gas(Ball(Point<Grid::dimension>{}, 1e-3), {1.2, {}, 1e5});
    run(flow, until(8e-6));
    return flow;
  };
  const auto radius = [](double volume) { return std::cbrt(0.75 * volume / std::numbers::pi); };
  const auto line =
      collapse(LineGrid({.cells = {1500}, .size = {8e-3}, .geometry = Geometry::spherical}),
               SchemeKind::ghost_fluid);
  const Spacing spacing = equal_cells(44, 1.1e-3).grown_to(8e-3, 1.06);
  const auto rings = collapse(Rings({.spacing = {spacing, spacing}}), SchemeKind::five_equation);
  const double expected = radius(line.gas_volume());
  // Within a cell.
  CHECK(std::abs(radius(2 * rings.gas_volume()) - expected) < 25e-6);
  double behind = 0;
  for_each_in_order(rings.grid().interior(), [&](Cell<2> c) {
    const bool far = norm(cell_centre(rings.grid(), c)) > expected + 8 * 25e-6;
    behind = std::max(behind, far ? rings.fields().fraction[c] : 0);
  });
  CHECK(behind < 1e-5);
}

TEST_CASE("a liquid that runs down a solid pipe has Poiseuille's profile") {
  Flow<Rings> flow(
      Rings({.spacing = {equal_cells(22, 1.1), equal_cells(1, 1)},
             .sides = {.bottom = periodic(), .top = periodic()},
             .solids = {{Box{{1, -1}, {2, 2}}}}}),
      {.liquid = {2, 1},
       .ambient = {1, {}, 1},
       .scheme = {SchemeKind::five_equation, {.gravity = {0, -4e-3}, .liquid_viscosity = 1}}});
  run(flow, until(2));
  for (const int ring : {0, 10, 19}) {
    CHECK(-1e3 * flow.velocity(1)(ring, 0) ==
          Approx(1 - std::pow((ring + 0.5) / 20, 2)).epsilon(2e-3));
  }
}

TEST_CASE("a round bubble on a solid holds Laplace's jump") {
  // The gas starts at the liquid's pressure, and the closed box keeps its volume.
  Flow<Rings> flow(Rings({.spacing = {equal_cells(24, 1.5), equal_cells(26, 1.625)},
                          .origin = {0, -0.125},
                          .solids = {{Box{{-1, -1}, {2, 0}}}}}),
                   {.liquid = {3, 100},
                    .ambient = {1, {}, 100},
                    .scheme = {SchemeKind::five_equation, {{}, 0.1, 0.1, 1}}});
  flow.add_gas(Ball{{0.0, 0.0}, 1}, {1, {}, 100});
  // By then its ringing has died away.
  run(flow, until(7));
  const double radius = std::cbrt(flow.gas_volume() * 1.5 / std::numbers::pi);
  CHECK((flow.pressure()(2, 4) - flow.pressure()(21, 23)) * radius ==
        Approx(2).scale(0).epsilon(0.01));
}

TEST_CASE("solids that are heated, conduct or have a contact angle are refused") {
  const auto refused = [](const Solid<2>& solid, const char* words) {
    Rings::Options options = quadrant(8);
    options.solids = {solid};
    CHECK_THROWS_WITH_AS(Flow<Rings>{Rings(options)}, doctest::Contains(words), InvalidInput);
  };
  const Ball shape{{1, 1}, 0.3};
  refused({shape, no_slip().at_temperature(300)}, "solid 0 is heated");
  refused({shape, no_slip(), Material{1, 1, 1}}, "conducts heat");
  refused({shape, no_slip().with_contact_angle(1)}, "solid 0 has a contact angle");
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
