// A column of water, a = 57.15 mm wide and 2a high, collapses in air and runs against the far wall
// (Martin and Moyce, Phil. Trans. R. Soc. A 244, 1952).
//
// Their front is at 3a when t sqrt(2g/a) is 2.51. Simulations, which have no gate to lift, run
// about 10% ahead of it.

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "dam_break",
                           .about = "A column of water collapses in a tank that is open above.",
                           .n = 160,
                           .t_end = 0.5});
  driver.offer_interface();
  return driver.main(argc, argv, [&] {
    constexpr double a = 0.05715;
    const double h = 5 * a / driver.n();
    const int rows = (3 * driver.n() + 4) / 5;
    const UniformGrid<2> grid(
        {.cells = {driver.n(), rows}, .size = {5 * a, rows * h}, .sides = {.top = outflow()}});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = water,
                                                  .gas = air,
                                                  .surface_tension = 0.07,
                                                  .gravity = {0, -9.81},
                                                  .interface = {driver.interface()}});
    flow.add_gas(Everywhere{});
    flow.add_liquid(Box{{-a, -a}, {a, 2 * a}});
    // The farthest place at which water gives way to air. Spray, above 0.2 a, does not count.
    const auto front = [&] {
      return maximum(grid, grid.interior(), [&, f = flow.interface().fraction().read()](Cell<2> c) {
        const Point<2> place = cell_centre(grid, c);
        const double rise = f[c + grid.layout().unit(0)] - f[c];
        const double beyond = rise > 0 ? std::min((0.5 - f[c]) / rise, 1.0) : 0.5;
        return f[c] < 0.5 && place[1] < std::max(0.2 * a, h) ? place[0] + beyond * h : 0;
      });
    };
    driver.run(flow, {.history = {.columns = {{"front", front}}}});
  });
}
