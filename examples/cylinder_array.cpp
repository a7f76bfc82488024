// Stokes flow through a square array of cylinders. The drag is F / (mu U), where F is the driving
// gradient times the square's area and U the mean velocity over the square. Sangani and Acrivos
// (Int. J. Multiphase Flow 8, 1982) have 51.53, 102.90, 217.89, 532.55 and 1763 at the solid
// fractions from 0.2 to 0.6.

#include "common/flow.hpp"

#include <cmath>
#include <numbers>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "cylinder_array",
                           .about = "Stokes flow through a square array of smooth cylinders.",
                           .n = 64,
                           .frames = 10});
  double fraction = 0.3;
  driver.positive("--fraction", fraction, "the cylinders' share of the area, below 0.78");
  return driver.main(argc, argv, [&] {
    const double radius = std::sqrt(fraction / std::numbers::pi);
    const double gap = 1 - 2 * radius;
    const int n = driver.n();
    if (gap * n < 1) {
      throw InvalidInput("the gap between the cylinders is " + std::to_string(gap * n) +
                         " cells; it must be at least 1, so lower --fraction or raise --n");
    }
    const UniformGrid<2> grid({.cells = {n, n},
                               .size = {1, 1},
                               .sides = Sides::all(periodic()),
                               .solids = {SmoothSolid{Ball{{0.5, 0.5}, radius}}},
                               .processes = examples::Driver::processes()});
    constexpr double gradient = 1e-3;
    // The flow settles in about a tenth of the time in which momentum diffuses across the gap.
    const double t_end = 2 * gap * gap + 0.1;
    examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1, .viscosity = 1},
                                                  .gas = {.density = 1, .viscosity = 1},
                                                  .body_force = {gradient},
                                                  .stepping = {.max_step = t_end / 400}});
    // Every section has the same flow rate.
    const auto drag = [&] {
      double rate[] = {0};
      const int sections = grid.first_cell()[0] == 0 ? 1 : 0;
      for_each_in_order(grid.interior().sliced(0, 0, sections),
                        [&](Cell<2> face) { rate[0] += flow.face_velocity()[0][face] / n; });
      grid.communicator().sum(rate);
      return rate[0] > 0 ? gradient / rate[0] : 0;
    };
    driver.run(flow, {.t_end = t_end, .history = {.columns = {{"drag", drag}}}});
  });
}
