// Bands of gas exchange heat with the liquid between them, in a periodic channel
// (Dalla Barba et al., section 4.1). All gas shares one pressure.
//
// The paper leaves the densities and the conductivity open. Here the liquid is ten times as dense
// as the gas at 300 K, whose thermal diffusivity is 1. The balances of mass and energy then give
//   isochoric: 298.611 K and 107500 Pa;
//   isobaric:  297.521 K and 100413 Pa, with bands of widths 2/3 and 4/3.

#include "common/columns.hpp"
#include "common/flow.hpp"

#include <algorithm>

using namespace meniscus;

SHARED_FLOW(2, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "gas_bands",
                           .about = "Hot and cold bands of gas between bands of liquid at 300 K.",
                           .n = 128,
                           .t_end = 100,
                           .frames = 100});
  std::string name = "isobaric";
  driver.choice("--case", name, {"isochoric", "isobaric"},
                "one band at 250 K, or two at 400 and 200 K");
  driver.offer_interface();
  return driver.main(argc, argv, [&] {
    const UniformGrid<2> grid({.cells = {driver.n(), std::max(driver.n() / 8, 1)},
                               .size = {4, 0.5},
                               .sides = {.left = periodic(),
                                         .right = periodic(),
                                         .bottom = free_slip(),
                                         .top = free_slip()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(
        grid,
        {.liquid = {.density = 10, .viscosity = 0.7, .conductivity = 1050, .specific_heat = 1050},
         .gas = {.density = 1,
                 .viscosity = 0.7,
                 .conductivity = 1050,
                 .reference_pressure = 9e4,
                 .reference_temperature = 300},
         .pressure = 9e4,
         .temperature = 300,
         .interface = {driver.interface()},
         .model = {.pressure = GasPressure::shared}});
    if (name == "isobaric") {
      flow.add_gas(Box{{0.5, 0}, {1.5, 0.5}}, {.temperature = 400});
    }
    flow.add_gas(Box{{2.5, 0}, {3.5, 0.5}}, {.temperature = name == "isobaric" ? 200 : 250});
    driver.run(flow, {.history = {.columns = {examples::region_temperatures(flow)}}});
  });
}
