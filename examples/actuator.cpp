// A chamber of air and water is heated from 293.15 K, and the air pushes the water out through a
// channel between two solids, against the atmosphere.
//
// All walls have the final temperature, so by the gas law the air's volume grows in the ratio of
// the temperatures: by 1.20467 for 353.15 K. The water that leaves is what the air gains.

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "actuator",
       .about = "Heated air in a 200 micron chamber pushes water out through a 50 micron channel.",
       .n = 64,
       .t_end = 0.2});
  double temperature = 353.15;
  driver.offer_interface();
  driver.positive("--wall-temperature", temperature, "in K");
  return driver.main(argc, argv, [&] {
    constexpr double micron = 1e-6;
    const int rows = (driver.n() + 1) / 2;
    const Side wall = no_slip().at_temperature(temperature);
    const UniformGrid<2> grid(
        {.cells = {driver.n(), rows},
         .size = {400 * micron, 400 * micron * rows / driver.n()},
         .sides = {.left = wall, .right = at_pressure(atmosphere), .bottom = wall, .top = wall},
         .solids = {{Box{{200 * micron, -1}, {1, 75 * micron}}, wall},
                    {Box{{200 * micron, 125 * micron}, {1, 1}}, wall}},
         .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(
        grid, {.liquid = water, .gas = air, .interface = {driver.interface()}});
    flow.add_gas(HalfSpace{{100 * micron, 0}, {1, 0}});
    const auto pushed_out = [&] { return flow.crossed(0, End::high).liquid_volume; };
    const auto gas_temperature = [&] { return flow.regions().front().temperature; };
    driver.run(
        flow,
        {.history = {.columns = {{"outflow", pushed_out}, {"temperature_0", gas_temperature}}},
         .references = {examples::level("volume_0", "gas law",
                                        flow.gas().volume * temperature / room_temperature)}});
  });
}
