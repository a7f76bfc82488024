// Everyday flows with a known answer, with every interface and on default options.

#include "scenes.hpp"
#include "survey.hpp"

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);

namespace {

constexpr double g = 9.81;
const auto slow = doctest::test_suite("validation");

template <class Flow = Planar>
Flow air_and_water(const typename Flow::Grid& grid, const char* interface, double surface_tension,
                   const SpaceTimeVector& gravity = {}) {
  return Flow(grid, {.liquid = water,
                     .gas = air,
                     .surface_tension = surface_tension,
                     .gravity = gravity,
                     .interface = {interface}});
}

double peak_speed(auto& flow, double end) {
  double peak = 0;
  run(flow, until(end), [&](const auto&) { peak = std::max(peak, top_speed(flow)); });
  return peak;
}

double liquid_integral(const auto& flow, const auto& weight) {
  double total = 0;
  for_each_in_order(flow.grid().interior(), [&](Cell<2> c) {
    total += (1 - flow.interface().fraction()[c]) * flow.grid().metric().volume(c) *
             weight(cell_centre(flow.grid(), c));
  });
  return total;
}

// Gravity.

WITH_EVERY_INTERFACE(pools, "a level pool rests, however it lies, among solids and outflows") {
  for (const double tilt : {0.0, 12 * degree, -31 * degree, 70 * degree}) {
    for (const int kind : {0, 1, 2}) {
      INFO("tilt ", tilt, ", kind ", kind);
      const Point<2> down{std::sin(tilt), -std::cos(tilt)};
      Plane::Options box{.cells = {27, 24}, .size = {0.8, 0.7}};
      if (kind == 1) {
        box.solids = {{Ball{{0.33, 0.36}, 0.11}}};
      } else if (kind == 2) {
        box.sides.right = box.sides.top = outflow();
      }
      // An accelerating tank is the same, with gravity as a function.
      const SpaceTimeValue pull =
          kind == 2 ? SpaceTimeValue([=](Point<3>, double) { return g * down[1]; })
                    : SpaceTimeValue(g * down[1]);
      Planar flow = air_and_water(Plane(box), interface, 0, {g * down[0], pull});
      flow.add_gas(HalfSpace{{0.4, 0.3412}, down});
      CHECK(peak_speed(flow, tilt == 0 && kind < 2 ? 60 : 10) < 1e-6);
    }
  }
}

WITH_EVERY_INTERFACE(slope, "round-off on a pool at 30 degrees to the grid stays small") {
  const Point<2> down{std::sin(30 * degree), -std::cos(30 * degree)};
  Planar flow = air_and_water(Plane({.cells = {33, 31}, .size = {1, 1}}), interface, 0,
                              {g * down[0], g * down[1]});
  flow.add_gas(HalfSpace{{0.5, 0.51}, down});
  CHECK(peak_speed(flow, 30) < 1e-6);
}

WITH_EVERY_INTERFACE(oil_pools,
                     "ripples on a viscous pool die out, at any level and beside an outflow") {
  struct Pool {
    double width;
    double viscosity;
    double surface_tension;
  };
  for (const auto [h, viscosity, sigma] : {Pool{3e-4, 0.1, 0.03},
                                           {1.7e-3, 0.1, 0.03},
                                           {4e-3, 0.01, 0.03},
                                           {4e-3, 1, 0.06},
                                           {0.01, 10, 0},
                                           {0.01, 1000, 0}}) {
    for (const double level : {12.3, 12.52, 12.58, 12.8}) {
      INFO("cells of ", h, ", viscosity ", viscosity, ", level ", level);
      const Side right = level < 12.6 ? no_slip() : outflow();
      Planar flow(Plane({.cells = {12, 20}, .size = {12 * h, 20 * h}, .sides = {.right = right}}),
                  {.liquid = {.density = 950, .viscosity = viscosity},
                   .gas = air,
                   .surface_tension = sigma,
                   .gravity = {0, -g},
                   .interface = {interface}});
      constexpr double amplitude = 1e-3;
      flow.add_gas([=, h = h](Point<2> x) {
        return level + amplitude * std::cos(2.9 * x[0] / h) - x[1] / h;
      });
      while (flow.steps() < 400) {
        flow.advance();
      }
      // No ripple that the step resolves moves by more than its first amplitude in one.
      CHECK(top_speed(flow) * flow.step_limit().dt < amplitude * h);
    }
  }
}

WITH_EVERY_INTERFACE(shore, "ripples on water do not grow beside an outflow") {
  constexpr double h = 4e-3;
  const Plane grid({.cells = {24, 16}, .size = {24 * h, 16 * h}, .sides = {.right = outflow()}});
  Planar flow = air_and_water(grid, interface, 0.072, {0, -g});
  flow.add_gas([](Point<2> x) { return 8.45 + 1e-6 * std::cos(0.7 * x[0] / h) - x[1] / h; });
  CHECK(peak_speed(flow, 15) < 1e-5);
}

WITH_EVERY_INTERFACE(pool_in_3d, "a pool rests in a box that is tilted about two axes") {
  const Point<3> down{0.28, -0.9, 0.33};
  auto flow = air_and_water<examples::Flow<3, Incompressible>>(
      UniformGrid<3>({.cells = {14, 16, 13}, .size = {0.7, 0.8, 0.65}}), interface, 0,
      {g * down[0], g * down[1], g * down[2]});
  flow.add_gas(HalfSpace{{0.35, 0.41, 0.3}, down});
  CHECK(peak_speed(flow, 3) < 1e-6);
}

WITH_EVERY_INTERFACE(bucket, "the paraboloid in a spinning bucket rests") {
  const double spin = 60;
  const Rings grid({.spacing = {equal_cells(32, 0.1), equal_cells(40, 0.125)}});
  Round flow = air_and_water<Round>(grid, interface, 0,
                                    {[=](Point<3> x, double) { return spin * x[0]; }, -g});
  flow.add_gas([=](Point<2> x) { return 0.03 + spin * x[0] * x[0] / (2 * g) - x[1]; });
  // The rim turns at 0.8 m/s. Only the volume of fluid holds a curved level surface exactly. The
  // level set's profile and the front's straight elements differ from it at second order.
  const double bound =
      interface == interfaces[0] ? 1e-6 : (interface == interfaces[1] ? 1e-3 : 5e-5);
  CHECK(peak_speed(flow, 2) < bound);
}

WITH_EVERY_INTERFACE(sloshing, "a gravity wave keeps its amplitude for ten periods") {
  const double k = pi / 0.6;
  const double wave = 2 * pi / std::sqrt(g * k * std::tanh(0.3 * k));
  const Plane grid({.cells = {48, 48}, .size = {0.6, 0.6}, .sides = Sides::all(free_slip())});
  Planar flow = air_and_water(grid, interface, 0, {0, -g});
  flow.add_gas([=](Point<2> x) { return 0.3 + 0.003 * std::cos(k * x[0]) - x[1]; });
  const auto swing = [&] { return flow.gas().centroid[0] - 0.3; };
  const double first = swing();
  run(flow, until(9.5 * wave));
  CHECK(relative_error(peaks(flow, 10.5 * wave, swing).at(0).value, first) < 0.05);
}

WITH_EVERY_INTERFACE(falling, "neither a floor nor a pool pulls at a drop that falls towards it") {
  for (const double depth : {0.0, 0.043}) {
    const Plane grid({.cells = {20, 28}, .size = {0.2, 0.28}});
    // So thin a gas leaves the fall free.
    Planar flow(grid, {.liquid = water,
                       .gas = {.density = 0.01, .viscosity = 1e-7},
                       .gravity = {0, -g},
                       .interface = {interface}});
    flow.add_gas(HalfSpace{{0, depth}, {0, -1}});
    flow.add_liquid(Ball{{0.103, depth + 0.12}, 0.04});
    const double time = std::sqrt(2 * 0.06 / g);
    run(flow, until(time));
    const double speed = -probe(grid, flow.face_velocity(), {0.103, depth + 0.06})[1];
    INFO("depth ", depth);
    CHECK(speed < 1.01 * g * time);
    // At two cells from the pool, the tails of two level sets already cushion it.
    CHECK(speed > 0.95 * g * time);
  }
}

// Surface tension.

WITH_EVERY_INTERFACE(ringing, "an oscillating drop is damped at about Lamb's rate") {
  const Spacing outward = equal_cells(21, 1.3).grown_to(5, 1.15);
  const Rings grid({.spacing = {outward, outward}, .sides = Sides::all(free_slip())});
  Round flow(grid, {.liquid = {.density = 1, .viscosity = 1e-2},
                    .gas = {.density = 1e-3, .viscosity = 1e-4},
                    .surface_tension = 1,
                    .interface = {interface}});
  flow.add_gas([](Point<2> x) {
    return 1 + 0.02 * (1.5 * x[1] * x[1] / (dot(x, x) + 1e-30) - 0.5) - norm(x);
  });
  const auto swing = [&](double end) {
    std::vector<double> heights;
    run(flow, until(end), [&](const Round&) {
      heights.push_back(liquid_integral(flow, [](Point<2> x) { return x[1]; }));
    });
    return std::ranges::max(heights) - std::ranges::min(heights);
  };
  const double wave = 2 * pi / std::sqrt(8);
  swing(0.25 * wave);
  const double first = swing(1.25 * wave);
  swing(2.25 * wave);
  CHECK(relative_error(std::log(first / swing(3.25 * wave)), 5 * 1e-2 * 2 * wave) < 0.2);
}

TEST_CASE("a speck of gas under a surface frees no more than its own energy") {
  const Plane grid({.cells = {24, 24}, .size = {2.4e-3, 2.4e-3}});
  const double radius = 0.5e-4;
  Planar flow = air_and_water(grid, "front", 0.07);
  flow.add_gas(HalfSpace{{0, 1.23e-3}, {0, -1}});
  flow.add_gas(Ball{{1.17e-3, 1.1e-3}, radius});
  run(flow, until(5e-3),
      [&](const Planar&) { REQUIRE(flow.kinetic_energy() < 0.07 * 2 * pi * radius); });
}

// Break-up.

WITH_EVERY_INTERFACE(thread, "a thread pinches off near the time of Rayleigh's theory") {
  const double radius = 0.5e-3;
  const double k = 0.7 / radius;
  const double rate = 0.3433 * std::sqrt(0.072 / (1000 * std::pow(radius, 3)));
  const Rings grid({.spacing = {equal_cells(30, 3 * radius), equal_cells(45, pi / k)},
                    .sides = {.right = free_slip(), .bottom = mirror(), .top = mirror()}});
  Round flow = air_and_water<Round>(grid, interface, 0.072);
  flow.add_gas([=](Point<2> x) { return radius * (1 + 0.01 * std::cos(k * x[1])) - x[0]; });
  double broken = 0;
  run(flow, until(8 / rate), [&](const Round&) {
    for_each_in_order(grid.interior().sliced(0, 0, 1), [&](Cell<2> c) {
      broken = broken == 0 && flow.interface().fraction()[c] > 0.5 ? flow.time() * rate : broken;
    });
  });
  CHECK(broken > 4.9);
  CHECK(broken < 5.35);
}

WITH_EVERY_INTERFACE(burst, "a bubble bursts, and the liquid is kept") {
  const Rings grid(
      {.spacing = {equal_cells(24, 4e-3), equal_cells(54, 9e-3)}, .sides = {.top = outflow()}});
  Round flow = air_and_water<Round>(grid, interface, 0.072, {0, -g});
  flow.add_gas(HalfSpace{{0, 5e-3}, {0, -1}});
  flow.add_gas(Ball{{0, 3.4e-3}, 1.1e-3});
  const double liquid = liquid_budget(flow);
  // Laplace's pressure drives the air out through the hole.
  CHECK(peak_speed(flow, 0.06) < std::sqrt(2 * (2 * 0.072 / 1.1e-3) / air.density));
  CHECK(relative_error(liquid_budget(flow), liquid) < 1e-10);
}

// Viscosity.

WITH_EVERY_INTERFACE(syrup, "a bubble in syrup rises as Hadamard and Rybczynski say" * slow) {
  const double radius = 4e-3;
  const double speed = (1000 - air.density) * g * radius * radius / (3 * 8);
  const Spacing outward = equal_cells(20, 2 * radius).grown_to(200 * radius, 1.25);
  const Rings grid({.spacing = {outward, outward.reversed() + outward},
                    .origin = {0, -200 * radius},
                    .sides = Sides::all(free_slip())});
  Round flow(grid, {.liquid = {.viscosity = 8},
                    .gas = air,
                    .surface_tension = 0.07,
                    .gravity = {0, -g},
                    .interface = {interface}});
  flow.add_gas(Ball{{0, -0.4 * radius}, radius});
  run(flow, until(0.3 * radius / speed));
  const double start = flow.gas().centroid[1];
  run(flow, until(0.6 * radius / speed));
  CHECK(relative_error(flow.gas().centroid[1] - start, 0.3 * radius) < 0.04);
}

WITH_EVERY_INTERFACE(rounding,
                     "a viscous drop rounds up at the rate of Stokes flow, in long steps") {
  const double radius = 1e-3;
  const double time = 1000 * radius / 0.07;
  const Plane grid({.cells = {24, 24},
                    .size = {1.5 * radius, 1.5 * radius},
                    .sides = {mirror(), free_slip(), mirror(), free_slip()}});
  Planar flow(grid, {.liquid = {.viscosity = 1000},
                     .gas = air,
                     .surface_tension = 0.07,
                     .interface = {interface}});
  flow.add_gas([=](Point<2> x) { return radius - std::hypot(x[0] / 1.04, x[1] * 1.04); });
  const auto ovality = [&] {
    return liquid_integral(flow, [](Point<2> x) { return x[0] * x[0] - x[1] * x[1]; });
  };
  const double first = ovality();
  run(flow, until(time));
  CHECK(relative_error(std::log(first / ovality()), 1) < 0.02);
  CHECK(flow.steps() <= 2000);
}

WITH_EVERY_INTERFACE(honey, "a viscous drop keeps its inertia in a free fall") {
  const Plane grid({.cells = {32, 48}, .size = {8e-3, 12e-3}, .sides = Sides::all(free_slip())});
  const auto fall = [&](double tolerance) {
    Planar flow(grid, {.liquid = {.viscosity = 10},
                       .gas = air,
                       .surface_tension = 0.07,
                       .gravity = {0, -9.81},
                       .stepping = {.creeping_tolerance = tolerance},
                       .interface = {interface}});
    flow.add_gas([](Point<2> x) { return 1.5e-3 - std::hypot((x[0] - 4e-3) / 1.2, x[1] - 9e-3); });
    run(flow, until(0.02));
    return 9e-3 - drops(flow).front().centroid[1];
  };
  CHECK(relative_error(fall(Stepping{}.creeping_tolerance), fall(0)) < 0.01);
}

/// The flux of each layer under a pressure gradient of 1, with the liquid below.
Point<2> layered_fluxes(double liquid_depth, double gas_depth, double liquid, double gas) {
  const double surface = (liquid_depth + gas_depth) / 2 / (liquid / liquid_depth + gas / gas_depth);
  return {std::pow(liquid_depth, 3) / (12 * liquid) + surface * liquid_depth / 2,
          std::pow(gas_depth, 3) / (12 * gas) + surface * gas_depth / 2};
}

WITH_EVERY_INTERFACE(layers, "two layers in a channel are second order wherever they meet") {
  for (const double offset : {0.0, 0.2, 0.5, 0.85}) {
    const auto error = [&](int n) {
      const double depth = 0.5 + offset / n;
      const Plane grid({.cells = {4, n}, .size = {4.0 / n, 1}, .sides = {periodic(), periodic()}});
      Planar flow(grid, {.liquid = {.density = 1, .viscosity = 50},
                         .gas = {.density = 1, .viscosity = 1},
                         .body_force = {1},
                         .stepping = {.max_step = 0.005},
                         .interface = {interface}});
      flow.add_gas(HalfSpace{{0, depth}, {0, -1}});
      run(flow, until(0.8));
      double flux = 0;
      for_each_in_order(grid.interior().sliced(0, 0, 1),
                        [&](Cell<2> c) { flux += flow.face_velocity()[0][c] / n; });
      const Point<2> exact = layered_fluxes(depth, 1 - depth, 50, 1);
      return relative_error(flux, exact[0] + exact[1]);
    };
    INFO("offset ", offset);
    CHECK(std::log2(error(32) / error(64)) > 1.8);
  }
}

// Open sides.

WITH_EVERY_INTERFACE(channel, "oil under air between two pressures has Poiseuille's fluxes") {
  const double height = 1e-3;
  const double depth = 0.42e-3;
  const Plane grid({.cells = {16, 24},
                    .size = {2 * height / 3, height},
                    .sides = {at_pressure(atmosphere + 0.02), at_pressure(atmosphere)}});
  Planar flow(grid, {.liquid = {.density = 900, .viscosity = 0.02},
                     .gas = air,
                     .surface_tension = 0.03,
                     .interface = {interface}});
  flow.add_gas(HalfSpace{{0, depth}, {0, -1}});
  run(flow, until(0.02));
  const Crossing before = flow.crossed(0, End::high);
  run(flow, until(0.025));
  const Crossing after = flow.crossed(0, End::high);
  const Point<2> exact =
      (0.005 * 0.02 / grid.size()[0]) * layered_fluxes(depth, height - depth, 0.02, 1.82e-5);
  CHECK(relative_error(after.liquid_volume - before.liquid_volume, exact[0]) < 0.05);
  CHECK(relative_error(after.gas_volume - before.gas_volume, exact[1]) < 0.05);
}

WITH_EVERY_INTERFACE(outlet, "a drop and a bubble leave with the stream") {
  for (const bool drop : {true, false}) {
    const double speed = 0.15;
    const Plane grid({.cells = {50, 36},
                      .size = {5e-3, 3.6e-3},
                      .sides = {drop ? inflow(speed).of_gas() : inflow(speed), outflow(),
                                free_slip(), free_slip()}});
    Planar flow = air_and_water(grid, interface, 0.07);
    const Ball body{{3.3e-3, 1.73e-3}, 0.9e-3};
    flow.add_gas([=](Point<2> x) { return drop ? -body(x) : body(x); });
    flow.set_velocity([=](Point<2>) { return Point<2>{speed, 0}; });
    INFO("drop ", drop);
    CHECK(peak_speed(flow, 3.5e-3 / speed) < 2 * speed);
    CHECK(std::abs(flow.gas().volume / fluid_volume(grid) - (drop ? 1 : 0)) < 1e-4);
  }
}

WITH_EVERY_INTERFACE(viscous_outlet,
                     "a bubble and a drop of a viscous liquid leave with the stream") {
  constexpr double speed = 0.02;
  for (const double viscosity : {0.1, 3.0}) {
    for (const bool drop : {true, false}) {
      INFO("viscosity ", viscosity, ", drop ", drop);
      const Plane grid({.cells = {28, 26},
                        .size = {5.6e-3, 5.2e-3},
                        .sides = {drop ? inflow(speed).of_gas() : inflow(speed), outflow(),
                                  free_slip(), free_slip()}});
      Planar flow(grid, {.liquid = {.density = 1200, .viscosity = viscosity},
                         .gas = air,
                         .surface_tension = 0.06,
                         .interface = {interface}});
      const Ball body{{3.1e-3, 2.53e-3}, 1.5e-3};
      flow.add_gas([=](Point<2> x) { return drop ? -body(x) : body(x); });
      flow.set_velocity([=](Point<2>) { return Point<2>{speed, 0}; });
      CHECK(peak_speed(flow, 5.5e-3 / speed) < 3 * speed);
      CHECK(std::abs(flow.gas().volume / fluid_volume(grid) - (drop ? 1 : 0)) < 1e-3);
    }
  }
}

WITH_EVERY_INTERFACE(vented, "a compressible bubble does not ring as it reaches an outlet") {
  constexpr double speed = 0.1;
  constexpr double radius = 0.6e-3;
  const auto parabola = [](Point<3> x, double) { return 2 * speed * (1 - 1e6 * x[0] * x[0]); };
  const Rings pipe({.spacing = {equal_cells(20, 1e-3), equal_cells(60, 3e-3)},
                    .sides = {.bottom = inflow(0, parabola), .top = outflow()}});
  const auto peak_on_leaving = [&](auto flow) {
    flow.add_gas(Ball{{0, 1.2e-3}, radius}, {.in_equilibrium = true});
    run(flow, until(0.4e-3 / speed));
    const double peak = peak_speed(flow, 3e-3 / speed);
    CHECK(relative_error(flow.crossed(1, End::high).gas_volume, 4 * pi / 3 * std::pow(radius, 3)) <
          2e-3);
    return peak;
  };
  CHECK(peak_on_leaving(air_and_water<examples::FlowOn<Rings, LowMach>>(pipe, interface, 0.072)) <
        1.2 * peak_on_leaving(air_and_water<Round>(pipe, interface, 0.072)));
}

WITH_EVERY_INTERFACE(oil_layers, "viscous layers flow straight from one pressure to another") {
  constexpr double h = 1e-4;
  constexpr double drop = 300;
  const Plane grid({.cells = {60, 16},
                    .size = {60 * h, 16 * h},
                    .sides = {at_pressure(atmosphere + drop), at_pressure(atmosphere)}});
  constexpr double viscosity[] = {0.5, 0.1};
  Planar flow(grid, {.liquid = {.density = 950, .viscosity = viscosity[0]},
                     .gas = {.density = 800, .viscosity = viscosity[1]},
                     .stepping = {.max_step = 2e-4},
                     .interface = {interface}});
  flow.add_gas(HalfSpace{{0, 8 * h}, {0, -1}});
  run(flow, until(0.2));
  // Two layers of equal depth d meet at the speed G d^2 / (mu_1 + mu_2).
  const double meeting = drop / (60 * h) * 64 * h * h / (viscosity[0] + viscosity[1]);
  const double lower = meeting / 2 + drop / (60 * h) * 64 * h * h / (8 * viscosity[0]);
  CHECK(relative_error(probe(grid, flow.face_velocity(), {30 * h, 4 * h})[0], lower) < 0.03);
  CHECK(xt::amax(xt::abs(flow.velocity(1)))() < 0.01 * meeting);
}

WITH_EVERY_INTERFACE(spill, "a tank that spills through its open top draws in air") {
  const double k = pi / 0.6;
  const auto shake = [omega = std::sqrt(g * k * std::tanh(0.25 * k))](Point<3>, double t) {
    return 0.1 * g * std::sin(omega * t);
  };
  const Plane grid(
      {.cells = {30, 20}, .size = {0.6, 0.4}, .sides = {.top = at_pressure(atmosphere)}});
  Planar flow = air_and_water(grid, interface, 0.07, {shake, -g});
  flow.add_gas(HalfSpace{{0, 0.25}, {0, -1}});
  double spilt = 0;
  run(flow, until(5), [&](const Planar&) {
    REQUIRE(top_speed(flow) < 20);
    REQUIRE(flow.crossed(1, End::high).liquid_volume > spilt - 1e-5);
    spilt = std::max(spilt, flow.crossed(1, End::high).liquid_volume);
  });
  CHECK(spilt > 1e-3);
}

WITH_EVERY_INTERFACE(flood, "a side of liquid lets liquid into a box of gas") {
  const Plane grid({.cells = {24, 12},
                    .size = {0.2, 0.1},
                    .sides = {outflow().of_liquid(), inflow(0.1), free_slip(), free_slip()}});
  Planar flow = air_and_water(grid, interface, 0);
  flow.add_gas(Everywhere{});
  run(flow, until(1));
  CHECK(relative_error(flow.gas().volume, 0.01) < 1e-6);
}

WITH_EVERY_INTERFACE(pour, "all that is poured in is liquid") {
  const auto slot = [](Point<3> x, double) { return x[1] > 0.3 && x[1] < 0.36 ? 0.8 : 0; };
  const Plane grid(
      {.cells = {25, 25}, .size = {0.5, 0.5}, .sides = {.left = inflow(slot), .top = outflow()}});
  Planar flow = air_and_water(grid, interface, 0.07, {0, -g});
  flow.add_gas(Everywhere{});
  run(flow, until(1.5));
  CHECK(std::abs(flow.crossed(0, End::low).gas_volume) < 1e-12);
  CHECK(relative_error(0.25 - flow.gas().volume + flow.crossed(1, End::high).liquid_volume,
                       1.5 * 0.048) < 1e-9);
}

WITH_EVERY_INTERFACE(orifice,
                     "bubbles leave a hole and a pipe with the volume of Tate's law" * slow) {
  const double r = 0.8e-3;
  const double speed = 0.03;
  for (const bool pipe : {false, true}) {
    const auto hole = [=](Point<3> x) { return x[0] < r; };
    const Side wetted = no_slip().with_contact_angle(25 * degree);
    Rings::Options box{
        .spacing = {equal_cells(20, 4 * r).grown_to(10 * r, 1.2), equal_cells(70, 14 * r)},
        .origin = {0, pipe ? -2 * r : 0},
        .sides = {.right = free_slip(), .top = outflow()}};
    box.sides.bottom = inflow(0, [=](Point<3> x, double) { return hole(x) ? speed : 0; })
                           .of_gas(hole)
                           .with_contact_angle(wetted.contact_angle);
    if (pipe) {
      box.solids = {{Box{{r, -9 * r}, {20 * r, 0}}, wetted}};
    }
    Round flow(Rings(box), {.liquid = water,
                            .gas = air,
                            .surface_tension = 0.073,
                            .gravity = {0, -g},
                            .interface = {interface},
                            .model = {.track_regions = true}});
    flow.add_gas(Ball{{0.0, 0.0}, r} | Box{{-r, -9 * r}, {r, 0.0}});
    double volume = 0;
    while (volume == 0 && flow.time() < 1) {
      flow.advance();
      for (const auto& bubble : flow.regions()) {
        volume = bubble.centroid[1] > 6 * r && bubble.volume > 1e-10 ? bubble.volume : volume;
      }
    }
    // Harkins and Brown's factor is 0.75 here.
    INFO("pipe ", pipe);
    CHECK(relative_error(volume, 0.75 * 2 * pi * r * 0.073 / (1000 * g)) < 0.18);
  }
}

// The step.

TEST_CASE("the step resolves forces and inflows that start from nothing") {
  const auto pulse = [](Point<3>, double t) { return t > 3 && t < 3.02 ? 5.0 : 0; };
  const auto ramp = [](Point<3>, double t) { return 0.1 * std::clamp((t - 1) / 0.2, 0.0, 1.0); };
  const Plane ring({.cells = {16, 8}, .size = {1, 0.5}, .sides = Sides::all(periodic())});
  Planar pushed = air_and_water(ring, "vof", 0, {pulse});
  run(pushed, until(10));
  CHECK(relative_error(top_speed(pushed), 0.1) < 0.02);

  const Plane duct({.cells = {16, 8},
                    .size = {1, 0.5},
                    .sides = {inflow(ramp), outflow(), free_slip(), free_slip()}});
  Planar filled = air_and_water(duct, "vof", 0);
  run(filled, until(2));
  CHECK(relative_error(filled.crossed(0, End::high).liquid_volume, 0.045) < 0.01);

  // Without an end, too.
  Planar stepped = air_and_water(duct, "vof", 0);
  stepped.advance();
  CHECK(stepped.time() < 1.2);
}

WITH_EVERY_INTERFACE(ramped, "a bubble under ramped gravity rises as it does with short steps") {
  const auto rise = [&](double max_step) {
    const auto ramp = [](Point<3>, double t) { return -g * std::min(t / 0.1, 1.0); };
    Planar flow(Plane({.cells = {30, 30}, .size = {1, 1}}), {.liquid = water,
                                                             .gas = air,
                                                             .gravity = {0, ramp},
                                                             .stepping = {.max_step = max_step},
                                                             .interface = {interface}});
    flow.add_gas(Ball{{0.5, 0.3}, 0.15});
    run(flow, until(0.4));
    return flow.gas().centroid[1] - 0.3;
  };
  CHECK(relative_error(rise(std::numeric_limits<double>::infinity()), rise(1e-3)) < 0.05);
}

WITH_EVERY_INTERFACE(retaken, "a step that proves too long is taken again, with nothing lost") {
  const Plane grid({.cells = {24, 48}, .size = {0.2, 0.4}});
  Planar flow = air_and_water(grid, interface, 0, {0, -g});
  flow.add_gas(Everywhere{});
  flow.add_liquid(Ball{{0.1, 0.32}, 0.04});
  const double liquid = liquid_budget(flow);
  flow.advance(0.15);
  CHECK(flow.time() == 0.15);
  CHECK(flow.retaken_steps() > 0);
  const double height = liquid_integral(flow, [](Point<2> x) { return x[1]; }) / liquid;
  CHECK(relative_error(0.32 - height, g * 0.15 * 0.15 / 2) < 0.02);
  CHECK(relative_error(liquid_budget(flow), liquid) < 1e-12);
}

WITH_EVERY_INTERFACE(at_most, "advance_at_most keeps to the limits, however far off the end is") {
  const Plane grid({.cells = {24, 24}, .size = {6e-3, 6e-3}});
  const auto drop = [&] {
    Planar flow = air_and_water(grid, interface, 0.07, {0, 0});
    flow.add_gas([](Point<2> x) { return 1.5e-3 - std::hypot(0.9 * (x[0] - 3e-3), x[1] - 3e-3); });
    return flow;
  };
  const double end = 0.02;
  Planar looped = drop();
  while (looped.time() < end * (1 - 1e-12)) {
    const double limit = looped.step_limit().dt;
    REQUIRE(looped.advance_at_most(end - looped.time()) <= limit * (1 + 1e-6));
  }
  Planar guided = drop();
  run(guided, until(end));
  CHECK(relative_error(looped.time(), end) < 1e-12);
  CHECK(relative_error(looped.kinetic_energy(), guided.kinetic_energy()) < 1e-3);
}

TEST_CASE("a failure after a step beyond the limits names that step") {
  const Plane grid({.cells = {16, 16}, .size = {1, 1}});
  double force = 0;
  Planar flow(grid, {.body_force = {[&](Point<3>, double) { return force; }, 0},
                     .stepping = {.max_step = 0.01}});
  flow.advance(0.5);
  force = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(flow.advance(0.01),
                    doctest::Contains("advance(dt) was given 50 times the limit of max_step"));
}

// The start.

WITH_EVERY_INTERFACE(equilibrium,
                     "a bubble in equilibrium bears the weight and Laplace's pressure") {
  const Plane grid({.cells = {32, 64}, .size = {0.01, 0.02}, .sides = {.top = outflow()}});
  auto flow = air_and_water<examples::Flow<2, LowMach>>(grid, interface, 0.07, {0, -g});
  flow.add_gas(Ball{{0.005, 0.006}, 1.5e-3}, {.in_equilibrium = true});
  const auto first = flow.regions().at(0);
  // The liquid above falls a little as the bubble starts to rise.
  CHECK(relative_error(first.pressure - atmosphere, 1000 * g * 0.014 + 0.07 / 1.5e-3) < 0.1);
  double swing = 0;
  run(flow, until(2e-3), [&](const auto&) {
    swing = std::max(swing, relative_error(flow.regions().at(0).volume, first.volume));
  });
  // From the flow's own pressure it would ring by 2.6e-3.
  CHECK(swing < 1e-4);
}

TEST_CASE("pressures that make no sense are refused by name") {
  const Plane grid({.cells = {8, 8}, .size = {1, 1}, .sides = {.top = at_pressure(0)}});
  auto flow = air_and_water<examples::Flow<2, LowMach>>(grid, "vof", 0);
  CHECK_THROWS_WITH_AS(flow.add_gas(Everywhere{}, {.pressure = 1e5, .in_equilibrium = true}),
                       doctest::Contains("only one"), InvalidInput);
  flow.add_gas(HalfSpace{{0, 0.5}, {0, -1}});
  CHECK_THROWS_WITH_AS(flow.advance(1e-3),
                       doctest::Contains("pressure is 0; it must be the absolute"), InvalidInput);
}

} // namespace
