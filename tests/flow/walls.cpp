// Smooth solids, slip, and the loads on walls.

#include "scenes.hpp"
#include "survey.hpp"

using namespace flow_tests;
using doctest::Approx;
using doctest::Contains;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);

namespace {

using Flow = examples::Flow<2, Incompressible>;

constexpr Point<2> centre{0.013, -0.021};
constexpr double inner = 0.17;
constexpr double outer = 0.43;

Plane annulus(int n, const Side& inside, const Side& outside) {
  return Plane({.cells = {n, n},
                .size = {1, 1},
                .origin = {-0.5, -0.5},
                .solids = {SmoothSolid{Ball{centre, inner}, inside},
                           SmoothSolid<2>{[](Point<2> x) {
                                            return outer * outer - dot(x - centre, x - centre);
                                          },
                                          outside}}});
}

template <class F>
F viscous_flow(const typename F::Grid& grid, double force, int axis, double step) {
  typename F::Options options{.liquid = {.density = 1, .viscosity = 1},
                              .gas = {.density = 1, .viscosity = 1},
                              .stepping = {.max_step = step}};
  options.body_force[axis] = force;
  return F(grid, options);
}

/// The errors of the velocity and of the torque, between a turning cylinder and one at rest.
Point<2> couette_errors(int n, double slip) {
  constexpr double spin = 40;
  const Side turning = moving([](Point<3> x, double) { return -spin * (x[1] - centre[1]); },
                              [](Point<3> x, double) { return spin * (x[0] - centre[0]); });
  const Plane grid = annulus(n, turning.with_slip_length(slip), no_slip());
  Flow flow = viscous_flow<Flow>(grid, 0, 0, 1);
  run(flow, until(0.12));
  // The angular velocity is b (1 / r^2 - 1 / outer^2).
  const double b =
      spin / (1 / (inner * inner) - 1 / (outer * outer) + 2 * slip / std::pow(inner, 3));
  Point<2> sums{};
  for_each_in_order(grid.interior(), [&](Cell<2> face) {
    const Point<2> r = face_centre(grid, 1, face) - centre;
    if (norm(r) > inner && norm(r) < outer && !grid.solids().contains(face)) {
      const double exact = b * (1 / dot(r, r) - 1 / (outer * outer)) * r[0];
      sums = sums + Point<2>{std::pow(flow.face_velocity()[1][face] - exact, 2), exact * exact};
    }
  });
  const WallLoads<2> loads = wall_loads(flow, centre);
  CHECK(loads.solids[1].torque[2] == Approx(4 * pi * b).epsilon(0.01));
  return {std::sqrt(sums[0] / sums[1]), relative_error(-loads.solids[0].torque[2], 4 * pi * b)};
}

/// The errors of the temperature and of the heat flow.
Point<2> conduction_errors(int n) {
  const Plane grid = annulus(n, no_slip().at_temperature(400), no_slip().at_temperature(300));
  Flow flow(grid, {.liquid = {.density = 1, .conductivity = 1, .specific_heat = 1},
                   .temperature = 350,
                   .stepping = {.max_step = 2e-3}});
  run(flow, until(0.15));
  const double logarithm = std::log(outer / inner);
  double largest = 0;
  for_each_in_order(grid.interior(), [&](Cell<2> cell) {
    const double exact =
        300 + 100 * std::log(outer / norm(cell_centre(grid, cell) - centre)) / logarithm;
    largest = std::max(largest, grid.solids().contains(cell)
                                    ? 0
                                    : std::abs(flow.temperature_field()[cell] - exact));
  });
  return {largest / 100,
          relative_error(wall_loads(flow).solids[0].heat_flow, 200 * pi / logarithm)};
}

/// F / (mu U) in a periodic array, whose force must be all that drives the fluid.
template <int D> double array_drag(int n, double radius) {
  const UniformGrid<D> grid({.cells = Vec<int, D>::filled(n),
                             .size = Point<D>::filled(1),
                             .sides = Sides::all(periodic()),
                             .solids = {SmoothSolid{Ball{Point<D>::filled(0.504), radius}}}});
  auto flow = viscous_flow<examples::Flow<D, Incompressible>>(grid, 1e-3, 0, 2e-3);
  run(flow, until(0.4));
  const double ball = (D == 2 ? 1 : 4.0 / 3 * radius) * pi * radius * radius;
  CHECK(solid_volume(grid) == Approx(ball).epsilon(1e-3));
  CHECK(wall_loads(flow).solids[0].force[0] == Approx(1e-3 * (1 - ball)).epsilon(1e-3).scale(0));
  double mean = 0;
  for_each_in_order(grid.interior().sliced(0, 0, 1), [&](Cell<D> face) {
    mean += flow.face_velocity()[0][face] / std::pow(n, D - 1);
  });
  return 1e-3 / mean;
}

} // namespace

TEST_CASE("circular Couette flow is of second order, with and without slip") {
  for (const double slip : {0.0, 0.05}) {
    const Point<2> coarse = couette_errors(48, slip);
    const Point<2> fine = couette_errors(96, slip);
    CHECK(std::log2(coarse[0] / fine[0]) > 1.8);
    CHECK(fine[1] < 2e-3);
  }
}

TEST_CASE("conduction in an annulus is of second order") {
  const Point<2> coarse = conduction_errors(32);
  const Point<2> fine = conduction_errors(128);
  CHECK(std::log2(coarse[0] / fine[0]) / 2 > 1.8);
  CHECK(fine[1] < 5e-4);
}

TEST_CASE("an array of cylinders has the drag of Sangani and Acrivos") {
  CHECK(array_drag<2>(48, std::sqrt(0.5 / pi)) == Approx(532.55).epsilon(0.005));
}

TEST_CASE("a smooth pipe has Poiseuille's flow wherever its wall lies in the cell") {
  for (const double radius : {0.76, 0.79, 0.815}) {
    for (const double slip : {0.0, 0.3}) {
      const Rings grid({.spacing = {graded_cells(16, 1, 1.3), equal_cells(4, 0.25)},
                        .sides = {.bottom = periodic(), .top = periodic()},
                        .solids = {SmoothSolid{HalfSpace{{radius, 0}, {-1, 0}},
                                               no_slip().with_slip_length(slip)}}});
      auto flow = viscous_flow<examples::FlowOn<Rings, Incompressible>>(grid, 1, 1, 5e-3);
      run(flow, until(2.5));
      CHECK(probe(grid, flow.face_velocity(), {0, 0})[1] ==
            Approx(radius * (radius + 2 * slip) / 4).epsilon(slip > 0 ? 0.008 : 0.005).scale(0));
      CHECK(wall_loads(flow).solids[0].force[1] ==
            Approx(pi * radius * radius / 4).epsilon(0.002).scale(0));
    }
  }
}

TEST_CASE("sides slip by Navier's condition, and bear the shear") {
  const Plane grid({.cells = {4, 12},
                    .size = {0.3, 1},
                    .sides = {.left = periodic(),
                              .right = periodic(),
                              .bottom = no_slip().with_slip_length(0.2),
                              .top = moving(2).with_slip_length(0.05)}});
  Flow flow = viscous_flow<Flow>(grid, 0, 0, 0.02);
  run(flow, until(4));
  const double shear = 2 / 1.25;
  CHECK(probe(grid, flow.face_velocity(), {0.1, 0.3})[0] == Approx(0.5 * shear));
  CHECK(wall_loads(flow).side(1, End::low).force[0] == Approx(0.3 * shear));
  CHECK(wall_loads(flow).side(1, End::high).force[0] == Approx(-0.3 * shear));
}

TEST_CASE("a pool rests round a smooth solid, which feels Archimedes' force") {
  for (const char* interface : interfaces) {
    for (const double level : {0.0502, 0.083}) {
      INFO(std::string(interface), " up to ", level);
      constexpr double radius = 0.02;
      const Plane grid({.cells = {48, 48},
                        .size = {0.1, 0.1},
                        .solids = {SmoothSolid{Ball{{0.047, 0.0502}, radius}}}});
      Flow flow(grid,
                {.liquid = water, .gas = air, .gravity = {0, -9.81}, .interface = {interface}});
      flow.add_gas(HalfSpace{{0, level}, {0, -1}});
      run(flow, until(0.5));
      const double density = level < 0.06 ? (water.density + air.density) / 2 : water.density;
      CHECK(top_speed(flow) < 1e-6);
      CHECK(wall_loads(flow).solids[0].force[1] ==
            Approx(density * 9.81 * pi * radius * radius).epsilon(0.002).scale(0));
    }
  }
}

TEST_CASE("a side may be part wall and part outlet") {
  const Plane grid({.cells = {24, 20},
                    .size = {1.2, 1},
                    .sides = {.left = inflow(0.1), .right = outflow().only_where([](Point<3> x) {
                                return x[1] < 0.25;
                              })}});
  Flow flow = viscous_flow<Flow>(grid, 0, 0, 0.01);
  run(flow, until(0.1));
  CHECK(grid.open_faces().size() == 25);
  CHECK(flow.crossed(0, End::high).liquid_volume == Approx(0.01).scale(0));
  CHECK(probe(grid, flow.face_velocity(), {1.2, 0.6})[0] == 0);
  CHECK(probe(grid, flow.face_velocity(), {1.2, 0.125})[0] > 0.4);
}

TEST_CASE("walls that cannot be are refused") {
  const auto with = [](const Solid<2>& solid) {
    return Plane({.cells = {16, 16}, .size = {1, 1}, .solids = {solid}});
  };
  const Ball ball{{0.5, 0.5}, 0.3};
  CHECK_THROWS_WITH(with(SmoothSolid{ball, moving(1)}), Contains("must slide along itself"));
  CHECK_THROWS_WITH(with({ball, no_slip().with_slip_length(0.1)}), Contains("SmoothSolid"));
  CHECK_THROWS_WITH(with(SmoothSolid{ball, no_slip().with_slip_length(-1)}),
                    Contains("slip length is -1"));
  CHECK_THROWS_WITH(with(SmoothSolid{ball, no_slip().with_contact_angles(1, 2)}),
                    Contains("advancing angle less its receding one is -1"));
  CHECK_THROWS_WITH(
      Flow(with(SmoothSolid<2>{ball, no_slip().with_contact_angle([](Point<3>) { return 60.0; })}),
           {}),
      Contains("is 60 radians"));
}

TEST_SUITE("validation") {
  TEST_CASE("an array of spheres has the drag of Zick and Homsy") {
    const double radius = std::cbrt(0.216 * 3 / (4 * pi));
    const double drag = array_drag<3>(32, radius) / (6 * pi * radius);
    CHECK(drag == Approx(7.442).epsilon(0.02));
  }
}
