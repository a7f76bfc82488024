// Rings, stretched cells, solids, open sides and contact angles, against closed forms.

#include "scenes.hpp"

using namespace flow_tests;
using doctest::Approx;
using doctest::Contains;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(2, AllMach);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);

namespace {

double liquid_volume(const auto& flow) { return fluid_volume(flow.grid()) - flow.gas().volume; }

Crossing all_crossed(const auto& flow) {
  Crossing total;
  for (int side = 0; side < 4; ++side) {
    const Crossing one = flow.crossed(side / 2, End{side % 2});
    total = {total.liquid_volume + one.liquid_volume, total.gas_volume + one.gas_volume,
             total.liquid_mass + one.liquid_mass, total.gas_mass + one.gas_mass};
  }
  return total;
}

/// The largest error of one component of the velocity in the fluid.
double velocity_error(const auto& flow, int axis, const auto& exact) {
  const auto& grid = flow.grid();
  return maximum(grid, grid.interior(), [&](Cell<2> c) {
    const double error = flow.face_velocity()[axis][c] - exact(face_centre(grid, axis, c));
    return grid.solids().contains(c) ? 0 : std::abs(error);
  });
}

double cap_height(double area, double angle) {
  return (1 - std::cos(angle)) * std::sqrt(area / (angle - std::sin(angle) * std::cos(angle)));
}

} // namespace

TEST_CASE("pipe flow between two pressures is second order on stretched rings") {
  const auto error = [](int n) {
    const Rings grid({.spacing = {graded_cells(n, 1, 0.3), graded_cells(5, 2, 2)},
                      .sides = {.bottom = at_pressure(9), .top = at_pressure(1)}});
    Round flow(
        grid,
        {.liquid = {.density = 1, .viscosity = 1}, .pressure = 1, .stepping = {.max_step = 0.02}});
    run(flow, until(3));
    CHECK(flow.crossed(1, End::low).volume() ==
          Approx(-flow.crossed(1, End::high).volume()).epsilon(1e-12));
    return velocity_error(flow, 1, [](Point<2> x) { return 1 - x[0] * x[0]; });
  };
  CHECK(std::log2(error(12) / error(24)) > 1.9);
}

TEST_CASE("a decaying ring vortex is second order") {
  // The Stokes mode with the stream function r J1(a r) sin(pi y), where J1(a) = 0.
  const double a = 3.8317059702075125;
  const auto error = [&](int n) {
    const Rings grid({.spacing = {graded_cells(n, 1, 2), refined_ends(n, 1, 2)},
                      .sides = Sides::all(free_slip())});
    Round flow(grid, {.liquid = {.density = 1, .viscosity = 1},
                      .stepping = {.max_step = 0.03 / n, .viscous_tolerance = 1e-4}});
    const auto mode = [&](Point<2> x) {
      return 1e-6 * Point<2>{-pi * std::cyl_bessel_j(1, a * x[0]) * std::cos(pi * x[1]),
                             a * std::cyl_bessel_j(0, a * x[0]) * std::sin(pi * x[1])};
    };
    flow.set_velocity(mode);
    run(flow, until(0.04));
    const double left = std::exp(-(a * a + pi * pi) * 0.04);
    return velocity_error(flow, 0, [&](Point<2> x) { return left * mode(x)[0]; });
  };
  CHECK(std::log2(error(16) / error(32)) > 1.85);
}

TEST_CASE("a bubble in open water rings with Minnaert's period") {
  const Spacing outward = equal_cells(15, 1.5e-3).grown_to(0.5, 1.2);
  const Rings grid(
      {.spacing = {outward, outward},
       .sides = {.right = at_pressure(atmosphere), .bottom = mirror(), .top = outflow()}});
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    examples::FlowOn<Rings, LowMach> flow(
        grid, {.interface = {interface}, .model = {.law = GasLaw::isentropic}});
    flow.add_gas(Ball{{0, 0}, 1e-3}, {.pressure = 1.01 * atmosphere});
    const double start = flow.gas().volume;
    CHECK(start == Approx(2e-9 * pi / 3).scale(0).epsilon(1e-3));
    const auto found = peaks(flow, 9e-4, [&] { return flow.gas().volume; });
    CHECK(relative_error(period(found), 304.6e-6) < 0.02);
    CHECK(std::abs(flow.gas().volume - start - all_crossed(flow).liquid_volume) < 1e-11 * start);
  }
}

TEST_CASE("a drop oscillates at Lamb's frequency" * doctest::test_suite("validation")) {
  const Spacing outward = equal_cells(42, 1.3).grown_to(5, 1.15);
  const Rings grid({.spacing = {outward, outward}, .sides = Sides::all(free_slip())});
  for (const char* interface : interfaces) {
    Round flow(grid, {.liquid = {.density = 1, .viscosity = 1e-2},
                      .gas = {.density = 1e-3, .viscosity = 1e-4},
                      .surface_tension = 1,
                      .interface = {interface}});
    flow.add_gas(Everywhere{});
    flow.add_liquid([](Point<2> x) {
      return norm(x) - 1 - 0.02 * (1.5 * x[1] * x[1] / (dot(x, x) + 1e-30) - 0.5);
    });
    const auto found = peaks(flow, 8, [&] {
      return sum(grid, grid.interior(), [&](Cell<2> c) {
        return (1 - flow.interface().fraction()[c]) * grid.metric().volume(c) *
               cell_centre(grid, c)[1];
      });
    });
    const double error = relative_error(2 * pi / period(found), std::sqrt(24 / 3.002));
    MESSAGE(std::string(interface), ": ", error);
    CHECK(error < 0.01);
  }
}

TEST_CASE("solid walls are second order along the grid, and first order when curved") {
  const auto channel = [](int n) {
    const Plane grid({.cells = {4, n},
                      .size = {1, 2},
                      .origin = {0, -1},
                      .sides = {.left = periodic(), .right = periodic()},
                      .solids = {{HalfSpace{{0, -0.5}, {0, 1}} | HalfSpace{{0, 0.5}, {0, -1}}}}});
    Planar flow(
        grid,
        {.liquid = {.density = 1, .viscosity = 1}, .gravity = {2}, .stepping = {.max_step = 0.02}});
    run(flow, until(2));
    return velocity_error(flow, 0, [](Point<2> x) { return 0.25 - x[1] * x[1]; });
  };
  CHECK(std::log2(channel(16) / channel(32)) > 1.9);

  // Stirred by the force (-y, x), the fluid in a unit disc turns at the rate (1 - r^2) / 8.
  const auto disc = [](int n) {
    const Plane grid({.cells = {n, n},
                      .size = {2.2, 2.2},
                      .origin = {-1.1, -1.1},
                      .solids = {{[](Point<2> x) { return 1 - norm(x); }}}});
    Planar flow(grid, {.liquid = {.density = 1, .viscosity = 1},
                       .body_force = {[](Point<3> x, double) { return -x[1]; },
                                      [](Point<3> x, double) { return x[0]; }},
                       .stepping = {.max_step = 0.02}});
    run(flow, until(1));
    return relative_error(flow.kinetic_energy(), pi / 1536);
  };
  const double coarse = disc(16);
  const double fine = disc(64);
  CHECK(std::log2(coarse / fine) / 2 > 0.9);
}

TEST_CASE("each pocket has a pressure of its own") {
  const Plane grid({.cells = {33, 20}, .size = {3.3, 2}, .solids = {{Box{{1, -1}, {1.1, 3}}}}});
  SUBCASE("at rest under gravity, with the mean that the options give") {
    Planar flow(grid, {.liquid = water, .gas = air, .gravity = {0, -10}});
    flow.add_gas(Box{{1.05, 1}, {4, 3}});
    run(flow, until(0.5));
    CHECK(xt::amax(xt::abs(flow.velocity(1)))() < 1e-8);
    CHECK(flow.pressure()(3, 0) == Approx(atmosphere + 9500).epsilon(1e-8));
    const CellField<Plane> pressure = flow.pressure_field();
    CHECK(xt::mean(pressure.array(grid.interior().sliced(0, 11, 33)))() ==
          Approx(atmosphere).epsilon(1e-8));
  }
  SUBCASE("a bubble's pressure does not reach the next pocket") {
    examples::Flow<2, LowMach> flow(grid, {.model = {.law = GasLaw::isentropic}});
    flow.add_gas(Ball{{0.5, 1}, 0.35}, {.pressure = 2 * atmosphere});
    flow.add_gas(Ball{{2, 1}, 0.5});
    run(flow, until(0.1));
    CHECK(flow.regions()[0].pressure == Approx(2 * atmosphere).epsilon(1e-8));
    CHECK(flow.regions()[1].pressure == Approx(atmosphere).epsilon(1e-8));
  }
}

TEST_CASE("solids conduct, insulate, or hold their temperature or heat flux") {
  const auto steady = [](const Solid<2>& solid) {
    const Plane grid(
        {.cells = {20, 3},
         .size = {2, 1},
         .sides = {.left = no_slip().at_temperature(400), .right = no_slip().at_temperature(300)},
         .solids = {solid}});
    Planar flow(grid, {.liquid = {.density = 1, .conductivity = 1, .specific_heat = 1},
                       .stepping = {.max_step = 0.2}});
    run(flow, until(20));
    return flow.temperature()(10, 1);
  };
  const HalfSpace<2> slab{{1, 0}, {1, 0}};
  // The probe is 0.95 from the cold side. In series with k = 4, the fluid has 4/5 of the drop.
  CHECK(steady({.shape = slab, .material = Material{2, 1, 4}}) == Approx(300 + 0.95 * 80));
  CHECK(steady({slab}) == Approx(300));
  CHECK(steady({slab, no_slip().at_temperature(350)}) == Approx(300 + 0.95 * 50));
  CHECK(steady({slab, no_slip().with_heat_flux(20)}) == Approx(300 + 0.95 * 20));
}

TEST_CASE("the volumes that cross each kind of side add up") {
  const auto swell = [](Point<3> x, double t) { return (1 + t) * 6 * x[1] * (1 - x[1]); };
  const auto wavering = [](Point<3> /*x*/, double t) { return atmosphere + std::sin(9 * t); };
  for (const char* interface : interfaces) {
    for (const Side& exit : {outflow(), at_pressure(wavering), inflow(swell)}) {
      INFO(std::string(interface), " ", static_cast<int>(exit.kind));
      const Side entry =
          inflow(swell).of_gas([](Point<3> x) { return std::abs(x[1] - 0.5) < 0.2; });
      const Plane grid({.cells = {36, 20},
                        .size = {1.8, 1},
                        .sides = {.left = entry, .right = exit},
                        .solids = {{Ball{{0.9, 0}, 0.25}}}});
      Planar flow(grid, {.liquid = {.density = 2, .viscosity = 0.05},
                         .gas = {.density = 1, .viscosity = 0.02},
                         .surface_tension = 0.05,
                         .interface = {interface}});
      flow.add_gas(Ball{{1.4, 0.55}, 0.2});
      const double start = liquid_volume(flow);
      run(flow, until(0.6));
      const Crossing all = all_crossed(flow);
      CHECK(std::abs(liquid_volume(flow) - start + all.liquid_volume) < 1e-11);
      CHECK(std::abs(all.volume()) < 1e-11);
      CHECK(flow.crossed(0, End::low).volume() == Approx(-0.78).epsilon(2e-3));
      CHECK(flow.crossed(0, End::low).gas_volume == Approx(-0.78 * 0.568).scale(0).epsilon(0.01));
      CHECK(flow.crossed(0, End::high).gas_mass == Approx(0.04 * pi).scale(0).epsilon(0.05));
    }
  }
}

TEST_CASE("an outflow bears the weight of the fluid beside it") {
  const Plane grid({.cells = {9, 16}, .size = {1, 1}, .sides = {.right = outflow()}});
  Planar flow(grid, {.liquid = water, .gas = air, .gravity = {0, -10}});
  flow.add_gas(HalfSpace{{0, 0.53}, {0, -1}});
  run(flow, until(0.5));
  CHECK(xt::amax(xt::abs(flow.velocity(0)))() < 1e-8);
}

TEST_CASE("net inflow into a closed incompressible box is refused") {
  const auto late = [](Point<3> /*x*/, double t) { return t > 0.1 ? 1.0 : 0.0; };
  Planar at_once(Plane({.cells = {8, 8}, .size = {1, 1}, .sides = {.left = inflow(1)}}), {});
  CHECK_THROWS_WITH_AS(at_once.advance(0.01), Contains("net inflow into the closed"), InvalidInput);
  Planar later(Plane({.cells = {8, 8}, .size = {1, 1}, .sides = {.left = inflow(late)}}), {});
  later.advance(0.1);
  CHECK_THROWS_WITH_AS(later.advance(0.1), Contains("net inflow into the closed"), InvalidInput);
  CHECK(later.time() == 0.1);
}

TEST_CASE_TEMPLATE("compressible gas at open sides", Flow, examples::Flow<2, LowMach>,
                   examples::Flow<2, AllMach>) {
  const auto make = [](const Sides& sides) {
    return Flow(Plane({.cells = {16, 24}, .size = {1, 1.5}, .sides = sides}),
                {.liquid = {.viscosity = 10},
                 .gas = {.viscosity = 0.1},
                 .stepping = {.max_step = 0.01},
                 .model = {.law = GasLaw::isentropic}});
  };
  SUBCASE("a region at a pressure side follows it, and a closed one is squeezed") {
    Flow flow = make({.top = at_pressure([](Point<3>, double t) {
                        return atmosphere * (1.2 - 0.2 * std::cos(pi * t / 2));
                      })});
    flow.add_gas(HalfSpace{{0, 1.1}, {0, -1}});
    flow.add_gas(Ball{{0.5, 0.45}, 0.3});
    const double mass = total_mass(flow);
    const Region<2> bubble = flow.regions()[1];
    run(flow, until(2));
    CHECK(flow.regions()[0].pressure == Approx(1.4 * atmosphere).epsilon(1e-5));
    CHECK(flow.regions()[1].mass == Approx(bubble.mass).epsilon(1e-13));
    CHECK(flow.regions()[1].volume / bubble.volume ==
          Approx(std::pow(1.4, -1 / 1.4)).epsilon(2e-3));
    CHECK(total_mass(flow) + all_crossed(flow).gas_mass == Approx(mass).epsilon(1e-12));
  }
  SUBCASE("liquid pumped into a closed vessel compresses its gas") {
    Flow flow = make({.bottom = inflow(0, 0.1)});
    flow.add_gas(HalfSpace{{0, 1}, {0, -1}});
    run(flow, until(1));
    CHECK(flow.regions()[0].volume == Approx(0.4).epsilon(1e-12));
    CHECK(flow.regions()[0].pressure / atmosphere == Approx(std::pow(1.25, 1.4)).epsilon(1e-4));
  }
  SUBCASE("a nozzle starts a region, and feeds it") {
    const auto jet = [](Point<3> x, double /*t*/) {
      return std::abs(x[0] - 0.5) < 0.125 ? 0.4 : 0;
    };
    Flow flow = make({.bottom = inflow(0, jet).of_gas(), .top = outflow()});
    run(flow, until(1));
    REQUIRE(flow.regions().size() == 1);
    CHECK(flow.regions()[0].volume == Approx(0.1).scale(0).epsilon(5e-3));
    CHECK(flow.regions()[0].mass == Approx(0.1 * Gas{}.density).scale(0).epsilon(5e-3));
    CHECK(flow.regions()[0].mass == Approx(-flow.crossed(1, End::low).gas_mass).epsilon(1e-12));
  }
}

TEST_CASE("an inflow brings its temperature") {
  const Plane grid({.cells = {60, 3},
                    .size = {3, 1},
                    .sides = {inflow(1).at_temperature(350), outflow(), free_slip(), free_slip()}});
  Planar flow(grid, {.liquid = {.density = 1, .conductivity = 0.05, .specific_heat = 1},
                     .temperature = 300});
  run(flow, until(1.5));
  // Ogata and Banks's solution, at x = 1.475.
  const double spread = std::sqrt(4 * 0.05 * 1.5);
  const double share = std::erfc(-0.025 / spread) + std::exp(29.5) * std::erfc(2.975 / spread);
  CHECK(std::abs(flow.temperature()(29, 1) - 300 - 25 * share) < 0.5);
}

TEST_CASE("a drop on a solid, or on a side, takes the contact angle") {
  for (const char* interface : interfaces) {
    for (const auto& [angle, on_solid] : {std::pair{50 * degree, true}, {130 * degree, false}}) {
      INFO(std::string(interface), " ", angle / degree);
      const Side wall = no_slip().with_contact_angle(angle);
      Plane::Options options{
          .cells = {32, 24}, .size = {0.5, 0.375}, .sides = {.left = mirror(), .bottom = wall}};
      if (on_solid) {
        options.origin[1] = -0.0625;
        options.solids = {{HalfSpace{{0, 0}, {0, 1}}, wall}};
      }
      const Plane grid(options);
      Planar flow(grid, {.liquid = {.density = 1, .viscosity = 0.05},
                         .gas = {.density = 0.1, .viscosity = 0.005},
                         .surface_tension = 1,
                         .interface = {interface}});
      flow.add_gas(Everywhere{});
      flow.add_liquid(Ball{{0, 0}, 0.2});
      run(flow, until(1.5));
      const double gas =
          sum(grid, grid.interior().sliced(0, 0, 1),
              [f = flow.interface().fraction().read()](Cell<2> c) { return f[c] / 64; });
      CHECK(relative_error(0.375 + options.origin[1] - gas, cap_height(0.02 * pi, angle)) < 0.03);
      CHECK(liquid_volume(flow) == Approx(0.01 * pi).scale(0).epsilon(5e-3));
    }
  }
}
