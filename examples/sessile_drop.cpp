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
                           .n = 128});
  double angle = 60;
  double slope = 0;
  driver.offer_interface();
  driver.positive("--angle", angle, "the contact angle through the liquid, in degrees");
  driver.number("--slope", slope, "puts the drop on a smooth solid that slants by so many degrees");
  return driver.main(argc, argv, [&] {
    const int n = driver.n();
    const bool slants = driver.given("--slope");
    const Point<2> normal{-std::sin(slope * degree), std::cos(slope * degree)};
    const Side wall = no_slip().with_contact_angle(angle * degree);
    const int rows = slants ? n : (3 * n + 7) / 8;
    const UniformGrid<2> grid(
        {.cells = {n, rows},
         .size = {1, static_cast<double>(rows) / n},
         .origin = {-0.5, slants ? -0.5 : 0},
         .sides = {.bottom = slants ? no_slip() : wall},
         .solids = slants ? std::vector<Solid<2>>{SmoothSolid{HalfSpace{Point<2>{}, normal}, wall}}
                          : std::vector<Solid<2>>{},
         .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1, .viscosity = 0.02},
                                                  .gas = {.density = 0.1, .viscosity = 0.002},
                                                  .surface_tension = 1,
                                                  .interface = {driver.interface()}});
    flow.add_gas(Everywhere{});
    flow.add_liquid(Ball{{0, 0}, slants ? 0.16 : 0.18});
    // Where a column of cells leaves the liquid, the sum of its fractions places the surface.
    const auto height = [&] {
      const int up = std::abs(normal[1]) >= std::abs(normal[0]) ? 1 : 0;
      const int sign = normal[up] > 0 ? 1 : -1;
      const Cell<2> step = sign * grid.layout().unit(up);
      double highest[] = {0};
      for_each_in_order(grid.interior(), [&, f = flow.interface().fraction().read()](Cell<2> c) {
        if (f[c] <= 0.5 && f[c + step] > 0.5 && !grid.solids().contains(c)) {
          Point<2> place = cell_centre(grid, c);
          for (int k = -3; k <= 3; ++k) {
            place[up] += sign * (0.5 - f[c + k * step]) / n;
          }
          highest[0] = std::max(highest[0], dot(place, normal));
        }
      });
      grid.communicator().maximum(highest);
      return highest[0];
    };
    const double room = fluid_volume(grid);
    const auto volume = [&] { return room - flow.gas().volume; };
    const double t = angle * degree;
    const double cap = (1 - std::cos(t)) * std::sqrt(volume() / (t - std::sin(t) * std::cos(t)));
    // A thin wedge spreads slowly.
    driver.run(flow, {.t_end = slants && angle < 30 ? 8 : 4,
                      .history = {.columns = {{"height", height}, {"liquid_volume", volume}}},
                      .references = {examples::level("height", "circular cap", cap)}});
  });
}
