#include "common/flow.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

using namespace meniscus;
using std::numbers::pi;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);

namespace {

using Flow = examples::Flow<2, Incompressible>;

double largest_speed(const Flow& flow) { return xt::amax(xt::abs(flow.velocity(0)))(); }

} // namespace

TEST_CASE("the damping polynomial is exact at rest, and stable up to the stiffest mode") {
  for (double stiffest = 0.01; stiffest < 200; stiffest *= 1.3) {
    for (const double transport : {0.0, 0.67}) {
      const auto polynomial = detail::DampingPolynomial::fit(stiffest, transport);
      REQUIRE(polynomial);
      const auto at = [&](double z) {
        const double x = std::max(polynomial->root() - polynomial->slope() * z, -1.0);
        double value = 0;
        for (int j = 0; j < polynomial->terms(); ++j) {
          value += polynomial->coefficient(j) * std::cos(j * std::acos(x));
        }
        return value;
      };
      double least = 1;
      double most = 0;
      for (int k = 0; k <= 1000; ++k) {
        const double z = stiffest * k / 1000;
        least = std::min(least, at(z) * (1 + z));
        most = std::max(most, at(z) * (1 + z + transport));
      }
      CAPTURE(stiffest);
      CHECK(std::abs(at(0) - 1) < 1e-12);
      CHECK(least > 0.6);
      CHECK(most < 1.96);
    }
  }
}

TEST_CASE("a shear wave decays at its rate, however stiff the step") {
  const int n = 64;
  const double rate = std::pow(2 * n * std::sin(pi / n), 2);
  for (const double diffusion_number : {0.02, 0.2, 0.6, 2.0, 8.0}) {
    const double dt = diffusion_number / (n * n);
    Flow flow(
        UniformGrid<2>({.cells = {4, n}, .size = {4.0 / n, 1}, .sides = Sides::all(periodic())}),
        {.liquid = {.density = 1, .viscosity = 1}, .stepping = {.max_step = dt}});
    flow.set_velocity([](Point<2> x) { return Point<2>{1e-3 * std::sin(2 * pi * x[1]), 0}; });
    const double first = largest_speed(flow);
    run(flow, until(2 / rate));
    CAPTURE(diffusion_number);
    CHECK(std::abs(largest_speed(flow) / first * std::exp(2) - 1) < 2 * std::pow(rate * dt, 2));
  }
}

TEST_CASE("a drop comes to rest at the capillary limit, whatever its viscosity") {
  for (const double viscosity : {0.02, 0.07, 0.2, 1.0, 4.0, 30.0}) {
    Flow flow(UniformGrid<2>({.cells = {32, 32}, .size = {1, 1}}),
              {.liquid = {.density = 1, .viscosity = viscosity},
               .gas = {.density = 1, .viscosity = viscosity},
               .surface_tension = 1});
    flow.add_gas(Ball{{0.47, 0.51}, 0.2});
    flow.add_gas(Ball{{0.55, 0.51}, 0.18});
    while (flow.steps() < 1000) {
      flow.advance();
    }
    CAPTURE(viscosity);
    CHECK(largest_speed(flow) < 0.02);
  }
}

TEST_CASE("the kernels for constant density and viscosity agree with the general ones") {
  const UniformGrid<3> grid({.cells = {9, 16, 14},
                             .size = {1, 1.3, 0.9},
                             .sides = {.left = periodic(), .right = periodic()}});
  const auto stirred = [&](bool with_bubbles) {
    examples::Flow<3, Incompressible> flow(
        grid, {.liquid = {.density = 2, .viscosity = 0.4},
               .gas = {.density = 2 + 1e-12, .viscosity = 0.4},
               .stepping = {.max_step = 0.01, .divergence_tolerance = 1e-12}});
    if (with_bubbles) {
      // Every row lies between these two.
      flow.add_gas(Ball{{0.5, 0.1, 0.1}, 0.2});
      flow.add_gas(Ball{{0.5, 1.2, 0.8}, 0.2});
    }
    flow.set_velocity([](Point<3> x) {
      return Point<3>{std::sin(5 * x[1] + x[2]), std::cos(2 * pi * x[0]) * x[2], x[1] * x[1]};
    });
    run(flow, until(0.15));
    return xt::eval(1.0 * flow.velocity(1));
  };
  const auto even = stirred(false);
  CHECK(xt::amax(xt::abs(even))() > 0.01);
  CHECK(xt::amax(xt::abs(even - stirred(true)))() < 1e-10);
}
