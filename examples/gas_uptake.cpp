// A liquid at rest takes up a substance from the gas beside it (Crank, The Mathematics of
// Diffusion, 1975, section 3.4).
//
// While the walls are not felt, the liquid holds 2 c sqrt(D_l t / pi), where its surface has the
// concentration c = H / (1 + H sqrt(D_l / D_g)).

#include "common/flow.hpp"

#include <cmath>
#include <numbers>

using namespace meniscus;

SHARED_FLOW(1, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "gas_uptake",
       .about = "A substance diffuses from gas on [-1, 0] into liquid on [0, 1].",
       .n = 200,
       .t_end = 0.05,
       .frames = 10});
  double henry = 0.5;
  driver.offer_interface();
  driver.positive("--henry", henry, "the liquid's concentration over the gas's at the interface");
  return driver.main(argc, argv, [&] {
    const UniformGrid<1> grid({.cells = {driver.n()},
                               .size = {2},
                               .origin = {-1},
                               .processes = examples::Driver::processes()});
    examples::Flow<1, Incompressible> flow(grid, {.interface = {driver.interface()}});
    flow.add_gas(HalfSpace{{0}, {1}});
    const auto& substance = flow.add(TransportedScalar(grid, {.name = "concentration",
                                                              .in_gas = 1,
                                                              .liquid_diffusivity = 0.1,
                                                              .gas_diffusivity = 1,
                                                              .henry = henry}));
    const auto uptake = [=](double time) {
      return 2 * henry / (1 + henry * std::sqrt(0.1)) * std::sqrt(0.1 * time / std::numbers::pi);
    };
    driver.run(flow, {.history = {.columns = {{"in_liquid", [&] { return substance.in_liquid(); }},
                                              {"total", [&] { return substance.total(); }}},
                                  .diagnostics = false},
                      .references = {{"in_liquid", "error function", uptake}}});
  });
}
