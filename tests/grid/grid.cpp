#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

using namespace meniscus;
using std::numbers::pi;

namespace {

template <int D> UniformGrid<D> unit_box(const Vec<int, D>& cells, const Sides& sides = {}) {
  return UniformGrid<D>({.cells = cells, .size = Point<D>::filled(1), .sides = sides});
}

/// The value that belongs at an index, found by folding it back into the box.
template <int D>
double unfolded(const UniformGrid<D>& grid, const HaloRule& rule, Vec<int, D> index) {
  double sign = 1;
  double code = 1;
  for (int axis = 0; axis < D; ++axis) {
    const int cells = grid.cells()[axis];
    const bool faces = rule.face_axis == axis && !grid.periodic(axis);
    const int last = faces ? cells : cells - 1;
    int& i = index[axis];
    while (i < 0 || i > last) {
      const End end = i < 0 ? End::low : End::high;
      if (grid.periodic(axis)) {
        i += i < 0 ? cells : -cells;
      } else {
        i = (i < 0 ? 0 : 2 * cells) - i - (faces ? 0 : 1);
        sign *= rule.is_odd(axis, end) ? -1 : 1;
      }
    }
    if (faces && (i == 0 || i == last) && rule.is_odd(axis, i == 0 ? End::low : End::high)) {
      sign = 0;
    }
    code = 10 * code + i;
  }
  return sign * code;
}

template <int D> void check_random_halos(int trials) {
  std::mt19937 random(D);
  const auto below = [&](unsigned count) { return static_cast<int>(random() % count); };
  for (int trial = 0; trial < trials; ++trial) {
    Sides sides;
    HaloRule rule{.face_axis = below(D + 1) - 1, .width = 1 + below(halo_width)};
    for (int axis = 0; axis < D; ++axis) {
      const bool wraps = below(3) == 0;
      for (const End end : both_ends) {
        sides(axis, end) = wraps ? periodic() : no_slip();
        rule.set_odd(axis, end, below(2) == 0);
      }
    }
    const auto grid = unit_box<D>(per_axis<D>([&](int /*axis*/) { return 1 + below(5); }), sides);
    Field<double, D> field(grid, std::nan(""));
    const bool has_wall_faces = rule.face_axis >= 0 && !grid.periodic(rule.face_axis);
    for_each_in_order(has_wall_faces ? grid.layout().faces(rule.face_axis) : grid.interior(),
                      [&](Cell<D> cell) {
                        field[cell] = unfolded<D>(grid, {.face_axis = rule.face_axis}, cell.index);
                      });
    fill_halo(grid, field, rule);
    const auto wrong = [&](Cell<D> cell) {
      return field[cell] != unfolded<D>(grid, rule, cell.index);
    };
    int faults = 0;
    for_each_in_order(grid.interior().grown(rule.width),
                      [&](Cell<D> cell) { faults += wrong(cell); });
    INFO("trial ", trial, ", cells ", grid.cells(), ", faces ", rule.face_axis, ", width ",
         rule.width);
    REQUIRE(faults == 0);
  }
}

template <int D>
double volume(const UniformGrid<D>& grid, const std::type_identity_t<Shape<D>>& shape) {
  double total = 0;
  for (const auto& [cell, fraction] : covered_cells(grid, shape)) {
    total += fraction * grid.metric().volume(cell);
  }
  return total;
}

doctest::Approx within(double tolerance, double value) {
  return doctest::Approx(value).epsilon(tolerance).scale(0);
}

} // namespace

TEST_CASE("halos of every kind are right to their corners, on axes of 1 to 5 cells") {
  check_random_halos<1>(500);
  check_random_halos<2>(2000);
  check_random_halos<3>(1000);
}

TEST_CASE("a shear flow between moving walls goes on linearly into the halo") {
  const auto speed = [](Point<3> place, double time) { return time * (1 + 2 * place[1]); };
  for (const int rows : {1, 2, 3, 6}) {
    const auto grid = unit_box<2>(
        {4, rows},
        {.left = periodic(), .right = periodic(), .bottom = moving(3), .top = moving(speed)});
    StaggeredField<double, 2> velocity(grid);
    sample(grid, velocity, [](Point<2> place) { return Point<2>{3 + 6 * place[1], 0}; });
    fill_velocity_halo(grid, velocity, 3);
    for_each_in_order(grid.interior().grown(halo_width), [&](Cell<2> face) {
      CHECK(velocity[0][face] == doctest::Approx(3 + 6 * face_centre(grid, 0, face)[1]));
      CHECK(velocity[1][face] == 0);
    });
  }
}

TEST_CASE("free-slip and mirror sides stop only the normal velocity") {
  const auto grid = unit_box<2>({4, 4}, {.left = mirror(), .bottom = free_slip()});
  StaggeredField<double, 2> velocity(grid, 1);
  fill_velocity_halo(grid, velocity);
  const auto at = [&](int axis, int i, int j) {
    return velocity[axis][grid.layout().cell({i, j})];
  };
  CHECK(at(0, 0, 2) == 0);
  CHECK(at(1, -1, 2) == 1);
  CHECK(at(1, 2, 0) == 0);
  CHECK(at(0, 2, -1) == 1);
  CHECK(at(0, 2, 4) == -1);
}

TEST_CASE("an array is a window on the field's interior") {
  const UniformGrid<3, float> grid({.cells = {5, 1, 3}, .size = {5, 1, 3}});
  Field<float, 3> field(grid, -1);
  sample(grid, field, [](Point<3> place) { return place[0] + 10 * place[2]; });
  auto array = field.array();
  CHECK(array.size() == 15);
  CHECK(array(4, 0, 2) == 29.5F);
  CHECK(xt::sum(std::as_const(field).array())() == 15 * 17.5F);
  CHECK(field.array(grid.layout().faces(0)).shape()[0] == 6);
  array *= 2;
  CHECK(field[grid.layout().cell({4, 0, 2})] == 59);
  CHECK(field[grid.layout().cell({5, 0, 2})] == -1);
}

TEST_CASE("an access beyond the halo names the cell and the range") {
  const auto grid = unit_box<2>({4, 2});
  const Field<double, 2> field(grid);
  CHECK(field[grid.layout().cell({-3, 4})] == 0);
  CHECK_THROWS_WITH_AS(field[grid.layout().cell({7, 0})],
                       "cell (7, 0) is outside the range from (-3, -3) up to (7, 5)",
                       std::out_of_range);
}

TEST_CASE("differences are exact for a quadratic, with unequal spacing") {
  const UniformGrid<2> grid({.cells = {7, 5}, .size = {2, 0.3}, .origin = {-1, 4}});
  Field<double, 2> field(grid);
  StaggeredField<double, 2> flux(grid);
  const StaggeredField<double, 2> coefficient(grid, 0.5);
  sample(grid, field, [](Point<2> x) { return x[0] * x[0] + 3 * x[1] * x[1]; });
  sample(grid, flux, [](Point<2> x) { return Point<2>{x[0] * x[0], -x[1]}; });
  const Cell<2> cell = grid.layout().cell({2, 3});
  CHECK(gradient(grid.metric(), field.read(), 1, cell) == within(1e-11, 6 * 4.18));
  CHECK(divergence(grid.metric(), flux.read(), cell) == within(1e-11, 2 * (-1 + 5.0 / 7) - 1));
  CHECK(diffusion(grid.metric(), coefficient.read(), field.read(), cell) == within(1e-10, 4));
}

TEST_CASE("balls have their volumes, however coarse the grid") {
  std::mt19937 random(1);
  const auto place = [&] {
    return 0.4 + 0.2 * static_cast<double>(random()) / std::mt19937::max();
  };
  for (const double radius : {0.37, 0.11, 0.03, 1e-4}) {
    for (const int cells : {1, 4, 13}) {
      INFO("radius ", radius, ", cells ", cells);
      CHECK(volume(unit_box<1>({cells}), Ball{{place()}, radius}) == within(1e-10, 2 * radius));
      CHECK(volume(unit_box<2>({cells, cells + 2}), Ball{{place(), place()}, radius}) ==
            within(1e-10, pi * radius * radius));
      CHECK(volume(unit_box<3>({cells, cells + 1, cells}),
                   Ball{{place(), place(), place()}, radius}) ==
            within(1e-6, 4 * pi * std::pow(radius, 3) / 3));
    }
  }
}

TEST_CASE("a micron disc is as accurate as a metre one") {
  const UniformGrid<2> grid({.cells = {16, 16}, .size = {1e-6, 1e-6}});
  CHECK(volume(grid, Ball{{0.5e-6, 0.5e-6}, 0.25e-6}) == within(1e-9, pi * 0.0625e-12));
}

TEST_CASE("boxes, half-spaces, functions and their combinations have their volumes") {
  const auto square = unit_box<2>({17, 12});
  const auto cube = unit_box<3>({5, 7, 4});
  CHECK(volume(cube, Box{{0.1, 0.23, -1}, {0.6, 0.9, 0.3}}) == within(1e-10, 0.5 * 0.67 * 0.3));
  CHECK(volume(cube, HalfSpace{{1, 0, 0}, {1, 1, 1}}) == within(1e-9, 1.0 / 6));
  CHECK(volume(square, HalfSpace{{0, 0.5}, {0, 1}}) == within(1e-12, 0.5));
  CHECK(volume(square, Everywhere{}) == within(1e-12, 1));
  CHECK(volume(square, [](Point<2> x) { return x[1] - 0.3 - 0.2 * std::sin(pi * x[0]); }) ==
        within(1e-9, 0.3 + 0.4 / pi));

  const Ball left{{0.4, 0.5}, 0.2};
  const Ball right{{0.6, 0.5}, 0.2};
  const double disc = pi * 0.04;
  const double lens = (2 * pi / 3 - std::sqrt(0.75)) * 0.04;
  CHECK(volume(square, left & right) == within(1e-4, lens));
  CHECK(volume(square, left | right) == within(1e-4, 2 * disc - lens));
  CHECK(volume(square, left - right) == within(1e-4, disc - lens));
}

TEST_CASE("a shape wraps round periodic sides, and is cut by walls") {
  const Ball corner{{0.0, 1.0}, 0.3};
  CHECK(volume(unit_box<2>({9, 8}), corner) == within(1e-9, pi * 0.09 / 4));
  CHECK(volume(unit_box<2>({9, 8}, {.left = periodic(), .right = periodic()}), corner) ==
        within(1e-9, pi * 0.09 / 2));
  CHECK(volume(unit_box<3>({9, 8, 7}, Sides::all(periodic())), Ball{{0.9, 0.05, 1.1}, 0.3}) ==
        within(1e-7, 4 * pi * 0.009));
}

TEST_CASE("bad grids are refused") {
  const double nan = std::nan("");
  CHECK_THROWS_WITH_AS(unit_box<2>({4, 0}),
                       "the number of cells along y is 0; it must be at least 1", InvalidInput);
  CHECK_THROWS_AS(UniformGrid<1>({.cells = {4}, .size = {-1}}), InvalidInput);
  CHECK_THROWS_AS(UniformGrid<1>({.cells = {4}, .size = {nan}}), InvalidInput);
  CHECK_THROWS_AS(UniformGrid<1>({.cells = {4}, .size = {1}, .origin = {nan}}), InvalidInput);
  for (const Side& top : {periodic(), moving(0, 1), moving(nan), mirror().at_temperature(300),
                          no_slip().at_temperature(-1), no_slip().with_heat_flux(nan)}) {
    CHECK_THROWS_AS(unit_box<2>({4, 4}, {.top = top}), InvalidInput);
  }
}

TEST_CASE("bad shapes are refused") {
  const auto grid = unit_box<2>({4, 4});
  CHECK_THROWS_AS(Ball({0.5, 0.5}, 0), InvalidInput);
  CHECK_THROWS_AS(Ball({0.5, std::nan("")}, 1), InvalidInput);
  CHECK_THROWS_AS(Box({0.5, 0.5}, {0.6, 0.4}), InvalidInput);
  CHECK_THROWS_AS(HalfSpace({0.5, 0.5}, {0.0, 0.0}), InvalidInput);
  CHECK_THROWS_AS(volume(grid, Ball{{2.0, 0.5}, 0.5}), InvalidInput);
  CHECK_THROWS_AS(volume(grid, [](Point<2> x) { return std::sqrt(x[0] - 0.5); }), InvalidInput);
}
