// Three bubbles, hotter than the liquid, as warm and colder, rise side by side
// (Dalla Barba et al., section 4.3). All gas shares one pressure.
//
// The hot bubble shrinks and the cold one swells. The paper leaves the liquid's density open: here
// it is ten times that of the hottest gas, which is also their reference for We and Re.

#include "common/columns.hpp"
#include "common/flow.hpp"

#include <cmath>

using namespace meniscus;

SHARED_FLOW(2, LowMach);

int main(int argc, char** argv) {
  const double gravity = 0.98;
  const double speed = std::sqrt(gravity);
  examples::Driver driver(
      {.name = "three_bubbles",
       .about = "Three bubbles of diameter 1 and different temperatures rise in a 7.2 x 12.8 box.",
       .n = 144,
       .t_end = 13.5 / speed,
       .frames = 45});
  double ratio = 1.5;
  driver.offer_interface();
  driver.positive("--temperature-ratio", ratio,
                  "the first bubble's temperature over the liquid's; the others have 1 and 0.75");
  return driver.main(argc, argv, [&] {
    // The Weber, Reynolds and Prandtl numbers are 0.125, 125 and 0.7, with the hottest gas.
    const double sigma = 24.5;
    const double lightest = 0.125 * sigma / gravity;
    Gas gas{
        .density = 1.5 * lightest, .viscosity = lightest * speed / 125, .reference_pressure = 9e4};
    const double temperature = gas.reference_temperature = 9e4 / (300 * gas.density);
    gas.conductivity = gas.viscosity(0) * gas.specific_heat() / 0.7;
    const UniformGrid<2> grid({.cells = {driver.n(), 16 * driver.n() / 9},
                               .size = {7.2, 12.8},
                               .sides = {.left = periodic(), .right = periodic()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(grid, {.liquid = {.density = 10 * lightest,
                                                      .viscosity = 10 * gas.viscosity(0),
                                                      .conductivity = 20 * gas.conductivity(0),
                                                      .specific_heat = 4.18 * gas.specific_heat()},
                                           .gas = gas,
                                           .surface_tension = sigma,
                                           .gravity = {0, -gravity},
                                           .pressure = 9e4,
                                           .temperature = temperature,
                                           .interface = {driver.interface()},
                                           .model = {.pressure = GasPressure::shared}});
    flow.add_gas(Ball{{1.8, 1.25}, 0.5}, {.temperature = ratio * temperature});
    flow.add_gas(Ball{{3.6, 1.25}, 0.5});
    flow.add_gas(Ball{{5.4, 1.25}, 0.5}, {.temperature = 0.75 * temperature});
    const Column bubbles = [&](HistoryRow& row) {
      for (const Region<2>& bubble : flow.regions()) {
        row.add("temperature", bubble.temperature, bubble.id);
        row.add("density", bubble.mass / bubble.volume, bubble.id);
        row.add("centroid", bubble.centroid[1], bubble.id);
        row.add("rise_velocity", bubble.velocity[1], bubble.id);
      }
    };
    driver.run(flow, {.history = {.columns = {bubbles, examples::field_mass(flow)}}});
  });
}
