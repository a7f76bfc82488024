// A shock in air hits a cylinder of water; the box holds the half above the plane of symmetry. The
// run lasts half the break-up time (D / u) sqrt(rho_l / rho_g), with the air behind the shock.
// Expected: the drop flattens and sheds a mist from its equator, and the water keeps its mass.

#include "common/compressible.hpp"

#include <meniscus/grid/stretched_grid.hpp>

#include <cmath>

using namespace meniscus;

int main(int argc, char** argv) {
  examples::Driver driver({.name = "shocked_drop",
                           .about = "A shock in air hits a 2D water drop of radius 2.4 mm. --n "
                                    "counts the equal cells along x, which span six radii",
                           .n = 192});
  examples::SchemeFlags scheme(driver, "five-equation");
  examples::Resolution resolution(driver, 6);
  double mach = 2.4;
  driver.positive("--mach", mach, "The shock's Mach number, above 1");

  return driver.main(argc, argv, [&] {
    constexpr double radius = 2.4e-3;
    constexpr FluidState<2> air{.density = 1.2, .pressure = 1e5};
    constexpr FluidState<2> water{.density = 1000, .pressure = air.pressure};
    const FluidState<2> wind = examples::behind_shock_of_mach(stiffened_air, air, mach);
    const double break_up = 2 * radius / wind.velocity[0] * std::sqrt(water.density / wind.density);

    // Beyond the equal cells the box goes on far enough to hold the mist.
    const double wake = 4 * radius + wind.velocity[0] * break_up;
    const auto from_centre = [&](double equal, double end) {
      return equal_cells(resolution.cells(equal), equal * radius).grown_to(end, 1.06);
    };
    Sides sides = Sides::all(non_reflecting());
    sides.bottom = mirror();
    const StretchedGrid<2> grid(
        {.spacing = {from_centre(2, 10 * radius).reversed() + from_centre(4, wake),
                     from_centre(2, 12 * radius)},
         .origin = {-10 * radius, 0},
         .sides = sides,
         .processes = examples::Driver::processes()});
    examples::ShockFlow<StretchedGrid<2>> flow(
        grid, {.order = scheme.order(), .scheme = {scheme.kind()}});
    flow.add_gas(Everywhere{}, air);
    flow.add_gas(HalfSpace<2>({-radius, 0}, {1, 0}), wind);
    flow.add_liquid(Ball({0.0, 0.0}, radius), water);
    driver.run(flow, {.t_end = break_up / 2});
  });
}
