// A power-law liquid of consistency 1 flows between walls 2 apart, under a pressure gradient of 1.
//
// With the index n its flow rate is 2 n / (2 n + 1).

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "power_law_channel",
       .about = "A shear-thinning liquid settles into its flow along a channel.",
       .n = 64,
       .frames = 10});
  double index = 0.5;
  driver.positive("--index", index, "of the power law; below 1 the liquid thins");
  return driver.main(argc, argv, [&] {
    const double length = 4 * 2.0 / driver.n();
    const UniformGrid<2> grid({.cells = {driver.n(), 4},
                               .size = {2, length},
                               .origin = {-1, 0},
                               .sides = {.bottom = periodic(), .top = periodic()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1}, .body_force = {0, 1}});
    flow.add(GeneralisedNewtonian(grid, power_law(1, index)));
    const auto flow_rate = [&] {
      return sum(grid, grid.interior(),
                 [v = flow.face_velocity()[1].read(), metric = grid.metric()](Cell<2> c) {
                   return v[c] * metric.volume(c);
                 }) /
             length;
    };
    // A thinning liquid's stress answers its shear by only the index, and so it settles later.
    driver.run(
        flow, {.t_end = 5 + 4 / index,
               .history = {.columns = {{"flow_rate", flow_rate}}},
               .references = {examples::level("flow_rate", "exact", 2 * index / (2 * index + 1))}});
  });
}
