// Contact lines on smooth solids, and those whose angle depends on place or motion.

#include "scenes.hpp"
#include "survey.hpp"

using namespace flow_tests;
using doctest::Approx;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);

namespace {

using Flow = examples::Flow<2, Incompressible>;

constexpr double radius = 0.2;

Point<2> normal_of(double slope) { return {-std::sin(slope), std::cos(slope)}; }

/// The wall goes through the origin. Without a slope it is the box's floor.
Plane floor_with(const Side& wall, double slope) {
  const int below = slope == 0 ? 0 : 10;
  Plane::Options options{
      .cells = {48, 20 + below}, .size = {1, (20 + below) / 48.0}, .origin = {-0.5, -below / 48.0}};
  if (slope == 0) {
    options.sides.bottom = wall;
  } else {
    options.solids = {SmoothSolid{HalfSpace{Point<2>{}, normal_of(slope)}, wall}};
  }
  return Plane(options);
}

template <class F>
F half_drop(const typename F::Grid& grid, const char* interface, Point<2> gravity = {}) {
  F flow(grid, {.liquid = {.density = 1, .viscosity = 0.04},
                .gas = {.density = 0.01, .viscosity = 0.001},
                .surface_tension = 1,
                .gravity = {gravity[0], gravity[1]},
                .interface = {interface}});
  flow.add_gas(Everywhere{});
  flow.add_liquid(Ball{Point<F::dimension>{}, radius});
  return flow;
}

auto largest_drop(const auto& flow) {
  return std::ranges::max(drops(flow), {}, [](const auto& drop) { return drop.volume; });
}

/// Of a drop at rest, whose pressure is the sum of its curvatures.
template <class F> double laplace_pressure(const F& flow, const Point<F::dimension>& inside) {
  const auto pressure = flow.pressure_field();
  Point<F::dimension> outside = inside;
  outside[1] = flow.grid().origin()[1] + flow.grid().size()[1];
  return probe(flow.grid(), pressure, inside) - probe(flow.grid(), pressure, outside);
}

double cap_curvature(double volume, double angle) {
  const double c = std::cos(angle);
  return 2 / std::cbrt(3 * volume / (pi * (1 - c) * (1 - c) * (2 + c)));
}

} // namespace

TEST_CASE("a drop on a slanted wall becomes a circular cap, and the loads on all walls balance") {
  constexpr double slope = 17 * degree;
  for (const char* interface : interfaces) {
    for (const double angle : {55 * degree, 125 * degree}) {
      INFO(std::string(interface), " at ", angle / degree);
      Flow flow =
          half_drop<Flow>(floor_with(no_slip().with_contact_angle(angle), slope), interface);
      const double liquid = liquid_budget(flow);
      run(flow, until(1.5));
      const double s = std::sin(angle);
      const double area = angle - s * std::cos(angle);
      const double cap = std::sqrt(liquid / area);
      const double height = dot(largest_drop(flow).centroid, normal_of(slope));
      CHECK(height ==
            Approx(cap * (2 * s * s * s / (3 * area) - std::cos(angle))).epsilon(0.05).scale(0));
      CHECK(top_speed(flow) * 0.04 < 5e-3);
      const WallLoads<2> loads = wall_loads(flow);
      Point<2> total = loads.solids[0].force;
      for (const Load<2>& side : loads.sides) {
        total = total + side.force;
      }
      // Each contact line pulls with 1, and the drop's pressure pushes back.
      CHECK(norm(total) < 0.4);
      CHECK(liquid_budget(flow) == Approx(liquid).epsilon(1e-12));
    }
  }
}

TEST_CASE("a drop spreads to a low angle on a side") {
  constexpr double angle = 22 * degree;
  const Plane grid({.cells = {96, 14},
                    .size = {1, 14 / 96.0},
                    .sides = {.left = mirror(), .bottom = no_slip().with_contact_angle(angle)}});
  const auto cap = [](double area, double t) {
    return std::sqrt(2 * area / (t - std::sin(t) * std::cos(t)));
  };
  for (const char* interface : interfaces) {
    INFO(std::string(interface));
    Flow flow(grid, {.liquid = {.density = 1, .viscosity = 0.02},
                     .gas = {.density = 0.1, .viscosity = 0.002},
                     .surface_tension = 1,
                     .interface = {interface}});
    flow.add_gas(Everywhere{});
    const double first = cap(0.033, 28 * degree);
    flow.add_liquid(Ball{{0, -first * std::cos(28 * degree)}, first});
    const double height = cap(liquid_budget(flow), angle) * (1 - std::cos(angle));
    run(flow, until(3));
    CHECK(surface_height(grid, flow.interface().fraction(), {0, 0}) ==
          Approx(height).epsilon(0.015).scale(0));
  }
}

TEST_CASE("a drop holds below the critical tilt of Furmidge, and slides above it") {
  const Side wall = no_slip().with_contact_angles(105 * degree, 75 * degree);
  const double critical = 2 * std::cos(75 * degree) / (0.99 * pi * radius * radius / 2);
  for (const char* interface : interfaces) {
    for (const double slope : {0.0, 17 * degree}) {
      for (const double share : {0.75, 1.25}) {
        INFO(std::string(interface), " on ", slope / degree, " at ", share);
        const Point<2> along{std::cos(slope), std::sin(slope)};
        Flow flow = half_drop<Flow>(floor_with(wall, slope), interface, (share * critical) * along);
        run(flow, until(0.8));
        const double before = dot(largest_drop(flow).centroid, along);
        run(flow, until(1.1));
        const double cells = 48 * (dot(largest_drop(flow).centroid, along) - before);
        CHECK((share < 1 ? std::abs(cells) < 0.1 : cells > 1));
      }
    }
  }
}

TEST_CASE("a drop slides down a slanted solid at over half of its speed along the grid") {
  for (const char* interface : interfaces) {
    const auto distance = [&](double slope) {
      const Point<2> along{std::cos(slope), std::sin(slope)};
      const Plane grid({.cells = {56, 48},
                        .size = {56.0 / 48, 1},
                        .origin = {-0.25, -0.25},
                        .solids = {SmoothSolid{HalfSpace{Point<2>{}, normal_of(slope)}}}});
      Flow flow = half_drop<Flow>(grid, interface, 5.0 * along);
      run(flow, until(1.0));
      return dot(largest_drop(flow).centroid, along);
    };
    const double along_the_grid = distance(0);
    // At 45 degrees the wall runs through the cells' centres.
    for (const double slope : {17, 45}) {
      INFO(std::string(interface), " on ", slope);
      CHECK(distance(slope * degree) > along_the_grid / 2);
    }
  }
}

TEST_CASE("a drop moves to where the wall wets better") {
  const Side wall =
      no_slip().with_contact_angle([](Point<3> x) { return (90 - 60 * x[0]) * degree; });
  for (const char* interface : interfaces) {
    for (const double slope : {0.0, 17 * degree}) {
      Flow flow = half_drop<Flow>(floor_with(wall, slope), interface);
      run(flow, until(0.3));
      CHECK(largest_drop(flow).centroid[0] > 0.05);
    }
  }
}

TEST_CASE("a meniscus that is pushed along a channel has Voinov's angle") {
  // With so much slip the flow is a plug, and the meniscus an arc.
  constexpr double speed = 0.1;
  constexpr double viscosity = 0.05;
  constexpr double width = 1.0 / 12;
  for (const char* interface : interfaces) {
    const Plane grid(
        {.cells = {60, 12},
         .size = {5, 1},
         .sides = {.left = inflow(speed),
                   .right = outflow(),
                   .bottom = mirror(),
                   .top = free_slip().with_contact_angle(60 * degree).with_dynamic_angle(1e-7)}});
    Flow flow(grid, {.liquid = {.density = 0.05, .viscosity = viscosity},
                     .gas = {.density = 0.005, .viscosity = 1e-3},
                     .surface_tension = 1,
                     .interface = {interface}});
    flow.add_gas(HalfSpace{{2, 0}, {-1, 0}});
    run(flow, until(4));
    const double angle =
        std::cbrt(std::pow(60 * degree, 3) + 9 * viscosity * speed * std::log(width / 1e-7));
    const double suction = probe(grid, flow.pressure_field(), {4.5, 0.5}) -
                           probe(grid, flow.pressure_field(), {0.8, 0.5});
    CHECK(std::abs(std::acos(suction) - angle) < 1.5 * degree);
  }
}

TEST_SUITE("validation") {
  TEST_CASE("a drop on a smooth plane becomes a spherical cap, in 3D and round an axis") {
    for (const char* interface : interfaces) {
      for (const double angle : {60 * degree, 120 * degree}) {
        INFO(std::string(interface), " at ", angle / degree);
        const Side wall = no_slip().with_contact_angle(angle);
        const Point<3> normal{0.25, 0.95, -0.187};
        auto solid = half_drop<examples::Flow<3, Incompressible>>(
            UniformGrid<3>({.cells = {32, 24, 32},
                            .size = {0.8, 0.6, 0.8},
                            .origin = {-0.4, -0.2, -0.4},
                            .solids = {SmoothSolid{HalfSpace{Point<3>{}, normal}, wall}}}),
            interface);
        run(solid, until(0.7));
        CHECK(laplace_pressure(solid, 0.08 * normal) ==
              Approx(cap_curvature(largest_drop(solid).volume, angle)).epsilon(0.04));
        auto round = half_drop<examples::FlowOn<AxisymmetricGrid<>, Incompressible>>(
            AxisymmetricGrid<>({.spacing = {equal_cells(32, 0.4), equal_cells(32, 0.4)},
                                .origin = {0, -0.048},
                                .solids = {SmoothSolid{HalfSpace{{0, 0}, {0, 1}}, wall}}}),
            interface);
        run(round, until(1));
        CHECK(laplace_pressure(round, {0, 0.08}) ==
              Approx(cap_curvature(largest_drop(round).volume, angle)).epsilon(0.03));
      }
    }
  }
}
