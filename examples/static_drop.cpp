// A drop at rest in a fluid like itself (Popinet, J. Comput. Phys. 228, 2009). Surface tension and
// pressure balance exactly, so any velocity is the scheme's own, and it should die away.

#include "common/flow.hpp"

#include <cmath>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "static_drop",
       .about = "The spurious currents round a drop at rest, over one viscous time.",
       .n = 64,
       .frames = 10});
  double laplace = 12000;
  double diameter = 0.4;
  driver.offer_interface();
  driver.positive("--laplace", laplace, "sigma rho D / mu^2");
  driver.positive("--diameter", diameter, "in metres; the box is 2.5 times as wide");
  return driver.main(argc, argv, [&] {
    const double width = diameter / 0.4;
    const double viscosity = std::sqrt(diameter / laplace);
    const UniformGrid<2> grid({.cells = {driver.n(), driver.n()},
                               .size = {width, width},
                               .sides = Sides::all(free_slip()),
                               .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1, .viscosity = viscosity},
                                                  .gas = {.density = 1, .viscosity = viscosity},
                                                  .surface_tension = 1,
                                                  .interface = {driver.interface()}});
    flow.add_gas(Ball{{width / 2, width / 2}, diameter / 2});
    const auto capillary_number = [&] {
      return viscosity *
             std::sqrt(maximum(grid, grid.interior(), [u = flow.face_velocity().read()](Cell<2> c) {
               return u[0][c] * u[0][c] + u[1][c] * u[1][c];
             }));
    };
    driver.run(flow, {.t_end = diameter * diameter / viscosity,
                      .history = {.columns = {{"capillary_number", capillary_number}}}});
  });
}
