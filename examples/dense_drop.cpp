// A drop a million times denser than the gas crosses a periodic box, without viscosity or surface
// tension (Desjardins and Moureau, CTR Summer Program 2010, section 3.4). The gas can hardly slow
// or deform it, so it should keep its shape and its kinetic energy.

#include "common/flow.hpp"

#include <cmath>

using namespace meniscus;

SHARED_MOMENTUM_FLOW(2, Incompressible);
SHARED_MOMENTUM_FLOW(3, Incompressible);

namespace {

constexpr double width = 5;
constexpr double radius = 0.5;

struct Setup {
  examples::MomentumChoice momentum;
  double density_ratio = 1e6;
  Point<3> velocity{1, 0, 0};
};

template <GridPolicy Grid> void run_drop(const examples::Driver& driver, const Setup& setup) {
  constexpr int D = Grid::dimension;
  const Grid grid({.cells = Vec<int, D>::filled(driver.n()),
                   .size = Point<D>::filled(width),
                   .sides = Sides::all(periodic()),
                   .processes = examples::Driver::processes()});
  const Point<D> velocity = per_axis<D>([&](int axis) { return setup.velocity[axis]; });
  const auto drop_at = [&](double time) {
    return Ball(
        per_axis<D>([&](int a) { return width / 2 + std::remainder(velocity[a] * time, width); }),
        radius);
  };
  examples::MomentumFlow<Grid, Incompressible> flow(grid,
                                                    {.liquid = {.density = setup.density_ratio},
                                                     .gas = {.density = 1},
                                                     .interface = {driver.interface()},
                                                     .momentum = setup.momentum});
  flow.add_gas(Everywhere{});
  flow.add_liquid(drop_at(0));
  // Every face that holds some of the liquid moves with it.
  const double margin = 2 * width / driver.n();
  flow.set_velocity([&](Point<D> x) { return drop_at(0)(x) < margin ? velocity : Point<D>{}; });

  const auto integral = [&](const auto& value) {
    return sum(grid, grid.interior(),
               [=, metric = grid.metric()](Cell<D> c) { return value(c) * metric.volume(c); });
  };
  const auto volume = [&] {
    return integral([f = flow.interface().fraction().read()](Cell<D> c) { return 1 - f[c]; });
  };
  // The exact drop is drawn as this kind of interface draws it.
  const auto shape_error = [&] {
    examples::SelectedInterface<Grid> exact(grid, {driver.interface()});
    exact.add_gas(Everywhere{});
    exact.add_liquid(drop_at(flow.time()));
    return integral([f = flow.interface().fraction().read(),
                     g = exact.fraction().read()](Cell<D> c) { return std::abs(f[c] - g[c]); }) /
           volume();
  };
  const auto kinetic_energy = [&, first = flow.kinetic_energy()] {
    const double energy = flow.kinetic_energy();
    if (energy > 1.1 * first) {
      throw SimulationError(detail::message(
          "the ", setup.momentum.name, " momentum scheme has blown up: the kinetic energy, which ",
          "nothing feeds, has grown by a tenth at step ", flow.steps(), ", time ", flow.time()));
    }
    return energy;
  };
  driver.run(flow, {.history = {.columns = {{"volume", volume},
                                            {"kinetic_energy", kinetic_energy},
                                            {"shape_error", shape_error}},
                                .diagnostics = false}});
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "dense_drop",
       .about = "A very dense drop of diameter 1 crosses a periodic box of side 5.",
       .n = 64,
       .t_end = 5,
       .frames = 20});
  Setup setup;
  int dimension = 2;
  driver.offer_interface();
  driver.choice("--momentum", setup.momentum.name, {"plain", "flux-corrected", "two-velocity"},
                "the momentum scheme");
  driver.integer("--order", setup.momentum.flux_corrected.order, 1, 2, "of the flux correction");
  driver.positive("--density-ratio", setup.density_ratio, "the liquid's density over the gas's");
  driver.numbers("--velocity", {setup.velocity.begin(), 2}, "the drop's, along x and y");
  driver.number("--velocity-z", setup.velocity[2], "the drop's, along z, with --dim 3");
  driver.integer("--dim", dimension, 2, 3, "the number of dimensions");
  return driver.main(argc, argv, [&] {
    if (dimension == 3) {
      run_drop<UniformGrid<3>>(driver, setup);
    } else if (setup.velocity[2] == 0) {
      run_drop<UniformGrid<2>>(driver, setup);
    } else {
      throw InvalidInput(detail::message("--velocity-z is ", setup.velocity[2],
                                         "; it must be 0 unless --dim is 3"));
    }
  });
}
