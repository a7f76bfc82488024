// Water evaporates through 10 mm of still air in a tube, whose mouth is kept dry.
//
// The mass flux is P D / (r T L) log(P / (P - P_sat)), so the square of the air's length L grows
// steadily: at 350 K to 13.2577 mm in an hour. Both fluids conduct so well that the tube is
// isothermal.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>

using namespace meniscus;

SHARED_FLOW(1, LowMach);
SHARED_MODULE_OF_FLOW(1, Evaporation);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "stefan_tube",
                           .about = "Water evaporates up a tube of air, at one atmosphere.",
                           .n = 40,
                           .t_end = 3600,
                           .frames = 20});
  double temperature = 350;
  driver.offer_interface();
  driver.positive("--temperature", temperature, "in K, below 373.15");
  return driver.main(argc, argv, [&] {
    detail::require_within("--temperature", temperature, water_and_steam.coldest, 373);
    const double diffusivity = 3e-5;
    const double first = 10e-3;
    const double dry =
        1 -
        SaturationCurve(water_and_steam, boiling_water, steam).pressure(temperature) / atmosphere;
    const double growth = -2 * atmosphere * diffusivity * std::log(dry) /
                          (steam.gas_constant() * temperature * boiling_water.density);
    const auto length = [=](double t) { return std::sqrt(first * first + growth * t); };
    const double tube = 1.25 * length(std::max(driver.t_end(3600), 0.0));
    const UniformGrid<1> grid(
        {.cells = {driver.n()},
         .size = {tube},
         .sides = {.left = no_slip().at_temperature(temperature), .right = at_pressure(atmosphere)},
         .processes = examples::Driver::processes()});
    Liquid liquid = boiling_water;
    liquid.conductivity = 1e5;
    examples::Flow<1, LowMach> flow(grid, {.liquid = liquid,
                                           .gas = {.viscosity = air.viscosity, .conductivity = 10},
                                           .temperature = temperature,
                                           .interface = {driver.interface()}});
    const auto steady = [=](Point<3> x, double /*time*/) {
      return 1 - std::pow(dry, std::clamp((tube - x[0]) / first, 0.0, 1.0));
    };
    flow.add(Evaporation(grid, {.diffusivity = diffusivity, .mole_fraction = steady}));
    flow.add_gas(Box{{tube - first}, {tube}});
    driver.run(flow, {.history = {.columns = {{"length", [&] { return flow.gas().volume; }}}},
                      .references = {{"length", "Stefan", length}}});
  });
}
