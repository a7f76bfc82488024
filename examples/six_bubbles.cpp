// Six air bubbles in a closed box of water, three at 1.4 atm and three at 1 atm
// (Daru et al., J. Comput. Phys. 229, 2010, section 5.2.3).
//
// With Laplace's pressure counted, their areas end at 1.17072 and 0.82928 times the first. The
// paper shows the numbering only in a figure; here it goes row by row from the bottom left.

#include "common/columns.hpp"
#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, LowMach);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "six_bubbles",
                           .about = "Six air bubbles ring in a 100 x 150 micron box of water.",
                           .n = 128,
                           .t_end = 200e-6,
                           .frames = 100});
  return driver.main(argc, argv, [&] {
    const UniformGrid<2> grid({.cells = {driver.n(), 3 * driver.n() / 2},
                               .size = {100e-6, 150e-6},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(grid, {.liquid = water, .gas = air, .surface_tension = 0.07});
    const double atmospheres[3][2] = {{1.4, 1}, {1, 1.4}, {1, 1.4}};
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column < 2; ++column) {
        flow.add_gas(Ball{{25e-6 + 50e-6 * column, 25e-6 + 50e-6 * row}, 12e-6},
                     {.pressure = atmospheres[row][column] * atmosphere});
      }
    }
    driver.run(flow,
               {.history = {.columns = {examples::region_temperatures(flow), examples::speeds(flow),
                                        examples::field_mass(flow)}}});
  });
}
