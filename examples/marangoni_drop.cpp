// A drop swims towards low surface tension (Young, Goldstein and Block, J. Fluid Mech. 6, 1959).
//
// Its speed is 2 R sigma' / (3 mu (2 + 3 mu_drop / mu)), which is 0.0088 for equal viscosities.

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(Axisymmetric, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "marangoni_drop",
                           .about = "A drop of radius 1 under a surface tension of 0.1 + 0.066 y.",
                           .n = 16,
                           .t_end = 45,
                           .frames = 15});
  int cells_per_radius = 16;
  double ratio = 1;
  driver.offer_interface();
  driver.integer("--cells-per-radius", cells_per_radius, 4, 1024, "in place of --n");
  driver.positive("--viscosity-ratio", ratio, "the drop's viscosity over the outer fluid's");
  return driver.main(argc, argv, [&] {
    const int n = driver.given("--n") ? driver.n() : cells_per_radius;
    const auto outward = [&](double fine) {
      const int cells = static_cast<int>(std::ceil(fine * n));
      return equal_cells(cells, 1.0 * cells / n).grown_to(20, 1.15);
    };
    const AxisymmetricGrid grid({.spacing = {outward(1.5), outward(2.5).reversed() + outward(1.5)},
                                 .origin = {0, -20},
                                 .sides = Sides::all(free_slip()),
                                 .processes = examples::Driver::processes()});
    examples::FlowOn<AxisymmetricGrid<>, Incompressible> flow(
        grid, {.liquid = {.density = 1, .viscosity = 1},
               .gas = {.density = 1, .viscosity = ratio},
               .interface = {driver.interface()}});
    flow.add(
        VariableTension(grid, [](const SurfaceState& at) { return 0.1 + 0.066 * at.place[1]; }));
    flow.add_gas(Ball{{0, 0}, 1});
    driver.run(flow,
               {.history = {.columns = {{"velocity", [&] { return flow.gas().velocity[1]; }}}},
                .references = {examples::level("velocity", "Young, Goldstein and Block",
                                               -2 * 0.066 / (3 * (2 + 3 * ratio)))}});
  });
}
