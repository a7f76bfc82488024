// Steady flow round a cylinder in a channel at a Reynolds number of 20: the case 2D-1 of Schäfer
// and Turek (Notes Numer. Fluid Mech. 52, 1996). FeatFlow has a drag coefficient of 5.579535, a
// lift coefficient of 0.0106189, and a pressure drop of 0.117520 from the nose to the tail.

#include "common/flow.hpp"
#include "common/resolution.hpp"

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "cylinder",
                           .about = "Steady flow round a smooth cylinder in a channel.",
                           .n = 440,
                           .t_end = 10,
                           .frames = 10});
  const examples::Resolution resolution(driver, 44);
  return driver.main(argc, argv, [&] {
    constexpr double height = 0.41;
    constexpr double mean = 0.2;
    constexpr double radius = 0.05;
    const auto parabola = [](double y) { return 6 * mean * y * (height - y) / (height * height); };
    const UniformGrid<2> grid(
        {.cells = {resolution.cells(44), resolution.cells(height / radius)},
         .size = {2.2, height},
         .sides = {.left = inflow([=](Point<3> x, double /*time*/) { return parabola(x[1]); }),
                   .right = outflow()},
         .solids = {SmoothSolid{Ball{{0.2, 0.2}, radius}}},
         .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1, .viscosity = 1e-3},
                                                  .gas = {.density = 1, .viscosity = 1e-3}});
    flow.set_velocity([=](const Point<2>& x) { return Point<2>{parabola(x[1]), 0}; });
    // The drag's column comes first, and keeps the lift.
    Point<2> coefficients{};
    const auto drag = [&] {
      coefficients = (1 / (mean * mean * radius)) * wall_loads(flow).solids[0].force;
      return coefficients[0];
    };
    const auto pressure_drop = [&] {
      const CellField<UniformGrid<2>> pressure = flow.pressure_field();
      return probe(grid, pressure, {0.15, 0.2}) - probe(grid, pressure, {0.25, 0.2});
    };
    driver.run(flow, {.history = {.columns = {{"drag", drag},
                                              {"lift", [&] { return coefficients[1]; }},
                                              {"pressure_drop", pressure_drop}}},
                      .references = {examples::level("drag", "FeatFlow", 5.579535),
                                     examples::level("lift", "FeatFlow", 0.0106189),
                                     examples::level("pressure_drop", "FeatFlow", 0.117520)}});
  });
}
