// A plane front between steam on a wall and boiling water, which leaves by the open end.
//
// In Stefan's problem a hot wall heats it through the steam. In the sucking problem (Welch and
// Wilson, J. Comput. Phys. 160, 2000) superheated water does. Both have similarity solutions.

#include "common/flow.hpp"
#include "common/similarity.hpp"

using namespace meniscus;
using examples::Similarity;

SHARED_FLOW(1, Incompressible);
SHARED_MODULE_OF_FLOW(1, PhaseChange);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "boiling_front",
       .about = "A plane boiling front crosses 10 mm of water, up to its middle.",
       .n = 64,
       .frames = 20});
  std::string name = "stefan";
  double superheat = 10;
  driver.offer_interface();
  driver.choice(
      "--case", name, {"stefan", "sucking"},
      "heated through the steam, from 0.5 mm, or by the water, from 2 mm and on 400 cells");
  driver.positive("--superheat", superheat, "of the wall, or else of the water (5), in K");
  return driver.main(argc, argv, [&] {
    const bool stefan = name == "stefan";
    superheat = stefan || driver.given("--superheat") ? superheat : 5;
    const Similarity exact = (stefan ? Similarity::stefan : Similarity::sucking)(superheat);
    const double first = stefan ? 0.5e-3 : 2e-3;
    const double saturated = water_and_steam.temperature;
    const UniformGrid<1> grid(
        {.cells = {stefan || driver.given("--n") ? driver.n() : 400},
         .size = {10e-3},
         .sides = {.left = no_slip().at_temperature(saturated + (stefan ? superheat : 0)),
                   .right = at_pressure(atmosphere)},
         .processes = examples::Driver::processes()});
    examples::Flow<1, Incompressible> flow(
        grid, {.liquid = boiling_water, .gas = steam, .interface = {driver.interface()}});
    flow.add(PhaseChange(grid, water_and_steam));
    flow.add_gas(Box{{0}, {first}});
    flow.set_temperature(
        [&](Point<1> x) { return saturated + superheat * exact.profile(x[0] / first); });
    driver.run(flow, {.t_end = exact.time(5e-3) - exact.time(first),
                      .history = {.columns = {{"front", [&] { return flow.gas().volume; }}}},
                      .references = {{"front", "similarity solution", [&](double t) {
                                        return exact.place(exact.time(first) + t);
                                      }}}});
  });
}
