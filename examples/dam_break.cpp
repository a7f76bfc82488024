// A column of water, a = 57.15 mm wide and 2a high, collapses in air and runs against the far wall
// (Martin and Moyce, Phil. Trans. R. Soc. A 244, 1952).
//
// Their front is at 3a when t sqrt(2g/a) is 2.51. Simulations, which have no gate to lift, run
// about 10% ahead of it.

#include "common/flow.hpp"

#include <algorithm>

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
    const UniformGrid<2> grid({.cells = {driver.n(), rows},
                               .size = {5 * a, rows * h},
                               .sides = {.top = outflow().of_gas()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = water,
                                                  .gas = air,
                                                  .surface_tension = 0.07,
                                                  .gravity = {0, -9.81},
                                                  .interface = {driver.interface()}});
    flow.add_gas(Everywhere{});
    flow.add_liquid(Box{{-a, -a}, {a, 2 * a}});
    // The farthest place on the floor at which water gives way to air.
    const auto front = [&] {
      const auto floor = grid.interior().sliced(1, 0, grid.has_side(1, End::low) ? 1 : 0);
      return maximum(grid, floor, [&, f = flow.interface().fraction().read()](Cell<2> c) {
        const double rise = f[c + grid.layout().unit(0)] - f[c];
        const double beyond = rise > 0 ? std::min((0.5 - f[c]) / rise, 1.0) : 0.5;
        return f[c] < 0.5 ? cell_centre(grid, c)[0] + beyond * h : 0;
      });
    };
    driver.run(flow, {.history = {.columns = {{"front", front}}}});
  });
}
