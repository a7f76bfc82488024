#include "support.hpp"

#include <complex>
#include <limits>

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);

namespace flow_tests {
namespace {

using Grid = UniformGrid<2>;
using Flow = examples::Flow<2, Incompressible>;
using doctest::Contains;

constexpr double nan = std::numeric_limits<double>::quiet_NaN();

Grid unit_box(int n, const Sides& sides = {}) {
  return Grid({.cells = {n, n}, .size = {1, 1}, .sides = sides});
}

double speed(const Flow& flow) {
  return std::max(xt::amax(xt::abs(flow.velocity(0)))(), xt::amax(xt::abs(flow.velocity(1)))());
}

constexpr double vortex_viscosity = 0.01;

/// A Taylor-Green vortex that a uniform stream carries along.
Point<2> vortex(Point<2> place, double t) {
  const double x = 2 * pi * (place[0] - t);
  const double y = 2 * pi * (place[1] - 0.5 * t);
  const double decay = std::exp(-8 * pi * pi * vortex_viscosity * t);
  return {1 + decay * std::sin(x) * std::cos(y), 0.5 - decay * std::cos(x) * std::sin(y)};
}

xt::xtensor<double, 2> vortex_error(int n, int steps, Diffusion diffusion) {
  const Grid grid = unit_box(n, Sides::all(periodic()));
  Flow flow(grid, {.liquid = {.density = 1, .viscosity = vortex_viscosity},
                   .stepping = {.diffusion = diffusion}});
  flow.set_velocity([](Point<2> x) { return vortex(x, 0); });
  for (int step = 0; step < steps; ++step) {
    flow.advance(0.25 / steps);
  }
  FaceField<Grid> exact(grid);
  sample(grid, exact, [](Point<2> x) { return vortex(x, 0.25); });
  return flow.face_velocity()[0].array() - exact[0].array();
}

double largest(const xt::xtensor<double, 2>& values) { return xt::amax(xt::abs(values))(); }

/// Prosperetti's amplitude for two equal fluids of density 1, from its Laplace transform.
double wave_amplitude(double t, double viscosity) {
  const double k = 2 * pi;
  const double stiffness = k * k * k / 2;
  const double spacing = 0.25;
  double integral = 0;
  for (int j = 0; j < 4000; ++j) {
    const std::complex<double> s(0.5, (j + 0.5) * spacing);
    const auto drag = viscosity * k * (std::sqrt(k * k + s / viscosity) + k);
    integral += std::real(std::exp(s * t) / (s * (s * s + drag * s + stiffness)));
  }
  return 1 - stiffness * integral * spacing / pi;
}

template <int D> examples::Flow<D, Incompressible> hysing(int n, bool first) {
  const Side wall = D == 2 ? free_slip() : no_slip();
  const UniformGrid<D> grid({.cells = per_axis<D>([=](int a) { return a == 1 ? 2 * n : n / 2; }),
                             .size = per_axis<D>([](int a) { return a == 1 ? 2.0 : 0.5; }),
                             .sides = {.left = wall, .right = mirror(), .front = mirror()}});
  examples::Flow<D, Incompressible> flow(
      grid, {.liquid = {.viscosity = 10},
             .gas = {.density = first ? 100.0 : 1.0, .viscosity = first ? 1 : 0.1},
             .surface_tension = first ? 24.5 : 1.96,
             .gravity = {0, -0.98}});
  flow.add_gas(Ball(Point<D>::filled(0.5), 0.25));
  return flow;
}

} // namespace

TEST_CASE("a Taylor-Green vortex converges with second order in space and in time") {
  for (const Diffusion diffusion : {Diffusion::implicit, Diffusion::adams_bashforth}) {
    CHECK(std::log2(largest(vortex_error(32, 400, diffusion)) /
                    largest(vortex_error(64, 400, diffusion))) > 1.9);
    const auto coarse = vortex_error(24, 40, diffusion);
    const auto middle = vortex_error(24, 80, diffusion);
    CHECK(std::log2(largest(coarse - middle) / largest(middle - vortex_error(24, 160, diffusion))) >
          1.9);
  }
}

TEST_CASE("the lid-driven cavity at Re 100 matches Ghia, Ghia and Shin (1982)") {
  constexpr int n = 48;
  Flow flow(unit_box(n, {.top = moving(1)}), {.liquid = {.density = 1, .viscosity = 0.01}});
  run(flow, until(20));
  const auto on_centre_line = [&](int axis, double place) {
    const double index = place * n - 0.5;
    const auto i = static_cast<int>(index);
    const auto at = [&](int k) {
      return axis == 0 ? flow.velocity(0)(n / 2, k) : flow.velocity(1)(k, n / 2);
    };
    return at(i) + (index - i) * (at(i + 1) - at(i));
  };
  CHECK(std::abs(on_centre_line(0, 0.4531) + 0.21090) < 0.01);
  CHECK(std::abs(on_centre_line(0, 0.9531) - 0.68717) < 0.01);
  CHECK(std::abs(on_centre_line(1, 0.2344) - 0.17527) < 0.01);
  CHECK(std::abs(on_centre_line(1, 0.8047) + 0.24533) < 0.01);
}

TEST_CASE("walls and forces may vary in time") {
  // u = t y^2 between a resting wall and one that speeds up needs the force y^2 - 2 nu t.
  const auto error = [](int n) {
    const Grid grid({.cells = {3, n},
                     .size = {1, 1},
                     .sides = {.left = periodic(),
                               .right = periodic(),
                               .top = moving([](Point<3>, double t) { return t; })}});
    Flow flow(grid, {.liquid = {.density = 2, .viscosity = 0.2},
                     .gravity = {[](Point<3> x, double) { return x[1] * x[1]; }},
                     .body_force = {[](Point<3>, double t) { return -0.4 * t; }},
                     .stepping = {.max_step = 0.2 / n}});
    run(flow, until(1));
    return std::abs(flow.velocity(0)(0, n / 2) - std::pow(0.5 + 0.5 / n, 2));
  };
  CHECK(error(32) < 3e-4);
  CHECK(error(16) / error(32) > 3.5);
}

TEST_CASE("two sheared layers keep their stress, and the step leaves the viscous time behind") {
  const Grid grid({.cells = {4, 32},
                   .size = {1, 1},
                   .sides = {.left = periodic(), .right = periodic(), .top = moving(1e-3)}});
  Flow flow(grid, {.liquid = {.density = 1, .viscosity = 1},
                   .gas = {.density = 0.01, .viscosity = 0.02}});
  flow.add_gas(HalfSpace{{0, 0.5}, {0, -1}});
  run(flow, until(1e3));
  CHECK(relative_error(flow.velocity(0)(0, 8), 1e-3 / (0.5 + 0.5 / 0.02) * 8.5 / 32) < 1e-4);
  CHECK(flow.steps() < 200);
}

TEST_CASE("water lies still under a gas a million times lighter") {
  Flow flow(Grid({.cells = {13, 29}, .size = {1, 1.5}}),
            {.gas = {.density = 1e-3}, .gravity = {0, -10}});
  flow.add_gas(HalfSpace{{0, 0.8}, {0, -1}});
  run(flow, until(0.5));
  CHECK(speed(flow) < 1e-7);
  CHECK(relative_error(flow.pressure()(5, 0) - flow.pressure()(5, 28), 1e4 * (0.8 - 0.75 / 29)) <
        1e-5);
  CHECK(flow.step_limit().name == "gravity");
}

TEST_CASE("a capillary wave follows Prosperetti's solution") {
  constexpr int n = 32;
  constexpr double viscosity = 0.0182571749;
  const Grid grid({.cells = {n, 3 * n},
                   .size = {1, 3},
                   .origin = {0, -1.5},
                   .sides = {.left = periodic(), .right = periodic()}});
  Flow flow(grid, {.liquid = {.density = 1, .viscosity = viscosity},
                   .gas = {.density = 1, .viscosity = viscosity},
                   .surface_tension = 1});
  flow.add_gas([](Point<2> x) { return 0.01 * std::cos(2 * pi * x[0]) - x[1]; });
  const auto crest = [&] {
    double depth = 0;
    for (int j = 0; j < 3 * n; ++j) {
      depth += flow.fraction()(n / 2, j) - flow.fraction()(0, j);
    }
    return depth;
  };
  const double first = crest();
  double squares = 0;
  for (int frame = 1; frame <= 50; ++frame) {
    run(flow, until(0.045 * frame));
    squares += std::pow(crest() / first - wave_amplitude(flow.time(), viscosity), 2);
  }
  CHECK(std::sqrt(squares / 50) < 0.01);
  CHECK(flow.step_limit().name == "capillarity");
}

TEST_CASE("a drop comes to rest with Laplace's pressure, for a metre and a micron alike") {
  for (const double diameter : {1.0, 1e-6}) {
    const double viscosity = std::sqrt(diameter / 12000);
    const Grid grid({.cells = {64, 64}, .size = {2.5 * diameter, 2.5 * diameter}});
    Flow flow(grid, {.liquid = {.density = 1, .viscosity = viscosity},
                     .gas = {.density = 1, .viscosity = viscosity},
                     .surface_tension = 1});
    flow.add_gas(Ball{{1.25 * diameter, 1.25 * diameter}, diameter / 2});
    run(flow, until(0.125 * diameter * diameter / viscosity));
    CHECK(viscosity * speed(flow) < 1e-6);
    CHECK(relative_error(flow.pressure()(32, 32) - flow.pressure()(0, 0), 2 / diameter) < 0.005);
  }
}

TEST_CASE("coalescence on a coarse grid releases no more than its surface energy, and dies down") {
  const double viscosity = std::sqrt(0.4 / 12000);
  Flow flow(unit_box(32, Sides::all(free_slip())),
            {.liquid = {.density = 1, .viscosity = viscosity},
             .gas = {.density = 1, .viscosity = viscosity},
             .surface_tension = 1});
  flow.add_gas(Ball{{0.3, 0.53}, 0.2} | Ball{{0.67, 0.45}, 0.185});
  const double released = 2 * pi * (0.2 + 0.185 - std::hypot(0.2, 0.185));
  run(flow, until(5), Callback(every(0.1), [&] { CHECK(flow.kinetic_energy() < released); }));
  CHECK(flow.kinetic_energy() < 0.01 * released);
}

TEST_CASE("a bubble that crosses a periodic corner gives the shifted answer and stays one region") {
  const auto carry = [](double centre) {
    Flow flow(unit_box(40, Sides::all(periodic())),
              {.liquid = {.density = 10, .viscosity = 0.05},
               .gas = {.density = 1, .viscosity = 0.01},
               .surface_tension = 1,
               .stepping = {.divergence_tolerance = 1e-12, .viscous_tolerance = 1e-8},
               .model = {.track_regions = true}});
    flow.add_gas(Ball{{centre + 0.003, centre}, 0.19});
    flow.set_velocity([](Point<2>) { return Point<2>{1, 0.8}; });
    for (int step = 0; step < 100; ++step) {
      flow.advance(0.004);
      REQUIRE(flow.gas_regions().count() == 1);
    }
    return flow;
  };
  const Flow inside = carry(0.3);
  const Flow across = carry(0.8);
  double difference = 0;
  for_each_in_order(inside.grid().interior(), [&](Cell<2> c) {
    difference = std::max(
        difference, std::abs(inside.fraction()(c.index[0], c.index[1]) -
                             across.fraction()((c.index[0] + 20) % 40, (c.index[1] + 20) % 40)));
  });
  CHECK(difference < 1e-5);
  const Region<2> bubble = across.regions().front();
  CHECK(norm(bubble.centroid - Point<2>{0.203, 0.12}) < 0.01);
  CHECK(norm(bubble.velocity - Point<2>{1, 0.8}) < 0.03);
  CHECK(relative_error(bubble.mass, pi * 0.19 * 0.19) < 1e-9);
}

TEST_CASE("Hysing's bubble rises to its height on a coarse grid") {
  auto flow = hysing<2>(64, true);
  const double volume = flow.gas().volume;
  run(flow, until(3));
  CHECK(std::abs(flow.gas().centroid[1] - 1.0817) < 2e-3);
  CHECK(relative_error(flow.gas().volume, volume) < 1e-12);
  auto sphere = hysing<3>(24, true);
  run(sphere, until(3));
  CHECK(relative_error(sphere.gas().centroid[1], 1.471) < 0.03);
}

TEST_CASE("bad input is refused, and leaves the flow as it was") {
  const Grid grid = unit_box(8);
  CHECK_THROWS_WITH_AS(Flow(grid, {.liquid = {.density = 0}}), Contains("liquid's density is 0"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(grid, {.gas = {.viscosity = nan}}), Contains("gas's viscosity is nan"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(grid, {.gas = {.gamma = 1}}), Contains("gamma is 1"), InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(grid, {.surface_tension = -1}), Contains("surface tension is -1"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(grid, {.gravity = {0, 0, 1}}), Contains("along z"), InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(grid, {.stepping = {.cfl = 2}}), Contains("CFL number is 2"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(unit_box(8, {.top = non_reflecting()}), {}), Contains("top side"),
                       InvalidInput);
  Flow flow(grid, {});
  CHECK_THROWS_WITH_AS(flow.add_gas(Ball{{2, 2}, 0.1}), Contains("no volume inside"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.add_gas(Ball{{0.5, 0.5}, 0.1}, {.pressure = -1}),
                       Contains("pressure of the gas is -1"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.set_velocity([](Point<2>) { return Point<2>{nan, 0}; }),
                       Contains("must be finite"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.regions(), Contains("track_regions"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.temperature(), Contains("no energy equation"), InvalidInput);
  CHECK_THROWS_AS(flow.advance(0), InvalidInput);
  flow.advance(1);
  CHECK(xt::amax(flow.fraction())() == 0);
  CHECK_THROWS_WITH_AS(flow.add_gas(Ball{{0.5, 0.5}, 0.1}), Contains("before the first step"),
                       InvalidInput);
}

TEST_CASE("a NaN stops the run with its field, cell, step and time") {
  const auto poisoned = [](Point<3> x, double t) {
    return t > 0.25 && x[0] > 0.6 && x[1] > 0.8 ? nan : 0;
  };
  Flow flow(unit_box(8), {.body_force = {poisoned}});
  for (int step = 0; step < 3; ++step) {
    flow.advance(0.1);
  }
  CHECK_THROWS_WITH_AS(
      flow.advance(0.1),
      Contains("the velocity along x is nan in cell (5, 6), in step 4 at time 0.3"),
      SimulationError);
  CHECK_THROWS_WITH_AS(flow.advance(0.1), Contains("cannot go on"), SimulationError);
}

TEST_CASE("a collapsing step stops the run") {
  Flow flow(unit_box(4),
            {.gravity = {[](Point<3>, double t) { return 100 / std::pow(1 - t, 2); }}});
  CHECK_THROWS_WITH_AS(run(flow, until(2)), Contains("has collapsed"), SimulationError);
}

TEST_SUITE("validation") {
  TEST_CASE("Hysing's cases at 128 cells across, and Adelsberger's at 48") {
    auto first = hysing<2>(128, true);
    const std::vector<Peak> fastest = peaks(first, 3, [&] { return first.gas().velocity[1]; });
    CHECK(relative_error(fastest.front().value, 0.2417) < 3e-3);
    CHECK(std::abs(first.gas().centroid[1] - 1.0817) < 2e-3);
    auto second = hysing<2>(128, false);
    run(second, until(3));
    CHECK(std::abs(second.gas().centroid[1] - 1.13) < 0.02);
    auto sphere = hysing<3>(48, true);
    run(sphere, until(3));
    CHECK(relative_error(sphere.gas().centroid[1], 1.471) < 0.02);
  }
}

} // namespace flow_tests
