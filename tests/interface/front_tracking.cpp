#include "common/selected_interface.hpp"
#include "kinematics.hpp"

#include <meniscus/grid/operators.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/poisson_front_tracking.hpp>
#include <meniscus/io/vtk_front.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <numbers>
#include <string>

using namespace meniscus;
using kinematics::difference;
using kinematics::integral;
using kinematics::unit_box;
using kinematics::velocity_of;
using std::numbers::pi;

SHARED_INTERFACES(1);
SHARED_INTERFACES(2);
SHARED_INTERFACES(3);

namespace {

template <int D> using Front = FrontTracking<UniformGrid<D>>;

/// The place with those first two coordinates, and the second along z too.
template <int D> Point<D> at(double x, double y) {
  return per_axis<D>([&](int axis) { return axis == 0 ? x : y; });
}

/// Of the gas from `low` to `high` along x.
template <int D>
double volume(const UniformGrid<D>& grid, const Front<D>& front, double low = 0, double high = 1) {
  return kinematics::volume(grid, front.fraction(), low, high);
}

template <int D>
Field<double, D> exact_fraction(const UniformGrid<D>& grid, const Shape<D>& shape) {
  Field<double, D> fraction(grid);
  for (const auto& [cell, share] : covered_cells(grid, shape)) {
    fraction[cell] += share;
  }
  return fraction;
}

/// The largest error of the curvature, over the cells that have one.
template <int D>
double curvature_error(const UniformGrid<D>& grid, auto& front, const auto& exact) {
  front.update_curvature();
  double error = 0;
  int count = 0;
  for_each_in_order(grid.interior(), [&](Cell<D> cell) {
    if (!std::isnan(front.curvature()[cell])) {
      error = std::max(error, std::abs(front.curvature()[cell] - exact(cell_centre(grid, cell))));
      ++count;
    }
  });
  REQUIRE(count > 0);
  return error;
}

/// Free of divergence on the grid too. About the centre it stretches along x, or squeezes if `rate`
/// is negative.
template <int D> auto straining(const UniformGrid<D>& grid, double rate) {
  return velocity_of(grid, [=](const Point<D>& x) {
    return per_axis<D>([&](int axis) {
      double u = (axis == 0 ? 1 : -1.0 / (D - 1)) * rate / (2 * pi);
      for (int a = 0; a < D; ++a) {
        u *= a == axis ? std::sin(2 * pi * (x[a] - 0.5)) : std::cos(2 * pi * (x[a] - 0.5));
      }
      return u;
    });
  });
}

} // namespace

TEST_CASE_TEMPLATE("a flat front gives exact fractions, whichever walls it meets", N, Axis<1>,
                   Axis<2>, Axis<3>) {
  constexpr int D = N::value;
  const auto grid = unit_box<D>(9);
  for (int axis = 0; axis < D; ++axis) {
    for (const double side : {-1.0, 1.0}) {
      for (const double place : {0.3, 4.0 / 9, 0.5}) {
        const Shape<D> layer = HalfSpace<D>(
            Point<D>::filled(place), per_axis<D>([&](int a) { return a == axis ? side : 0.0; }));
        Front<D> front(grid);
        front.add_gas(layer);
        CHECK(difference(grid, front.fraction(), exact_fraction(grid, layer)) < 1e-12);
        CHECK(curvature_error(grid, front, [](const Point<D>&) { return 0; }) < 1e-9);
      }
    }
  }
}

TEST_CASE_TEMPLATE("a ball has one curvature, on sides and through reconstruction too", N, Axis<2>,
                   Axis<3>) {
  constexpr int D = N::value;
  const double radius = 0.3;
  const auto check = [&](const Side& side, const Point<D>& centre, double share) {
    const auto grid = unit_box<D>(24, side);
    Front<D> front(grid);
    front.add_gas(Ball(centre, radius));
    for (int turn = 0; turn < 2; ++turn) {
      CHECK(front.sheet_count() == 1);
      CHECK(volume(grid, front) ==
            doctest::Approx(share * (D == 2 ? pi : 4 * pi * radius / 3) * radius * radius)
                .epsilon(1e-9));
      CHECK(curvature_error(grid, front, [&](const Point<D>&) { return (D - 1) / radius; }) < 0.02);
      INFO(centre);
      const double first = front.curvature()[*find_cell(
          grid.interior(), [&](Cell<D> c) { return front.curvature()[c] > 0; })];
      CHECK(curvature_error(grid, front, [&](const Point<D>&) { return first; }) < 1e-8);
      front.reconstruct();
    }
  };
  check(no_slip(), at<D>(0.47, 0.52), 1);
  check(periodic(), at<D>(0.93, 0.11), 1);
  check(mirror(), at<D>(0, 1), 1.0 / (1 << D));
}

TEST_CASE_TEMPLATE("the curvature of a wave converges", N, Axis<2>, Axis<3>) {
  constexpr int D = N::value;
  const auto error = [](int cells) {
    Sides sides = Sides::all(periodic());
    sides.bottom = sides.top = free_slip();
    // In 3D it is only two cells deep.
    const UniformGrid<D> grid(
        {.cells = per_axis<D>([&](int a) { return a == 2 ? 2 : cells; }),
         .size = per_axis<D>([&](int a) { return a == 2 ? 2.0 / cells : 1.0; }),
         .sides = sides});
    Front<D> front(grid);
    front.add_gas([](const Point<D>& x) { return x[1] - 0.51 - 0.05 * std::cos(2 * pi * x[0]); });
    return curvature_error(grid, front, [](const Point<D>& x) {
      const auto slope = [](double s) { return -0.1 * pi * std::sin(2 * pi * s); };
      double foot = x[0];
      for (int turn = 0; turn < 20; ++turn) {
        foot = x[0] + slope(foot) * (x[1] - 0.51 - 0.05 * std::cos(2 * pi * foot));
      }
      return 0.2 * pi * pi * std::cos(2 * pi * foot) / std::pow(1 + slope(foot) * slope(foot), 1.5);
    });
  };
  CHECK(error(64) < error(16) / 4);
  CHECK(error(64) < 0.03);
}

TEST_CASE_TEMPLATE("a ball crosses periodic sides unchanged", N, Axis<1>, Axis<2>, Axis<3>) {
  constexpr int D = N::value;
  const auto grid = unit_box<D>(16, periodic());
  Front<D> front(grid);
  front.add_gas(Ball(at<D>(0.8, 0.4), 0.3));
  const auto start = front.fraction();
  const auto velocity = velocity_of(grid, [](const Point<D>&) { return at<D>(2, -1); });
  for (int step = 0; step < 80; ++step) {
    front.advect(velocity, 1.0 / 80);
  }
  CHECK(front.reconstruction_count() == 0);
  CHECK(difference(grid, front.fraction(), start) < 1e-12);
  front.reconstruct();
  CHECK(difference(grid, front.fraction(), start) < 1e-4);
}

TEST_CASE("the vertices move with second order in time") {
  const auto grid = unit_box<2>(32);
  const auto velocity = straining(grid, 1);
  for (const FrontKernel kernel : {FrontKernel::cubic, FrontKernel::peskin}) {
    const auto after = [&](int steps) {
      Front<2> front(grid, {.distortion = 2, .kernel = kernel});
      front.add_gas(Ball{{0.45, 0.55}, 0.2});
      for (int step = 0; step < steps; ++step) {
        front.advect(velocity, 0.4 / steps);
      }
      return front.fraction();
    };
    CHECK(difference(grid, after(4), after(8)) / difference(grid, after(8), after(16)) ==
          doctest::Approx(4).epsilon(0.1));
  }
}

TEST_CASE_TEMPLATE("each bubble gains the dilatation in its cells, through reconstruction", N,
                   Axis<1>, Axis<2>, Axis<3>) {
  constexpr int D = N::value;
  const auto grid = unit_box<D>(24);
  Front<D> front(grid);
  front.add_gas(Ball(at<D>(0.27, 0.48), 0.1));
  front.add_gas(Ball(at<D>(0.77, 0.53), 0.15));
  const auto velocity = velocity_of(grid, [](const Point<D>& x) {
    return per_axis<D>(
        [&](int a) { return std::sin(pi * x[a]) * std::cos(2 * pi * x[0]) * (x[D - 1] - 0.2); });
  });
  const double dt = 0.01;
  for (int step = 0; step < 20; ++step) {
    Vec<double, 2> wanted{volume(grid, front, 0, 0.5), volume(grid, front, 0.5, 1)};
    double gain = 0;
    for_each_in_order(grid.interior(), [&](Cell<D> cell) {
      const double dilatation =
          dt * divergence(grid.metric(), velocity.read(), cell) * grid.metric().volume(cell);
      (front.fraction()[cell] > 0 ? wanted[cell.index[0] / 12] : gain) += dilatation;
    });
    front.advect(velocity, dt, gain);
    if (step % 4 == 0) {
      front.reconstruct();
    }
    CHECK(std::abs(volume(grid, front, 0, 0.5) / wanted[0] - 1) < 1e-11);
    CHECK(std::abs(volume(grid, front, 0.5, 1) / wanted[1] - 1) < 1e-11);
  }
}

TEST_CASE_TEMPLATE("two bubbles merge and a thread breaks, with the volume kept", N, Axis<2>,
                   Axis<3>) {
  constexpr int D = N::value;
  const auto grid = unit_box<D>(32);
  Front<D> front(grid);
  double rate = 1;
  int sheets = 1;
  SUBCASE("merger") {
    front.add_gas(Ball(at<D>(0.36, 0.5), 0.11));
    front.add_gas(Ball(at<D>(0.65, 0.51), 0.11));
    rate = -1;
    sheets = 2;
  }
  SUBCASE("break") { front.add_gas(Ball(at<D>(0.5, 0.51), 0.15)); }
  REQUIRE(front.sheet_count() == sheets);
  const double start = volume(grid, front);
  const auto velocity = straining(grid, rate);
  for (int step = 0; step < 150 && front.sheet_count() == sheets; ++step) {
    front.advect(velocity, 0.05);
    REQUIRE(std::abs(volume(grid, front) / start - 1) < 1e-11);
  }
  CHECK((rate < 0 ? front.sheet_count() == 1 : front.sheet_count() > 1));
}

TEST_CASE("the deformation of LeVeque returns a sphere") {
  const auto grid = unit_box<3>(32, no_slip());
  Front<3> front(grid, {.refinement = 2});
  front.add_gas(Ball{{0.35, 0.35, 0.35}, 0.15});
  const auto start = front.fraction();
  const auto velocity = [&](double sign) {
    return velocity_of(grid, [=](const Point<3>& x) {
      const Point<3> a = per_axis<3>([&](int k) { return std::pow(std::sin(pi * x[k]), 2); });
      const Point<3> b = per_axis<3>([&](int k) { return std::sin(2 * pi * x[k]); });
      return sign * Point<3>{2 * a[0] * b[1] * b[2], -b[0] * a[1] * b[2], -b[0] * b[1] * a[2]};
    });
  };
  // The field times cos(pi t / 3), from t = 0 to 3, is the steady one for 3 / pi, and back.
  for (const auto& steady : {velocity(1), velocity(-1)}) {
    for (int step = 0; step < 80; ++step) {
      front.advect(steady, 3 / pi / 80);
    }
  }
  const double sphere = 4 * pi / 3 * std::pow(0.15, 3);
  CHECK(std::abs(volume(grid, front) / sphere - 1) < 1e-9);
  // At its thinnest the sheet is far below the lattice, so it tears and its shape suffers. Where it
  // tears is chaotic: the error is from 23% to 25% of the sphere as that starts a little aside.
  CHECK(difference(grid, front.fraction(), start) < sphere / 3);
}

TEST_CASE_TEMPLATE("shapes paint over each other", N, Axis<1>, Axis<2>, Axis<3>) {
  constexpr int D = N::value;
  const auto grid = unit_box<D>(24);
  const Ball first(at<D>(0.35, 0.5), 0.3);
  const Ball second(at<D>(0.7, 0.5), 0.2);
  const Ball drop(at<D>(0.3, 0.5), 0.13);
  Front<D> front(grid);
  front.add_gas(first);
  front.add_gas(second);
  CHECK(front.sheet_count() == (D == 1 ? 2 : 1));
  front.add_liquid(drop);
  CHECK(front.sheet_count() == (D == 1 ? 4 : 2));
  CHECK(difference(grid, front.fraction(), exact_fraction<D>(grid, (first | second) - drop)) <
        0.01 * volume(grid, front));
  front.add_gas(Everywhere{});
  CHECK(front.element_count() == 0);
  CHECK(volume(grid, front) == doctest::Approx(1).epsilon(1e-14));
}

TEST_CASE("a bubble that the lattice misses keeps its gas") {
  const auto grid = unit_box<2>(16, periodic());
  Front<2> front(grid, {.refinement = 1});
  front.add_gas(Ball{{0.7, 0.5}, 0.2});
  front.add_gas(Ball{{3.5 / 16, 3.5 / 16}, 0.5 / 16});
  const double small = volume(grid, front, 0, 0.4);
  CHECK(small == doctest::Approx(pi / 1024).epsilon(1e-9));
  front.advect(velocity_of(grid, [](const Point<2>&) { return Point<2>{1, 1}; }), 0.5 / 16);
  front.reconstruct();
  CHECK(front.sheet_count() == 2);
  CHECK(std::abs(volume(grid, front, 0, 0.4) / small - 1) < 1e-10);
}

TEST_CASE("the Poisson indicator is the front seen through Peskin's delta") {
  const auto grid = unit_box<2>(32);
  PoissonFrontTracking<UniformGrid<2>> front(grid);
  front.add_gas(Ball{{1, 0.52}, 0.3});
  CHECK(curvature_error(grid, front, [](const Point<2>&) { return 1 / 0.3; }) < 0.01);
  for_each_in_order(grid.interior(), [&](Cell<2> cell) {
    // The delta is close to a Gaussian whose variance is half a cell squared.
    const double depth = 32 * (0.3 - norm(cell_centre(grid, cell) - Point<2>{1, 0.52}));
    REQUIRE(std::abs(front.indicator()[cell] - std::erfc(-depth / std::sqrt(2 * 0.5)) / 2) < 0.04);
  });
}

TEST_CASE("a front refuses what it cannot do, and stays as it was") {
  const auto grid = unit_box<2>(16, periodic());
  CHECK_THROWS_AS(Front<2>(grid, {.refinement = 0}), InvalidInput);
  CHECK_THROWS_AS(Front<2>(grid, {.distortion = 1}), InvalidInput);
  Front<2> front(grid);
  front.add_gas(Ball{{0.5, 0.5}, 0.2});
  const auto start = front.fraction();
  CHECK_THROWS_AS(front.add_gas(Ball{{0.1, 0.1}, 1e-3}), InvalidInput);
  CHECK_THROWS_AS(front.advect(FaceField<UniformGrid<2>>(grid, 1), -1), InvalidInput);
  CHECK_THROWS_AS(front.advect(FaceField<UniformGrid<2>>(grid, 1), 0.1), SimulationError);
  CHECK_THROWS_AS(front.advect(FaceField<UniformGrid<2>>(grid, std::nan("")), 0.01),
                  SimulationError);
  front.advect(FaceField<UniformGrid<2>>(grid), 0.01);
  CHECK(difference(grid, front.fraction(), start) < 1e-14);
}

TEST_CASE_TEMPLATE("the elements lie on the shape, face the liquid and go to VTK", N, Axis<2>,
                   Axis<3>) {
  constexpr int D = N::value;
  const UniformGrid<D> grid(
      {.cells = Vec<int, D>::filled(16), .size = at<D>(2e-6, 3e-6), .origin = at<D>(-1e-6, 5e-6)});
  const Point<D> centre = at<D>(0, 6.4e-6);
  Front<D> front(grid);
  front.add_gas(Ball(centre, 8e-7));
  front.visit_elements([&](const Vec<Point<D>, D>& corners) {
    REQUIRE(std::abs(norm(corners[0] - centre) / 8e-7 - 1) < 0.02);
    REQUIRE(dot(detail::FrontElement<D>{}.area(corners), corners[0] - centre) > 0);
  });
  const std::filesystem::path path = detail::message("front_", D, "d.vtp");
  write_vtk_front<D>(path, front);
  std::ifstream file(path);
  const std::string text(std::istreambuf_iterator<char>(file), {});
  CHECK(text.find(detail::message("NumberOfPoints=\"", D * front.element_count(), "\" NumberOf",
                                  D == 2 ? "Lines" : "Polys", "=\"", front.element_count(), '"')) !=
        std::string::npos);
  std::filesystem::remove(path);
}
