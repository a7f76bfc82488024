// A vortex draws a disc out into a spiral and brings it back (after Rider and Kothe, J. Comput.
// Phys. 141, 1998). At t = 15 the exact shape error is zero.

#include "common/driver.hpp"
#include "common/selected_interface.hpp"

#include <meniscus/flow/prescribed_flow.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#include <cmath>
#include <numbers>

using namespace meniscus;
using std::numbers::pi;

int main(int argc, char** argv) {
  examples::Driver driver({.name = "reversed_vortex",
                           .about = "A disc is stretched by a vortex that reverses.",
                           .n = 128,
                           .t_end = 15,
                           .frames = 30});
  driver.offer_interface();
  return driver.main(argc, argv, [&] {
    using Grid = UniformGrid<2>;
    const double h = 1.0 / driver.n();
    const Grid grid({.cells = {driver.n(), driver.n()},
                     .size = {1, 1},
                     .processes = examples::Driver::processes()});
    // Differences of the stream function at the corners have no discrete divergence.
    CellField<Grid> stream(grid);
    for_each_in_order(grid.interior().grown(1), [&](Cell<2> corner) {
      const Vec<int, 2> index = global_index(grid, corner);
      stream[corner] = -1.5 / pi * std::sin(pi * index[0] * h) * std::sin(pi * index[1] * h);
    });
    const auto vortex = [&](double time, FaceField<Grid>& velocity) {
      for_each(grid.interior(), [scale = std::sin(2 * pi * time / 15) / h, psi = stream.read(),
                                 u = velocity.view(), metric = grid.metric()](Cell<2> c) {
        u[0][c] = scale * (psi[c + metric.unit(1)] - psi[c]);
        u[1][c] = scale * (psi[c] - psi[c + metric.unit(0)]);
      });
    };
    PrescribedFlow<Grid, examples::SelectedInterface> flow(
        grid, {.velocity = vortex, .max_step = 0.5 * h / 1.5, .interface = {driver.interface()}});
    flow.interface().add_gas(Ball{{0.3, 0.263662}, 0.2});
    const CellField<Grid> start = flow.interface().fraction();
    const auto shape_error = [&] {
      return h * h *
             sum(grid, grid.interior(),
                 [f = flow.interface().fraction().read(), f0 = start.read()](Cell<2> c) {
                   return std::abs(f[c] - f0[c]);
                 });
    };
    driver.run(flow, {.history = {.columns = {{"shape_error", shape_error}}}});
  });
}
