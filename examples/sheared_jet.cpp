// A plane jet of water, 1 mm thick, is torn up by a fast stream of air: the strong shear that
// Desjardins and Moureau (CTR Summer Program, 2010) name as the next test of their schemes.
//
// The box is periodic and its walls slip, so momentum is conserved, and the energy can only fall.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace meniscus;

SHARED_MOMENTUM_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver({.name = "sheared_jet",
                           .about = "A fast stream of air shears a plane jet of water.",
                           .n = 64,
                           .t_end = 4e-3,
                           .frames = 40});
  examples::MomentumChoice momentum;
  double speed = 50;
  driver.offer_interface();
  driver.choice("--momentum", momentum.name, {"plain", "flux-corrected", "two-velocity"},
                "the momentum scheme");
  driver.positive("--speed", speed, "of the air, in m/s");
  return driver.main(argc, argv, [&] {
    const double thickness = 1e-3;
    const double length = 4 * thickness;
    const UniformGrid<2> grid({.cells = {driver.n(), 3 * driver.n()},
                               .size = {length, 3 * length},
                               .origin = {0, -1.5 * length},
                               .sides = {.left = periodic(),
                                         .right = periodic(),
                                         .bottom = free_slip(),
                                         .top = free_slip()},
                               .processes = examples::Driver::processes()});
    examples::MomentumFlow<UniformGrid<2>, Incompressible> flow(grid,
                                                                {.liquid = water,
                                                                 .gas = air,
                                                                 .surface_tension = 0.07,
                                                                 .interface = {driver.interface()},
                                                                 .momentum = momentum});
    const auto outside = [=](Point<2> x) {
      return std::abs(x[1] - thickness / 10 * std::sin(2 * std::numbers::pi * x[0] / length)) -
             thickness / 2;
    };
    flow.add_gas([=](Point<2> x) { return -outside(x); });
    flow.set_velocity([=](Point<2> x) {
      return Point<2>{speed * std::tanh(std::max(4 * outside(x) / thickness - 0.5, 0.0)), 0};
    });
    const auto along_stream = [&] {
      return sum(grid, grid.interior(),
                 [metric = grid.metric(), f = flow.interface().fraction().read(),
                  u = flow.face_velocity()[0].read(), liquid = water.density,
                  gas = air.density](Cell<2> face) {
                   const double share = at_face(f, face, metric.unit(0));
                   return (liquid + share * (gas - liquid)) * u[face] * metric.volume(face);
                 });
    };
    driver.run(
        flow,
        {.history = {.columns = {{"momentum", along_stream},
                                 {"energy", [&] { return mechanical_energy(flow).total(); }}}}});
  });
}
