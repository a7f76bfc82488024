#include "common/flow.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace meniscus;
using std::numbers::pi;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, LowMach);

namespace {

double gas_mass(const auto& flow) {
  double mass = flow.lost_mass();
  for (const auto& region : flow.regions()) {
    mass += region.mass;
  }
  return mass;
}

/// Drives a straining flow along x until the number of regions changes. In 3D mirrors cut it to a
/// quarter.
template <int D> void strain(const Shape<D>& gas, double force, std::size_t before) {
  Sides sides = Sides::all(free_slip());
  sides.bottom = sides.back = mirror();
  const UniformGrid<D> grid({.cells = per_axis<D>([](int axis) { return axis == 0 ? 32 : 12; }),
                             .size = per_axis<D>([](int axis) { return axis == 0 ? 1 : 0.375; }),
                             .sides = sides});
  // The force is free of divergence, so no pressure gradient holds the bubbles back.
  const auto straining = [&](int axis) {
    return [axis, force, size = grid.size()](Point<3> x, double /*time*/) {
      double value = axis == 0 ? force : -force * 0.75 / (D - 1);
      for (int a = 0; a < D; ++a) {
        const double phase = a == 0 ? 2 * pi * (x[0] - 0.5) : pi * x[a] / size[a];
        value *= a == axis ? std::sin(phase) : std::cos(phase);
      }
      return value;
    };
  };
  examples::Flow<D, LowMach> flow(
      grid, {.liquid = {.viscosity = 50},
             .gas = {.viscosity = 1},
             .surface_tension = 1,
             .body_force = {straining(0), straining(1), D == 3 ? SpaceTimeValue(straining(2)) : 0},
             .stepping = {.max_step = 0.02},
             .interface = {"front"}});
  INFO("force ", force);
  flow.add_gas(gas);
  REQUIRE(flow.regions().size() == before);
  const double mass = gas_mass(flow);
  const double volume = flow.gas().volume;
  for (int more = 10; more > 0 && flow.steps() < 400;
       more -= flow.regions().size() != before ? 1 : 0) {
    flow.advance();
  }
  CHECK((before == 2 ? flow.regions().size() == 1 : flow.regions().size() > 1));
  CHECK(flow.lost_mass() == 0);
  CHECK(std::abs(gas_mass(flow) / mass - 1) < 1e-12);
  CHECK(std::abs(flow.gas().volume / volume - 1) < 1e-10);
}

} // namespace

TEST_CASE_TEMPLATE("bubbles with a tracked front merge and break, and keep their gas", N, Axis<2>,
                   Axis<3>) {
  constexpr int D = N::value;
  strain<D>(Ball(Point<D>{0.36}, 0.11) | Ball(Point<D>{0.65}, 0.11), -5000, 2);
  strain<D>(Ball(Point<D>{0.5}, 0.12), 5000, 1);
}

TEST_CASE("a tracked drop without viscosity gains no energy") {
  const UniformGrid<2> grid({.cells = {32, 32}, .size = {1, 1}});
  examples::Flow<2, Incompressible> flow(grid, {.liquid = {.density = 1},
                                                .gas = {.density = 1},
                                                .surface_tension = 1,
                                                .interface = {"front"}});
  const double stretch = 0.05;
  flow.add_gas([=](const Point<2>& x) {
    return std::hypot((x[0] - 0.513) * (1 + stretch), x[1] - 0.5) - 0.25;
  });
  double energy = 0;
  while (flow.time() < 6) {
    flow.advance();
    energy = std::max(energy, flow.kinetic_energy());
  }
  // The ellipse's perimeter less that of the circle of its area.
  const double stored =
      2 * pi * 0.25 / std::sqrt(1 + stretch) * 3 / 16 * std::pow(std::log1p(stretch), 2);
  CHECK(energy / stored == doctest::Approx(1).epsilon(0.2).scale(0));
}
