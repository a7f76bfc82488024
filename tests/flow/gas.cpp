// The compressible pressure models, and heat.

#include "support.hpp"

#include <algorithm>

SHARED_FLOW(1, LowMach);
SHARED_FLOW(1, AllMach);
SHARED_FLOW(2, LowMach);

namespace flow_tests {
namespace {

using Line = UniformGrid<1>;
using Plane = UniformGrid<2>;
using Flow = examples::Flow<2, LowMach>;
using Tube = examples::Flow<1, LowMach>;
using doctest::Contains;

const Flow::Options air_and_water{.liquid = water, .gas = air, .surface_tension = 0.07};

Plane small_box(int n, const Sides& sides = {}) {
  return Plane({.cells = {n, n}, .size = {1e-4, 1e-4}, .sides = sides});
}

Flow two_bubbles(int n, double ratio, const Flow::Options& options) {
  Flow flow(Plane({.cells = {n, 2 * n}, .size = {50e-6, 100e-6}}), options);
  flow.add_gas(Ball{{25e-6, 25e-6}, 12e-6}, {.pressure = ratio * atmosphere});
  flow.add_gas(Ball{{25e-6, 75e-6}, 12e-6 * std::sqrt(1.4)});
  return flow;
}

void check_two_bubbles_at_rest(int n) {
  Flow flow = two_bubbles(n, 1.4, air_and_water);
  const auto start = flow.regions();
  run(flow, until(300e-6));
  const auto end = flow.regions();
  REQUIRE(end.size() == 2);
  CHECK(relative_error(end[0].pressure, 118212.5) < 2e-4);
  CHECK(relative_error(end[1].volume, end[0].volume) < 2e-3);
  CHECK(relative_error(end[0].volume + end[1].volume, start[0].volume + start[1].volume) < 1e-9);
  CHECK(relative_error(end[0].mass, start[0].mass) < 1e-9);
  // The fields hold that mass, not only the books.
  CHECK(relative_error(end[0].pressure * end[0].volume / (287 * end[0].temperature),
                       start[0].mass) < 1e-7);
}

template <template <class> class Model>
std::vector<Peak> water_column(double acoustic_cfl, const typename Model<Line>::Options& model) {
  examples::Flow<1, Model> flow(Line({.cells = {80}, .size = {2}, .origin = {-1}}),
                                {.liquid = {.density = 1},
                                 .gas = {.density = 1e-3, .reference_pressure = 1},
                                 .pressure = 1,
                                 .stepping = {.cfl = 0.7, .max_step = acoustic_cfl / 40 / 145.94},
                                 .model = model});
  flow.add_gas(Box{{-1}, {-0.1}});
  flow.add_gas(Box{{0.1}, {1}});
  flow.set_velocity([](Point<1> x) { return Point<1>{std::min(1.0, (1 - std::abs(x[0])) / 0.9)}; });
  return peaks(flow, acoustic_cfl < 10 ? 2.5 : 10, [&] { return flow.regions()[1].pressure; });
}

template <template <class> class Model>
void check_heated_slab(const typename Model<Line>::Options& model) {
  examples::Flow<1, Model> flow(
      Line({.cells = {100}, .size = {1e-4}, .sides = {.left = no_slip().at_temperature(373.15)}}),
      {.liquid = water, .gas = air, .model = model});
  flow.add_gas(Box{{0}, {45e-6}});
  flow.add_gas(Box{{55e-6}, {1e-4}});
  run(flow, until(1));
  CHECK(relative_error(flow.regions()[1].pressure, 128976.4) < 1e-4);
  CHECK(relative_error(flow.regions()[0].volume, 45e-6) < 1e-4);
  CHECK(flow.steps() < 20000);
}

int count_events(Flow& flow, double end, RegionEvent::Kind kind) {
  int count = 0;
  run(flow, until(end), [&](const Flow&) {
    count += static_cast<int>(std::ranges::count(flow.events(), kind, &RegionEvent::kind));
  });
  return count;
}

} // namespace

TEST_CASE("two ideal bubbles ring undamped, with or without an energy equation") {
  for (const GasLaw law : {GasLaw::with_heat, GasLaw::isentropic}) {
    Flow flow = two_bubbles(32, 1.01, {.model = {.law = law}});
    const auto found =
        peaks(flow, 72e-6, [&] { return flow.regions()[0].pressure - flow.regions()[1].pressure; });
    REQUIRE(found.size() == 10);
    CHECK(relative_error(period(found), 6.93e-6) < 0.01);
    CHECK(relative_error(found.back().value, 0.01 * atmosphere) < 0.02);
    CHECK(flow.step_limit().name == "ringing");
    CHECK(flow.has_energy_equation() == (law == GasLaw::with_heat));
  }
}

TEST_CASE("two air bubbles come to rest at Boyle's pressure") { check_two_bubbles_at_rest(32); }

TEST_CASE("the extended pressure joins the bubbles' pressures through the liquid") {
  Flow flow = two_bubbles(32, 1.4, air_and_water);
  run(flow, until(0.2e-6));
  const auto [extended, hydrodynamic] = split_pressure(flow);
  const auto regions = flow.regions();
  CHECK(relative_error(extended.array()(16, 16), regions[0].pressure) < 1e-6);
  CHECK(relative_error(extended.array()(16, 48), regions[1].pressure) < 1e-6);
  const auto p = extended.array();
  CHECK(std::abs(p(15, 31) + p(17, 31) + p(16, 30) + p(16, 32) - 4 * p(16, 31)) < 1e-3);
  // What is left in the liquid is Laplace's pressure, far below the difference between the bubbles.
  CHECK(relative_error(hydrodynamic.array()(16, 16) - hydrodynamic.array()(2, 2), 0.07 / 12e-6) <
        0.2);
}

TEST_CASE("the water column keeps its period and its amplitude") {
  const auto found = water_column<LowMach>(100, {.law = GasLaw::isentropic});
  REQUIRE(found.size() == 7);
  CHECK(relative_error(period(found), 1.5332) < 0.003);
  for (const Peak& peak : found) {
    CHECK(relative_error(peak.value, 1.5679) < 0.01);
  }
}

TEST_CASE("the all-Mach scheme damps long steps as published, and not when centred") {
  const AllMachOptions published{.law = GasLaw::isentropic, .conserve_mass = false};
  CHECK(relative_error(water_column<AllMach>(1, published).back().value, 1.5679) < 0.005);
  CHECK(water_column<AllMach>(100, published).back().value < 1.2);
  CHECK(relative_error(water_column<AllMach>(100, {.law = GasLaw::isentropic, .time_centred = true})
                           .back()
                           .value,
                       1.5679) < 0.02);
}

TEST_CASE("sound stands in a closed box of gas, or of liquid, at its frequency") {
  for (const bool in_gas : {true, false}) {
    for (const bool centred : {true, false}) {
      examples::Flow<1, AllMach> flow(
          Line({.cells = {64}, .size = {1}}),
          {.model = {.time_centred = centred,
                     .liquid_sound_speed = in_gas ? std::nullopt : std::optional(1500.0),
                     .acoustic_cfl = 1}});
      if (in_gas) {
        flow.add_gas(Everywhere{});
      }
      flow.set_velocity([](Point<1> x) { return Point<1>{0.01 * std::sin(pi * x[0])}; });
      const double sound = in_gas ? std::sqrt(1.4 * 287 * room_temperature) : 1500;
      const auto found = peaks(flow, 9 / sound, [&] { return flow.velocity(0)(32); });
      REQUIRE(found.size() >= 4);
      CHECK(relative_error(period(found), 2 / sound) < 0.005);
      CHECK((found.back().value > 0.0098) == centred);
    }
  }
}

TEST_CASE("gas pushes into a liquid that sound crosses, by what the liquid's compliance allows") {
  examples::Flow<1, AllMach> flow(
      Line({.cells = {50}, .size = {1}}),
      {.model = {.law = GasLaw::isentropic, .liquid_sound_speed = 100}});
  flow.add_gas(Box{{0}, {0.2}}, {.pressure = 2 * atmosphere});
  run(flow, until(5));
  const Region<1> gas = flow.regions().front();
  CHECK(relative_error(gas.volume - 0.2, 0.8 * (gas.pressure - atmosphere) / (1000 * 100 * 100)) <
        0.02);
  CHECK(relative_error(gas.pressure * std::pow(gas.volume / 0.2, 1.4), 2 * atmosphere) < 1e-6);
}

TEST_CASE("the heated slab ends where it began, in few steps") {
  check_heated_slab<LowMach>({});
  check_heated_slab<AllMach>({.time_centred = true});
}

TEST_CASE("a heated bubble that cannot grow raises its pressure, and long steps stay quiet") {
  Flow flow(small_box(32, Sides::all(no_slip().at_temperature(373.15))),
            {.liquid = water, .gas = air});
  flow.add_gas(Ball{{5e-5, 5e-5}, 3e-5});
  run(flow, until(0.1));
  CHECK(relative_error(flow.regions()[0].pressure / atmosphere, 1.27290) < 5e-5);
  CHECK(flow.steps() < 200);
}

TEST_CASE("hot and cold bands end as the balances of mass and energy say") {
  for (const GasPressure pressure : {GasPressure::shared, GasPressure::per_region}) {
    const Plane grid({.cells = {128, 2}, .size = {4, 0.5}, .sides = Sides::all(periodic())});
    Flow flow(
        grid,
        {.liquid = {.density = 10, .viscosity = 0.7, .conductivity = 1050, .specific_heat = 1050},
         .gas = {.density = 1,
                 .viscosity = 0.7,
                 .conductivity = 1050,
                 .reference_pressure = 9e4,
                 .reference_temperature = 300},
         .pressure = 9e4,
         .temperature = 300,
         .model = {.pressure = pressure}});
    flow.add_gas(Box{{0.5, 0}, {1.5, 0.5}}, {.temperature = 400});
    flow.add_gas(Box{{2.5, 0}, {3.5, 0.5}}, {.temperature = 200});
    run(flow, until(100));
    const double temperature =
        (21000 * 300 + 750 * (0.75 * 400 + 1.5 * 200)) / (21000 + 750 * 2.25);
    CHECK(relative_error(flow.regions()[0].temperature, temperature) < 1e-3);
    CHECK(relative_error(flow.regions()[1].pressure, 2.25 * 300 * temperature / 2) < 1e-3);
    CHECK(relative_error(flow.regions()[0].volume, 1.0 / 3) < 1e-3);
  }
}

TEST_CASE("sources and wall fluxes raise a closed gas's pressure by their heat") {
  const auto flux = [](Point<3>, double t) { return 200 * t; };
  const auto source = [](Point<3> x, double) { return 4e4 * x[0]; };
  Tube flow(
      Line({.cells = {40}, .size = {0.1}, .sides = {.right = no_slip().with_heat_flux(flux)}}),
      {.gas = {.conductivity = 5}, .heat_source = source, .stepping = {.max_step = 0.01}});
  flow.add_gas(Everywhere{});
  run(flow, until(2));
  CHECK(relative_error(flow.regions()[0].pressure - atmosphere, 0.4 * (400 + 400) / 0.1) < 1e-3);
}

TEST_CASE("a conductivity that grows with temperature gives Kirchhoff's profile") {
  const Line grid(
      {.cells = {41},
       .size = {1},
       .sides = {.left = no_slip().at_temperature(300), .right = no_slip().at_temperature(900)}});
  Tube flow(grid, {.liquid = {.density = 1,
                              .conductivity = [](double t) { return t / 300; },
                              .specific_heat = 1}});
  run(flow, until(10));
  CHECK(relative_error(flow.temperature()(20), std::sqrt((300.0 * 300 + 900 * 900) / 2)) < 5e-4);
}

TEST_CASE("a wave of temperature is carried and damped with second order") {
  for (const Diffusion diffusion : {Diffusion::implicit, Diffusion::adams_bashforth}) {
    const auto error = [&](int n) {
      Tube flow(Line({.cells = {n}, .size = {1}, .sides = Sides::all(periodic())}),
                {.liquid = {.density = 1, .conductivity = 0.005, .specific_heat = 1},
                 .stepping = {.diffusion = diffusion}});
      flow.set_velocity([](Point<1>) { return Point<1>{-1}; });
      flow.set_temperature([](Point<1> x) { return 300 + std::sin(2 * pi * x[0]); });
      for (int step = 0; step < 4 * n; ++step) {
        flow.advance(0.25 / n);
      }
      const auto x = (xt::arange<double>(n) + 0.5) / n;
      return xt::amax(
          xt::abs(flow.temperature() - 300 - std::exp(-0.02 * pi * pi) * xt::sin(2 * pi * x)))();
    };
    CHECK(error(64) < 1e-3);
    CHECK(error(32) / error(64) > 3.5);
  }
}

TEST_CASE("a viscosity that depends on temperature shapes a heated Couette flow") {
  const Plane grid({.cells = {2, 32},
                    .size = {1, 1},
                    .sides = {.left = periodic(),
                              .right = periodic(),
                              .bottom = no_slip().at_temperature(300),
                              .top = moving(1e-3).at_temperature(900)}});
  Flow flow(grid, {.liquid = {.density = 1,
                              .viscosity = [](double t) { return 300 / t; },
                              .conductivity = 1,
                              .specific_heat = 1}});
  run(flow, until(50));
  const double y = 16.5 / 32;
  CHECK(relative_error(flow.velocity(0)(0, 16), 1e-3 * (y + y * y) / 2) < 2e-3);
}

TEST_CASE("gas that is joined keeps its mass and its energy") {
  Tube flow(Line({.cells = {40}, .size = {1}}), {});
  flow.add_gas(Box{{0}, {0.2}}, {.pressure = 3e5, .temperature = 400});
  flow.add_gas(Box{{0.2}, {0.5}}, {.pressure = 1e5, .temperature = 250});
  REQUIRE(flow.regions().size() == 1);
  CHECK(relative_error(flow.regions()[0].pressure, (0.2 * 3e5 + 0.3 * 1e5) / 0.5) < 1e-12);
  CHECK(relative_error(flow.regions()[0].mass, (0.2 * 3e5 / 400 + 0.3 * 1e5 / 250) / 287) < 1e-12);
}

TEST_CASE("bubbles at different pressures coalesce with their mass") {
  Flow flow(small_box(48), air_and_water);
  flow.add_gas(Ball{{33e-6, 5e-5}, 15e-6}, {.pressure = 3 * atmosphere});
  flow.add_gas(Ball{{63e-6, 5e-5}, 12e-6}, {.pressure = 2.5 * atmosphere});
  flow.add_gas(Box{{0, 8e-5}, {1e-4, 1e-4}});
  const double mass = total_mass(flow);
  CHECK(count_events(flow, 1e-5, RegionEvent::Kind::merged) > 0);
  CHECK(flow.regions()[0].id == 0);
  CHECK(flow.regions()[1].id == 2);
  CHECK(relative_error(total_mass(flow), mass) < 1e-12);
}

TEST_CASE("a bubble that is torn apart keeps its mass") {
  Flow flow(Plane({.cells = {48, 48}, .size = {1, 1}, .sides = Sides::all(periodic())}),
            {.liquid = {.density = 10, .viscosity = 0.01},
             .gas = {.viscosity = 0.001},
             .pressure = 1e3,
             .temperature = 3});
  flow.add_gas(Ball{{0.5, 0.5}, 0.15});
  flow.set_velocity([](Point<2> x) {
    return Point<2>{-std::sin(2 * pi * x[0]) * std::cos(2 * pi * (x[1] - 0.5)),
                    std::cos(2 * pi * x[0]) * std::sin(2 * pi * (x[1] - 0.5))};
  });
  const double mass = total_mass(flow);
  CHECK(count_events(flow, 1, RegionEvent::Kind::split) > 0);
  CHECK(relative_error(total_mass(flow), mass) < 1e-12);
}

TEST_CASE("a bubble squeezed far below a cell keeps its mass, or says that it is lost") {
  for (const double radius : {5e-6, 1e-6}) {
    Flow flow(small_box(48), air_and_water);
    flow.add_gas(Ball{{5e-5, 3e-5}, radius}, {.pressure = 200});
    flow.add_gas(Box{{0, 7e-5}, {1e-4, 1e-4}}, {.pressure = 1e6});
    const double mass = flow.regions()[0].mass;
    const int vanished = count_events(flow, 5e-6, RegionEvent::Kind::vanished);
    CHECK(relative_error(vanished > 0 ? flow.lost_mass() : flow.regions()[0].mass, mass) < 1e-9);
    CHECK((vanished > 0 || flow.regions()[0].volume < 0.1 * std::pow(1e-4 / 48, 2)));
  }
}

TEST_CASE("an isentropic gas refuses heat, and a gas cooled to nothing stops the run") {
  const Line heated({.cells = {8}, .size = {1}, .sides = {.left = no_slip().at_temperature(400)}});
  CHECK_THROWS_WITH_AS(Tube(heated, {.model = {.law = GasLaw::isentropic}}).advance(1),
                       Contains("isentropic"), InvalidInput);
  Tube cooled(Line({.cells = {8}, .size = {1}}), {.heat_source = -1e9});
  CHECK_THROWS_WITH_AS(run(cooled, until(10)), Contains("temperature"), SimulationError);
}

TEST_SUITE("validation") {
  TEST_CASE("two bubbles on the paper's grid") { check_two_bubbles_at_rest(64); }

  TEST_CASE("six bubbles end at the areas that Laplace's pressure gives") {
    Flow flow(Plane({.cells = {128, 192}, .size = {100e-6, 150e-6}}), air_and_water);
    const double atmospheres[] = {1.4, 1, 1, 1.4, 1, 1.4};
    for (int j = 0; j < 6; ++j) {
      const int row = j / 2;
      flow.add_gas(Ball{{25e-6 + 50e-6 * (j % 2), 25e-6 + 50e-6 * row}, 12e-6},
                   {.pressure = atmospheres[j] * atmosphere});
    }
    run(flow, until(200e-6));
    for (const Region<2>& bubble : flow.regions()) {
      CHECK(relative_error(bubble.volume / (pi * 144e-12),
                           atmospheres[bubble.id] > 1 ? 1.17072 : 0.82928) < 0.003);
    }
  }

  TEST_CASE("the heated cavity of Le Quere et al. (2005)") {
    constexpr int n = 160;
    const double density = atmosphere / (287 * 600);
    const double viscosity = density * std::sqrt(0.71 * 1.2 / 1e6);
    const Plane grid(
        {.cells = {n, n},
         .size = {1, 1},
         .sides = {.left = no_slip().at_temperature(960), .right = no_slip().at_temperature(240)}});
    Flow flow(grid, {.gas = {.density = density,
                             .viscosity = viscosity,
                             .conductivity = viscosity * 1004.5 / 0.71,
                             .reference_temperature = 600},
                     .gravity = {0, -1},
                     .temperature = 600});
    flow.add_gas(Everywhere{});
    run(flow, until(120));
    double nusselt = 0;
    for (int j = 0; j < n; ++j) {
      nusselt += (960 - flow.temperature()(0, j)) / 360;
    }
    CHECK(relative_error(nusselt, 8.85978) < 0.01);
    CHECK(relative_error(flow.regions()[0].pressure / atmosphere, 0.856338) < 0.003);
  }
}

} // namespace flow_tests
