// Boiling, condensation and evaporation.

#include "../../examples/common/similarity.hpp"
#include "../memory_archive.hpp"
#include "scenes.hpp"

#include <numeric>

SHARED_FLOW(1, Incompressible);
SHARED_FLOW(1, AllMach);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, LowMach);
SHARED_FLOW(Line, LowMach);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_MODULE_OF_FLOW(1, PhaseChange);
SHARED_MODULE_OF_FLOW(2, PhaseChange);
SHARED_MODULE_OF_FLOW(2, Evaporation);
SHARED_MODULE_OF_FLOW(Line, PhaseChange);
SHARED_MODULE_OF_FLOW(Axisymmetric, PhaseChange);

namespace flow_tests {
namespace {

using doctest::Contains;
using examples::Similarity;
using Flow = examples::Flow<2, LowMach>;
using Shells = examples::FlowOn<LineGrid, LowMach>;

constexpr double saturated = 373.15;
const SaturationCurve curve(water_and_steam, boiling_water, steam);

LineGrid shells(int cells, double size) {
  return LineGrid({.cells = {cells},
                   .size = {size},
                   .sides = {.right = at_pressure(atmosphere)},
                   .geometry = Geometry::spherical,
                   .far_field = LineGrid::FarField{70, 1000 * size}});
}

double radius_of(double volume) { return std::cbrt(3 * volume / (4 * pi)); }

/// The grid holds one of so many parts of a bubble that grows from 1 to 2 mm, at a Jakob number
/// of 3.
template <class G>
void check_scriven(const G& grid, const char* interface, int parts, double tolerance,
                   double roundness) {
  constexpr int D = G::dimension;
  INFO(std::string(interface));
  const double superheat = 3 * Similarity::superheat_per_jakob();
  const Similarity exact = Similarity::scriven(superheat);
  examples::FlowOn<G, LowMach> flow(
      grid,
      {.liquid = boiling_water, .gas = steam, .surface_tension = 1e-4, .interface = {interface}});
  flow.add(PhaseChange(grid, water_and_steam));
  flow.add_gas(Ball{Point<D>{}, 1e-3});
  flow.set_temperature(
      [&](Point<D> x) { return saturated + superheat * exact.profile(norm(x) / 1e-3); });
  flow.set_velocity([&](Point<D> x) {
    return exact.speed(1e-3) / 1e-3 * std::pow(std::max(norm(x) / 1e-3, 1.0), -3) * x;
  });
  run(flow, until(3 * exact.time(1e-3)));
  const double radius = radius_of(parts * flow.gas().volume);
  CHECK(relative_error(radius, 2e-3) < tolerance);
  for (int axes = 1; axes < 1 << D; ++axes) {
    const Point<D> ray = per_axis<D>([&](int a) { return 1.0 * (axes >> a & 1); });
    const auto along =
        sample_line(grid, flow.interface().fraction(), Point<D>{}, 2.5e-3 / norm(ray) * ray, 501);
    CHECK(relative_error((std::accumulate(along.begin(), along.end(), 0.0) - 0.5) * 5e-6, radius) <
          roundness);
  }
}

double box_mass(const Flow& flow) {
  return total_mass(flow) +
         flow.options().liquid.density * (fluid_volume(flow.grid()) - flow.gas().volume);
}

/// A drop and a bubble in a closed box with a hot wall.
Flow steaming(const char* interface, bool with_air) {
  const Plane grid({.cells = {27, 30},
                    .size = {0.9e-3, 1e-3},
                    .sides = {.bottom = no_slip().at_temperature(378)}});
  Flow flow(grid, {.liquid = boiling_water,
                   .gas = with_air ? air : steam,
                   .surface_tension = 0.059,
                   .temperature = with_air ? 360.0 : 374.0,
                   .interface = {interface}});
  with_air ? void(flow.add(Evaporation(grid, {.mole_fraction = 0.3})))
           : void(flow.add(PhaseChange(grid, water_and_steam)));
  flow.add_gas(Ball{{0.4e-3, 0.25e-3}, 0.17e-3});
  flow.add_gas(HalfSpace{{0, 0.6e-3}, {0, -1}});
  flow.add_liquid(Ball{{0.5e-3, 0.82e-3}, 0.11e-3});
  return flow;
}

} // namespace

TEST_CASE("the saturation curve is Clausius and Clapeyron's, or the user's") {
  CHECK(relative_error(curve.pressure(393.15), 198201.4) < 1e-6);
  CHECK(relative_error(curve.temperature(curve.pressure(300)), 300) < 1e-12);
  Saturation antoine = water_and_steam;
  antoine.curve = [](double t) { return 1e5 * std::pow(10, 5.08354 - 1663.125 / (t - 45.622)); };
  CHECK(relative_error(SaturationCurve(antoine, boiling_water, steam).temperature(2e5),
                       45.622 + 1663.125 / (5.08354 - std::log10(2))) < 1e-12);
  CHECK_THROWS_WITH_AS(curve.temperature(100), Contains("273.16 to 647.1"), SimulationError);
  antoine.curve = [](double t) { return 1e7 / t; };
  CHECK_THROWS_WITH_AS(SaturationCurve(antoine, boiling_water, steam), Contains("must be positive"),
                       InvalidInput);
}

TEST_CASE("phase change refuses what it cannot do") {
  const UniformGrid<1> closed({.cells = {16}, .size = {1}});
  CHECK_THROWS_WITH_AS(PhaseChange(closed, {.latent_heat = -3, .temperature = 300}),
                       Contains("latent heat is -3"), InvalidInput);
  CHECK_THROWS_WITH_AS(PhaseChange(closed, water_and_steam, {{.place = {2}}}), Contains("site 0"),
                       InvalidInput);
  const auto start = [&](auto flow) {
    flow.add(PhaseChange(closed, water_and_steam));
    flow.advance();
  };
  CHECK_THROWS_WITH_AS(start(examples::Flow<1, Incompressible>(closed, {})), Contains("closed"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(start(examples::Flow<1, AllMach>(closed, {})), Contains("LowMach"),
                       InvalidInput);
}

TEST_CASE("plane fronts follow their similarity solutions") {
  for (const bool stefan : {true, false}) {
    for (const char* interface : interfaces) {
      INFO(std::string(interface));
      const double superheat = stefan ? 25 : 3;
      const Similarity exact = (stefan ? Similarity::stefan : Similarity::sucking)(superheat);
      const double first = stefan ? 0.6e-3 : 2e-3;
      const UniformGrid<1> grid(
          {.cells = {stefan ? 60 : 300},
           .size = {0.01},
           .sides = {.left = no_slip().at_temperature(saturated + (stefan ? superheat : 0)),
                     .right = at_pressure(atmosphere)}});
      examples::Flow<1, Incompressible> flow(
          grid, {.liquid = boiling_water, .gas = steam, .interface = {interface}});
      flow.add(PhaseChange(grid, water_and_steam));
      flow.add_gas(Box{{0}, {first}});
      flow.set_temperature(
          [&](Point<1> x) { return saturated + superheat * exact.profile(x[0] / first); });
      run(flow, until(exact.time(5e-3) - exact.time(first)));
      CHECK(relative_error(flow.gas().volume, 5e-3) < (stefan ? 1e-3 : 4e-3));
    }
  }
}

TEST_CASE("Scriven's bubble grows at its rate, and stays round") {
  const Spacing outward = equal_cells(33, 3e-3).grown_to(0.1, 1.3);
  const Side open = at_pressure(atmosphere);
  for (const char* interface : interfaces) {
    check_scriven(AxisymmetricGrid<>({.spacing = {outward, outward},
                                      .sides = {.right = open, .bottom = mirror(), .top = open}}),
                  interface, 2, 0.02, 0.01);
    check_scriven(shells(63, 3e-3), interface, 1, 6e-3, 0.01);
  }
}

// The radii are those of a separate solution of the Rayleigh-Plesset equation with the liquid's
// heat.
TEST_CASE("on shells a bubble grows and collapses against the liquid's inertia") {
  const auto bubble = [](const LineGrid& grid, const char* interface, double radius,
                         double superheat) {
    Shells flow(grid, {.liquid = boiling_water,
                       .gas = steam,
                       .surface_tension = 0.059,
                       .temperature = saturated + superheat,
                       .interface = {interface}});
    flow.add(PhaseChange(grid, water_and_steam));
    flow.add_gas(Ball{{0}, radius}, {.pressure = curve.pressure(saturated + superheat)});
    return flow;
  };
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Shells growing = bubble(shells(224, 70e-6), interface, 10e-6, 5);
    run(growing, until(40e-6));
    CHECK(relative_error(radius_of(growing.gas().volume), 56.105e-6) < 0.01);
    Shells collapsing = bubble(shells(750, 125e-6), interface, 100e-6, -5);
    run(collapsing, until(100e-6));
    CHECK(relative_error(radius_of(collapsing.gas().volume), 39.562e-6) < 0.01);
    // Its thermal layer is thinner than these cells, which must cost only accuracy.
    Shells coarse = bubble(shells(48, 150e-6), interface, 100e-6, -5);
    run(coarse, until(5e-3).or_step(3000));
    CHECK(coarse.regions().empty());
  }
}

TEST_CASE("on shells a gas bubble rings with Laplace's pressure and viscous damping") {
  const double radius = 5e-6;
  const double laplace = 2 * 0.07 / radius;
  const double damping = 2 * 1e-3 / (1000 * radius * radius);
  const double omega = std::sqrt(
      (4.2 * (atmosphere + laplace) - laplace) / (1000 * radius * radius) - damping * damping);
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Shells flow(shells(128, 2.01 * radius), {.liquid = water,
                                             .surface_tension = 0.07,
                                             .interface = {interface},
                                             .model = {.law = GasLaw::isentropic}});
    flow.add_gas(Ball{{0}, radius}, {.pressure = 1.01 * (atmosphere + laplace)});
    const auto found = peaks(flow, 4.3 * 2 * pi / omega, [&] { return flow.velocity(0)(110); });
    REQUIRE(found.size() >= 4);
    CHECK(relative_error(period(found), 2 * pi / omega) < 0.01);
    CHECK(
        relative_error(std::log(found[0].value / found[3].value) / (found[3].time - found[0].time),
                       damping) < 0.1);
  }
}

TEST_CASE("a closed vessel ends on the saturation curve, with its mass and its energy") {
  struct Case {
    double wall, air, pressure, heat;
  };
  for (int turn = 0;
       const auto [wall, air_pressure, pressure, heat] :
       {Case{393.15, 0, 198201.4, 40.937}, Case{353.15, 0, 47313.29, -40.739},
        Case{393.15, atmosphere, 304900.2, 40.944}, Case{353.15, atmosphere, 143237.77, -40.746}}) {
    const Side side = no_slip().at_temperature(wall);
    const Plane grid(
        {.cells = {25, 4},
         .size = {1e-3, 0.16e-3},
         .sides = {.left = side, .right = side, .bottom = free_slip(), .top = free_slip()}});
    Flow flow(grid, {.liquid = boiling_water,
                     .gas = air_pressure > 0 ? air : steam,
                     .pressure = atmosphere + air_pressure,
                     .temperature = saturated,
                     .interface = {interfaces[turn++ % 3]}});
    air_pressure > 0 ? void(flow.add(Evaporation(grid, {.mole_fraction = 0.5})))
                     : void(flow.add(PhaseChange(grid, water_and_steam)));
    flow.add_gas(HalfSpace{{0.5e-3, 0}, {-1, 0}});
    const double mass = box_mass(flow);
    run(flow, until(15).or_step(1000));
    CHECK(relative_error(flow.regions()[0].pressure, pressure) < 1e-5);
    CHECK(relative_error(flow.energy_budget().heat_in(), 0.16 * heat) < 5e-4);
    CHECK(relative_error(box_mass(flow), mass) < 1e-10);
  }
}

TEST_CASE("a vessel comes to rest in few steps, wherever its interface lies in a cell") {
  const Side hot = no_slip().at_temperature(393.15);
  const LineGrid grid({.cells = {24}, .size = {1e-3}, .sides = {.left = hot, .right = hot}});
  for (const char* interface : interfaces) {
    for (const double place : {12.1, 12.3, 12.45, 12.49, 12.52, 12.55, 12.7}) {
      INFO(std::string(interface), " at ", place);
      examples::FlowOn<LineGrid, LowMach> flow(grid, {.liquid = boiling_water,
                                                      .gas = steam,
                                                      .temperature = saturated,
                                                      .interface = {interface}});
      flow.add(PhaseChange(grid, water_and_steam));
      flow.add_gas(HalfSpace<1>({place * 1e-3 / 24}, {-1}));
      run(flow, until(15).or_step(300));
      CHECK(relative_error(flow.regions()[0].pressure, 198201.4) < 1e-6);
    }
  }
}

TEST_CASE("bubbles that condense away give their mass and their heat to the liquid") {
  const Plane grid(
      {.cells = {32, 32}, .size = {1e-3, 1e-3}, .sides = {.top = at_pressure(atmosphere)}});
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Flow flow(grid, {.liquid = boiling_water,
                     .gas = steam,
                     .surface_tension = 0.059,
                     .temperature = saturated - 10,
                     .interface = {interface}});
    const auto& module = flow.add(PhaseChange(grid, water_and_steam));
    flow.add_gas(Ball{{0.33e-3, 0.4e-3}, 0.15e-3}, {.temperature = saturated});
    flow.add_gas(Ball{{0.72e-3, 0.45e-3}, 0.12e-3}, {.temperature = saturated});
    const double vapour = total_mass(flow);
    const double mass = box_mass(flow);
    const double energy = flow.energy_budget().internal;
    run(flow, until(6e-3));
    CHECK(flow.regions().empty());
    CHECK(relative_error(-module.evaporated(), vapour) < 1e-12);
    // A front loses its last sheet, of under a tenth of a cell, without drawing liquid in for it.
    CHECK(relative_error(box_mass(flow) + flow.crossed(1, End::high).mass(), mass) <
          (interface == std::string("front") ? 0.1 / (32 * 32) : 1e-9));
    const EnergyBudget budget = flow.energy_budget();
    CHECK(std::abs(budget.internal - energy - budget.heat_in()) < 0.3 * vapour * 2.26e6);
  }
}

TEST_CASE("a site seeds a bubble once its liquid is hot enough, and no other while it is covered") {
  const Plane grid(
      {.cells = {24, 24},
       .size = {1e-3, 1e-3},
       .sides = {.bottom = no_slip().at_temperature(saturated + 8), .top = outflow()}});
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Flow flow(grid, {.liquid = boiling_water,
                     .gas = steam,
                     .surface_tension = 0.01,
                     .temperature = saturated,
                     .interface = {interface}});
    const auto& module = flow.add(PhaseChange(
        grid, water_and_steam,
        {{.place = {0.3e-3, 0}, .superheat = 4}, {.place = {0.8e-3, 0}, .superheat = 9}}));
    double before = 0;
    while (flow.regions().empty() && flow.steps() < 1000) {
      before = flow.temperature()(7, 0);
      flow.advance();
    }
    // Far from the seed the wall's layer is as it was at the site.
    CHECK(before < saturated + 4.2);
    CHECK(flow.temperature()(23, 0) > saturated + 4);
    const double seed = flow.gas().volume;
    CHECK(relative_error(seed, pi / 2 * std::pow(3e-3 / 24, 2)) < 0.06);
    run(flow, until(flow.time() + 0.5e-3));
    CHECK(flow.regions().size() == 1);
    CHECK(flow.gas().volume > 1.05 * seed);
    CHECK(relative_error(box_mass(flow) + flow.crossed(1, End::high).mass() + module.displaced(),
                         958.4e-6) < 2e-3);
  }
}

TEST_CASE("a drop evaporates by the d-squared law, at the wet-bulb temperature") {
  const double radius = 0.5e-3;
  const LineGrid grid = shells(24, 1.5 * radius);
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Shells flow(grid, {.liquid = water, .gas = air, .temperature = 330, .interface = {interface}});
    const auto& module = flow.add(Evaporation(grid, {}));
    flow.add_gas([=](Point<1> x) { return radius - x[0]; });
    flow.set_temperature([=](Point<1> x) { return 330 - 37.6 * std::min(radius / x[0], 1.0); });
    const auto square = [&] {
      return std::pow(2 * radius_of(4 * pi / 3 * std::pow(radius, 3) - module.evaporated() / 1000),
                      2);
    };
    run(flow, until(15));
    const double first = square();
    run(flow, until(45));
    const double surface = flow.temperature()(0);
    const SaturationCurve own(water_and_steam, water, steam);
    const double rate = -8 * atmosphere / (steam.gas_constant() * (surface + 330) / 2) * 2.5e-5 /
                        1000 * std::log(1 - own.pressure(surface) / atmosphere);
    CHECK(relative_error((first - square()) / 30, rate) < 0.03);
    // The air conducts what the evaporation takes.
    CHECK(relative_error(8 * 0.0256 * (330 - surface) / (1000 * own.latent_heat(surface)), rate) <
          0.03);
  }
}

TEST_CASE("each region keeps its dry gas, and the box its mass, and a restart changes no bit") {
  for (const bool with_air : {false, true}) {
    for (const char* interface : interfaces) {
      INFO(std::string(interface), with_air ? " with air" : "");
      Flow unbroken = steaming(interface, with_air);
      Flow restarted = steaming(interface, with_air);
      const double mass = box_mass(unbroken);
      run(unbroken, until_step(60));
      copy_state(unbroken, restarted);
      for (Flow* flow : {&unbroken, &restarted}) {
        while (flow->steps() < 80) {
          flow->advance();
        }
      }
      CHECK(diagnostics(restarted) == diagnostics(unbroken));
      CHECK(bool(restarted.temperature() == unbroken.temperature()));
      CHECK(relative_error(box_mass(unbroken), mass) < 1e-10);
      CHECK(relative_error(total_mass(unbroken), total_mass(steaming(interface, with_air))) > 1e-3);
    }
  }
}

TEST_SUITE("validation") {
  TEST_CASE("Scriven's bubble on a finer grid, and in 3D") {
    const Spacing outward = equal_cells(63, 3e-3).grown_to(0.1, 1.3);
    const Side open = at_pressure(atmosphere);
    for (const char* interface : interfaces) {
      check_scriven(AxisymmetricGrid<>({.spacing = {outward, outward},
                                        .sides = {.right = open, .bottom = mirror(), .top = open}}),
                    interface, 2, 6e-3, 0.01);
      check_scriven(UniformGrid<3>({.cells = {44, 44, 44},
                                    .size = {4e-3, 4e-3, 4e-3},
                                    .sides = {mirror(), open, mirror(), open, mirror(), open}}),
                    interface, 8, 0.03, 0.03);
    }
  }
}

} // namespace flow_tests
