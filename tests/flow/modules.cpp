#include "../memory_archive.hpp"
#include "scenes.hpp"

#include <meniscus/flow/conformance.hpp>

using namespace flow_tests;

SHARED_FLOW(1, Incompressible);
SHARED_FLOW(1, LowMach);
SHARED_FLOW(1, AllMach);
SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(Axisymmetric, Incompressible);

namespace {

using Line = UniformGrid<1>;

Point<2> extremes(const Plane& grid, const TransportedScalar<Plane>& scalar) {
  Point<2> range{1e300, -1e300};
  for_each_in_order(grid.interior(), [&](Cell<2> c) {
    if (!grid.solids().contains(c)) {
      range = {std::min(range[0], scalar.liquid_concentration(c)),
               std::max(range[1], scalar.liquid_concentration(c))};
    }
  });
  return range;
}

double swimming_error(const char* interface, int n, double end) {
  const Spacing outward = equal_cells(3 * n / 2, 1.5).grown_to(20, 1.2);
  const Rings grid({.spacing = {outward, outward.reversed() + outward},
                    .origin = {0, -20},
                    .sides = Sides::all(free_slip())});
  Round flow(grid, {.liquid = {.density = 1, .viscosity = 2},
                    .gas = {.density = 1, .viscosity = 1},
                    .interface = {interface}});
  flow.add(VariableTension(grid, [](const SurfaceState& at) { return 0.3 - 0.1 * at.place[1]; }));
  flow.add_gas(Ball{{0, -0.1}, 1});
  run(flow, until(end));
  return relative_error(flow.gas().velocity[1], 2 * 0.1 / (3 * (2 * 2 + 3 * 1)));
}

double channel_flow_rate(const ViscosityLaw& law, int n) {
  const Plane grid(
      {.cells = {n, 4}, .size = {2, 8.0 / n}, .sides = {.bottom = periodic(), .top = periodic()}});
  Planar flow(grid, {.liquid = {.density = 1}, .body_force = {0, 1}});
  flow.add(GeneralisedNewtonian(grid, law));
  run(flow, until(20));
  double rate = 0;
  for_each_in_order(grid.interior().sliced(1, 0, 1),
                    [&](Cell<2> c) { rate += flow.face_velocity()[1][c] * 2 / n; });
  return rate;
}

} // namespace

TEST_CASE("a liquid takes up what the error function says") {
  for (const char* interface : interfaces) {
    for (const double henry : {0.03, 3.0}) {
      INFO(std::string(interface), ", ", henry);
      const Line grid({.cells = {400}, .size = {2}, .origin = {-1}});
      examples::Flow<1, Incompressible> flow(grid, {.interface = {interface}});
      flow.add_gas(HalfSpace{{0.0013}, {1}});
      const auto& scalar = flow.add(TransportedScalar(
          grid, {.in_gas = 1, .liquid_diffusivity = 0.2, .gas_diffusivity = 1, .henry = henry}));
      run(flow, until(0.04));
      CHECK(relative_error(scalar.in_liquid(), 2 * henry / (1 + henry * std::sqrt(0.2)) *
                                                   std::sqrt(0.2 * 0.04 / pi)) < 5e-3);
      CHECK(relative_error(scalar.total(), 1.0013) < 1e-11);
    }
  }
}

TEST_CASE("a scalar's sides and source give the steady parabola, and their budget") {
  const Line grid({.cells = {40}, .size = {1}});
  examples::Flow<1, Incompressible> flow(grid, {});
  const auto& scalar = flow.add(
      TransportedScalar(grid, {.liquid_diffusivity = 2,
                               .henry = 5,
                               .liquid_source = 4,
                               .sides = {.left = {.concentration = 1}, .right = {.flux = 6}}}));
  run(flow, until(5));
  CHECK(relative_error(probe(grid, scalar.concentration(), {0.5}), 1 + 5 * 0.5 - 0.25) < 1e-3);
  CHECK(std::abs(scalar.total() + scalar.crossed() - 4 * 5) < 1e-10);
}

TEST_CASE("a stream carries a wave of concentration at second order") {
  const auto error = [](int n) {
    const Plane grid({.cells = {n, n}, .size = {1, 1}, .sides = Sides::all(periodic())});
    const auto wave = [](Point<3> x, double) { return std::sin(2 * pi * (x[0] + x[1])); };
    Planar flow(grid, {});
    flow.set_velocity([](Point<2>) { return Point<2>{1, -0.5}; });
    const auto& scalar = flow.add(TransportedScalar(grid, {.in_liquid = wave}));
    run(flow, until(1));
    double total = 0;
    for_each_in_order(grid.interior(), [&](Cell<2> c) {
      total +=
          std::abs(scalar.concentration()[c] + wave(detail::in_space(cell_centre(grid, c)), 0));
    });
    return total / (n * n);
  };
  CHECK(std::log2(error(24) / error(48)) > 1.7);
}

TEST_CASE_TEMPLATE("scalars keep their total and their bounds through a splash", Flow, Planar,
                   examples::Flow<2, LowMach>) {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    const Plane grid(
        {.cells = {30, 34}, .size = {0.03, 0.034}, .solids = {{Ball{{0.021, 0.009}, 0.003}}}});
    Flow flow(grid, {.liquid = water,
                     .gas = air,
                     .surface_tension = 0.07,
                     .gravity = {0, -9.81},
                     .interface = {interface}});
    flow.add_gas(HalfSpace{{0, 0.0103}, {0, -1}});
    flow.add_liquid(Ball{{0.013, 0.024}, 0.005});
    const auto in_drop = [](Point<3> x, double) { return x[1] > 0.0147 ? 1.0 : 0.0; };
    const auto& dye =
        flow.add(TransportedScalar(grid, {.name = "dye", .in_liquid = in_drop, .henry = 1e6}));
    const auto& oxygen = flow.add(TransportedScalar(grid, {.name = "oxygen",
                                                           .in_gas = 1,
                                                           .liquid_diffusivity = 2e-9,
                                                           .gas_diffusivity = 2e-5,
                                                           .henry = 0.03}));
    flow.step_limit();
    const Point<2> first{dye.total(), oxygen.total()};
    // A compressed gas is richer.
    const double slack = Flow::Model::compressible ? 1e-3 : 1e-12;
    run(flow, until(0.2), [&](const Flow&) {
      REQUIRE(extremes(grid, dye)[0] > -1e-12);
      REQUIRE(extremes(grid, dye)[1] < 1 + slack);
      REQUIRE(extremes(grid, oxygen)[0] > -1e-12);
      REQUIRE(extremes(grid, oxygen)[1] < 0.03 * (1 + (Flow::Model::compressible ? 0.02 : slack)));
    });
    CHECK(relative_error(dye.total(), first[0]) < 1e-11);
    CHECK(relative_error(oxygen.total(), first[1]) < 1e-11);
    CHECK(dye.in_gas() < 1e-4 * first[0]);
  }
}

TEST_CASE("a run's first observer finds a scalar's amount") {
  const Plane grid({.cells = {8, 8}, .size = {2, 1}});
  Planar flow(grid, {});
  const auto& scalar = flow.add(TransportedScalar(grid, {.in_liquid = 3}));
  CHECK_THROWS_AS(scalar.total(), InvalidInput);
  std::vector<double> totals;
  run(flow, until(1e-3), [&](const Planar&) { totals.push_back(scalar.total()); });
  CHECK(relative_error(totals.at(0), 6) < 1e-14);
}

TEST_CASE("an inflow brings its concentration") {
  const Plane grid({.cells = {32, 8},
                    .size = {1, 0.25},
                    .sides = {inflow(2), outflow(), free_slip(), free_slip()}});
  Planar flow(grid, {});
  const auto& scalar =
      flow.add(TransportedScalar(grid, {.henry = 4, .sides = {.left = {.concentration = 3}}}));
  run(flow, until(0.25));
  CHECK(relative_error(scalar.total(), 3 * 2 * 0.25 * 0.25) < 1e-6);
  run(flow, until(1.5));
  CHECK(relative_error(scalar.total(), 3 * 0.25) < 1e-6);
  CHECK(std::abs(scalar.total() + scalar.crossed()) < 1e-11);
}

TEST_CASE("a drop swims at the speed of Young, Goldstein and Block") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    CHECK(swimming_error(interface, 10, 12) < 0.05);
  }
}

TEST_CASE("a gradient of temperature drives a layer of water by Marangoni's stress") {
  // In a long shallow tray the surface moves at h sigma' / (4 mu), and the water returns below.
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    const double depth = 0.5e-3;
    const Plane grid({.cells = {100, 30},
                      .size = {4e-3, 1e-3},
                      .sides = {no_slip().at_temperature(290), no_slip().at_temperature(290.4)}});
    Planar flow(grid, {.liquid = {.viscosity = 0.005, .conductivity = 600},
                       .gas = air,
                       .interface = {interface}});
    flow.add_gas(HalfSpace{{0, depth}, {0, -1}});
    flow.set_temperature([](Point<2> x) { return 290 + 100 * x[0]; });
    flow.add(VariableTension(
        grid, [](const SurfaceState& at) { return 0.02 - 1e-4 * (at.temperature - 290); }));
    run(flow, until(0.3));
    const double surface = -depth * 1e-2 / (4 * 0.005);
    CHECK(relative_error(probe(grid, flow.face_velocity(), {2e-3, depth / 3})[0], -surface / 3) <
          0.08);
  }
}

TEST_CASE("generalised Newtonian liquids have their flow rates in a channel") {
  for (const double index : {0.3, 0.7, 1.4}) {
    INFO("index ", index);
    CHECK(relative_error(channel_flow_rate(power_law(1, index), 40), 2 * index / (2 * index + 1)) <
          0.01);
  }
  // Buckingham's formula, and a Carreau liquid that is all in its power law.
  CHECK(relative_error(channel_flow_rate(herschel_bulkley(0.4, 1, 1), 40),
                       2.0 / 3 * (1 - 1.5 * 0.4 + 0.5 * std::pow(0.4, 3))) < 0.01);
  CHECK(relative_error(channel_flow_rate(carreau(100, 0, 1e4, 0.5), 32), 0.5) < 0.01);
}

TEST_CASE("a flow with all modules restarts without changing a bit") {
  const Plane grid(busy_box<Plane>());
  const auto make = [&] {
    auto flow = busy_flow<Planar>(grid, "vof");
    const auto& soap = flow.add(TransportedScalar(
        grid, {.in_gas = 1, .liquid_diffusivity = 0.01, .gas_diffusivity = 0.1, .henry = 2}));
    flow.add(VariableTension(
        grid, [](const SurfaceState& at) { return 0.2 - 0.02 * at.concentration; }, &soap));
    flow.add(GeneralisedNewtonian(grid, carreau(0.1, 0.01, 1, 0.5)));
    return flow;
  };
  Planar whole = make();
  Planar restarted = make();
  run(whole, until_step(12));
  copy_state(whole, restarted);
  run(whole, until_step(24));
  run(restarted, until_step(24));
  CHECK(diagnostics(whole) == diagnostics(restarted));
}

TEST_CASE("modules refuse bad input by name") {
  const Line grid({.cells = {8}, .size = {1}, .sides = Sides::all(periodic())});
  examples::Flow<1, Incompressible> flow(grid, {});
  CHECK_THROWS_WITH_AS(TransportedScalar(grid, {.henry = 0}),
                       doctest::Contains("Henry's ratio is 0"), InvalidInput);
  CHECK_THROWS_WITH_AS(TransportedScalar(grid, {.sides = {.left = {.flux = 1}}}),
                       doctest::Contains("left side"), InvalidInput);
  CHECK_THROWS_WITH_AS(power_law(1, -1), doctest::Contains("index is -1"), InvalidInput);
  flow.add(TransportedScalar(grid, {}));
  CHECK_THROWS_WITH_AS(flow.add(TransportedScalar(grid, {})), doctest::Contains("\"scalar\""),
                       InvalidInput);
  flow.advance(1);
  CHECK_THROWS_WITH_AS(flow.add(TransportedScalar(grid, {.name = "late"})),
                       doctest::Contains("before the first step"), InvalidInput);
}

TEST_CASE("the measurements give a pool's and two drops' geometry") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    const Plane grid({.cells = {80, 64}, .size = {2, 1.6}, .origin = {-1, 0}});
    Planar flow(grid, {.surface_tension = 3, .gravity = {0, -2}, .interface = {interface}});
    flow.add_gas(HalfSpace{{0, 0.31}, {0, -1}});
    flow.add_liquid(Ball{{-0.5, 1}, 0.2} | Ball{{0.5, 1.1}, 0.3});
    const auto& fraction = flow.interface().fraction();
    CHECK(std::abs(surface_height(grid, fraction, {-0.05, 0}) - 0.31) < 1e-3);
    CHECK(relative_error(interface_area(grid, fraction), 2 + pi) < 0.01);
    const auto bodies = drops(flow);
    REQUIRE(bodies.size() == 3);
    CHECK(relative_error(bodies[0].volume + bodies[1].volume + bodies[2].volume, 0.62 + 0.13 * pi) <
          1e-5);
    CHECK(std::ranges::any_of(
        bodies, [](const auto& drop) { return norm(drop.centroid - Point<2>{0.5, 1.1}) < 1e-3; }));
    const double moment = 0.31 * 0.31 + pi * (0.04 + 0.09 * 1.1);
    CHECK(relative_error(mechanical_energy(flow).potential, 2 * (1000 - Gas{}.density) * moment) <
          5e-3);
  }
  const Rings rings({.spacing = {graded_cells(9, 1, 2), graded_cells(7, 1, 0.5)}});
  CellField<Rings> field(rings);
  sample(rings, field, [](Point<2> x) { return 3 * x[0] - x[1]; });
  const std::vector<double> line = sample_line(rings, field, {0.2, 0.8}, {0.8, 0.2}, 4);
  CHECK(line[1] == doctest::Approx(3 * 0.4 - 0.6).epsilon(1e-12));
  CHECK_THROWS_WITH_AS(probe(rings, field, {1.5, 0}), doctest::Contains("probe's x is 1.5"),
                       InvalidInput);
}

TEST_CASE("the library's policies pass the checks that are offered to users") {
  using Faults = std::vector<std::string>;
  const auto expect_none = [](const Faults& faults) {
    for (const std::string& fault : faults) {
      FAIL_CHECK(fault);
    }
    CHECK(faults.empty());
  };
  expect_none(pressure_model_faults<Incompressible, 1, SelectedInterface, SelectedPoisson>());
  expect_none(pressure_model_faults<LowMach, 1, SelectedInterface, SelectedPoisson>());
  expect_none(pressure_model_faults<AllMach, 1, SelectedInterface, SelectedPoisson>());
  expect_none(momentum_scheme_faults<FluxCorrected, 2>());
  expect_none(poisson_solver_faults<SelectedPoisson, 2>());
  CHECK(!pressure_model_faults<LowMach, 1, SelectedInterface, SelectedPoisson>(
             {.pressure = GasPressure::shared})
             .empty());
}
