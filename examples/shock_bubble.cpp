// A plane shock in water meets an air cylinder; the box holds the half above the plane of symmetry.
// Expected: a rarefaction runs back into the water, a jet crosses the cylinder, and its impact on
// the far wall sends out a blast stronger than the shock.

#include "common/compressible.hpp"

using namespace meniscus;

int main(int argc, char** argv) {
  examples::Driver driver({.name = "shock_bubble",
                           .about = "A shock in water meets an air cylinder of radius 3 mm",
                           .n = 384,
                           .t_end = 6.5e-6});
  examples::SchemeFlags scheme(driver);
  double pressure = 1e9;
  driver.positive("--p-shock", pressure, "The pressure behind the shock, at least 1e5 Pa");

  return driver.main(argc, argv, [&] {
    constexpr FluidState<2> still_water{.density = 1000, .pressure = 1e5};
    if (pressure < still_water.pressure) {
      throw InvalidInput("--p-shock is " + std::to_string(pressure) + "; it must be at least 1e5");
    }
    constexpr double length = 24e-3;
    const int rows = (driver.n() + 1) / 2;
    Sides sides = Sides::all(non_reflecting());
    sides.bottom = mirror();
    const UniformGrid<2> grid({.cells = {driver.n(), rows},
                               .size = {length, length * rows / driver.n()},
                               .sides = sides,
                               .processes = examples::Driver::processes()});
    examples::ShockFlow<UniformGrid<2>> flow(
        grid, {.ambient = still_water, .order = scheme.order(), .scheme = {scheme.kind()}});
    flow.add_liquid(HalfSpace<2>({6e-3, 0}, {1, 0}),
                    examples::behind_shock(stiffened_water, still_water, pressure));
    flow.add_gas(Ball({12e-3, 0.0}, 3e-3), {.density = 1.2, .pressure = still_water.pressure});
    driver.run(flow);
  });
}
