// A layer of water between two layers of air, heated from the left wall
// (Daru et al., J. Comput. Phys. 229, 2010, section 5.1).
//
// The water rings for a few hundred microseconds, warms within a second, and ends where it began,
// with both pressures at 101325 Pa times the ratio of temperatures: 128976.4 Pa. In the first
// microsecond no heat reaches the core of the left layer, at 30 microns, which only compression
// warms: the piston effect.

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(1, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "heated_slab",
       .about = "10 microns of water between two layers of air, heated from the left.",
       .n = 100,
       .t_end = 1});
  double wall_temperature = 373.15;
  driver.offer_interface();
  driver.positive("--wall-temperature", wall_temperature,
                  "of the left wall, in K; all else starts at 293.15");
  return driver.main(argc, argv, [&] {
    const UniformGrid<1> grid({.cells = {driver.n()},
                               .size = {100e-6},
                               .sides = {.left = no_slip().at_temperature(wall_temperature)},
                               .processes = examples::Driver::processes()});
    examples::Flow<1, LowMach> flow(
        grid, {.liquid = water, .gas = air, .interface = {driver.interface()}});
    flow.add_gas(Box{{0}, {45e-6}});
    flow.add_gas(Box{{55e-6}, {100e-6}});
    driver.run(
        flow,
        {.history = {.columns = {{"left_interface",
                                  [&] { return flow.gas_regions().volumes()[0]; }},
                                 {"core_temperature",
                                  [&] { return probe(grid, flow.temperature_field(), {30e-6}); }}}},
         .references = {examples::level("pressure_0", "gas law",
                                        atmosphere * wall_temperature / room_temperature)}});
  });
}
