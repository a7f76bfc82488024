// A pump without moving parts, which Daru et al. (J. Comput. Phys. 229, 2010) name as their aim. A
// layer of air under a periodically heated wall swells and shrinks. The water leaves and returns
// through two tapered channels, which both widen towards +x. Each loses less pressure as a diffuser
// than as a nozzle, so a net flow remains (Stemme and Stemme, Sens. Actuators A 39, 1993).

#include "common/flow.hpp"

#include <cmath>
#include <numbers>

using namespace meniscus;

SHARED_FLOW(2, LowMach);

namespace {

constexpr double mm = 1e-3;

/// A block across the box, with a channel that widens from 0.12 to 0.36 mm.
SmoothSolid<2> diffuser(double throat) {
  const auto channel = [=](const Point<2>& x) {
    return std::abs(x[1] - 0.3 * mm) - (0.06 * mm + (x[0] - throat) / 10);
  };
  return {Box{{throat, -1}, {throat + 1.2 * mm, 1}} - channel};
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "micropump",
                           .about = "Heated air pumps water through a nozzle and a diffuser.",
                           .n = 300});
  double frequency = 200;
  double heating = 150;
  driver.offer_interface();
  driver.positive("--frequency", frequency, "of the heating, in Hz");
  driver.positive("--heating", heating, "the wall's greatest rise of temperature, in K");
  return driver.main(argc, argv, [&] {
    const auto heater = [=](Point<3> x, double time) {
      const double pulse = std::sin(std::numbers::pi * frequency * time);
      return room_temperature + (std::abs(x[0] - 3 * mm) < 1.5 * mm ? heating * pulse * pulse : 0);
    };
    const int rows = (driver.n() + 5) / 6;
    const UniformGrid<2> grid({.cells = {driver.n(), rows},
                               .size = {6 * mm, 1 * mm},
                               .sides = {.left = at_pressure(atmosphere),
                                         .right = at_pressure(atmosphere),
                                         .top = no_slip().at_temperature(heater)},
                               .solids = {diffuser(0.3 * mm), diffuser(4.5 * mm)},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(
        grid,
        {.liquid = water, .gas = air, .surface_tension = 0.072, .interface = {driver.interface()}});
    flow.add_gas(Box{{1.4 * mm, 0.7 * mm}, {4.6 * mm, 2 * mm}});
    // What the air pushes out at both ends alike does not count.
    const auto pumped = [&] {
      return (flow.crossed(0, End::high).liquid_volume - flow.crossed(0, End::low).liquid_volume) /
             2;
    };
    driver.run(flow, {.t_end = 5 / frequency, .history = {.columns = {{"pumped", pumped}}}});
  });
}
