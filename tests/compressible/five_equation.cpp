// What only the five-equation scheme does. The other files test it beside the other schemes.

#include "../allocations.hpp"
#include "../memory_archive.hpp"
#include "blast.hpp"
#include "seeded.hpp"
#include "support.hpp"

#include <doctest/doctest.h>

#include <numbers>

using namespace meniscus;
using namespace support;
using doctest::Approx;
using doctest::Contains;
using std::numbers::pi;

namespace {

using Plane = seeded::Flow::Grid;
using Flow = seeded::Flow;
using State = FluidState<2>;

Plane square(int cells, double size, const Sides& sides = {}) {
  return Plane({.spacing = {equal_cells(cells, size), equal_cells(cells, size)}, .sides = sides});
}

Plane column(const Spacing& heights, const Side& bottom, const Side& top) {
  return Plane({.spacing = {equal_cells(1, heights.length()), heights},
                .sides = {periodic(), periodic(), bottom, top}});
}

double fastest(const Flow& flow) {
  return xt::amax(xt::abs(flow.velocity(0)) + xt::abs(flow.velocity(1)))();
}

/// When a quantity that starts positive first passes through zero.
double first_zero(Flow& flow, double latest, const auto& quantity) {
  while (quantity() > 0 && flow.time() < latest) {
    flow.advance();
  }
  return flow.time();
}

void check_seeds(seeded::Setup (*make)(unsigned, int), unsigned first, unsigned last, int rows) {
  for (unsigned seed = first; seed < last; ++seed) {
    CAPTURE(seed);
    seeded::Setup setup = make(seed, rows);
    Flow& flow = setup.flow;
    const Flow::Totals before = flow.totals();
    while (flow.time() < setup.end && flow.steps() < 200 * rows) {
      flow.advance();
    }
    CHECK(flow.time() >= setup.end);
    const Flow::Totals after = flow.totals();
    const auto adds_up = [&flow](double start, double now, const char* column, double scale) {
      return std::abs(now + column_sum(flow, column) - start) <= 1e-12 * scale;
    };
    // The liquid's mass is the total less the gas's, and may be none.
    CHECK(adds_up(before.gas_mass, after.gas_mass, "gas_mass_out",
                  std::max(before.gas_mass, after.gas_mass)));
    CHECK(adds_up(before.liquid_mass(), after.liquid_mass(), "liquid_mass_out", before.mass));
  }
}

} // namespace

TEST_CASE("THINC's mean is that of the tanh") {
  for (const double centre : {-1.5, 0.2, 0.6, 3.0}) {
    for (const double b : {2.0, 4.0}) {
      const auto mean_of_last = [&](double share) {
        return std::log1p(std::expm1(b * share) / (1 + std::exp(b * (centre + share - 1)))) /
               (b * share);
      };
      for (const double share : {1e-9, 0.3, 0.95}) {
        CHECK(detail::thinc_mean({0, mean_of_last(1), 1, b}, share) ==
              relative(mean_of_last(share), 1e-7));
      }
    }
  }
}

TEST_CASE("a mixture carries sound at Wood's speed") {
  const StiffenedMixture mixture(stiffened_water, stiffened_air);
  const detail::Relaxation relaxation(mixture, 1e-16);
  constexpr double strain = 1e-9;
  for (const double gas : {1e-4, 0.5, 0.999}) {
    const double modulus = 1 / (gas / 1.4e5 + (1 - gas) / stiffened_water.bulk_modulus(1e5));
    const double frozen = 1e5 - mixture.fluid(gas).bulk_modulus(1e5) * strain / (1 + strain);
    const detail::MixedState strained = relaxation.strained({gas, 1e5, 0}, strain, frozen);
    CHECK(1e5 - relaxation.relaxed(gas, relaxation.pressures(strained)).pressure ==
          relative(modulus * strain, 1e-4));
  }
}

TEST_CASE("a disc starts with its exact masses, and stays round and sharp as it moves") {
  const State water{1000, {400, -200}, 1e5};
  Flow flow(square(64, 1, Sides::all(periodic())), {.ambient = water});
  flow.add_gas(Ball({0.5, 0.5}, 0.25), {5, {}, 2e5});
  const auto state = [&](Point<2> x) {
    return State{norm(x - Point<2>{0.5, 0.5}) < 0.25 ? 1.2 : 1000, water.velocity, 1e5};
  };
  flow.set_state(state);
  CHECK_THROWS_AS(flow.set_state([](Point<2>) { return State{}; }), InvalidInput);
  CHECK(flow.totals().gas_mass == relative(1.2 * pi / 16, 1e-6));
  CHECK(flow.totals().liquid_mass() == relative(1000 * (1 - pi / 16), 1e-6));
  advance_to(flow, 2.0 / 400);
  CHECK(disturbance(flow, water) < 1e-10);
  CHECK(mean(flow, [](Point<2> x, auto, double gas) {
          const double cells_outside = 64 * (norm(x - Point<2>{0.5, 0.5}) - 0.25);
          return (gas > 0.5 ? cells_outside : -cells_outside) > 0.5 ? 1 : 0;
        }) == 0);
  const double band = mean(flow, [](auto, auto, double gas) { return std::abs(gas - 0.5) < 0.45; });
  CHECK(band * 64 / (pi / 2) < 3);
}

TEST_CASE("a closed box keeps each fluid's mass and the energy, with viscosity and cavities too") {
  for (const FiveEquationOptions& physics :
       {FiveEquationOptions{},
        {.liquid_viscosity = 200, .gas_viscosity = 0.1, .vapour_pressure = 2300}}) {
    Flow flow(Plane({.spacing = {graded_cells(45, 1, 2), graded_cells(35, 1, 0.7)},
                     .sides = {.right = free_slip()},
                     .solids = {{Ball{{0.7, 0.3}, 0.12}}}}),
              {.scheme = physics});
    flow.add_gas(HalfSpace<2>({0, 0.8}, {0.2, -1}), {1.2, {}, 1e5});
    flow.add_gas(Ball({0.3, 0.4}, 0.12), {1250, {}, 1e9});
    const Flow::Totals before = flow.totals();
    advance_to(flow, 5e-3);
    CHECK(flow.totals().gas_mass == relative(before.gas_mass, 1e-12));
    CHECK(flow.totals().liquid_mass() == relative(before.liquid_mass(), 1e-12));
    CHECK(flow.totals().energy == relative(before.energy, 1e-12));
  }
}

TEST_CASE("seeded shocks run to the end, and each fluid's mass adds up") {
  check_seeds(seeded::shock, 0, 100, 20);
}

TEST_CASE("seeded lumps tear apart and collide, down to a near vacuum") {
  check_seeds(seeded::spray, 0, 60, 24);
}

TEST_CASE("a pool stays at rest under gravity, whatever its top, and free fluid falls") {
  for (const Side& top : {no_slip(), outflow(), non_reflecting()}) {
    Flow flow(column(graded_cells(20, 1, 3) + equal_cells(12, 1), no_slip(), top),
              {.scheme = {.gravity = {0, -10}}});
    flow.add_gas(HalfSpace<2>({0, 1}, {0, -1}), {1.2, {}, 1e5});
    flow.set_state([](Point<2> x) {
      return x[1] > 1 ? State{1.2, {}, 1e5 + 12 * (2 - x[1])}
                      : State{1000, {}, 1e5 + 12 + 1e4 * (1 - x[1])};
    });
    advance_to(flow, 0.02);
    CHECK(fastest(flow) < 1e-10);
  }
  Flow flow(square(16, 1, Sides::all(periodic())), {.scheme = {.gravity = {300, -400}}});
  flow.add_gas(Ball({0.5, 0.5}, 0.3), {1.2, {}, 1e5});
  advance_to(flow, 0.01);
  for (const int axis : {0, 1}) {
    CHECK(mean(flow, [=](auto, const State& s, auto) { return s.density * s.velocity[axis]; }) ==
          relative(flow.totals().mass * flow.options().scheme.gravity[axis] * 0.01, 1e-12));
  }
}

TEST_CASE("a pool sloshes at the frequency of a gravity wave") {
  // Sound is some thirty times as fast as the wave.
  Flow flow(square(64, 1),
            {.liquid = {3, 100}, .ambient = {1, {}, 1}, .scheme = {.gravity = {0, -1}}});
  const auto height = [](Point<2> x) { return x[1] - 0.5 - 0.03 * std::cos(pi * x[0]); };
  flow.add_gas([=](Point<2> x) { return -height(x); }, {0.01, {}, 1});
  flow.set_state([=](Point<2> x) {
    const double density = height(x) > 0 ? 0.01 : 1;
    return State{density, {}, 2 - density * height(x)};
  });
  const double quarter = first_zero(flow, 2, [&] {
    return mean(flow, [](Point<2> x, auto, double gas) { return -gas * std::cos(pi * x[0]); });
  });
  CHECK(quarter == relative(pi / 2 / std::sqrt(pi * std::tanh(pi / 2) * 0.99 / 1.01), 0.02));
}

TEST_CASE("a slanted sound wave decays at Stokes's rate") {
  constexpr double viscosity = 0.01;
  constexpr double amplitude = 1e-5;
  Flow flow(square(64, 1, Sides::all(periodic())),
            {.liquid = {2, 0.5}, .ambient = {1, {}, 0}, .scheme = {.liquid_viscosity = viscosity}});
  flow.set_state([](Point<2> x) {
    const double p = amplitude * std::sin(2 * pi * (x[0] + x[1]));
    return State{1 + p, p / std::sqrt(2) * Point<2>{1, 1}, p};
  });
  const double end = 2 / std::sqrt(2);
  advance_to(flow, end);
  const double energy = mean(flow, [](auto, const State& s, auto) {
    return (s.pressure * s.pressure + dot(s.velocity, s.velocity)) / (amplitude * amplitude);
  });
  const double rate = -std::log(energy) / (2 * end) / (2.0 / 3 * viscosity * 8 * pi * pi);
  MESSAGE("the rate over Stokes's is ", rate);
  CHECK(rate == relative(1, 0.02));
}

TEST_CASE("two layers under a moving lid share one shear stress") {
  constexpr double speed = 1e-3;
  Flow flow(column(equal_cells(16, 1), no_slip(), moving(speed)),
            {.liquid = {2, 1},
             .ambient = {1, {}, 1},
             .scheme = {.liquid_viscosity = 1, .gas_viscosity = 0.1}});
  flow.add_gas(HalfSpace<2>({0, 0.5}, {0, -1}), {0.1, {}, 1});
  CHECK(flow.step_limit().name == "viscous");
  CHECK_THROWS_WITH_AS(flow.advance(2 * flow.step_limit().dt), Contains("viscous"), InvalidInput);
  advance_to(flow, 2);
  const double stress = speed / (0.5 / 1 + 0.5 / 0.1);
  CHECK(mean(flow, [&](Point<2> x, const State& s, double gas) {
          const double exact = gas > 0.5 ? speed - stress / 0.1 * (1 - x[1]) : stress * x[1];
          return std::abs(s.velocity[0] - exact);
        }) < 1e-4 * speed);
}

TEST_CASE("a drop and a bubble of 16 cells a radius hold Laplace's jump") {
  constexpr double radius = 2e-6;
  constexpr double tension = 0.072;
  for (const bool is_drop : {true, false}) {
    Flow flow(
        square(28, 1.75 * radius, {.left = mirror(), .bottom = mirror()}),
        {.scheme = {.liquid_viscosity = 1e-3, .gas_viscosity = 2e-5, .surface_tension = tension}});
    const Ball inside({0.0, 0.0}, radius);
    if (is_drop) {
      flow.add_gas(Everywhere{}, {1.2, {}, 1e5});
      flow.add_liquid(inside, {1000, {}, 1e5});
    } else {
      flow.add_gas(inside, {1.2, {}, 1e5});
    }
    advance_to(flow, 2.5 * std::sqrt(1000 * std::pow(radius, 3) / tension));
    const double jump = (flow.pressure()(2, 2) - flow.pressure()(25, 25)) * radius / tension;
    MESSAGE("the jump over Laplace's is ", jump, ", and mu u / sigma ",
            fastest(flow) * 1e-3 / tension);
    CHECK(jump == relative(1, 0.01));
  }
}

TEST_CASE("an oval drop swings at Rayleigh's frequency") {
  Flow flow(square(64, 2, {.left = mirror(), .bottom = mirror()}),
            {.liquid = {3, 500}, .ambient = {1, {}, 11}, .scheme = {.surface_tension = 1}});
  flow.add_gas([](Point<2> x) { return 1 - std::hypot(x[0] / 1.05, x[1] * 1.05); }, {0.01, {}, 10});
  const double quarter = first_zero(flow, 2, [&] {
    return mean(flow,
                [](Point<2> x, auto, double gas) { return gas * (x[1] * x[1] - x[0] * x[0]); });
  });
  MESSAGE("the period over Rayleigh's is ", quarter / (pi / 2 / std::sqrt(6 / 1.01)));
  CHECK(quarter == relative(pi / 2 / std::sqrt(6 / 1.01), 0.03));
}

TEST_CASE("a column that leaves a wall opens a cavity at the vapour pressure, and slams it shut") {
  constexpr double speed = 10;
  constexpr double drive = 1e6 - 2300;
  Flow flow(column(equal_cells(100, 1), no_slip(), at_pressure(1e6)),
            {.ambient = {1000, {0, speed}, 1e6}, .scheme = {.vapour_pressure = 2300}});
  double least = 1e6;
  const double closing = first_zero(flow, 0.04, [&] {
    least = std::min(least, xt::amin(flow.pressure())());
    return 2e6 - flow.pressure()(0, 0);
  });
  CHECK(least == 2300);
  // The column is nearly rigid, and comes back as fast as it left.
  CHECK(closing == relative(2 * 1000 * speed / drive, 0.05));
  advance_to(flow, closing + 0.5 / 1500);
  CHECK(flow.pressure()(0, 10) == relative(1000 * 1500 * speed, 0.1));
}

TEST_CASE("a wide cavity does not shorten the step") {
  Flow flow(column(equal_cells(200, 1), no_slip(), non_reflecting()),
            {.ambient = {1000, {0, 200}, 1e5}, .scheme = {.vapour_pressure = 2300}});
  const double first = flow.step_limit().dt;
  double shortest = first;
  while (flow.time() < 4e-3 && shortest > 0.9 * first) {
    flow.advance();
    shortest = std::min(shortest, flow.step_limit().dt);
  }
  CHECK(flow.totals().mass == relative(1000 * (1 - 200 * 4e-3), 0.01));
  CHECK(shortest > 0.9 * first);
}

TEST_CASE("with all its physics a flow restarts bit for bit, and allocates nothing") {
  const auto make = [](double pressure) {
    Flow flow(square(24, 1e-4, {.right = outflow(), .top = non_reflecting()}),
              {.ambient = {1000, {20, 0}, 1e5}, .scheme = {{0, -9.81}, 1e-3, 2e-5, 0.072, 2300}});
    flow.add_gas(Ball({6e-5, 5e-5}, 2e-5), {1.2, {}, pressure});
    return flow;
  };
  Flow unbroken = make(1e7);
  Flow restarted = make(1e5);
  advance_to(unbroken, 2e-8);
  copy_state(unbroken, restarted);
  advance_to(restarted, 8e-8);
#ifdef COUNTS_ALLOCATIONS
  const long before = allocations;
  advance_to(unbroken, 8e-8);
  const long after = allocations;
  CHECK(after == before);
#endif
  advance_to(unbroken, 8e-8);
  CHECK(bool(restarted.pressure() == unbroken.pressure()));
  CHECK(restarted.totals().energy == unbroken.totals().energy);
}

TEST_CASE("rounding does not decide where a trace of one fluid goes") {
  const AxisymmetricGrid<> grid(blast::vessel());
  const auto pressure_after = [&](double start) {
    auto flow =
        blast::ball(grid, SchemeKind::five_equation, start, {{0, -1}, 0.01, 0.002, 0.05, 0.9});
    run(flow, until_step(40));
    return flow.fields().pressure;
  };
  const auto plain = pressure_after(5);
  for (int bits = 1; bits < 40; bits += 3) {
    const auto nudged = pressure_after(5 * (1 + bits * 2e-16));
    CHECK(maximum(grid, grid.interior(),
                  [&](Cell<2> c) { return std::abs(nudged[c] - plain[c]); }) < 1e-10);
  }
}

TEST_CASE("bad physics is refused by name") {
  const auto refused = [](const Flow::Options& options, const char* words) {
    CHECK_THROWS_WITH_AS(Flow(square(4, 1), options), Contains(words), InvalidInput);
  };
  refused({.scheme = {.gravity = {0, NAN}}}, "gravity along y is nan");
  refused({.scheme = {.gravity = {0, 0, 1}}}, "gravity along z is 1");
  refused({.scheme = {.liquid_viscosity = -1}}, "liquid's viscosity is -1");
  refused({.scheme = {.gas_viscosity = NAN}}, "gas's viscosity is nan");
  refused({.scheme = {.surface_tension = -2}}, "surface tension is -2");
  refused({.scheme = {.vapour_pressure = 0}}, "pressure of the vapour is 0");
  refused({.liquid = {2, 0}, .scheme = {.vapour_pressure = 1}}, "pi of the liquid is 0");
  CHECK_THROWS_WITH_AS(Flow(square(4, 1, {.top = moving(1)})), Contains("no viscosity"),
                       InvalidInput);
}

TEST_SUITE("validation") {
  TEST_CASE("300 more seeded shocks, on a finer grid") {
    check_seeds(seeded::shock, 5000, 5300, 40);
  }
  TEST_CASE("300 more seeded sprays") { check_seeds(seeded::spray, 5000, 5300, 32); }
}
