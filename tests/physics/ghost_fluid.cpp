// The level set in a flow, and the three momentum schemes.

#include "common/flow.hpp"

#include <meniscus/flow/two_phase_flow.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/io/run.hpp>
#include <meniscus/physics/incompressible.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

using namespace meniscus;
using std::numbers::pi;

SHARED_MOMENTUM_FLOW(2, Incompressible);

namespace {

using Grid = UniformGrid<2>;
using Flow = TwoPhaseFlow<Grid, examples::SelectedInterface, Incompressible, Multigrid,
                          examples::SelectedMomentum>;

Grid square_box(int n, double width, const Side& side) {
  return Grid({.cells = {n, n}, .size = {width, width}, .sides = Sides::all(side)});
}

double largest(const Grid& grid, const auto& value) {
  double found = 0;
  for_each_in_order(grid.interior(),
                    [&](Cell<2> c) { found = std::max(found, std::abs(value(c))); });
  return found;
}

struct Passage {
  double shape_error = 0;
  double energy_growth = 0;
};

Passage dense_drop(int n, const examples::MomentumChoice& momentum,
                   const char* interface = "level-set") {
  const Grid grid = square_box(n, 5, periodic());
  Flow flow(grid, {.liquid = {.density = 1e6},
                   .gas = {.density = 1},
                   .interface = {interface},
                   .momentum = momentum});
  const Ball drop{{2.5, 2.5}, 0.5};
  flow.add_gas(Everywhere{});
  flow.add_liquid(drop);
  flow.set_velocity([&](Point<2> x) { return drop(x) < 10.0 / n ? Point<2>{1, 1} : Point<2>{}; });
  const auto start = flow.interface().fraction();
  const double energy = flow.kinetic_energy();
  Passage result;
  run(flow, until(5), [&](const Flow&) {
    result.energy_growth = std::max(result.energy_growth, flow.kinetic_energy() / energy - 1);
    if (result.energy_growth > 0.1) {
      throw SimulationError("the kinetic energy has grown by a tenth");
    }
  });
  for_each_in_order(grid.interior(), [&](Cell<2> c) {
    result.shape_error +=
        std::abs(flow.interface().fraction()[c] - start[c]) * grid.metric().volume(c) / (pi / 4);
  });
  return result;
}

} // namespace

TEST_CASE("the robust schemes carry a drop at a density ratio of a million") {
  for (const examples::MomentumChoice& momentum : {examples::MomentumChoice{"two-velocity"},
                                                   {"flux-corrected", {.order = 2}},
                                                   {"flux-corrected", {.order = 1}}}) {
    CAPTURE(momentum.name);
    const Passage coarse = dense_drop(32, momentum);
    const Passage fine = dense_drop(64, momentum);
    CHECK(std::max(coarse.energy_growth, fine.energy_growth) < 0.01);
    CHECK(fine.shape_error < std::min(coarse.shape_error, 0.03));
    CHECK(dense_drop(32, momentum, "vof").energy_growth < 0.01);
  }
  CHECK_THROWS_AS(dense_drop(32, {"plain"}), SimulationError);
}

TEST_CASE("every scheme carries Taylor-Green vortices at second order") {
  for (const std::string name : {"plain", "flux-corrected", "two-velocity"}) {
    CAPTURE(name);
    const auto error = [&](int n) {
      const Grid grid = square_box(n, 2 * pi, periodic());
      const auto exact = [](Point<2> x, double t) {
        const double decay = std::exp(-2 * 0.01 * t);
        return Point<2>{1 + decay * std::sin(x[0] - t) * std::cos(x[1]),
                        -decay * std::cos(x[0] - t) * std::sin(x[1])};
      };
      Flow flow(grid, {.liquid = {.density = 1, .viscosity = 0.01},
                       .gas = {.density = 1, .viscosity = 0.01},
                       .interface = {"level-set"},
                       .momentum = {name}});
      flow.set_velocity([&](Point<2> x) { return exact(x, 0); });
      run(flow, until(1));
      return largest(grid, [&](Cell<2> c) {
        return flow.face_velocity()[0][c] - exact(face_centre(grid, 0, c), 1)[0];
      });
    };
    CHECK(error(128) < error(64) / 3.3);
  }
}

TEST_CASE("Laplace's jump is one cell sharp, and a drop off the grid's symmetries comes to rest") {
  const Grid grid = square_box(32, 1, free_slip());
  const double viscosity = std::sqrt(0.4 / 12000);
  Flow flow(grid, {.liquid = {.density = 1, .viscosity = viscosity},
                   .gas = {.density = 1, .viscosity = viscosity},
                   .surface_tension = 1,
                   .interface = {"level-set"}});
  flow.add_gas(Ball{{0.513, 0.504}, 0.2});
  run(flow, until(0.16 / viscosity / 2));
  CHECK(viscosity * largest(grid, [&](Cell<2> c) { return flow.face_velocity()[0][c]; }) < 1e-7);
  const auto p = flow.pressure_field();
  CHECK(largest(grid, [&](Cell<2> c) {
          return (p[c] - p[Cell<2>{}]) * 0.2 - flow.interface().indicator()[c];
        }) < 0.005);
}

TEST_CASE("sharp face densities give the hydrostatic pressure of a surface between two centres") {
  const Grid grid = square_box(16, 1, free_slip());
  Flow flow(grid, {.liquid = {.density = 1000},
                   .gas = {.density = 1},
                   .gravity = {0, -1},
                   .interface = {"level-set"}});
  flow.add_gas(HalfSpace{{0.0, 0.48}, {0.0, -1.0}});
  flow.advance();
  const auto p = flow.pressure();
  CHECK(p(0, 0) - p(0, 15) ==
        doctest::Approx(1000 * (0.48 - 1.0 / 32) + (0.52 - 1.0 / 32)).epsilon(1e-4));
}

TEST_CASE("the pressure jumps by the viscous normal stress") {
  // In each fluid a force holds u = rate (sin x cos y, -cos x sin y) steady. It has no shear stress
  // on the interfaces y = 0 and y = pi, where dv/dy is -rate cos x and rate cos x. A pressure of
  // 2 mu dv/dy then balances the normal stress, and the force takes its gradient too.
  const double rate = 1e-3;
  const Grid grid = square_box(64, 2 * pi, periodic());
  const auto mu = [](double y) { return y < pi ? 1.0 : 5.0; };
  const auto along_x = [=](Point<3> x, double /*time*/) {
    return 4 * mu(x[1]) * rate * std::sin(x[0]) * std::cos(x[1]);
  };
  Flow flow(grid, {.liquid = {.density = 1, .viscosity = 5},
                   .gas = {.density = 1, .viscosity = 1},
                   .body_force = {along_x},
                   .stepping = {.max_step = 0.01},
                   .interface = {"level-set"}});
  flow.add_gas(Box{{-1.0, 0.0}, {7.0, pi}});
  flow.set_velocity([=](Point<2> x) {
    return rate * Point<2>{std::sin(x[0]) * std::cos(x[1]), -std::cos(x[0]) * std::sin(x[1])};
  });
  run(flow, until(0.2));
  const auto p = flow.pressure();
  CHECK(p(0, 32) - p(0, 31) == doctest::Approx(2 * (5 - 1) * rate).epsilon(0.02).scale(0));
}

TEST_CASE("the thin skirts of a bubble at a density ratio of 1000 do not kick the gas") {
  // Case 2 of Hysing et al., whose groups end between 1.125 and 1.138 on fine grids.
  const Grid grid(
      {.cells = {24, 96}, .size = {0.5, 2}, .sides = {.left = free_slip(), .right = mirror()}});
  Flow flow(grid, {.liquid = {.density = 1000, .viscosity = 10},
                   .gas = {.density = 1, .viscosity = 0.1},
                   .surface_tension = 1.96,
                   .gravity = {0, -0.98},
                   .interface = {"level-set"}});
  flow.add_gas(Ball{{0.5, 0.5}, 0.25});
  run(flow, until(3));
  CHECK(flow.gas().centroid[1] == doctest::Approx(1.13).epsilon(0.04).scale(0));
}
