// Two air bubbles at different pressures ring against each other in a closed box of water
// (Daru et al., J. Comput. Phys. 229, 2010, section 5.2.2).
//
// They come to rest with equal areas at 7/6 atm, 118212.5 Pa. With --ideal --p-ratio 1.01 they ring
// undamped, with a period of 6.93 microseconds.

#include "common/columns.hpp"
#include "common/flow.hpp"

#include <cmath>

using namespace meniscus;

SHARED_FLOW(2, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "two_bubbles",
       .about = "Two air bubbles ring against each other in a 50 x 100 micron box of water.",
       .n = 64,
       .t_end = 300e-6,
       .frames = 150});
  double ratio = 1.4;
  bool ideal = false;
  driver.offer_interface();
  driver.offer_poisson();
  driver.positive("--p-ratio", ratio,
                  "the smaller bubble's pressure over the larger one's, which is 1 atm");
  driver.flag("--ideal", ideal, "no conduction, viscosity or surface tension");
  return driver.main(argc, argv, [&] {
    const UniformGrid<2> grid({.cells = {driver.n(), 2 * driver.n()},
                               .size = {50e-6, 100e-6},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(grid, {.liquid = ideal ? Liquid{} : water,
                                           .gas = ideal ? Gas{} : air,
                                           .surface_tension = ideal ? 0 : 0.07,
                                           .interface = {driver.interface()},
                                           .poisson = {driver.poisson()}});
    flow.add_gas(Ball{{25e-6, 25e-6}, 12e-6}, {.pressure = ratio * atmosphere});
    flow.add_gas(Ball{{25e-6, 75e-6}, 12e-6 * std::sqrt(1.4)}, {.pressure = atmosphere});
    // The gas law at room temperature, without Laplace's pressure.
    const double settled = atmosphere * (ratio + 1.4) / 2.4;
    driver.run(flow, {.history = {.columns = {examples::speeds(flow)}},
                      .references = {examples::level("pressure_0", "at rest", settled)}});
  });
}
