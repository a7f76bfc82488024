// A closed square of 1 mm, half water and half steam at 373.15 K, is heated through its floor and
// its lid until it rests.
//
// At 393.15 K the pressure ends at 198201.4 Pa after 40.937 J/m, or with an atmosphere of air at
// 304900.2 Pa after 40.944 J/m.

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, LowMach);
SHARED_MODULE_OF_FLOW(2, PhaseChange);
SHARED_MODULE_OF_FLOW(2, Evaporation);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "pressure_cooker",
                           .about = "Water and its steam come to rest in a closed, heated vessel.",
                           .n = 32,
                           .t_end = 15,
                           .frames = 30});
  double wall_temperature = 393.15;
  double air_pressure = 0;
  driver.offer_interface();
  driver.positive("--wall-temperature", wall_temperature, "of the floor and the lid, in K");
  driver.number("--air", air_pressure, "its partial pressure at the start, in Pa");
  return driver.main(argc, argv, [&] {
    detail::require_non_negative("--air", air_pressure);
    const double side = 1e-3;
    Sides walls;
    walls.bottom = walls.top = no_slip().at_temperature(wall_temperature);
    const UniformGrid<2> grid({.cells = {driver.n(), driver.n()},
                               .size = {side, side},
                               .sides = walls,
                               .processes = examples::Driver::processes()});
    const double pressure = atmosphere + air_pressure;
    examples::Flow<2, LowMach> flow(grid, {.liquid = boiling_water,
                                           .gas = air_pressure > 0 ? air : steam,
                                           .pressure = pressure,
                                           .temperature = water_and_steam.temperature,
                                           .interface = {driver.interface()}});
    if (air_pressure > 0) {
      flow.add(Evaporation(grid, {.mole_fraction = atmosphere / pressure}));
    } else {
      flow.add(PhaseChange(grid, water_and_steam));
    }
    flow.add_gas(HalfSpace{{0, side / 2}, {0, -1}});
    const auto total_mass = [&] {
      double mass = boiling_water.density * (side * side - flow.gas().volume);
      for (const Region<2>& region : flow.regions()) {
        mass += region.mass;
      }
      return mass;
    };
    const double at_rest =
        SaturationCurve(water_and_steam, boiling_water, steam).pressure(wall_temperature) +
        air_pressure * wall_temperature / water_and_steam.temperature;
    driver.run(
        flow,
        {.history = {.columns = {{"total_mass", total_mass},
                                 {"heat_in", [&] { return flow.energy_budget().heat_in(); }}}},
         .references = {examples::level("pressure_0", "at rest", at_rest)}});
  });
}
