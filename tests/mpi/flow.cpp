#include "../flow/scenes.hpp"
#include "support.hpp"

using namespace flow_tests;
using doctest::Approx;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(2, AllMach);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_MODULE_OF_FLOW(2, PhaseChange);
SHARED_MODULE_OF_FLOW(2, Evaporation);

namespace {

void check_same(const auto& part, const auto& whole, double tolerance) {
  const std::vector<double> mine = diagnostics(part);
  const std::vector<double> expected = diagnostics(whole);
  REQUIRE(mine.size() == expected.size());
  for (std::size_t item = 0; item < mine.size(); ++item) {
    CHECK(mine[item] == Approx(expected[item]).epsilon(tolerance));
  }
  CHECK(largest_difference(part.grid(), part.interface().fraction(), whole.interface().fraction()) <
        10 * tolerance);
  CHECK(largest_difference(part.grid(), part.face_velocity()[1], whole.face_velocity()[1]) <
        10 * tolerance);
}

} // namespace

TEST_CASE_TEMPLATE("blocks agree with the whole grid", Flow, examples::Flow<2, Incompressible>,
                   examples::Flow<2, LowMach>, examples::Flow<2, AllMach>,
                   examples::Flow<3, Incompressible>,
                   examples::FlowOn<AxisymmetricGrid<>, LowMach>) {
  using Grid = typename Flow::Grid;
  for (int turn = 0; const char* interface : interfaces) {
    INFO(std::string(interface));
    Flow whole = busy_flow<Flow>(Grid(busy_box<Grid>()), interface);
    Flow part =
        busy_flow<Flow>(Grid(distributed(busy_box<Grid>(), turn++ % Grid::dimension)), interface);
    for (int step = 0; step < (Grid::dimension == 2 ? 12 : 5); ++step) {
      whole.advance();
      part.advance();
    }
    // Conduction is solved to 1e-5.
    check_same(part, whole, 1e-6);
  }
}

TEST_CASE_TEMPLATE("blocks agree round a smooth solid", Flow, examples::Flow<2, LowMach>,
                   examples::Flow<3, Incompressible>) {
  using Grid = typename Flow::Grid;
  for (int turn = 0; const char* interface : interfaces) {
    INFO(std::string(interface));
    Flow whole = busy_flow<Flow>(Grid(busy_box_with_ball<Grid>()), interface);
    Flow part = busy_flow<Flow>(
        Grid(distributed(busy_box_with_ball<Grid>(), ++turn % Grid::dimension)), interface);
    for (int step = 0; step < (Grid::dimension == 2 ? 12 : 3); ++step) {
      whole.advance();
      part.advance();
    }
    check_same(part, whole, 1e-5);
    CHECK(wall_loads(part).solids[1].torque[2] ==
          Approx(wall_loads(whole).solids[1].torque[2]).epsilon(1e-4));
  }
}

TEST_CASE("blocks agree in steps beyond the capillary limit") {
  const UniformGrid<2>::Options box{.cells = {45, 43}, .size = {45, 43}};
  for (int turn = 0; const char* interface : {"vof", "front"}) {
    const auto ring = [&](const UniformGrid<2>& grid) {
      examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1, .viscosity = 0.05},
                                                    .gas = {.density = 0.1, .viscosity = 0.005},
                                                    .surface_tension = 1,
                                                    .stepping = {.divergence_tolerance = 1e-10},
                                                    .interface = {interface},
                                                    .model = {.track_regions = true}});
      flow.add_gas([](Point<2> x) { return std::hypot(x[0] - 22.2, 1.05 * (x[1] - 21.3)) - 15; });
      run(flow, until(25));
      // The limit is 0.42.
      CHECK(flow.steps() < 45);
      return flow;
    };
    check_same(ring(UniformGrid<2>(distributed(box, turn++))), ring(UniformGrid<2>(box)), 1e-6);
  }
}

TEST_CASE("modules agree between blocks and the whole grid") {
  using Grid = UniformGrid<2>;
  const Saturation saturation{.latent_heat = 2000, .temperature = 290, .pressure = 100};
  const auto run_on = [&](const Grid& grid, const char* interface, int kind) {
    auto flow = busy_flow<examples::Flow<2, LowMach>>(grid, interface);
    if (kind == 0) {
      flow.add(PhaseChange(grid, saturation, {{.place = {0.6, 0}, .superheat = 2}}));
    } else if (kind == 1) {
      flow.add(Evaporation(
          grid, {.saturation = {.latent_heat = 2000, .temperature = 330, .pressure = 100},
                 .vapour = {.density = 0.6, .reference_pressure = 100},
                 .diffusivity = 0.02,
                 .mole_fraction = 0.1}));
    } else {
      flow.add(TransportedScalar(
          grid, {.in_gas = 1, .liquid_diffusivity = 0.01, .gas_diffusivity = 0.1, .henry = 0.3}));
      flow.add(
          VariableTension(grid, [](const SurfaceState& at) { return 0.2 + 0.05 * at.place[0]; }));
      flow.add(GeneralisedNewtonian(grid, carreau(0.08, 0.02, 1, 0.5)));
    }
    for (int step = 0; step < 12; ++step) {
      flow.advance();
    }
    return flow;
  };
  for (int turn = 0; turn < 6; ++turn) {
    INFO(turn);
    const char* const interface = interfaces[(turn + turn / 3) % 3];
    check_same(run_on(Grid(distributed(busy_box<Grid>(), turn % 2)), interface, turn % 3),
               run_on(Grid(busy_box<Grid>()), interface, turn % 3), 1e-5);
  }
}

TEST_CASE("regions merge and cross periodic sides alike in all blocks") {
  using Flow = examples::Flow<2, LowMach>;
  const UniformGrid<2>::Options box{
      .cells = {33, 31}, .size = {1, 1}, .sides = Sides::all(periodic())};
  const auto run_on = [](const UniformGrid<2>& grid) {
    Flow flow(grid, {.liquid = {.density = 2},
                     .gas = {.density = 1, .reference_pressure = 10},
                     .pressure = 10,
                     .stepping = {.divergence_tolerance = 1e-11},
                     .model = {.law = GasLaw::isentropic}});
    flow.add_gas(Ball{{0.01, 0.02}, 0.2}, {.pressure = 3});
    flow.add_gas(Ball{{0.34, 0.5}, 0.135}, {.pressure = 25});
    flow.add_gas(Ball{{0.65, 0.52}, 0.135}, {.pressure = 30});
    REQUIRE(flow.regions().size() == 3);
    while (flow.regions().size() == 3 && flow.steps() < 100) {
      flow.advance();
    }
    CHECK(flow.regions().size() == 2);
    return flow;
  };
  check_same(run_on(UniformGrid<2>(distributed(box, 0))), run_on(UniformGrid<2>(box)), 1e-7);
}

TEST_CASE("a NaN in one block ends the step in all") {
  const auto force = [](Point<3> x, double t) { return t > 0 && x[0] + x[1] > 1.9 ? NAN : 0.0; };
  const auto heat = [](Point<3> x, double t) {
    return t > 0.01 && x[0] + x[1] > 1.9 ? throw std::domain_error("too hot") : 0.0;
  };
  using Flow = examples::Flow<2, Incompressible>;
  const UniformGrid<2>::Options box{.cells = {16, 16}, .size = {1, 1}};
  Flow forced(UniformGrid<2>(distributed(box)), {.gravity = {force}});
  forced.advance(0.01);
  CHECK_THROWS_AS(forced.advance(0.01), SimulationError);
  Flow heated(UniformGrid<2>(distributed(box)), {.heat_source = heat});
  heated.advance(0.01);
  CHECK_THROWS_WITH(heated.advance(0.01), doctest::Contains("too hot"));
}
