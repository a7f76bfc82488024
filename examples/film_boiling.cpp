// A film of vapour on a hot wall releases bubble after bubble into saturated liquid (Welch and
// Wilson, J. Comput. Phys. 160, 2000). The box is half of the most unstable wavelength wide.
//
// Berenson's correlation (J. Heat Transfer 83, 1961) gives a mean Nusselt number of 2.65, with the
// capillary length.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace meniscus;
using std::numbers::pi;

SHARED_FLOW(2, Incompressible);
SHARED_MODULE_OF_FLOW(2, PhaseChange);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "film_boiling",
                           .about = "Film boiling on a wall 5 K above saturation.",
                           .n = 48,
                           .t_end = 3,
                           .frames = 60});
  driver.offer_interface();
  return driver.main(argc, argv, [&] {
    const double sigma = 0.1;
    const double gravity = 9.81;
    const double saturated = 500;
    const double superheat = 5;
    const Liquid liquid{.density = 200, .viscosity = 0.1, .conductivity = 40, .specific_heat = 400};
    Gas vapour{
        .density = 5, .viscosity = 0.005, .conductivity = 1, .reference_temperature = saturated};
    vapour.gamma = 200 / (200 - vapour.gas_constant());
    const double capillary_length =
        std::sqrt(sigma / (gravity * (liquid.density - vapour.density)));
    const double wavelength = 2 * pi * std::sqrt(3) * capillary_length;
    const UniformGrid<2> grid({.cells = {driver.n(), 3 * driver.n()},
                               .size = {wavelength / 2, 1.5 * wavelength},
                               .sides = {.left = mirror(),
                                         .right = mirror(),
                                         .bottom = no_slip().at_temperature(saturated + superheat),
                                         .top = outflow()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = liquid,
                                                  .gas = vapour,
                                                  .surface_tension = sigma,
                                                  .gravity = {0, -gravity},
                                                  .interface = {driver.interface()}});
    flow.add(PhaseChange(grid, {.latent_heat = 1e4, .temperature = saturated}));
    const auto film = [=](Point<2> x) {
      return wavelength * (4 + std::cos(2 * pi * x[0] / wavelength)) / 128;
    };
    flow.add_gas([=](Point<2> x) { return x[1] - film(x); });
    flow.set_temperature(
        [=](Point<2> x) { return saturated + superheat * std::max(1 - x[1] / film(x), 0.0); });
    const auto nusselt = [&] {
      const int rows = grid.has_side(1, End::low) ? 1 : 0;
      const double fall = sum(grid, grid.interior().sliced(1, 0, rows),
                              [=, t = flow.temperature_field().read()](Cell<2> c) {
                                return saturated + superheat - t[c];
                              });
      // Over half a cell, in each of n cells.
      return 4 * fall / wavelength * capillary_length / superheat;
    };
    driver.run(flow, {.history = {.columns = {{"nusselt", nusselt}}},
                      .references = {examples::level("nusselt", "Berenson", 2.65)}});
  });
}
