// Heat is conserved, and stays within its bounds.

#include "scenes.hpp"

#include <algorithm>

SHARED_FLOW(1, Incompressible);
SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(Axisymmetric, Incompressible);

namespace flow_tests {
namespace {

using Flow = examples::Flow<2, LowMach>;

struct Account {
  /// The most by which the energy differed from the heat that came in.
  double lost = 0;
  double lowest = 1e9;
  double highest = 0;
};

/// Only cells with at most that much gas count for the extremes.
Account account_for(auto& flow, const Until& end, double most_gas = 1) {
  Account account;
  const double first = flow.energy_budget().internal;
  run(flow, end, [&](const auto&) {
    const EnergyBudget budget = flow.energy_budget();
    account.lost = std::max(account.lost, std::abs(budget.internal - first - budget.heat_in()));
    for_each_in_order(flow.grid().interior(), [&](auto cell) {
      if (flow.interface().fraction()[cell] <= most_gas) {
        account.lowest = std::min(account.lowest, flow.temperature_field()[cell]);
        account.highest = std::max(account.highest, flow.temperature_field()[cell]);
      }
    });
  });
  return account;
}

/// A drop at 350 K falls into a pool at 300 K.
template <class AnyFlow>
void check_splash(const typename AnyFlow::Grid& grid, const char* interface, double x) {
  INFO(std::string(interface));
  AnyFlow flow(grid, {.liquid = water,
                      .gas = air,
                      .surface_tension = 0.068,
                      .gravity = {0, -9.81},
                      .interface = {interface}});
  const Ball<2> drop{{x, 12.8e-3}, 3e-3};
  flow.add_gas(HalfSpace{{0, 6.1e-3}, {0, -1}});
  flow.add_liquid(drop);
  flow.set_temperature([=](Point<2> at) { return drop(at) < 2e-3 ? 350.0 : 300.0; });
  const auto heat = [&] {
    return sum(grid, grid.interior(), [&](Cell<2> c) {
      return (1 - flow.interface().fraction()[c]) * (flow.temperature_field()[c] - 300) *
             grid.metric().volume(c);
    });
  };
  const double first = heat();
  // Trapped air is compressed.
  const Account account = account_for(flow, until(0.15), AnyFlow::Model::compressible ? 0.5 : 1);
  CHECK(account.lost < 1e-4 * first * water.density * water.specific_heat);
  // This sum gives the liquid in a profile's outer half the gas's temperature.
  CHECK(relative_error(heat(), first) < 0.05);
  CHECK(account.lowest > 300 - 0.05);
  CHECK(account.highest < 350 + 0.05);
}

Flow bands(int n, const char* interface) {
  Flow flow(
      Plane({.cells = {n, 2}, .size = {4, 8.0 / n}, .sides = Sides::all(periodic())}),
      {.liquid = {.density = 10, .viscosity = 0.7, .conductivity = 1050, .specific_heat = 1050},
       .gas = {.density = 1,
               .viscosity = 0.7,
               .conductivity = 1050,
               .reference_pressure = 9e4,
               .reference_temperature = 300},
       .pressure = 9e4,
       .temperature = 300,
       .interface = {interface},
       .model = {.pressure = GasPressure::shared}});
  flow.add_gas(Box{{0.5, -9}, {1.5, 9}}, {.temperature = 400});
  flow.add_gas(Box{{2.5, -9}, {3.5, 9}}, {.temperature = 200});
  return flow;
}

} // namespace

TEST_CASE("a hot drop keeps its heat and its bounds through a splash") {
  const Plane box({.cells = {36, 40}, .size = {18e-3, 20e-3}});
  for (const char* interface : interfaces) {
    check_splash<Flow>(box, interface, 7.7e-3);
    check_splash<examples::FlowOn<AxisymmetricGrid<>, Incompressible>>(
        AxisymmetricGrid<>({.spacing = {graded_cells(20, 11e-3, 1.3), equal_cells(40, 20e-3)}}),
        interface, 0);
  }
}

TEST_CASE("no heat crosses an interface that does not conduct, however it is torn") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    examples::Flow<2, Incompressible> flow(
        Plane({.cells = {32, 32}, .size = {1, 1}, .sides = Sides::all(periodic())}),
        {.liquid = {.density = 2},
         .gas = {.density = 1},
         .temperature = 300,
         .interface = {interface}});
    flow.add_gas(Ball{{0.45, 0.55}, 0.2}, {.temperature = 400});
    flow.set_velocity([](Point<2> x) { return Point<2>{0.3 + std::sin(2 * pi * x[1]), 0.2}; });
    run(flow, until(0.6));
    const auto off = xt::abs(flow.temperature() - xt::where(flow.fraction() > 0.5, 400, 300));
    CHECK(xt::amax(off)() < 0.1);
  }
}

TEST_CASE("two half-spaces in contact converge at second order, wherever they move") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    // The liquid has four times the gas's effusivity, and both a diffusivity of 0.002.
    const auto exact = [](double x, double t) {
      return 320 + (x < 0 ? 20 : 80) * std::erf(x / (2 * std::sqrt(0.002 * t)));
    };
    const auto error = [&](int n) {
      const Gas gas{.density = 1, .conductivity = 0.002 * Gas{.density = 1}.specific_heat()};
      const UniformGrid<1> grid(
          {.cells = {n},
           .size = {2},
           .sides = {.left = inflow(0.37).at_temperature(300), .right = outflow()}});
      examples::Flow<1, Incompressible> flow(grid,
                                             {.liquid = {.density = 4,
                                                         .conductivity = 4 * gas.conductivity(0),
                                                         .specific_heat = gas.specific_heat()},
                                              .gas = gas,
                                              .interface = {interface}});
      flow.add_gas(Box{{0.713}, {2}});
      flow.set_temperature([&](Point<1> x) { return exact(x[0] - 0.713, 1); });
      run(flow, until(1));
      double total = 0;
      for_each_in_order(grid.interior(), [&](Cell<1> c) {
        total +=
            std::abs(flow.temperature_field()[c] - exact(cell_centre(grid, c)[0] - 1.083, 2)) / n;
      });
      return total;
    };
    const double fine = error(320);
    CHECK(fine < 0.01);
    CHECK(error(40) / fine > 64);
  }
}

TEST_CASE("hot and cold bands end at the temperature that their energy gives") {
  for (const char* interface : interfaces) {
    Flow flow = bands(50, interface);
    run(flow, until(100));
    CHECK(std::abs(flow.regions()[0].temperature -
                   (21000.0 * 300 + 750 * 600) / (21000 + 750 * 2.25)) < 1e-3);
  }
}

TEST_CASE("walls, solids, sources and open sides account for the energy") {
  const Material metal{.density = 20, .specific_heat = 30, .conductivity = 5};
  const Plane grid({.cells = {40, 24},
                    .size = {2, 1},
                    .sides = {.left = inflow(0.5).at_temperature(320),
                              .right = outflow(),
                              .bottom = no_slip().at_temperature(
                                  [](Point<3> x, double t) { return 300 + 9 * x[0] * t; }),
                              .top = no_slip().with_heat_flux(40)},
                    .solids = {{Ball{{0.9, 0.8}, 0.12}, no_slip().at_temperature(280)},
                               {Ball{{1.4, 0.25}, 0.12}, no_slip().with_heat_flux(-30)},
                               {.shape = Box{{0.2, 0}, {0.5, 0.2}}, .material = metal}}});
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    examples::Flow<2, Incompressible> flow(
        grid, {.liquid = {.density = 10, .viscosity = 0.1, .conductivity = 2, .specific_heat = 50},
               .gas = {.density = 1, .viscosity = 0.01, .conductivity = 3},
               .surface_tension = 0.3,
               .heat_source = [](Point<3> x, double) { return 100 * x[1]; },
               .temperature = 300,
               .interface = {interface}});
    flow.add_gas(Ball{{1.5, 0.6}, 0.17}, {.temperature = 350});
    const Account account = account_for(flow, until(1.5));
    const EnergyBudget budget = flow.energy_budget();
    CHECK(relative_error(budget.through_sides[3], 40 * 2 * 1.5) < 1e-8);
    CHECK(budget.from_solids[0] < 0);
    CHECK(account.lost < 2e-3 * 500 * 20 * 0.5 * 1.5);
  }
}

TEST_CASE("a heated bubble comes to rest, however long the steps") {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Flow flow(Plane({.cells = {28, 28},
                     .size = {1e-4, 1e-4},
                     .sides = Sides::all(no_slip().at_temperature(373.15))}),
              {.liquid = water, .gas = air, .interface = {interface}});
    flow.add_gas(Ball{{5.3e-5, 4.9e-5}, 3e-5});
    const Account account = account_for(flow, until(6).or_step(1000));
    CHECK(flow.time() == 6);
    CHECK(xt::amax(xt::abs(flow.velocity(0)))() < 1e-8);
    CHECK(account.lost < 1e-5 * flow.energy_budget().heat_in());
    CHECK(account.highest < 373.15 + 1e-3);
  }
}

TEST_CASE("fragments of a sheared bubble do not hold up the step") {
  const Plane grid({.cells = {64, 32},
                    .size = {0.02, 0.01},
                    .sides = {.left = periodic(),
                              .right = periodic(),
                              .bottom = moving(-0.3).at_temperature(300),
                              .top = moving(0.3).at_temperature(340)}});
  Flow flow(
      grid,
      {.liquid = {.density = 900, .viscosity = 0.2, .conductivity = 0.15, .specific_heat = 1900},
       .gas = air,
       .surface_tension = 0.03,
       .interface = {"level-set"}});
  flow.add_gas(Ball{{9e-3, 5.4e-3}, 2e-3});
  flow.set_velocity([](Point<2> x) { return Point<2>{60 * x[1] - 0.3, 0}; });
  flow.set_temperature([](Point<2> x) { return 300 + 4000 * x[1]; });
  // The capillary limit alone takes 800.
  const Account account = account_for(flow, until(0.3).or_step(2400));
  CHECK(flow.time() == 0.3);
  CHECK(account.lowest > 300);
  CHECK(account.highest < 340);
}

} // namespace flow_tests
