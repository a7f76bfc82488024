// A spherical air bubble at low pressure collapses in water and rebounds: the kind of case in
// Bachmann et al., Computers & Fluids 86 (2013), section 5. Expected, from the Keller-Miksis
// equation: the first minimum at 102.9 microseconds, and a rebound to 0.969 mm.

#include "common/compressible.hpp"

#include <cmath>
#include <numbers>

using namespace meniscus;

int main(int argc, char** argv) {
  examples::Driver driver({.name = "bubble_collapse",
                           .about =
                               "An air bubble in water at 1e5 Pa, for 250 microseconds per "
                               "millimetre of radius. Two thirds of the cells span the bubble, "
                               "and the rest grow out to 100 radii",
                           .n = 900});
  examples::SchemeFlags scheme(driver);
  double radius = 1e-3;
  double gas_pressure = 1e4;
  driver.positive("--radius", radius, "The bubble's radius at the start, m");
  driver.positive("--p-gas", gas_pressure, "Its pressure at the start, Pa");

  return driver.main(argc, argv, [&] {
    const int far_cells = driver.n() / 3;
    const LineGrid grid({.cells = {driver.n() - far_cells},
                         .size = {radius},
                         .sides = {.left = mirror(), .right = non_reflecting()},
                         .geometry = Geometry::spherical,
                         .far_field = {{.cells = far_cells, .end = 100 * radius}},
                         .processes = examples::Driver::processes()});
    examples::ShockFlow<LineGrid> flow(grid, {.order = scheme.order(), .scheme = {scheme.kind()}});
    flow.add_gas(Ball({0.0}, radius),
                 {.density = gas_pressure / (287 * 293.15), .pressure = gas_pressure});

    const auto present_radius = [&] {
      return std::cbrt(0.75 * flow.gas_volume() / std::numbers::pi);
    };
    driver.run(flow, {.t_end = 0.25 * radius,
                      .history = {.columns = {{"radius", present_radius}}, .diagnostics = false}});
  });
}
