// Flows on grids that adapt.

#include "../../examples/common/shock_flow.hpp"
#include "../memory_archive.hpp"
#include "scenes.hpp"

#include <random>

SHARED_FLOW(Stretched, LowMach);
SHARED_FLOW(Stretched3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_FLOW(Line, LowMach);
SHARED_MODULE_OF_FLOW(Line, PhaseChange);

using namespace flow_tests;

namespace {

using PlaneFlow = examples::FlowOn<StretchedGrid<2>, LowMach>;
using RingFlow = examples::FlowOn<AxisymmetricGrid<>, Incompressible>;

/// Steps to that time, and compares `totals()` across each regrid.
void check_regrids(auto& flow, double end, int least, const auto& totals, double tolerance) {
  while (flow.time() < end) {
    const std::int64_t regrids = flow.regrids();
    const std::vector<double> before = totals();
    const double dt = flow.step_limit().dt;
    if (flow.regrids() > regrids) {
      const std::vector<double> after = totals();
      REQUIRE(after.size() == before.size());
      for (std::size_t item = 0; item < before.size(); ++item) {
        INFO("total ", item, " in step ", flow.steps());
        CHECK(std::abs(after[item] - before[item]) <= tolerance * (std::abs(before[item]) + 1));
      }
    }
    flow.advance_at_most(dt);
  }
  CHECK(flow.regrids() >= least);
}

/// Along one axis, of fluids with those densities.
double momentum(const auto& flow, int axis, double liquid, double gas) {
  const auto& grid = flow.grid();
  const auto& f = flow.interface().fraction();
  const auto& u = flow.face_velocity()[axis];
  double total = 0;
  for_each_in_order(grid.interior(), [&](auto cell) {
    total += grid.metric().volume(cell) * (liquid + (gas - liquid) * f[cell]) *
             (u[cell] + u[cell + grid.layout().unit(axis)]) / 2;
  });
  return total;
}

double greatest_divergence(const auto& flow) {
  double greatest = 0;
  for_each_in_order(flow.grid().interior(), [&](auto cell) {
    greatest = std::max(
        greatest, std::abs(divergence(flow.grid().metric(), flow.face_velocity().read(), cell)));
  });
  return greatest;
}

template <class Flow> typename Flow::Options bubble_options(const char* interface) {
  return {.liquid = {.density = 1, .viscosity = 0.02},
          .gas = {.density = 1e-3, .viscosity = 2e-4},
          .surface_tension = 0.1,
          .gravity = {0, -1},
          .stepping = {.divergence_tolerance = 1e-11},
          .interface = {interface}};
}

/// A warm, dyed bubble of a gas that is compressible rises from a smooth rod past a block, under an
/// open top.
Adaptive<PlaneFlow> busy_bubble(const char* interface, TransportedScalar<StretchedGrid<2>>*& dye) {
  return {
      {.size = {12, 16},
       .finest = 1.0 / 12,
       .origin = {-6, 0},
       .sides = {.bottom = no_slip().at_temperature(310), .top = at_pressure(100)},
       .solids = {{Box{{3.03, 1.02}, {3.9, 1.7}}},
                  SmoothSolid{Ball{{-0.6, 2.1}, 0.4},
                              no_slip().with_contact_angles(60 * degree, 40 * degree)}}},
      {.liquid = {.density = 1, .viscosity = 0.02, .conductivity = 0.1, .specific_heat = 10},
       .gas = {.density = 0.01, .viscosity = 2e-4, .conductivity = 0.01, .reference_pressure = 100},
       .surface_tension = 0.1,
       .gravity = {0, -1},
       .pressure = 100,
       .interface = {interface}},
      [&dye](PlaneFlow& flow) {
        dye = &flow.add(TransportedScalar(
            flow.grid(), {.in_gas = 1, .liquid_diffusivity = 0.01, .gas_diffusivity = 0.1}));
        flow.add_gas(Ball{{0.13, 2}, 0.5}, {.temperature = 330, .in_equilibrium = true});
      }};
}

} // namespace

TEST_CASE("an axis meets random needs, with widths that change smoothly") {
  std::mt19937 random(7);
  const auto between = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(random()) / 4294967296.0;
  };
  for (int trial = 0; trial < 300; ++trial) {
    const double length = std::floor(between(20, 3000));
    std::vector<detail::Need> needs(trial % 7);
    for (detail::Need& need : needs) {
      need.low = between(-5, length);
      need = {need.low, need.low + between(1, 60), random() % 2 == 0 ? 1 : between(1, 30)};
    }
    const std::vector<double> faces =
        detail::AxisPlan(length, trial % 2 == 0, needs, 1.15, length / 16).faces();
    REQUIRE(faces.back() == length);
    for (std::size_t cell = 0; cell + 1 < faces.size(); ++cell) {
      const double width = faces[cell + 1] - faces[cell];
      const double before = cell > 0 ? faces[cell] - faces[cell - 1] : width;
      REQUIRE(width >= 1);
      REQUIRE(std::max(width / before, before / width) < 1.4);
      for (const detail::Need& need : needs) {
        if (faces[cell] < need.high && faces[cell + 1] > need.low) {
          REQUIRE(width <= (need.width == 1 ? 1 : 1.4 * need.width));
        }
      }
    }
  }
}

TEST_CASE("a regrid keeps volume and momentum, and makes no divergence") {
  const auto check = []<class Flow>(Adaptive<Flow> flow, double end) {
    // The tail of a level set reaches the cells that change.
    const double tolerance = flow->options().interface.name == "level-set" ? 1e-6 : 1e-10;
    const auto totals = [&] {
      return std::vector{flow->gas().volume, flow->gas().centroid[1], momentum(*flow, 1, 1, 1e-3),
                         1e-3 * greatest_divergence(*flow)};
    };
    check_regrids(flow, end, 2, totals, tolerance);
  };
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    check(Adaptive<RingFlow>({.size = {20, 40}, .finest = 1.0 / 16},
                             bubble_options<RingFlow>(interface),
                             [](RingFlow& flow) { flow.add_gas(Ball{{0, 3}, 0.5}); }),
          3);
  }
  using SpaceFlow = examples::FlowOn<StretchedGrid<3>, Incompressible>;
  check(Adaptive<SpaceFlow>({.size = {6, 8, 6}, .finest = 1.0 / 8},
                            bubble_options<SpaceFlow>("vof"),
                            [](SpaceFlow& flow) { flow.add_gas(Ball{{2.9, 1.5, 3.2}, 0.5}); }),
        2.5);
}

TEST_CASE("a regrid keeps each bubble's state, the heat and a scalar") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    TransportedScalar<StretchedGrid<2>>* dye = nullptr;
    auto flow = busy_bubble(interface, dye);
    flow.advance();
    const double mass = flow->regions().at(0).mass;
    check_regrids(
        flow, 4, 3,
        [&] {
          const Region<2> bubble = flow->regions().at(0);
          return std::vector{bubble.volume,
                             bubble.mass,
                             bubble.pressure,
                             bubble.temperature,
                             flow->energy_budget().internal,
                             dye->total(),
                             fluid_volume(flow.grid())};
        },
        1e-11);
    CHECK(relative_error(flow->regions().at(0).mass, mass) < 1e-12);
    CHECK(flow->gas().centroid[1] > 3.5);
  }
}

TEST_CASE("an adaptive flow restarts bit for bit") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    TransportedScalar<StretchedGrid<2>>* dye = nullptr;
    auto first = busy_bubble(interface, dye);
    auto second = busy_bubble(interface, dye);
    while (first.regrids() < 1) {
      first.advance();
    }
    copy_state(first, second);
    while (first.regrids() < 3) {
      first.advance();
      second.advance();
    }
    CHECK(diagnostics(*first) == diagnostics(*second));
  }
}

TEST_CASE("a resting drop and a resting pool feel no regrid") {
  // The fine cells that the user asks for sweep through the tank.
  const auto sweeping = [](const Point<2>& x, double t) { return std::abs(x[1] - 6 - t / 3) / 4; };
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    for (const bool is_pool : {false, true}) {
      auto options = bubble_options<RingFlow>(interface);
      options.gas = {.density = 0.1, .viscosity = 0.02};
      options.gravity = {0, is_pool ? -1 : 0};
      Adaptive<RingFlow> flow({.size = {4, 16}, .finest = 1.0 / 16, .widest = sweeping}, options,
                              [&](RingFlow& start) {
                                is_pool ? start.add_gas(HalfSpace{{0, 2.02}, {0, -1}})
                                        : start.add_gas(Ball{{0, 2}, 0.5});
                              });
      run(flow, until(20));
      CHECK(flow.regrids() > 5);
      CHECK(xt::amax(xt::abs(flow->velocity(1)))() < (is_pool ? 1e-9 : 1e-5));
    }
  }
}

TEST_CASE("a drop that is carried 50 diameters round a periodic box keeps its shape") {
  const auto set_up = [](RingFlow& flow) {
    flow.add_gas(Everywhere{});
    flow.add_liquid(Ball{{0, 0.25}, 0.5});
    flow.set_velocity([](Point<2>) { return Point<2>{0, 1}; });
  };
  const auto shape_error = [](const RingFlow& flow) {
    CellField<AxisymmetricGrid<>> error = flow.interface().fraction();
    for (const auto& [cell, share] : covered_cells(flow.grid(), Shape<2>(Ball{{0, 0.25}, 0.5}))) {
      error[cell] += share;
    }
    double total = 0;
    for_each_in_order(flow.grid().interior(), [&](Cell<2> cell) {
      total += std::abs(error[cell] - 1) * flow.grid().metric().volume(cell);
    });
    return total / (pi / 6);
  };
  const Sides sides{.right = free_slip(), .bottom = periodic(), .top = periodic()};
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    const RingFlow::Options options{.liquid = {.density = 10, .viscosity = 0},
                                    .gas = {.density = 1, .viscosity = 0},
                                    .interface = {interface}};
    Adaptive<RingFlow> flow({.size = {2, 10}, .finest = 1.0 / 16, .sides = sides}, options, set_up);
    RingFlow uniform(
        AxisymmetricGrid<>({.spacing = {equal_cells(32, 2), equal_cells(160, 10)}, .sides = sides}),
        options);
    set_up(uniform);
    run(flow, until(50));
    run(uniform, until(50));
    CHECK(flow.regrids() > 20);
    CHECK(cell_count(flow.grid()) < 0.6 * 32 * 160);
    CHECK(shape_error(*flow) < 1.2 * shape_error(uniform) + 1e-6);
  }
}

TEST_CASE("a small bubble is found in a large tank, and so is a small nozzle") {
  const Sides sides{.bottom = inflow(0, [](Point<3> x, double) { return x[0] < 0.25 ? 0.5 : 0; })
                                  .of_gas([](Point<3> x) { return x[0] < 0.25; }),
                    .top = outflow()};
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    auto options = bubble_options<RingFlow>(interface);
    options.stepping = {};
    Adaptive<RingFlow> flow(
        {.size = {100, 200}, .finest = 1.0 / 16, .sides = sides}, options, [](RingFlow& start) {
          start.add_gas([](Point<2> x) { return dot(x, x) - 154.6 * x[1] + 77.3 * 77.3 - 0.25; });
        });
    const double bubble = flow->gas().volume;
    CHECK(relative_error(bubble, pi / 6) < 0.02);
    CHECK(cell_count(flow.grid()) < 15000);
    run(flow, until(1.5));
    CHECK(relative_error(flow->gas().volume - bubble, 1.5 * 0.5 * pi / 16) < 1e-6);
  }
}

TEST_CASE("a far surface that is released costs few cells, and stays at rest") {
  for (const char* interface : {"vof", "front"}) {
    INFO(std::string(interface));
    auto options = bubble_options<RingFlow>(interface);
    options.stepping = {};
    Adaptive<RingFlow> flow(
        {.size = {20, 40}, .finest = 1.0 / 12, .released = HalfSpace{{0, 20}, {0, -1}}}, options,
        [](RingFlow& start) {
          start.add_gas(HalfSpace{{0, 30.03}, {0, -1}});
          start.add_gas(Ball{{0, 3}, 0.5});
        });
    const double volume = flow->gas().volume;
    run(flow, until(6));
    CHECK(flow.regrids() > 3);
    CHECK(flow.grid().cells()[0] < 60);
    CHECK(relative_error(flow->gas().volume, volume) < 1e-11);
    // The bubble's own far field is 1e-5 there.
    CHECK(norm(probe(flow.grid(), flow->face_velocity(), {5, 30})) < 1e-3);
  }
}

TEST_CASE("shocks keep their mass, momentum and energy through regrids, and their accuracy") {
  using Flow = examples::ShockFlow<StretchedGrid<2>>;
  const auto set_up = [](Flow& flow) {
    flow.add_liquid(Ball{{0.3, 0.25}, 0.04}, {.density = 1000, .pressure = 1e9});
    flow.add_gas(Ball{{0.45, 0.3}, 0.03}, {.density = 1, .pressure = 1e5});
  };
  for (const SchemeKind kind : {SchemeKind::ghost_fluid, SchemeKind::five_equation}) {
    Adaptive<Flow> flow({.size = {2, 2}, .finest = 0.01}, {.scheme = {kind}}, set_up);
    Flow uniform(StretchedGrid<2>({.spacing = {equal_cells(100, 1), equal_cells(100, 1)}}),
                 {.scheme = {kind}});
    set_up(uniform);
    check_regrids(
        flow, 2.5e-4, 2,
        [&] {
          double along_x = 0;
          for_each_in_order(flow.grid().interior(), [&](Cell<2> cell) {
            const FluidState<2> state = flow->fields().at(cell);
            along_x += flow.grid().metric().volume(cell) * state.density * state.velocity[0];
          });
          return std::vector{flow->totals().mass, flow->totals().gas_mass, flow->totals().energy,
                             along_x};
        },
        1e-11);
    run(uniform, until(flow.time()));
    for (const Point<2> place : {Point<2>{0.8, 0.25}, Point<2>{0.3, 0.7}, Point<2>{0.1, 0.1}}) {
      CHECK(std::abs(probe(flow.grid(), flow->fields().pressure, place) -
                     probe(uniform.grid(), uniform.fields().pressure, place)) < 2e6);
    }
  }
}

TEST_CASE("a steam bubble on adaptive shells grows as on equal ones") {
  using Flow = examples::FlowOn<LineGrid, LowMach>;
  const Flow::Options options{.liquid = boiling_water,
                              .gas = steam,
                              .surface_tension = 0.059,
                              .temperature = water_and_steam.temperature + 5};
  const Sides sides{.left = mirror(), .right = at_pressure(atmosphere)};
  const auto set_up = [](Flow& flow) {
    flow.add(PhaseChange(flow.grid(), water_and_steam));
    flow.add_gas(Ball{{0.0}, 20e-6}, {.pressure = 1.2 * atmosphere});
  };
  Adaptive<Flow> flow({.size = {400e-6},
                       .finest = 0.25e-6,
                       .tolerance = 1e-3,
                       .sides = sides,
                       .geometry = Geometry::spherical},
                      options, set_up);
  Flow uniform(
      LineGrid(
          {.cells = {1600}, .size = {400e-6}, .sides = sides, .geometry = Geometry::spherical}),
      options);
  set_up(uniform);
  run(flow, until(40e-6));
  run(uniform, until(40e-6));
  CHECK(uniform.gas().volume > 10 * 4 * pi / 3 * 8e-15);
  CHECK(relative_error(std::cbrt(flow->gas().volume), std::cbrt(uniform.gas().volume)) < 3e-3);
  CHECK(cell_count(flow.grid()) < 250);
}

TEST_CASE("a flow that outgrows its cells stops, and goes on from what it has saved") {
  const auto make = [](std::int64_t most) {
    return Adaptive<RingFlow>({.size = {20, 40}, .finest = 1.0 / 16, .most_cells = most},
                              bubble_options<RingFlow>("vof"),
                              [](RingFlow& flow) { flow.add_gas(Ball{{0, 3}, 0.5}); });
  };
  auto roomy = make(100000);
  auto tight = make(cell_count(roomy.grid()) + 100);
  MemoryArchive archive;
  detail::Saver saver(at_times({}),
                      [&](const detail::SimulationState& state) { state.keep(archive); });
  CHECK_THROWS_WITH_AS(run(tight, until(5), saver), doctest::Contains("cells, and may have"),
                       GridOutgrown);
  auto resumed = make(100000);
  archive.loading = true;
  resumed.keep(archive);
  CHECK(resumed.steps() == tight.steps());
  run(resumed, until(5));
  run(roomy, until(5));
  CHECK(resumed->gas().centroid[1] == roomy->gas().centroid[1]);
  CHECK_THROWS_AS(make(100), GridOutgrown);
}

TEST_CASE("an adaptive grid names a bad option") {
  const auto refuses = [](const AdaptiveGrid<2>& grid, const char* words) {
    CHECK_THROWS_WITH_AS(Adaptive<RingFlow>(grid, {}), doctest::Contains(words), InvalidInput);
  };
  refuses({.size = {1, 1}}, "the finest width is 0");
  refuses({.size = {1, -1}, .finest = 0.1}, "the size along y is -1");
  refuses({.size = {1, 1}, .finest = 3}, "over the finest width is 0.33");
  refuses({.size = {1, 1}, .finest = 0.1, .tolerance = 0}, "the tolerance is 0");
  refuses({.size = {1, 1}, .finest = 0.1, .growth = 2}, "from cell to cell is 2");
  refuses({.size = {1, 1}, .finest = 0.1, .widest = [](const Point<2>&, double) { return -1; }},
          "is -1");
}
