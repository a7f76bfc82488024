// A bubble rises through a tank 120 diameters wide, and the grid follows it: bubble 26 of
// Cano-Lozano et al., Phys. Rev. Fluids 1 (2016). Lengths are in diameters, and gravity is 1.

#include "common/flow.hpp"
#include "common/resolution.hpp"

#include <cmath>
#include <string>

using namespace meniscus;

SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Stretched3, Incompressible);

namespace {

constexpr double tank = 120;
constexpr double start = 3.5;

struct Rise {
  double galilei = 100.25;
  double bond = 10;
  std::string grid = "adaptive";
  double tolerance = AdaptiveGrid<2>{}.tolerance;
};

template <GridPolicy G>
void follow(const examples::Driver& driver, const Rise& rise, double finest) {
  constexpr int D = G::dimension;
  using Flow = examples::FlowOn<G, Incompressible>;
  const auto upward = [](double y) {
    return per_axis<D>([=](int axis) { return axis == 1 ? y : 0; });
  };
  const typename Flow::Options options{.liquid = {.density = 1, .viscosity = 1 / rise.galilei},
                                       .gas = {.density = 1e-3, .viscosity = 1e-2 / rise.galilei},
                                       .surface_tension = 1 / rise.bond,
                                       .gravity = {0, -1},
                                       .interface = {driver.interface()}};
  const Point<D> origin = per_axis<D>([](int axis) { return D == 3 && axis != 1 ? -tank / 2 : 0; });
  const auto set_up = [&](Flow& flow) { flow.add_gas(Ball{upward(start), 0.5}); };
  const auto run = [&](Restartable auto& simulation, const std::function<const Flow&()>& now) {
    const Column bubble = [&](HistoryRow& row) {
      const GasMoments<D> gas = now().gas();
      row.add("centroid", gas.centroid[1]);
      row.add("rise_velocity", gas.velocity[1]);
      row.add("volume", gas.volume);
      row.add("cells", static_cast<double>(cell_count(now().grid())));
    };
    driver.run(simulation, {.history = {.columns = {bubble}, .diagnostics = false}});
  };
  if (rise.grid == "adaptive") {
    Adaptive<Flow> flow(
        {.size = per_axis<D>([](int a) { return D == 2 && a == 0 ? tank / 2 : tank; }),
         .finest = finest,
         .tolerance = rise.tolerance,
         .origin = origin,
         .sides = Sides::all(free_slip()),
         .processes = examples::Driver::processes()},
        options, set_up);
    run(flow, [&]() -> const Flow& { return *flow; });
    return;
  }
  const auto fine = [&](double length, double total) {
    const int cells = static_cast<int>(std::ceil(length / finest));
    return equal_cells(cells, cells * finest).grown_to(total);
  };
  // No bubble of this kind rises faster than 1.1.
  const double path = std::min(1.1 * driver.t_end(20) + 1, 100.0);
  const Spacing across =
      D == 2 ? fine(1.25, tank / 2) : fine(1.25, tank / 2).reversed() + fine(1.25, tank / 2);
  const Spacing along = fine(1, start).reversed() + fine(path, tank - start);
  Flow flow(G({.spacing = per_axis<D>([&](int axis) { return axis == 1 ? along : across; }),
               .origin = origin,
               .sides = Sides::all(free_slip()),
               .processes = examples::Driver::processes()}),
            options);
  set_up(flow);
  run(flow, [&]() -> const Flow& { return flow; });
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "bubble_path",
                           .about = "A bubble rises through a large tank. --n counts the finest "
                                    "cells in 15 diameters.",
                           .n = 512,
                           .t_end = 20,
                           .frames = 40});
  const examples::Resolution resolution(driver, 30);
  Rise rise;
  int dimension = 2;
  driver.offer_interface();
  driver.integer("--dim", dimension, 2, 3, "2 is axisymmetric");
  driver.positive("--galilei", rise.galilei, "The Galilei number, rho sqrt(g D^3) / mu");
  driver.positive("--bond", rise.bond, "The Bond number, rho g D^2 / sigma");
  driver.choice("--grid", rise.grid, {"adaptive", "fixed"}, "fixed is fine over the whole path");
  driver.positive("--tolerance", rise.tolerance, "Of the adaptive grid's details");
  return driver.main(argc, argv, [&] {
    // An even number keeps the bubble's centre on a face.
    const double finest = tank / (2 * resolution.cells(tank));
    if (dimension == 2) {
      follow<AxisymmetricGrid<>>(driver, rise, finest);
    } else {
      follow<StretchedGrid<3>>(driver, rise, finest);
    }
  });
}
