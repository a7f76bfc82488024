#include "support.hpp"

#include <doctest/doctest.h>

#include <numbers>

using namespace meniscus;
using namespace support;
using doctest::Approx;
using doctest::Contains;
using std::numbers::pi;

namespace {

using Flow = CompressibleFlow<LineGrid, AnyScheme>;
using State = FluidState<1>;

State state_of(const RiemannState& s) { return {s.density, {s.velocity}, s.pressure}; }

LineGrid tube(int cells, double left, double right, const Side& side = non_reflecting()) {
  return LineGrid(
      {.cells = {cells}, .size = {right - left}, .origin = {left}, .sides = Sides::all(side)});
}

LineGrid shells(Geometry geometry, int cells, double size, double end) {
  return LineGrid({.cells = {cells},
                   .size = {size},
                   .sides = {.right = non_reflecting()},
                   .geometry = geometry,
                   .far_field = {{cells / 2, end}}});
}

/// A shock in the liquid and an interface meet at x = 0, at the time `meeting`.
struct Problem {
  RiemannState left, middle, right;
  double low = -1, shock = 0, interface = 0, high = 1;
  double meeting = 0, end = 0.4;
};

constexpr Problem jump(const RiemannState& left, const RiemannState& right, double end) {
  return {.left = left, .middle = left, .right = right, .end = end};
}

constexpr Problem shock_tube = jump({2, 0.5, 2, {2, 1}}, {1, 0.5, 1}, 0.4);
constexpr Problem academic{
    {3.4884, 1.1333, 23.333, {2, 7}}, {2, -1, 2, {2, 7}}, {1, -1, 2}, -5, -4, 1, 2, 1, 1.5};
constexpr Problem water_air{{1620.6, 1087.1, 3.6801e9, stiffened_water},
                            {1000, -100, 1e5, stiffened_water},
                            {1, -100, 1e5},
                            -4,
                            -3,
                            0.1,
                            2,
                            1e-3,
                            1.5e-3};

template <class F> double density_error(const Problem& p, int cells, typename F::Options options) {
  options.liquid = p.left.fluid;
  options.gas = p.right.fluid;
  options.ambient = state_of(p.middle);
  F flow(tube(cells, p.low, p.high), options);
  flow.add_liquid(HalfSpace<1>({p.shock}, {1}), state_of(p.left));
  flow.add_gas(HalfSpace<1>({p.interface}, {-1}), state_of(p.right));
  advance_to(flow, p.end);
  const RiemannSolution exact = solve_riemann(p.left, p.right);
  return mean(flow, [&](Point<1> x, const State& state, double) {
    return std::abs(state.density - exact.at(x[0] / (p.end - p.meeting)).density);
  });
}

double density_error(const Problem& problem, int cells, SchemeKind kind, int order = 2) {
  return density_error<Flow>(problem, cells, {.order = order, .scheme = {kind}});
}

struct Collapse {
  double time = 0;
  double rebound = 0;
};

Collapse collapse(SchemeKind kind, int cells, int order, double radii) {
  Flow flow(shells(Geometry::spherical, cells, 1e-3, radii * 1e-3),
            {.order = order, .scheme = {kind}});
  flow.add_gas(Ball({0.0}, 1e-3), {.density = 1e4 / (287 * 293.15), .pressure = 1e4});
  Collapse found;
  double least = 1;
  while (flow.time() < 250e-6) {
    flow.advance();
    const double radius = std::cbrt(0.75 * flow.gas_volume() / pi);
    found = radius < least ? Collapse{flow.time(), 0}
                           : Collapse{found.time, std::max(found.rebound, radius)};
    least = std::min(least, radius);
  }
  return found;
}

/// Against the Keller-Miksis equation.
void check_collapse(const Collapse& found) {
  CHECK(std::abs(found.time / 102.9e-6 - 1) < 0.02);
  CHECK(std::abs(found.rebound / 0.969e-3 - 1) < 0.03);
}

} // namespace

TEST_CASE("a line's cells fill its volume and end where the far field does") {
  const auto volume = [](const LineGrid& grid) {
    return sum(grid, grid.interior(), [m = grid.metric()](Cell<1> c) { return m.volume(c); });
  };
  CHECK(volume(shells(Geometry::planar, 40, 1, 9)) == Approx(9).epsilon(1e-12));
  CHECK(volume(shells(Geometry::cylindrical, 40, 1, 9)) == Approx(81 * pi).epsilon(1e-12));
  const LineGrid grid = shells(Geometry::spherical, 40, 1, 9);
  CHECK(volume(grid) == Approx(972 * pi).epsilon(1e-12));
  CHECK(grid.cells()[0] == 60);
  CHECK(grid.face_coordinate(0, 40) == Approx(1).epsilon(1e-14));

  CHECK_THROWS_WITH_AS(shells(Geometry::planar, 40, 1, 1.1), Contains("far field"), InvalidInput);
  CHECK_THROWS_WITH_AS(shells(Geometry::planar, 4, 1, 99), Contains("far field"), InvalidInput);
  LineGrid::Options options{.cells = {4}, .size = {1}, .geometry = Geometry::spherical};
  for (const Side& side : {periodic(), non_reflecting()}) {
    options.sides = Sides::all(side);
    CHECK_THROWS_AS(LineGrid{options}, InvalidInput);
  }
}

TEST_CASE("a moving water-air contact keeps its velocity and pressure") {
  const State water{1000, {-137}, 1e5};
  for (const int order : {1, 2}) {
    for (const SchemeKind kind : contact_schemes) {
      CAPTURE(kind);
      Flow flow(tube(200, 0, 1, periodic()), {.ambient = water, .order = order, .scheme = {kind}});
      flow.add_gas(Ball({0.1}, 0.2), {1.2, water.velocity, water.pressure});
      advance_to(flow, 0.5 / 137);
      CHECK(disturbance(flow, water) < 1e-10);
      CHECK(is_sharp(flow) == keeps_sharp(kind));
      const double centroid = mean(flow, [](Point<1> x, auto, double gas) { return x[0] * gas; });
      CHECK(std::abs(centroid / 0.4 - 0.6) < 0.01);
    }
  }
}

TEST_CASE("the conservative projection keeps each fluid's mass, and disturbs a contact") {
  const State liquid{2, {0.5}, 1};
  Flow flow(tube(200, 0, 1, periodic()),
            {.liquid = {2, 1}, .ambient = liquid, .scheme = {conservative}});
  flow.add_gas(Ball({0.5}, 0.2), {1, {0.5}, 1});
  advance_to(flow, 0.2);
  CHECK(flow.totals().gas_mass == Approx(0.4).epsilon(1e-13));
  CHECK(disturbance(flow, liquid) > 1e-4);
}

TEST_CASE("walls keep mass and energy in every geometry, across tiles and graded cells") {
  for (const Geometry geometry : {Geometry::planar, Geometry::cylindrical, Geometry::spherical}) {
    for (const SchemeKind kind :
         {conservative, saurel_abgrall, mixed, ghost_fluid, five_equation}) {
      CAPTURE(kind);
      const LineGrid grid(
          {.cells = {1100}, .size = {1}, .geometry = geometry, .far_field = {{20, 1.05}}});
      Flow flow(grid, {.liquid = {2, 1}, .ambient = {1, {}, 1}, .scheme = {kind}});
      if (!keeps_sharp(kind)) {
        flow.add_gas(Ball({0.0}, 0.9), {0.5, {}, 5});
      } else {
        flow.add_liquid(Ball({0.0}, 0.9), {0.5, {}, 5});
      }
      const Flow::Totals before = flow.totals();
      advance_to(flow, 0.3);
      CHECK(flow.totals().mass == Approx(before.mass).epsilon(1e-13));
      CHECK(flow.totals().energy == Approx(before.energy).epsilon(1e-13));
    }
  }
}

TEST_CASE("the shock tube of section 4.1 converges, and sampling beats averaging") {
  for (const int order : {1, 2}) {
    for (const SchemeKind kind : all_schemes) {
      CAPTURE(kind);
      const double gain = density_error(shock_tube, 100, kind, order) /
                          density_error(shock_tube, 1600, kind, order);
      CHECK(std::log(gain) / std::log(16) > 0.5);
    }
  }
  CHECK(density_error(shock_tube, 800, glimm, 1) <
        density_error(shock_tube, 800, saurel_abgrall, 1));
}

TEST_CASE("in section 4.2 the mixed projection beats averaging, and Glimm's stalls") {
  CHECK(density_error(academic, 500, mixed, 1) < density_error(academic, 500, saurel_abgrall, 1));
  CHECK(density_error(academic, 3200, glimm, 1) > 0.7 * density_error(academic, 800, glimm, 1));
}

TEST_CASE("water-air errors are within those of Bachmann et al., Table 2") {
  CHECK(density_error(water_air, 3200, ghost_fluid) < 1.8);
  CHECK(density_error(water_air, 3200, saurel_abgrall) < 10.2);
  CHECK(density_error(water_air, 3200, five_equation) < 1.8);
}

TEST_CASE("the exact Riemann solver serves both kinds of scheme") {
  using Remapped = CompressibleFlow<LineGrid, MixedRemap, ExactRiemann>;
  using Ghosted = CompressibleFlow<LineGrid, GhostFluid, ExactRiemann>;
  CHECK(density_error<Remapped>(water_air, 200, {}) >
        2 * density_error<Remapped>(water_air, 800, {}));
  CHECK(density_error<Ghosted>(water_air, 200, {}) >
        2 * density_error<Ghosted>(water_air, 800, {}));
}

TEST_CASE("strong shocks, tension and vacuum misplace less than five cells of mass") {
  const Problem problems[] = {
      jump({1, 0, 1000}, {1, 0, 0.01}, 0.024),
      jump({1000, 0, 1e9, stiffened_water}, {0.01, 0, 1e3}, 3e-4),
      jump({1, -2, 0.4}, {1, 2, 0.4}, 0.3),
      jump({1, -5, 0.4}, {1, 5, 0.4}, 0.15),
      jump({1, 20, 1}, {1, -20, 1}, 0.15),
      jump({1, 0, 1}, {1e-6, 0, 1e-7}, 0.1),
      jump({1000, -100, 1e5, stiffened_water}, {1000, 100, 1e5, stiffened_water}, 4e-4),
      jump({1000, 0, -1e8, stiffened_water}, {1, 0, 1e5}, 4e-4),
      jump({1000, -2500, 1e5, stiffened_water}, {1, 0, 1e5}, 2e-4),
  };
  for (const Problem& problem : problems) {
    for (const SchemeKind kind : {mixed, ghost_fluid, five_equation}) {
      CAPTURE(&problem - problems);
      CAPTURE(kind);
      const RiemannSolution exact = solve_riemann(problem.left, problem.right);
      const double densest = std::max({exact.left.density, exact.left_star.density,
                                       exact.right_star.density, exact.right.density});
      CHECK(density_error(problem, 1000, kind) * 1000 < 5 * densest);
    }
  }
}

TEST_CASE("strong slow shocks leave no ripples that outlast refinement") {
  const Problem collision = jump({1, 20, 1}, {1, -20, 1}, 0.15);
  for (const SchemeKind kind : {saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    CAPTURE(kind);
    CHECK(density_error(collision, 2000, kind) < density_error(collision, 500, kind) / 2);
  }
}

TEST_CASE("a smooth nonlinear wave converges at second order") {
  // With gamma = 3, a simple wave obeys Burgers' equation in u + c, and the density is c.
  const auto exact = [](double x, double t) {
    double speed = 1.5;
    for (int iteration = 0; iteration < 60; ++iteration) {
      speed = 1.5 + 0.2 * std::sin(2 * pi * (x - speed * t));
    }
    const double sound = (speed + 0.5) / 2;
    return State{sound, {speed - sound}, std::pow(sound, 3) / 3 - 0.1};
  };
  for (const SchemeKind kind : {conservative, saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    const auto error = [&](int cells) {
      Flow flow(tube(cells, 0, 1, periodic()), {.liquid = {3, 0.1}, .scheme = {kind}});
      flow.set_state([&](Point<1> x) { return exact(x[0], 0); });
      advance_to(flow, 0.3);
      return mean(flow, [&](Point<1> x, const State& state, double) {
        return std::abs(state.density - exact(x[0], 0.3).density);
      });
    };
    const double order = std::log2(error(200) / error(400));
    MESSAGE("smooth order ", order);
    CHECK(order > 1.8);
  }
}

TEST_CASE("a spherical pulse converges at second order on graded cells, and then leaves") {
  const auto pulse = [](double r) { return r * std::exp(-r * r / 0.04); };
  constexpr double amplitude = 1e-7;
  for (const SchemeKind kind : {mixed, ghost_fluid, five_equation}) {
    const auto error = [&](int cells, double t) {
      Flow flow(shells(Geometry::spherical, cells, 0.5, 1),
                {.liquid = {2, 0.5}, .ambient = {1, {}, 0}, .scheme = {kind}});
      flow.set_state([&](Point<1> r) { return State{1, {}, amplitude * pulse(r[0]) / r[0]}; });
      advance_to(flow, t);
      return mean(flow, [&](Point<1> r, const State& state, double) {
        return std::abs(state.pressure / amplitude -
                        (pulse(r[0] - t) + pulse(r[0] + t)) / (2 * r[0]));
      });
    };
    const double order = std::log2(error(100, 0.6) / error(200, 0.6));
    MESSAGE("spherical order ", order, ", left behind ", error(100, 2));
    CHECK(order > 1.8);
    // At this time a wall would give the whole first pulse back, whose mean over the cells is
    // 0.236.
    CHECK(error(100, 2) < 0.02 * 0.236);
  }
}

TEST_CASE("a shock leaves through a non-reflecting side") {
  Problem late = shock_tube;
  late.end = 1.5;
  for (const SchemeKind kind : {mixed, ghost_fluid, five_equation}) {
    CHECK(density_error(late, 400, kind) < 0.005);
  }
}

TEST_CASE("an inflow is a piston: it drives the exact shock, whichever fluid it brings") {
  constexpr double speed = 0.5;
  constexpr double end = 0.3;
  const RiemannState liquid{1, 0, 1, {2, 1}};
  const RiemannState gas{0.5, 0, 1};
  for (const SchemeKind kind : {saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    for (const int pair : {0, 1, 2, 3}) {
      CAPTURE(kind);
      CAPTURE(pair);
      const bool holds_gas = pair / 2 == 1;
      const bool brings_gas = pair % 2 == 1;
      const RiemannState& inside = holds_gas ? gas : liquid;
      const RiemannState& source = brings_gas ? gas : liquid;
      const Side side = brings_gas ? inflow(speed).of_gas() : inflow(speed);
      Flow flow(LineGrid({.cells = {400}, .size = {1}, .sides = {.left = side}}),
                {.liquid = liquid.fluid,
                 .ambient = state_of(liquid),
                 .ambient_gas = state_of(gas),
                 .scheme = {kind}});
      if (holds_gas) {
        flow.add_gas(Everywhere{}, state_of(gas));
      }
      const double mass = flow.totals().mass;
      advance_to(flow, end);

      const RiemannSolution exact =
          solve_riemann({inside.density, 2 * speed, 1, inside.fluid}, inside);
      const double pressure = exact.right_star.pressure;
      const double error = mean(flow, [&](Point<1> x, const State& state, double) {
        return std::abs(state.pressure - exact.at(std::max(x[0] / end, speed)).pressure);
      });
      // The shock is spread over a cell or two.
      CHECK(error < 1.5 * (pressure - 1) / 400);
      const auto [gamma, stiffness] = source.fluid;
      const double density =
          source.density * std::pow((pressure + stiffness) / (1 + stiffness), 1 / gamma);
      CHECK(flow.density()(20) == Approx(density).epsilon(1e-3));
      const Crossing left = flow.crossed(0, End::low);
      CHECK((brings_gas ? left.gas_volume : left.liquid_volume) ==
            Approx(-speed * end).epsilon(1e-13));
      const double gas_length = (holds_gas ? 1 : 0) + (brings_gas - holds_gas) * speed * end;
      CHECK(std::abs(flow.gas_volume() - gas_length) < (kind == mixed ? 2.0 : 0.5) / 400);
      if (!keeps_sharp(kind) || brings_gas == holds_gas) {
        CHECK(flow.totals().mass + left.mass() == Approx(mass).epsilon(1e-13));
      }
    }
  }
}

TEST_CASE("a pressure side sends the exact simple wave, at second order") {
  // With gamma = 3 the density is c, and u + c = 2 c - 1 is carried along straight lines.
  const auto sound = [](double t) {
    return t > 0 ? 1 + 0.03 * std::pow(std::sin(2 * pi * t), 3) : 1;
  };
  const auto pressure = [](double c) { return std::pow(c, 3) / 3 - 0.1; };
  const Side drive = at_pressure([=](Point<3>, double t) { return pressure(sound(t)); });
  for (const SchemeKind kind : {saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    const auto error = [&](int cells) {
      Flow flow(LineGrid({.cells = {cells}, .size = {1}, .sides = {.right = drive}}),
                {.liquid = {3, 0.1}, .ambient = {1, {}, pressure(1)}, .scheme = {kind}});
      advance_to(flow, 0.85);
      CHECK(flow.totals().mass + flow.crossed(0, End::high).mass() == Approx(1).epsilon(1e-13));
      return mean(flow, [&](Point<1> x, const State& state, double) {
        double c = 1;
        for (int iteration = 0; iteration < 200; ++iteration) {
          c = sound(0.85 - (1 - x[0]) / (2 * c - 1));
        }
        return std::abs(state.density - c) + std::abs(state.velocity[0] - (1 - c));
      });
    };
    const double fine = error(400);
    const double order = std::log2(error(200) / fine);
    MESSAGE("driven wave: error ", fine, ", order ", order);
    CHECK(order > 1.8);
  }
}

TEST_CASE("an outflow holds the ambient pressure, chokes, and lets a supersonic stream pass") {
  for (const SchemeKind kind : {saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    for (const RiemannState& gas : {RiemannState{1, 0, 1.5}, {1, 0, 20}, {1, 3, 1.5}}) {
      CAPTURE(kind);
      CAPTURE(gas.pressure);
      Flow flow(LineGrid({.cells = {400}, .size = {1}, .sides = {non_reflecting(), outflow()}}),
                {.ambient = {1000, {}, 1}, .scheme = {kind}});
      flow.add_gas(Everywhere{}, state_of(gas));
      const double end = 0.5 / gas.sound_speed();
      advance_to(flow, end);
      // Next to nothing beyond the end keeps its pressure.
      const RiemannState exit = solve_riemann(gas, {1e-14, 0, 1}).at(0);
      CHECK(flow.crossed(0, End::high).gas_mass ==
            Approx(exit.density * exit.velocity * end).scale(0).epsilon(0.005));
    }
  }
}

TEST_CASE("a bubble in a sphere of liquid under a held pressure rings at its natural frequency") {
  // Minnaert's, with the inertia of the liquid out to five radii.
  const double period = 2 * pi * 1e-3 * std::sqrt(1000 * (1 - 1.0 / 5) / (3 * 1.4 * 1e5));
  Flow flow(LineGrid({.cells = {200},
                      .size = {5e-3},
                      .sides = {.right = at_pressure(1e5)},
                      .geometry = Geometry::spherical}),
            {.scheme = {ghost_fluid}});
  flow.add_gas(Ball({0.0}, 1e-3), {.density = 1.2, .pressure = 1.01e5});
  const double swing = 2 * (std::pow(1.01, 1 / 1.4) - 1) * flow.gas_volume();
  for (const double turns : {0.25, 0.5, 0.75, 1.0}) {
    advance_to(flow, turns * period);
    CHECK(flow.crossed(0, End::high).volume() / swing ==
          Approx((1 - std::cos(2 * pi * turns)) / 2).epsilon(0.02));
  }
}

TEST_CASE("a bubble at rest stays at rest") {
  for (const Geometry geometry : {Geometry::cylindrical, Geometry::spherical}) {
    for (const SchemeKind kind : all_schemes) {
      Flow flow(shells(geometry, 60, 1e-3, 0.05), {.scheme = {kind}});
      flow.add_gas(Ball({0.0}, 0.77e-3), {.density = 1.2, .pressure = 1e5});
      const double volume = flow.gas_volume();
      advance_to(flow, 2e-5);
      CHECK(disturbance(flow, flow.options().ambient) == 0);
      CHECK(flow.gas_volume() == volume);
    }
  }
}

TEST_CASE("a bubble collapses and rebounds, at either order and with a near open end") {
  check_collapse(collapse(ghost_fluid, 100, 2, 10));
  check_collapse(collapse(ghost_fluid, 100, 1, 10));
  check_collapse(collapse(five_equation, 100, 2, 10));
}

TEST_CASE("the lowest sound in a cylinder and in a sphere decays at Stokes's rate") {
  constexpr double viscosity = 0.01;
  for (const Geometry geometry : {Geometry::cylindrical, Geometry::spherical}) {
    const bool sphere = geometry == Geometry::spherical;
    const double k = sphere ? 4.493409 : 3.831706;
    Flow flow(LineGrid({.cells = {100}, .size = {1}, .geometry = geometry}),
              {.liquid = {2, 0.5},
               .ambient = {1, {}, 0},
               .scheme = {five_equation, {.liquid_viscosity = viscosity}}});
    flow.set_state([=](Point<1> r) {
      return State{1, {}, 1e-6 * (sphere ? std::sin(k * r[0]) / (k * r[0]) : j0(k * r[0]))};
    });
    const double before = flow.pressure()(20);
    advance_to(flow, 4 * pi / k);
    CHECK(std::log(before / flow.pressure()(20)) / flow.time() ==
          relative(2.0 / 3 * viscosity * k * k, 0.02));
  }
}

TEST_CASE("what leaves through non-reflecting sides is counted, for each fluid") {
  for (const SchemeKind kind : all_schemes) {
    CAPTURE(kind);
    Flow flow(tube(400, 0, 1), {.liquid = {2, 1}, .ambient = {2, {-1}, 1}, .scheme = {kind}});
    flow.add_gas(Box{{0.2}, {0.5}}, {1, {-1}, 1});
    const double mass = flow.totals().mass;
    advance_to(flow, 0.8);
    // A sharp interface passes in whole cells, and a smeared one may be weighed by volume.
    const double slack = kind == five_equation || kind == conservative ? 1e-12 : 0.03;
    CHECK(flow.totals().gas_mass < 1e-3);
    CHECK(flow.totals().gas_mass + column_sum(flow, "gas_mass_out") == relative(0.3, slack));
    CHECK(flow.totals().mass + column_sum(flow, "mass_out_") ==
          relative(mass, keeps_sharp(kind) ? slack : 1e-12));
  }
}

TEST_CASE("bad input is refused by name, and changes nothing") {
  const LineGrid grid = tube(10, 0, 1);
  const auto refused = [&](const Flow::Options& options, const char* words) {
    CHECK_THROWS_WITH_AS(Flow(grid, options), Contains(words), InvalidInput);
  };
  refused({.liquid = {1, 0}}, "gamma of the liquid is 1");
  refused({.gas = {0.9, 0}}, "gamma of the gas is 0.9");
  refused({.ambient = {-1, {}, 1}}, "density of the liquid is -1");
  refused({.ambient = {1, {}, -7.499e8}}, "p + pi");
  refused({.scheme = {mixed, {.surface_tension = 1}}}, "must then be five_equation");
  refused({.order = 3}, "order is 3");
  refused({.cfl = 1.5}, "CFL number is 1.5");
  CHECK_THROWS_WITH_AS(Flow(tube(10, 0, 1, no_slip().at_temperature(300))), Contains("left side"),
                       InvalidInput);
  refused({.ambient_gas = {0, {}, 1}}, "density of the ambient gas is 0");
  const auto fails = [](const Side& side, const char* words) {
    CHECK_THROWS_WITH_AS(Flow(tube(10, 0, 1, side)).advance(), Contains(words), InvalidInput);
  };
  fails(inflow(1).at_temperature(300), "left side has a temperature");
  fails(inflow(1).with_contact_angle(1), "left side has a contact angle");
  fails(inflow([](Point<3>, double) { return NAN; }), "left side's velocity is (nan)");
  fails(at_pressure(-1e9), "left side's pressure is -1e+09");
  fails(at_pressure(-1).of_gas(), "pressure is -1 and pi is 0");

  Flow flow(grid);
  CHECK_THROWS_WITH_AS(flow.add_gas(Everywhere{}, {1, {}, 0}), Contains("p + pi"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.add_gas(Ball({5.0}, 1), {1, {}, 1}), Contains("no cell"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.set_state([](Point<1> x) { return State{0.5 - x[0], {}, 1}; }),
                       Contains("cell (5)"), InvalidInput);
  CHECK_THROWS_WITH_AS(flow.advance(1), Contains("time step is 1"), InvalidInput);
  flow.advance();
  CHECK(flow.gas_volume() == 0);
  CHECK(disturbance(flow, flow.options().ambient) == 0);
  CHECK_THROWS_WITH_AS(flow.add_gas(Everywhere{}, {1, {}, 1}), Contains("step 1"), InvalidInput);
}

TEST_CASE("a run that loses p + pi stops with the cell and the time") {
  // Mixing by mass tears the water at a moving contact.
  Flow flow(tube(100, 0, 1), {.ambient = {1000, {-100}, 1e5}, .scheme = {conservative}});
  flow.add_gas(HalfSpace<1>({0.5}, {-1}), {1, {-100}, 1e5});
  CHECK_THROWS_WITH_AS(advance_to(flow, 1e-3), Contains("positive in cell (49)"), SimulationError);
  CHECK_THROWS_WITH_AS(flow.advance(), Contains("at time"), SimulationError);
}

TEST_SUITE("validation") {
  TEST_CASE("water-air errors on 12800 cells") {
    CHECK(density_error(water_air, 12800, ghost_fluid) < 0.51);
    CHECK(density_error(water_air, 12800, saurel_abgrall) < 4.81);
  }

  TEST_CASE("the bubble of bubble_collapse") {
    check_collapse(collapse(mixed, 600, 2, 100));
    check_collapse(collapse(ghost_fluid, 600, 2, 100));
    check_collapse(collapse(five_equation, 600, 2, 100));
  }
}
