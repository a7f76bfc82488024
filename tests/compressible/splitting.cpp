#include "../allocations.hpp"
#include "support.hpp"

#include <doctest/doctest.h>

#include <numbers>
#include <vector>

using namespace meniscus;
using namespace support;
using doctest::Approx;
using std::numbers::pi;

namespace {

using Plane = UniformGrid<2>;
using Flow = CompressibleFlow<Plane, AnyScheme>;

constexpr double charge = 0.25;

template <int D> FluidState<D> explosive() { return {.density = 1250, .pressure = 1e9}; }

Flow blast(int cells, SchemeKind kind, const Sides& sides = {},
           const std::vector<Solid<2>>& solids = {}) {
  Flow flow(Plane({.cells = {cells, cells},
                   .size = {2, 2},
                   .origin = {-1, -1},
                   .sides = sides,
                   .solids = solids}),
            {.scheme = {kind}});
  flow.add_gas(Ball({0.0, 0.0}, charge), explosive<2>());
  return flow;
}

Flow blast_in_channel(int cells, SchemeKind kind) {
  return blast(cells, kind, {.left = inflow(50), .top = outflow()}, {{Ball({0.3, 0.1}, 0.2)}});
}

/// The spread over all directions of the outermost radius at which the field passes `level`.
double unevenness(const Plane& grid, const CellField<Plane>& field, double level) {
  const double spacing = grid.smallest_spacing(0);
  const auto value = [&](double radius, double angle) {
    const double x = (radius * std::cos(angle) + 1) / spacing - 0.5;
    const double y = (radius * std::sin(angle) + 1) / spacing - 0.5;
    const int i = static_cast<int>(x);
    const int j = static_cast<int>(y);
    const auto along_x = [&](int row) {
      return std::lerp(field[grid.layout().cell({i, row})], field[grid.layout().cell({i + 1, row})],
                       x - i);
    };
    return std::lerp(along_x(j), along_x(j + 1), y - j);
  };
  std::vector<double> radii;
  for (int degrees = 0; degrees < 360; degrees += 3) {
    double radius = 0.95;
    while (radius > 0 && value(radius, degrees * pi / 180) < level) {
      radius -= spacing / 50;
    }
    radii.push_back(radius);
  }
  const auto [least, most] = std::ranges::minmax(radii);
  REQUIRE(least > charge);
  return (most - least) / spacing;
}

/// The gas volume of a blast in an eighth of space, over that of a fine spherical line.
template <class F> double volume_ratio() {
  constexpr double end = 2.5e-4;
  F flow(typename F::Grid({.cells = {40, 44, 36}, .size = {0.8, 0.8, 0.8}}));
  flow.add_gas(Ball({0.0, 0.0, 0.0}, charge), explosive<3>());
  advance_to(flow, end);

  CompressibleFlow<LineGrid, SaurelAbgrallRemap> line(
      LineGrid({.cells = {1600}, .size = {0.8}, .geometry = Geometry::spherical}));
  line.add_gas(Ball({0.0}, charge), explosive<1>());
  advance_to(line, end);
  return 8 * flow.gas_volume() / line.gas_volume();
}

} // namespace

TEST_CASE("a disc of air that moves diagonally with water keeps its velocity and pressure") {
  const FluidState<2> water{1000, {400, -400}, 1e5};
  const Plane grid({.cells = {60, 50}, .size = {1, 1}, .sides = Sides::all(periodic())});
  for (const int order : {1, 2}) {
    for (const SchemeKind kind : contact_schemes) {
      CAPTURE(kind);
      Flow flow(grid, {.ambient = water, .order = order, .scheme = {kind}});
      flow.add_gas(Ball({0.0, 0.0}, 0.25), {1.2, water.velocity, water.pressure});
      advance_to(flow, 0.5 / 400);
      CHECK(disturbance(flow, water) < 1e-10);
      CHECK(is_sharp(flow) == keeps_sharp(kind));
      CHECK(flow.gas_volume() == Approx(pi / 16).scale(0).epsilon(0.01));
      if (keeps_sharp(kind)) {
        const double slack = kind == ghost_fluid ? 0.1 / 50 : 2.0 / 50;
        CHECK(mean(flow, [&](Point<2> x, auto, double gas) {
                const double distance = norm(x - Point<2>{0.5, 0.5}) - 0.25;
                return (gas > 0 ? distance : -distance) > slack ? 1 : 0;
              }) == 0);
      }
    }
  }
}

TEST_CASE("a blast stays round within a cell") {
  for (const SchemeKind kind : {saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    CAPTURE(kind);
    Flow flow = blast(200, kind);
    const Flow::Totals before = flow.totals();
    advance_to(flow, 2.8e-4);
    const double shock = unevenness(flow.grid(), flow.fields().pressure, 1.5e8);
    const double interface = unevenness(flow.grid(), flow.fields().fraction, 0.5);
    MESSAGE("unevenness in cells: shock ", shock, ", interface ", interface);
    CHECK(shock < 1);
    // A cell to either side of a circle. Sampling moves each row in whole cells, and adds another.
    CHECK(interface < (kind == mixed ? 4 : 2));
    const double drift = keeps_sharp(kind) ? 5e-3 : 1e-13;
    CHECK(flow.totals().mass == Approx(before.mass).epsilon(drift));
    CHECK(flow.totals().energy == Approx(before.energy).epsilon(drift));
  }
}

TEST_CASE("a plane wave is the same along either axis, in a box one cell thick") {
  for (const SchemeKind kind : all_schemes) {
    CAPTURE(kind);
    const auto profile = [&](int axis) {
      Plane::Options box{.cells = {1, 1}, .size = {1, 1}};
      box.cells[axis] = 100;
      box.sides(1 - axis, End::low) = box.sides(1 - axis, End::high) = periodic();
      Point<2> sideways{0.3, 0.3};
      sideways[axis] = 0;
      Flow flow(Plane(box), {.liquid = {2, 1}, .ambient = {2, sideways, 2}, .scheme = {kind}});
      flow.add_gas([=](Point<2> x) { return 0.5 - x[axis]; }, {1, -1 * sideways, 1});
      advance_to(flow, 0.5);
      return mean(flow, [&](Point<2> x, const FluidState<2>& s, double) {
        return x[axis] * (s.density + s.pressure + s.velocity[axis] + 2 * s.velocity[1 - axis]);
      });
    };
    CHECK(profile(0) == Approx(profile(1)).epsilon(1e-11));
  }
}

TEST_CASE("a blast in three dimensions matches the spherical line, in single precision too") {
  const double sampled = volume_ratio<CompressibleFlow<UniformGrid<3, float>, MixedRemap>>();
  const double ghosted = volume_ratio<CompressibleFlow<UniformGrid<3, float>, GhostFluid>>();
  MESSAGE("volume ratios ", sampled, " and ", ghosted);
  // One cell of radius is 18% of the volume.
  CHECK(std::abs(sampled - 1) < 0.09);
  CHECK(std::abs(ghosted - 1) < 0.09);
  CHECK(std::abs(volume_ratio<CompressibleFlow<UniformGrid<3, float>, FiveEquation>>() - 1) < 0.09);
}

TEST_CASE("a shock comes back from a solid with the exact pressure") {
  const RiemannState stream{1000, 300, 1e5, stiffened_water};
  const double exact = solve_riemann(stream, {1000, -300, 1e5, stiffened_water}).left_star.pressure;
  for (const SchemeKind kind : {conservative, saurel_abgrall, mixed, ghost_fluid, five_equation}) {
    CAPTURE(kind);
    Flow flow(Plane({.cells = {1, 200},
                     .size = {1, 2},
                     .sides = {.bottom = inflow(0, 300), .top = outflow()},
                     .solids = {{Box{{0, 1}, {1, 1.01}}}}}),
              {.scheme = {kind}});
    flow.add_liquid(Box{{0, 0}, {1, 1}}, {1000, {0, 300}, 1e5});
    advance_to(flow, 4e-4);
    CHECK(flow.pressure()(0, 90) == Approx(exact).epsilon(1e-3));
    CHECK(flow.pressure()(0, 101) == 1e5);
  }
}

TEST_CASE("walls of one cell make pockets that behave as boxes of their own, in three dimensions") {
  const auto check = []<class F>() {
    using Space = typename F::Grid;
    const Ball bubble({4.0, 5.0, 6.0}, 3.3);
    const Box room({2, 3, 4}, {11, 10, 12});
    F box(Space({.cells = {9, 7, 8}, .size = {9, 7, 8}, .origin = {2, 3, 4}}));
    F pocket(Space({.cells = {14, 13, 15},
                    .size = {14, 13, 15},
                    .solids = {{Box({1, 2, 3}, {12, 11, 13}) - room}}}));
    box.add_gas(bubble, explosive<3>());
    pocket.add_gas(bubble, explosive<3>());
    for (int step = 0; step < 20; ++step) {
      box.advance();
      pocket.advance();
    }
    CHECK(pocket.time() == Approx(box.time()).scale(0).epsilon(1e-5));
    CHECK(pocket.gas_volume() == Approx(box.gas_volume()).epsilon(1e-5));
  };
  check.template operator()<CompressibleFlow<UniformGrid<3, float>, MixedRemap>>();
  check.template operator()<CompressibleFlow<UniformGrid<3, float>, GhostFluid>>();
  check.template operator()<CompressibleFlow<UniformGrid<3, float>, FiveEquation>>();
}

#ifdef COUNTS_ALLOCATIONS
TEST_CASE("a steady step allocates nothing") {
  for (const SchemeKind kind : contact_schemes) {
    Flow flow = blast_in_channel(64, kind);
    flow.advance();
    const long before = allocations;
    advance_to(flow, 2e-4);
    const long after = allocations;
    CHECK(after == before);
  }
}
#endif

#ifdef _OPENMP
TEST_CASE("the thread count changes no bit") {
  const int usual = omp_get_max_threads();
  for (const SchemeKind kind : {mixed, ghost_fluid, five_equation}) {
    const auto pressures = [&](int threads) {
      omp_set_num_threads(threads);
      Flow flow = blast_in_channel(150, kind);
      advance_to(flow, 6e-5);
      std::vector<double> values;
      for_each_in_order(flow.grid().interior(),
                        [&](Cell<2> cell) { values.push_back(flow.fields().pressure[cell]); });
      return values;
    };
    CHECK((pressures(1) == pressures(3)));
  }
  omp_set_num_threads(usual);
}
#endif
