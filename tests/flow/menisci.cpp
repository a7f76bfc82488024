// Water and air at rest, where surface tension holds the weight.

#include "scenes.hpp"
#include "survey.hpp"

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);

namespace {

constexpr double g = 9.81;
constexpr double sigma = 0.072;
const double weight = (water.density - air.density) * g;
const double capillary_length = std::sqrt(sigma / weight);

/// With some glycerol in the water, so that it settles soon.
template <class Flow>
Flow under_gravity(const typename Flow::Grid& grid, const char* interface, double tilt = 0) {
  return Flow(grid, {.liquid = {.density = water.density, .viscosity = 0.03},
                     .gas = air,
                     .surface_tension = sigma,
                     .gravity = {-g * std::sin(tilt), -g * std::cos(tilt)},
                     .interface = {interface}});
}

/// Over the speed of a fall through one cell, which a mixed layer reaches if nothing holds it.
double restlessness(const auto& flow) {
  return top_speed(flow) / std::sqrt(2 * g * smallest_spacing(flow.grid()));
}

Side wall_of(double degrees) { return no_slip().with_contact_angle(degrees * degree); }

auto drop_on_floor(const char* interface, double viscosity) {
  const UniformGrid<3> grid({.cells = {34, 16, 34},
                             .size = {10.2e-3, 4.8e-3, 10.2e-3},
                             .origin = {-5.03e-3, 0, -5.17e-3},
                             .sides = {.bottom = wall_of(100)}});
  examples::Flow<3, Incompressible> flow(
      grid, {.liquid = {.density = water.density, .viscosity = viscosity},
             .gas = air,
             .surface_tension = sigma,
             .gravity = {0, -g},
             .interface = {interface}});
  flow.add_gas(Everywhere{});
  flow.add_liquid(Ball{{0, 0, 0}, 3.3e-3});
  return flow;
}

} // namespace

WITH_EVERY_INTERFACE(wall_meniscus, "a meniscus at a wall holds the weight of Young's force") {
  for (const double angle : {50.0, 130.0}) {
    INFO("angle ", angle);
    const Plane grid({.cells = {56, 24},
                      .size = {7 * capillary_length, 3 * capillary_length},
                      .sides = {.left = wall_of(angle), .right = mirror()}});
    auto flow = under_gravity<Planar>(grid, interface);
    flow.add_gas(HalfSpace{{0, 1.43 * capillary_length}, {0, -1}});
    run(flow, until(1.6));
    const double far = surface_height(grid, flow.interface().fraction(), {grid.size()[0], 0});
    const double lifted = liquid_budget(flow) - far * grid.size()[0];
    CHECK(relative_error(weight * lifted, sigma * std::cos(angle * degree)) < 0.03);
    CHECK(restlessness(flow) < 0.01);
  }
}

WITH_EVERY_INTERFACE(puddle, "a flattened drop rests on a floor, whole and in its place") {
  for (const double angle : {90.0, 120.0}) {
    INFO("angle ", angle);
    const Plane grid({.cells = {56, 20},
                      .size = {16.8e-3, 6e-3},
                      .origin = {-8.31e-3, 0},
                      .sides = {.bottom = wall_of(angle)}});
    auto flow = under_gravity<Planar>(grid, interface);
    flow.add_gas(Everywhere{});
    flow.add_liquid(Ball{{0, 0}, 4.5e-3});
    const double liquid = liquid_budget(flow);
    run(flow, until(1.3));
    // The pressure on the drop's middle section balances the pull at its top and its foot.
    const double height = surface_height(grid, flow.interface().fraction(), {0, 0});
    const auto pressure = flow.pressure_field();
    const double push =
        probe(grid, pressure, {0, height / 2}) - probe(grid, pressure, {-8e-3, height / 2});
    CHECK(relative_error(push * height, sigma * (1 - std::cos(angle * degree))) < 0.02);
    CHECK(restlessness(flow) < 0.02);
    REQUIRE(drops(flow).size() == 1);
    CHECK(relative_error(drops(flow).front().volume, liquid) < 1e-3);
    CHECK(std::abs(drops(flow).front().centroid[0]) < smallest_spacing(grid) / 2);
  }
}

WITH_EVERY_INTERFACE(pushed,
                     "a drop of water that is nudged along a floor does not propel itself") {
  const Plane grid({.cells = {72, 20}, .size = {14.4e-3, 4e-3}, .sides = {.bottom = wall_of(115)}});
  Planar flow(grid, {.liquid = {.density = water.density, .viscosity = 4e-3},
                     .gas = air,
                     .surface_tension = sigma,
                     .gravity = {0, -g},
                     .interface = {interface}});
  const Ball drop{{4.03e-3, 0.7e-3}, 1.8e-3};
  flow.add_gas([=](Point<2> x) { return -drop(x); });
  flow.set_velocity([=](Point<2> x) { return Point<2>{drop(x) < 3e-4 ? 0.005 : 0, 0}; });
  run(flow, until(0.6));
  // It would coast so far without any friction.
  CHECK(std::abs(drops(flow).front().centroid[0] - 4.03e-3) < 0.005 * 0.6);
}

WITH_EVERY_INTERFACE(ceiling, "a drop and a bubble rest on a ceiling") {
  for (const bool drop : {true, false}) {
    INFO("drop ", drop);
    const Rings grid({.spacing = {equal_cells(22, 4e-3), equal_cells(22, 4e-3)},
                      .sides = {.top = wall_of(drop ? 75 : 65)}});
    auto flow = under_gravity<Round>(grid, interface);
    const Ball body{{0, 4e-3}, 2e-3};
    flow.add_gas([=](Point<2> x) { return drop ? -body(x) : body(x); });
    run(flow, until(0.4));
    CHECK(restlessness(flow) < 0.01);
  }
}

WITH_EVERY_INTERFACE(pinned, "a pinned drop rests on a tilted side and on a slanted solid") {
  constexpr double tilt = 17 * degree;
  const Side rough = no_slip().with_contact_angles(105 * degree, 75 * degree);
  for (const bool solid : {false, true}) {
    INFO("solid ", solid);
    Plane::Options box{.cells = {40, solid ? 26 : 18}, .size = {8e-3, solid ? 5.2e-3 : 3.6e-3}};
    box.origin = {-4e-3, solid ? -1.6e-3 : 0};
    if (solid) {
      box.solids = {SmoothSolid{HalfSpace{{0, 0}, {-std::sin(tilt), std::cos(tilt)}}, rough}};
    } else {
      box.sides.bottom = rough;
    }
    auto flow = under_gravity<Planar>(Plane(box), interface, solid ? 0 : tilt);
    flow.add_gas(Everywhere{});
    flow.add_liquid(Ball{{0, 0}, 2e-3});
    run(flow, until(0.5));
    CHECK(restlessness(flow) < 0.02);
  }
}

WITH_EVERY_INTERFACE(tank, "a meniscus that is thinner than a cell does not stir a tank") {
  struct Tank {
    double tilt;
    double angle;
    bool beach;
  };
  for (const auto [tilt, angle, beach] :
       {Tank{0, 55, false}, {12, 90, false}, {27, 90, false}, {0, 90, true}}) {
    INFO("tilt ", tilt, ", angle ", angle, ", beach ", beach);
    Plane::Options box{
        .cells = {30, 28}, .size = {0.45, 0.42}, .sides = Sides::all(wall_of(angle))};
    if (beach) {
      box.solids = {{HalfSpace{{0.3, 0.2}, {-0.35, 1}}}};
    }
    const Point<2> down{std::sin(tilt * degree), -std::cos(tilt * degree)};
    Planar flow(Plane(box), {.liquid = water,
                             .gas = air,
                             .surface_tension = sigma,
                             .gravity = {g * down[0], g * down[1]},
                             .interface = {interface}});
    flow.add_gas(HalfSpace{{0.22, 0.213}, down});
    run(flow, until(20));
    // That much would lift one cell of water by a twentieth of its width.
    CHECK(flow.kinetic_energy() < 0.05 * weight * std::pow(0.015, 3));
  }
}

TEST_CASE("a meniscus that is thinner than a cell gets no wedge on a smooth solid") {
  constexpr double h = 0.03;
  for (const auto& [interface, level] :
       {std::pair{"vof", 10.3}, {"vof", 15.8}, {"level-set", 10.3}, {"level-set", 15.8}}) {
    INFO(std::string(interface), " up to ", level);
    const Plane grid({.cells = {36, 26},
                      .size = {36 * h, 26 * h},
                      .solids = {SmoothSolid{Ball{{17.4 * h, 12.7 * h}, 7.3 * h}}}});
    Planar flow(grid, {.liquid = water,
                       .gas = air,
                       .surface_tension = sigma,
                       .gravity = {0, -g},
                       .interface = {interface}});
    flow.add_gas(HalfSpace{{0, level * h}, {0, -1}});
    run(flow, until(20));
    // Young's force has at most this much work to do on each side, in lifting its meniscus.
    CHECK(flow.kinetic_energy() < 2 * sigma * capillary_length);
  }
}

WITH_EVERY_INTERFACE(raindrop, "a small drop falls freely, however its weight is spread") {
  const Rings grid({.spacing = {equal_cells(20, 2.5e-3), equal_cells(56, 7e-3)}});
  Round flow(grid, {.liquid = water,
                    .gas = {.density = 0.01, .viscosity = 1e-7},
                    .surface_tension = sigma,
                    .gravity = {0, -g},
                    .interface = {interface}});
  flow.add_gas(Everywhere{});
  flow.add_liquid(Ball{{0, 5.2e-3}, 1e-3});
  run(flow, until(0.025));
  CHECK(relative_error(5.2e-3 - drops(flow).front().centroid[1], g * 0.025 * 0.025 / 2) < 0.02);
}

TEST_CASE("spray that is too fine to have a surface still falls") {
  const Plane grid({.cells = {16, 32}, .size = {0.16, 0.32}});
  auto flow = under_gravity<Planar>(grid, "vof");
  flow.add_gas(Everywhere{});
  for (int k = 0; k < 9; ++k) {
    flow.add_liquid(Ball{{0.065 + 0.01 * (k % 3), 0.255 + 0.01 * std::floor(k / 3.0)}, 0.002});
  }
  const double liquid = liquid_budget(flow);
  const double before = flow.gas().centroid[1];
  run(flow, until(0.1));
  const double fall = (flow.gas().centroid[1] - before) * flow.gas().volume / liquid;
  // As it spreads, its faint edge loses its weight. The manual has this limit.
  CHECK(fall > 0.25 * g * 0.1 * 0.1 / 2);
}

WITH_EVERY_INTERFACE(viscous_drop, "a viscous drop in 3D grows no ripples at the capillary limit") {
  auto flow = drop_on_floor(interface, 1);
  // Ripples that grew would drive the air at a hundred times the speed of a fall.
  run(flow, until(0.025), [&](const auto&) { REQUIRE(restlessness(flow) < 10); });
}

TEST_CASE("a drop rests on a floor in 3D" * doctest::test_suite("validation")) {
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    auto flow = drop_on_floor(interface, 0.03);
    run(flow, until(0.4));
    // The front's mesh leaves an error in its curvature at the line, which stirs the air there.
    CHECK(restlessness(flow) < (std::string(interface) == "front" ? 0.3 : 0.1));
  }
}
