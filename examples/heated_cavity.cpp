// Air convects in a square cavity between walls at 960 and 240 K, at a Rayleigh number of 1e6
// (Le Quere et al., M2AN 39, 2005).
//
// With constant properties the Nusselt number is 8.85978 and the pressure 0.856338 times its first;
// with Sutherland's law they are 8.6866 and 0.924487.

#include "common/flow.hpp"

#include <cmath>

using namespace meniscus;

SHARED_FLOW(Stretched, LowMach);

namespace {

constexpr double hot = 960;
constexpr double cold = 240;
constexpr double mean = (hot + cold) / 2;
constexpr double prandtl = 0.71;
constexpr double gravity = 9.81;

double sutherland(double temperature) {
  return 1.68e-5 * std::pow(temperature / 273, 1.5) * 383.5 / (temperature + 110.5);
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "heated_cavity",
       .about =
           "Natural convection of air with a large difference of temperature, to its steady state.",
       .n = 160,
       .t_end = 8,
       .frames = 20});
  bool variable = false;
  double stretch = 1;
  driver.positive(
      "--stretch", stretch, 5,
      "the width of the cells in the middle over that at the walls; 1 without this flag");
  driver.flag("--sutherland", variable, "viscosity and conductivity follow the temperature");
  return driver.main(argc, argv, [&] {
    const int n = driver.n();
    Gas gas{.density = atmosphere / (287 * mean), .reference_temperature = mean};
    const double per_viscosity = gas.specific_heat() / prandtl;
    gas.viscosity = variable ? Property(sutherland) : sutherland(mean);
    gas.conductivity = variable ? Property([=](double t) { return per_viscosity * sutherland(t); })
                                : per_viscosity * sutherland(mean);
    const double side = std::cbrt(1e6 * mean * std::pow(sutherland(mean) / gas.density, 2) /
                                  (prandtl * gravity * (hot - cold)));
    const Spacing spacing = refined_ends(n, side, stretch);
    const StretchedGrid<2> grid(
        {.spacing = {spacing, spacing},
         .sides = {.left = no_slip().at_temperature(hot), .right = no_slip().at_temperature(cold)},
         .processes = examples::Driver::processes()});
    examples::FlowOn<StretchedGrid<2>, LowMach> flow(
        grid, {.gas = gas, .gravity = {0, -gravity}, .temperature = mean});
    flow.add_gas(Everywhere{});
    // The heat that enters at the hot wall, over what conduction alone would carry.
    const auto nusselt = [&] {
      const auto temperature = flow.temperature();
      double heat[] = {0};
      for (int j = 0; grid.has_side(0, End::low) && j < grid.layout().cells()[1]; ++j) {
        heat[0] += gas.conductivity(temperature(0, j)) * 2 * (hot - temperature(0, j)) *
                   spacing.widths()[grid.first_cell()[1] + j] / spacing.widths()[0];
      }
      grid.communicator().sum(heat);
      return heat[0] / (gas.conductivity(mean) * (hot - cold));
    };
    driver.run(flow, {.history = {.columns = {{"nusselt", nusselt}}},
                      .references = {examples::level("nusselt", "Le Quere et al.",
                                                     variable ? 8.6866 : 8.85978)}});
  });
}
