// An air bubble collapses near a wall, in water at a high pressure; the flow is axisymmetric.
// Expected: the wall delays the collapse by about the factor 1 + 0.205 R / H of Rattray, a jet
// crosses the bubble towards the wall, and the blast from its impact loads the wall with many times
// the water's pressure.

#include "common/compressible.hpp"

#include <meniscus/grid/axisymmetric_grid.hpp>

#include <algorithm>
#include <cmath>
#include <iostream>

using namespace meniscus;

int main(int argc, char** argv) {
  examples::Driver driver({.name = "wall_collapse",
                           .about = "An air bubble of radius 1 mm at 1e5 Pa collapses near a wall. "
                                    "--n counts the equal cells along x, which span 1.25 radii",
                           .n = 50});
  examples::Resolution resolution(driver, 1.25);
  double stand_off = 1.5;
  double pressure = 1e7;
  driver.positive("--stand-off", stand_off, "The height H of its centre, in radii");
  driver.positive("--p-liquid", pressure, "The water's pressure, at least 2e5 Pa");

  return driver.main(argc, argv, [&] {
    constexpr double radius = 1e-3;
    constexpr FluidState<2> air{.density = 1.2, .pressure = 1e5};
    if (pressure < 2 * air.pressure) {
      throw InvalidInput("--p-liquid is " + std::to_string(pressure) + "; it must be at least 2e5");
    }
    const FluidState<2> water{.density = 1000, .pressure = pressure};
    const double end = 1.6 * radius * std::sqrt(water.density / (pressure - air.pressure));
    // No echo from the far sides returns within the run.
    const double far = stiffened_water.sound_speed(water.density, pressure) * end / 2 + 2 * radius;
    const auto spacing = [&](double equal) {
      return equal_cells(resolution.cells(equal), equal * radius)
          .grown_to(equal * radius + far, 1.06);
    };
    const AxisymmetricGrid<> grid({.spacing = {spacing(1.25), spacing(stand_off + 1.25)},
                                   .sides = {.right = non_reflecting(), .top = non_reflecting()},
                                   .processes = examples::Driver::processes()});
    CompressibleFlow<AxisymmetricGrid<>, FiveEquation> flow(grid, {.ambient = water});
    flow.add_gas(Ball({0.0, stand_off * radius}, radius), air);

    double peak = 0;
    const auto on_wall = [&] {
      const double highest =
          maximum(grid, grid.interior().sliced(1, 0, grid.first_cell()[1] == 0 ? 1 : 0),
                  [p = flow.fields().pressure.read()](Cell<2> cell) { return p[cell]; });
      peak = std::max(peak, highest);
      return highest;
    };
    driver.run(flow, {.t_end = end, .history = {.columns = {{"wall_pressure", on_wall}}}});
    if (grid.communicator().rank() == 0) {
      std::cout << "The wall's peak pressure in this run is " << peak << " Pa\n";
    }
  });
}
