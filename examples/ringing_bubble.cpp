// A spherical air bubble, 1% above the pressure of the open water round it, rings without loss.
//
// Its period is Minnaert's (Phil. Mag. 16, 1933), 2 pi R sqrt(rho / (3 gamma p)): 304.6
// microseconds for a radius of 1 mm.

#include "common/flow.hpp"

#include <cmath>
#include <numbers>

using namespace meniscus;

SHARED_FLOW(Axisymmetric, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "ringing_bubble",
       .about = "An adiabatic air bubble rings in open water, on an axisymmetric grid.",
       .n = 80,
       .frames = 30});
  double radius = 1e-3;
  driver.positive("--radius", radius, "of the bubble, in m");
  return driver.main(argc, argv, [&] {
    // The water beyond the box would add about radius / size to the bubble's inertia.
    const double size = 500 * radius;
    const int far_cells = driver.n() * 5 / 8;
    const Spacing outward =
        equal_cells(driver.n() - far_cells, 1.5 * radius).extended(far_cells, size);
    const AxisymmetricGrid grid({.spacing = {outward, outward.reversed() + outward},
                                 .origin = {0, -size},
                                 .sides = {.right = at_pressure(atmosphere),
                                           .bottom = at_pressure(atmosphere),
                                           .top = at_pressure(atmosphere)},
                                 .processes = examples::Driver::processes()});
    const Liquid liquid;
    const Gas gas;
    examples::FlowOn<AxisymmetricGrid<>, LowMach> flow(
        grid, {.liquid = liquid, .gas = gas, .model = {.law = GasLaw::isentropic}});
    flow.add_gas(Ball{{0, 0}, radius}, {.pressure = 1.01 * atmosphere});
    const double period =
        2 * std::numbers::pi * radius * std::sqrt(liquid.density / (3 * gas.gamma * atmosphere));
    const auto minnaert = [=](double t) {
      return atmosphere * (1 + 0.01 * std::cos(2 * std::numbers::pi * t / period));
    };
    driver.run(flow, {.t_end = 3 * period, .references = {{"pressure_0", "Minnaert", minnaert}}});
  });
}
