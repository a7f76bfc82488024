// An air bubble in a closed box of water whose walls are heated from 293.15 to 373.15 K
// (Daru et al., J. Comput. Phys. 229, 2010, section 5.2.1).
//
// The bubble cannot grow, so its pressure ends at 1.27290 times its first. With the paper's
// properties that takes some 10 ms, and the run ends at 50; the paper's goes on for seconds.

#include "common/columns.hpp"
#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "heated_box",
                           .about = "An air bubble in a heated 100 micron box of water.",
                           .n = 32,
                           .t_end = 0.05});
  driver.offer_interface();
  return driver.main(argc, argv, [&] {
    const UniformGrid<2> grid({.cells = {driver.n(), driver.n()},
                               .size = {100e-6, 100e-6},
                               .sides = Sides::all(no_slip().at_temperature(373.15)),
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(
        grid, {.liquid = water, .gas = air, .interface = {driver.interface()}});
    flow.add_gas(Ball{{50e-6, 50e-6}, 30e-6});
    driver.run(flow, {.history = {.columns = {examples::region_temperatures(flow),
                                              examples::speeds(flow)}},
                      .references = {examples::level("pressure_0", "gas law",
                                                     atmosphere * 373.15 / room_temperature)}});
  });
}
