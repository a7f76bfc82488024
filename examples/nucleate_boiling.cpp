// Steam bubbles grow at one site on a steel wall that is heated from below, leave it, and rise
// through saturated water. Each cools the wall, which must warm again before the next.
//
// Fritz's correlation (Phys. Z. 36, 1935) gives a diameter of 0.0208 times the contact angle in
// degrees times the capillary length, which is 2.0 mm at 38 degrees. The grid resolves no
// microlayer.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace meniscus;

SHARED_FLOW(Axisymmetric, LowMach);
SHARED_MODULE_OF_FLOW(Axisymmetric, PhaseChange);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "nucleate_boiling",
       .about = "Cycles of growth and departure of steam bubbles on a steel wall.",
       .n = 40,
       .t_end = 0.25,
       .frames = 75});
  double superheat = 8;
  double angle = 38;
  driver.offer_interface();
  driver.positive("--superheat", superheat,
                  "under the wall, in K; the site needs three quarters of it");
  driver.positive("--angle", angle, "the contact angle through the water, in degrees");
  return driver.main(argc, argv, [&] {
    const int n = driver.n();
    const double width = 2.4e-3;
    const int wall_cells = std::max(n / 8, 1);
    const double wall = wall_cells * width / n;
    const double saturated = water_and_steam.temperature;
    const Material steel{.density = 7900, .specific_heat = 470, .conductivity = 16};
    const AxisymmetricGrid grid(
        {.spacing = {equal_cells(n, width), equal_cells(wall_cells + 3 * n, wall + 3 * width)},
         .origin = {0, -wall},
         .sides = {.right = free_slip(),
                   .bottom = no_slip().at_temperature(saturated + superheat),
                   .top = at_pressure(atmosphere)},
         .solids = {{HalfSpace{{0, 0}, {0, 1}}, no_slip().with_contact_angle(angle * degree),
                     steel}},
         .processes = examples::Driver::processes()});
    examples::FlowOn<AxisymmetricGrid<>, LowMach> flow(grid, {.liquid = boiling_water,
                                                              .gas = steam,
                                                              .surface_tension = 0.059,
                                                              .gravity = {0, -9.81},
                                                              .interface = {driver.interface()}});
    flow.add(
        PhaseChange(grid, water_and_steam, {{.place = {0, 0}, .superheat = 0.75 * superheat}}));
    // The water starts with a thermal layer of half a millimetre.
    flow.set_temperature([=](Point<2> x) {
      return saturated + superheat * std::clamp(1 - x[1] / 0.5e-3, 0.0, 1.0);
    });
    const Column bubbles = [&](HistoryRow& row) {
      for (const Region<2>& bubble : flow.regions()) {
        row.add("diameter", std::cbrt(6 * bubble.volume / std::numbers::pi), bubble.id);
        row.add("centroid", bubble.centroid[1], bubble.id);
      }
    };
    const auto at_site = [&] { return probe(grid, flow.temperature_field(), {0, 0}) - saturated; };
    driver.run(flow, {.history = {.columns = {{"site_superheat", at_site}, bubbles}}});
  });
}
