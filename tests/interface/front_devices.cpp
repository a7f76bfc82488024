// Fronts on stretched cells and rings, at walls and solids, and through open sides.

#include "common/selected_interface.hpp"

#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/interface/poisson_front_tracking.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <numeric>

using namespace meniscus;
using doctest::Approx;
using std::numbers::pi;

SHARED_INTERFACES(Stretched);
SHARED_INTERFACES(Axisymmetric);

namespace {

using Plane = StretchedGrid<2>;
using Rings = AxisymmetricGrid<>;
using Space = StretchedGrid<3>;

template <class Grid> double integral(const Grid& grid, const auto& value) {
  double total = 0;
  for_each_in_order(grid.interior(), [&](auto c) { total += value(c) * grid.metric().volume(c); });
  return total;
}

template <class Grid> double gas_volume(const Grid& grid, const auto& front) {
  return integral(grid, [&](auto cell) { return front.fraction()[cell]; });
}

/// The volume that differs from a shape.
template <class Grid>
double shape_error(const Grid& grid, const auto& front, const Shape<Grid::dimension>& shape) {
  CellField<Grid> exact(grid);
  for (const auto& [cell, share] : covered_cells(grid, shape)) {
    exact[cell] += share;
  }
  return integral(grid, [&](auto cell) { return std::abs(front.fraction()[cell] - exact[cell]); });
}

/// The least and the greatest curvature of the cut cells.
template <class Grid> Point<2> curvatures(const Grid& grid, auto& front) {
  front.update_curvature();
  Point<2> range{HUGE_VAL, -HUGE_VAL};
  for_each_in_order(grid.interior(), [&](auto cell) {
    if (front.fraction()[cell] > 0 && front.fraction()[cell] < 1) {
      const double curvature = front.curvature()[cell];
      REQUIRE(std::isfinite(curvature));
      range = {std::min(range[0], curvature), std::max(range[1], curvature)};
    }
  });
  return range;
}

template <class Grid> FaceField<Grid> velocity_of(const Grid& grid, const auto& function) {
  FaceField<Grid> velocity(grid);
  sample(grid, velocity, function);
  grid.solids().fill(velocity, 0);
  fill_velocity_halo(grid, velocity);
  return velocity;
}

template <class Grid> typename Grid::Options graded_box(int cells, double ratio = 3) {
  return {.spacing = per_axis<Grid::dimension>([&](int axis) {
            return graded_cells(cells + axis, 1, axis == 1 ? 1 / ratio : ratio);
          })};
}

double total(std::span<const double> volumes) {
  return std::accumulate(volumes.begin(), volumes.end(), 0.0);
}

} // namespace

TEST_CASE_TEMPLATE("a ball on unequal cells has its volume and one curvature", Grid, Plane, Rings,
                   Space) {
  constexpr int D = Grid::dimension;
  constexpr bool disc = std::same_as<Grid, Plane>;
  const Grid grid(graded_box<Grid>(24));
  Point<D> centre = Point<D>::filled(0.48);
  centre[0] = std::same_as<Grid, Rings> ? 0 : centre[0];
  FrontTracking<Grid> front(grid);
  front.add_gas(Ball(centre, 0.3));
  for (int turn = 0; turn < 2; ++turn) {
    CHECK(gas_volume(grid, front) == Approx(disc ? 0.09 * pi : 0.036 * pi).epsilon(1e-7));
    const Point<2> range = curvatures(grid, front);
    CHECK(range[0] == Approx((disc ? 1 : 2) / 0.3).epsilon(5e-3));
    CHECK(range[1] == Approx(range[0]).epsilon(1e-8));
    front.damp_ripples(1);
    front.advect(FaceField<Grid>(grid), 1);
    front.reconstruct();
  }
}

TEST_CASE("a torus has Pappus's volume, and the hoop curvature") {
  const Rings grid(graded_box<Rings>(48));
  FrontTracking<Rings> front(grid);
  front.add_gas(Ball{{0.5, 0.5}, 0.2});
  CHECK(gas_volume(grid, front) == Approx(0.04 * pi * pi).epsilon(1e-7));
  const Point<2> range = curvatures(grid, front);
  CHECK(range[0] == Approx(5 - 1 / 0.3).epsilon(0.01));
  CHECK(range[1] == Approx(5 + 1 / 0.7).epsilon(0.01));
}

TEST_CASE_TEMPLATE("a strained ball on unequal cells is second order", Grid, Plane, Rings) {
  const double along = std::same_as<Grid, Rings> ? 2 : 1;
  const auto error = [&](int cells) {
    auto options = graded_box<Grid>(cells);
    options.sides = {mirror(), outflow(), mirror(), outflow()};
    const Grid grid(options);
    FrontTracking<Grid> front(grid, {.distortion = 1.3});
    front.add_gas(Ball{{0, 0}, 0.35});
    const double start = gas_volume(grid, front);
    const auto velocity =
        velocity_of(grid, [&](Point<2> x) { return Point<2>{x[0], -along * x[1]}; });
    for (int step = 0; step < 2 * cells; ++step) {
      front.advect(velocity, 0.25 / cells);
    }
    CHECK(front.reconstruction_count() > 0);
    CHECK(gas_volume(grid, front) == Approx(start).epsilon(1e-13));
    return shape_error(grid, front, [&](Point<2> x) {
      return std::hypot(x[0] * std::exp(-0.5), x[1] * std::exp(along / 2)) - 0.35;
    });
  };
  CHECK(std::log2(error(24) / error(96)) / 2 > 1.8);
}

TEST_CASE_TEMPLATE("a cap has one curvature at its contact angle, and no other", Grid, Plane, Rings,
                   Space) {
  constexpr int D = Grid::dimension;
  for (const bool on_solid : {false, true}) {
    for (const double angle : {40 * degree, 130 * degree}) {
      const auto spread = [&](double wall_angle) {
        const Side wall = no_slip().with_contact_angle(wall_angle);
        typename Grid::Options options{
            .spacing = Vec<Spacing, D>::filled(equal_cells(20, 1)),
            .sides = {.left = mirror(), .bottom = wall, .back = mirror()}};
        if (on_solid) {
          options.origin[1] = -0.1;
          options.solids = {{HalfSpace<D>(Point<D>{}, Point<D>{0, 1}), wall}};
        }
        const Grid grid(options);
        FrontTracking<Grid> front(grid);
        front.add_gas(Everywhere{});
        const double radius = angle < 1 ? 1.2 : 0.5;
        front.add_liquid(Ball(Point<D>{0, -radius * std::cos(angle)}, radius));
        const Point<2> range = curvatures(grid, front);
        return range[1] / range[0] - 1;
      };
      INFO(angle, " radians, on a solid: ", on_solid);
      CHECK(std::abs(spread(angle)) < 0.01);
      CHECK(std::abs(spread(angle + 20 * degree)) > 0.5);
    }
  }
}

TEST_CASE_TEMPLATE("bubbles slide round a solid, each with its own volume", Grid, Plane, Space) {
  constexpr int D = Grid::dimension;
  const int cells = D == 2 ? 48 : 24;
  const auto radius = [](Point<D> x) { return std::hypot(x[0] - 0.5, x[1] - 0.5); };
  typename Grid::Options options{.spacing = per_axis<D>([&](int a) {
                                   return a < 2 ? equal_cells(cells, 1) : equal_cells(8, 0.33);
                                 }),
                                 .solids = {{[&](Point<D> x) { return radius(x) - 0.2; }}}};
  const Grid grid(options);
  // The stream function is constant on the staircase, so that no cell has a divergence.
  const auto stream = [&](Cell<D> node) {
    const Point<D> x = per_axis<D>([&](int a) { return grid.face_coordinate(a, node.index[a]); });
    double value = std::clamp(radius(x), 0.2, 0.48);
    for (const Vec<int, D> step : {Vec<int, D>{0, 0}, {1, 0}, {0, 1}, {1, 1}}) {
      value = grid.solids().contains(node - grid.layout().cell(step)) ? 0.2 : value;
    }
    return cells * value * value / 2;
  };
  FaceField<Grid> velocity(grid);
  for_each_in_order(grid.interior(), [&](Cell<D> c) {
    velocity[0][c] = stream(c) - stream(c + grid.layout().unit(1));
    velocity[1][c] = stream(c + grid.layout().unit(0)) - stream(c);
  });
  fill_velocity_halo(grid, velocity);
  FrontTracking<Grid> front(grid);
  front.add_gas(Ball(Point<D>{0.72, 0.5}, 0.16));
  front.add_gas(Ball(Point<D>{0.28, 0.5}, 0.13));
  const auto volume_beyond = [&](double angle) {
    return integral(grid, [&](Cell<D> cell) {
      const Point<D> x = cell_centre(grid, cell) - Point<D>::filled(0.5);
      return x[0] * std::cos(angle) + x[1] * std::sin(angle) > 0 ? front.fraction()[cell] : 0;
    });
  };
  const Point<2> start{volume_beyond(0), volume_beyond(pi)};
  for (int step = 0; step < cells; ++step) {
    front.damp_ripples(1);
    front.advect(velocity, 0.8 / cells);
    REQUIRE(gas_volume(grid, front) == Approx(start[0] + start[1]).epsilon(1e-13));
    // Later they leave scraps in the steps, and the gas of those that vanish goes to all.
    if (step < cells / 2) {
      REQUIRE(volume_beyond(0.8 * step / cells) == Approx(start[0]).epsilon(1e-13));
    }
  }
  // A staircase is first order.
  CHECK(shape_error(grid, front,
                    Ball(Point<D>{0.5 + 0.22 * std::cos(0.8), 0.5 + 0.22 * std::sin(0.8)}, 0.16) |
                        Ball(Point<D>{0.5 - 0.22 * std::cos(0.8), 0.5 - 0.22 * std::sin(0.8)},
                             0.13)) < 4.0 / cells * (start[0] + start[1]));
  for (const Cell<D> cell : grid.solids().cells()) {
    REQUIRE(front.fraction()[cell] == 0);
  }
}

TEST_CASE_TEMPLATE("a bubble or a drop leaves, and all of it is counted", Grid, Plane, Rings,
                   Space) {
  constexpr int D = Grid::dimension;
  for (const bool bubble : {true, false}) {
    INFO("a bubble: ", bubble);
    auto options = graded_box<Grid>(D == 2 ? 32 : 20, 1.5);
    options.sides = Sides::all(free_slip());
    options.sides.bottom = bubble ? inflow(0, 1) : inflow(0, 1).of_gas();
    options.sides.top = outflow();
    const Grid grid(options);
    const auto ball = [](double height, double x) { return Ball(Point<D>{x, height}, 0.22); };
    FrontTracking<Grid> front(grid);
    if (!bubble) {
      front.add_gas(Everywhere{});
    }
    for (const auto& shape : {ball(0.7, 0), ball(0.26, 0.7)}) {
      bubble ? front.add_gas(shape) : front.add_liquid(shape);
    }
    const auto velocity = velocity_of(grid, [](Point<D>) { return Point<D>{0, 1}; });
    const double start = gas_volume(grid, front);
    const double size = bubble ? start : fluid_volume(grid) - start;
    double gone = 0;
    for (int step = 1; step <= 100; ++step) {
      front.advect(velocity, 0.01);
      gone += total(front.gas_outflow());
      REQUIRE(gas_volume(grid, front) + gone == Approx(start).epsilon(1e-12));
      if (step == 20 || step == 40 || step == 70) {
        const Shape<D> both = ball(0.7 + 0.01 * step, 0) | ball(0.26 + 0.01 * step, 0.7);
        CHECK(shape_error(grid, front, bubble ? both : Shape<D>(Everywhere{}) - both) <
              0.02 * size);
      }
    }
    CHECK(front.element_count() == 0);
  }
}

TEST_CASE_TEMPLATE("an inlet grows a bubble from nothing", Grid, Plane, Rings, Space) {
  constexpr int D = Grid::dimension;
  const auto nozzle = [](Point<3> x) { return x[0] < 0.25 && x[2] < 0.25; };
  const Grid grid({.spacing = Vec<Spacing, D>::filled(equal_cells(16, 1)),
                   .sides = {.left = mirror(),
                             .bottom = inflow(0, 1).of_gas(nozzle),
                             .top = outflow(),
                             .back = mirror()}});
  FrontTracking<Grid> front(grid, {.refinement = 2});
  const auto velocity = velocity_of(grid, [](Point<D>) { return Point<D>{0, 1}; });
  const double area = D == 3 ? 0.0625 : (std::same_as<Grid, Rings> ? 0.0625 * pi : 0.25);
  // The first steps bring far less than the lattice can see.
  double time = 0;
  for (double dt = 1e-6; time < 0.5; dt = std::min(2 * dt, 0.02)) {
    front.advect(velocity, dt);
    time += dt;
    REQUIRE(total(front.gas_outflow()) == Approx(-area * dt).epsilon(1e-12));
    REQUIRE(gas_volume(grid, front) == Approx(area * time).epsilon(1e-12));
  }
  CHECK(front.sheet_count() == 1);
  Point<D> corner = Point<D>::filled(0.25);
  corner[1] = time;
  CHECK(shape_error(grid, front, Box(Point<D>::filled(-1), corner)) < 0.1 * area * time);
}

TEST_CASE("a film too thin to paint beside an open side does not leave unseen") {
  const Plane grid(
      {.spacing = {equal_cells(16, 1), equal_cells(16, 1)}, .sides = {.right = outflow()}});
  FrontTracking<Plane> front(grid);
  front.add_gas(Box{{0.4, -1}, {0.99, 2}});
  CHECK(gas_volume(grid, front) == Approx(0.59).epsilon(1e-12));
  front.advect(FaceField<Plane>(grid), 1);
  CHECK(gas_volume(grid, front) == Approx(0.59).epsilon(1e-12));
}

TEST_CASE("the Poisson indicator follows a front of rings onto a solid") {
  auto options = graded_box<Rings>(32, 2);
  options.solids = {{Box{{-1, 0.2}, {2, 0.3}}}};
  const Rings grid(options);
  PoissonFrontTracking<Rings> front(grid);
  front.add_gas(Ball{{0, 0.3}, 0.4});
  front.update_curvature();
  int smooth = 0;
  for_each_in_order(grid.interior(), [&](Cell<2> cell) {
    const double depth = 0.4 - norm(cell_centre(grid, cell) - Point<2>{0, 0.3});
    const double width = std::sqrt(grid.metric().width(0, cell) * grid.metric().width(1, cell));
    const double expected = grid.solids().contains(cell) ? 0 : std::erfc(-depth / width) / 2;
    REQUIRE(std::abs(front.indicator()[cell] - expected) < 0.15);
    smooth += front.indicator()[cell] != front.fraction()[cell] ? 1 : 0;
  });
  CHECK(smooth > 50);
}
