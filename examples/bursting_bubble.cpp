// The cavity of a bubble that has burst at a water surface collapses, and shoots out a jet
// (Duchemin et al., Phys. Fluids 14, 2002). The bubble's radius, the liquid's density and the
// surface tension are 1. The bubble is so small that gravity plays no part.

#include "common/flow.hpp"
#include "common/resolution.hpp"

#include <algorithm>
#include <cmath>

using namespace meniscus;

SHARED_FLOW(Axisymmetric, Incompressible);

using Flow = examples::FlowOn<AxisymmetricGrid<>, Incompressible>;

namespace {

/// The air above the surface and in the sphere below it. Where the film between them was thin it
/// has burst, and left a round rim.
double cavity_and_sky(Point<2> x) {
  constexpr double rounding = 0.08;
  const double above = -x[1];
  const double inside = norm(x - Point<2>{0, -1}) - 1;
  const double blend = std::max(rounding - std::abs(above - inside), 0.0);
  return std::min(above, inside) - blend * blend / (4 * rounding);
}

/// The height and the speed of the topmost liquid on the axis.
Point<2> tip(const Flow& flow) {
  const auto& grid = flow.grid();
  const auto& gas = flow.interface().fraction();
  Point<2> top{-1e9, 0};
  for (int j = 0; j < grid.layout().cells()[1] && grid.first_cell()[0] == 0; ++j) {
    const Cell<2> cell = grid.layout().cell({0, j});
    const double over = gas[cell + grid.layout().unit(1)];
    if (gas[cell] < 0.5 && over >= 0.5) {
      const double rise = (0.5 - gas[cell]) / (over - gas[cell]) * grid.metric().width(1, cell);
      top = {cell_centre(grid, cell)[1] + rise, flow.face_velocity()[1][cell]};
    }
  }
  std::vector<Point<2>> tops;
  grid.communicator().gather({top}, tops);
  return std::ranges::max(tops, {}, [](const Point<2>& one) { return one[0]; });
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "bursting_bubble",
                           .about = "A burst bubble's cavity collapses into a jet. --n counts the "
                                    "finest cells in 8 radii.",
                           .n = 400,
                           .t_end = 0.7,
                           .frames = 70});
  const examples::Resolution resolution(driver, 8);
  double laplace = 10000;
  driver.offer_interface();
  driver.positive("--laplace", laplace, "The Laplace number, rho sigma R / mu^2");
  return driver.main(argc, argv, [&] {
    const double viscosity = 1 / std::sqrt(laplace);
    Adaptive<Flow> flow({.size = {8, 8},
                         .finest = 8.0 / resolution.cells(8),
                         .origin = {0, -4},
                         .sides = {.right = free_slip(), .bottom = free_slip(), .top = outflow()},
                         .released = HalfSpace<2>({1.5, 0}, {-1, 0}),
                         .processes = examples::Driver::processes()},
                        {.liquid = {.density = 1, .viscosity = viscosity},
                         .gas = {.density = 1.2e-3, .viscosity = 0.018 * viscosity},
                         .surface_tension = 1,
                         .interface = {driver.interface()}},
                        [](Flow& start) { start.add_gas(&cavity_and_sky); });
    const Column jet = [&](HistoryRow& row) {
      const Point<2> top = tip(*flow);
      row.add("tip", top[0]);
      row.add("tip_velocity", top[1]);
    };
    driver.run(flow, {.history = {.columns = {jet}}});
  });
}
