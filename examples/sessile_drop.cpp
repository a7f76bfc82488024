// Half a disc of liquid on a wall, without gravity, spreads or draws in until it meets the wall at
// its contact angle.
//
// It ends as a circular cap of the same area A, whose height at the angle t is
// (1 - cos t) sqrt(A / (t - sin t cos t)).

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "sessile_drop",
                           .about = "A drop on a wall settles at its contact angle.",
                           .n = 128,
                           .t_end = 4});
  double angle = 60;
  driver.offer_interface();
  driver.positive("--angle", angle, "the contact angle through the liquid, in degrees");
  return driver.main(argc, argv, [&] {
    const int n = driver.n();
    const int rows = (3 * n + 7) / 8;
    const UniformGrid<2> grid({.cells = {n, rows},
                               .size = {1, static_cast<double>(rows) / n},
                               .origin = {-0.5, 0},
                               .sides = {.bottom = no_slip().with_contact_angle(angle * degree)},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1, .viscosity = 0.02},
                                                  .gas = {.density = 0.1, .viscosity = 0.002},
                                                  .surface_tension = 1,
                                                  .interface = {driver.interface()}});
    flow.add_gas(Everywhere{});
    flow.add_liquid(Ball{{0, 0}, 0.18});
    // The liquid in the tallest column of cells.
    const auto height = [&] {
      std::vector<double> columns(n);
      for_each_in_order(grid.interior(), [&, f = flow.interface().fraction().read()](Cell<2> c) {
        columns[global_index(grid, c)[0]] += (1 - f[c]) / n;
      });
      grid.communicator().sum(columns);
      return *std::max_element(columns.begin(), columns.end());
    };
    const auto volume = [&] { return grid.size()[1] - flow.gas().volume; };
    const double t = angle * degree;
    const double cap = (1 - std::cos(t)) * std::sqrt(volume() / (t - std::sin(t) * std::cos(t)));
    driver.run(flow, {.history = {.columns = {{"height", height}, {"liquid_volume", volume}}},
                      .references = {examples::level("height", "circular cap", cap)}});
  });
}
