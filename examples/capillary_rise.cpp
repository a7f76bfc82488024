// A liquid rises between two plates 10 mm apart, which have a contact angle of 30 degrees and a
// slip length of 1 mm (Gründing et al., Appl. Math. Model. 86, 2020). It overshoots the more, the
// smaller their number Omega is. The first peaks of the apex are at 23.0, 26.9 and 31.9 mm for
// Omega = 1, 0.5 and 0.1, and it comes to rest near 19.15 mm.

#include "common/flow.hpp"
#include "common/resolution.hpp"

#include <cmath>
#include <map>
#include <string>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "capillary_rise",
                           .about = "A liquid rises between two plates. Half the gap is computed.",
                           .n = 16,
                           .t_end = 2});
  const examples::Resolution resolution(driver, 1);
  std::string omega = "1";
  driver.offer_interface();
  driver.choice("--omega", omega, {"1", "0.5", "0.1"}, "the ratio of viscosity to inertia");
  return driver.main(argc, argv, [&] {
    const std::map<std::string, Point<3>> liquids{
        {"1", {83.1, 4.17, 0.04}}, {"0.5", {133, 6.51, 0.1}}, {"0.1", {1663.8, 1.04, 0.2}}};
    const auto [density, gravity, tension] = liquids.at(omega).values;
    constexpr double half_gap = 5e-3;
    constexpr double angle = 30 * degree;
    const int n = resolution.cells(1);
    const UniformGrid<2> grid(
        {.cells = {n, 8 * n},
         .size = {half_gap, 8 * half_gap},
         .sides = {.left = mirror(),
                   .right = no_slip().with_contact_angle(angle).with_slip_length(1e-3),
                   .bottom = at_pressure(atmosphere),
                   .top = at_pressure(atmosphere)},
         .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid,
                                           {.liquid = {.density = density, .viscosity = 0.01},
                                            .gas = {.density = density / 1000, .viscosity = 1e-5},
                                            .surface_tension = tension,
                                            .gravity = {0, -gravity},
                                            .interface = {driver.interface()}});
    // A circular meniscus at the contact angle, whose mean height is 10 mm.
    const double radius = half_gap / std::cos(angle);
    const double sag =
        (half_gap * std::sin(angle) + radius * (90 * degree - angle)) / (2 * std::cos(angle));
    flow.add_gas([=](const Point<2>& x) {
      return 0.01 + sag - std::sqrt(std::max(radius * radius - x[0] * x[0], 0.0)) - x[1];
    });
    const auto apex = [&] { return surface_height(grid, flow.interface().fraction(), {0, 0}); };
    driver.run(flow, {.history = {.columns = {{"apex", apex}}}});
  });
}
