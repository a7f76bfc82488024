#include "common/selected_interface.hpp"

#include <meniscus/flow/prescribed_flow.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/gas_regions.hpp>
#include <meniscus/interface/mthinc.hpp>
#include <meniscus/io/run.hpp>
#include <meniscus/physics/forces.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

SHARED_INTERFACES(1);
SHARED_INTERFACES(2);
SHARED_INTERFACES(3);

namespace {

using namespace meniscus;
using std::numbers::pi;
using Grid = UniformGrid<2>;

Grid unit_box(int n) {
  return Grid({.cells = {n, n}, .size = {1, 1}, .sides = Sides::all(periodic())});
}

double vortex_error(int n, Reconstruction reconstruction) {
  const Grid grid = unit_box(n);
  CellField<Grid> psi(grid);
  for_each_in_order(grid.interior().grown(1), [&](Cell<2> c) {
    psi[c] = -1.5 / pi * std::sin(pi * c.index[0] / n) * std::sin(pi * c.index[1] / n);
  });
  const auto vortex = [&](double time, FaceField<Grid>& u) {
    for_each(grid.interior(), [&, scale = n * std::sin(2 * pi * time / 15)](Cell<2> c) {
      u[0][c] = scale * (psi[c + grid.layout().unit(1)] - psi[c]);
      u[1][c] = scale * (psi[c] - psi[c + grid.layout().unit(0)]);
    });
  };
  PrescribedFlow<Grid, Mthinc> flow(
      grid, {.velocity = vortex, .max_step = 1.0 / (3 * n), .interface = {reconstruction}});
  flow.interface().add_gas(Ball{{0.3, 0.263662}, 0.2});
  const CellField<Grid> start = flow.interface().fraction();
  run(flow, until(15));
  CHECK(flow.volume() == doctest::Approx(0.04 * pi).epsilon(1e-10));
  return xt::sum(xt::abs(flow.fraction() - start.array()))() / (n * n);
}

double curvature_error(int n) {
  Mthinc<Grid> interface(unit_box(n));
  interface.add_gas(Ball{{0.013, 0.47}, 0.3});
  interface.update_curvature();
  const auto kappa = interface.curvature().array();
  return xt::amax(xt::where(xt::isnan(kappa), 0, xt::abs(0.3 * kappa - 1)))();
}

/// The force of a unit surface tension on the faces within `reach` of a place.
template <int D>
Point<D> tension(const UniformGrid<D>& grid, Mthinc<UniformGrid<D>>& interface, Point<D> place,
                 double reach) {
  interface.update_curvature();
  const auto chi = interface.indicator().read();
  Point<D> force{};
  for_each_in_order(grid.interior(), [&](Cell<D> face) {
    for (int axis = 0; axis < D; ++axis) {
      const Cell<D> unit = grid.layout().unit(axis);
      if (chi[face] != chi[face - unit] && norm(face_centre(grid, axis, face) - place) < reach) {
        force[axis] += (chi[face] - chi[face - unit]) * grid.metric().area(axis, face) *
                       detail::face_curvature(interface.fraction().read(),
                                              interface.curvature().read(), face, unit);
      }
    }
  });
  return force;
}

template <int D> void check_profile() {
  using Profile = detail::MthincProfile<double, D>;
  const Point<3> normal{-0.48, 0.8, 0.36};
  for (const double shift : {0.0, -0.4, -1.5, -3.0}) {
    const auto stencil = per_axis<detail::stencil_size(D)>([&](int entry) {
      const double distance = sum_over_axes<D>(
          [&](int a) { return normal[a] * (entry / detail::stencil_size(a) % 3 - 1); });
      return detail::Batch<double>((1 + std::tanh(2 * (distance + shift))) / 2);
    });
    detail::Lanes<double> whole{};
    detail::Lanes<double> thin{};
    whole.store(Profile(stencil, 2, true).slab_mean(detail::Batch<double>(1.0)));
    thin.store(Profile(stencil, 2, true).slab_mean(detail::Batch<double>(1e-12)));
    CHECK(whole.lane[0] / ((1 + std::tanh(2 * shift)) / 2) == doctest::Approx(1).epsilon(1e-9));
    CHECK((thin.lane[0] > 0 && thin.lane[0] < whole.lane[0]));
  }
}

} // namespace

TEST_CASE("the profile holds the cell's fraction") {
  check_profile<1>();
  check_profile<2>();
  check_profile<3>();
}

TEST_CASE("a tanh profile in one dimension is carried exactly, and its tails end") {
  const UniformGrid<1> grid({.cells = {64}, .size = {64}, .sides = Sides::all(periodic())});
  Mthinc<UniformGrid<1>> interface(grid);
  interface.add_gas(Box{{10}, {40}});
  for (int step = 0; step < 200; ++step) {
    interface.advect(FaceField<UniformGrid<1>>(grid, 1), 0.32);
  }
  const auto f = interface.fraction().array();
  const auto integral = [](double x) { return x / 2 + std::log(std::cosh(2 * (x - 10))) / 4; };
  for (int i = 7; i < 13; ++i) {
    CHECK(std::abs(f(i) - (integral(i + 1) - integral(i))) < 1e-4);
  }
  CHECK(xt::count_nonzero(f * (1 - f))() <= 20);
}

TEST_CASE("the reversed vortex converges, and the quadratic surface beats the plane") {
  const double coarse = vortex_error(64, Reconstruction::quadratic);
  const double fine = vortex_error(128, Reconstruction::quadratic);
  CHECK(fine < 5e-3);
  CHECK(fine < coarse / 2.8);
  CHECK(coarse < vortex_error(64, Reconstruction::planar));
}

TEST_CASE("the curvature converges with second order") {
  CHECK(curvature_error(128) < 1e-3);
  CHECK(std::log2(curvature_error(32) / curvature_error(128)) / 2 > 1.9);
}

TEST_CASE("a kink on a diagonal is pulled straight by its two tangents, wherever it lies") {
  const Grid grid({.cells = {32, 32}, .size = {32, 32}});
  const double turn = 0.05;
  for (int i = 0; i < 25; ++i) {
    const int row = i / 5;
    const Point<2> kink{16 + 0.2 * (i % 5), 16.03 + 0.2 * row};
    Mthinc<Grid> interface(grid);
    interface.add_gas([=](Point<2> x) {
      const Point<2> from = x - kink;
      return from[0] + from[1] + std::tan(turn) * std::abs(from[0] - from[1]);
    });
    const double pull = -dot(tension(grid, interface, kink, 8), Point<2>::filled(std::sqrt(0.5)));
    CHECK(std::abs(pull / (2 * std::sin(turn)) - 1) < 0.05);
  }
}

TEST_CASE("each closed surface feels no net force, though motion has made its profile uneven") {
  const Grid grid = unit_box(64);
  Mthinc<Grid> interface(grid);
  const Point<2> first{0.22, 0.31};
  const Point<2> second{0.64, 0.57};
  interface.add_gas(Ball{first, 0.125});
  interface.add_gas(Ball{second, 0.16});
  for (int step = 0; step < 10; ++step) {
    interface.advect(FaceField<Grid>(grid, 1), 0.002);
  }
  CHECK(norm(tension(grid, interface, first, 0.22)) < 1e-5);
  CHECK(norm(tension(grid, interface, second, 0.25)) < 1e-5);
}

TEST_CASE("a sphere of eight cells a radius feels no net force") {
  const UniformGrid<3> grid({.cells = {28, 28, 28}, .size = {1, 1, 1}});
  Mthinc<UniformGrid<3>> interface(grid);
  const Point<3> centre{0.513, 0.507, 0.502};
  interface.add_gas(Ball{centre, 0.286});
  CHECK(norm(tension(grid, interface, centre, 1)) < 1e-5);
}

TEST_CASE("bubbles whose tails touch stay two regions, with their ids, across periodic sides") {
  const Grid grid = unit_box(64);
  Mthinc<Grid> interface(grid);
  interface.add_gas(Ball{{0.3, 0.5}, 0.15});
  interface.add_gas(Ball{{0.6, 0.5}, 0.1});
  LabelField<Grid> seeds(grid, 0);
  for_each_in_order(grid.interior().sliced(0, 0, 30), [&](Cell<2> c) { seeds[c] = 1; });
  GasRegions<Grid> regions(grid);
  regions.restart(seeds, 2, interface.fraction());
  const FaceField<Grid> velocity(grid, 1);
  for (int step = 0; step < 200; ++step) {
    interface.advect(velocity, 0.2 / 64);
    regions.update(interface.fraction());
    REQUIRE(regions.events().empty());
  }
  CHECK(regions.has_traded(0));
  CHECK(regions.volumes()[0] / (0.01 * pi) == doctest::Approx(1).epsilon(5e-3));
  CHECK(regions.volumes()[1] / (0.0225 * pi) == doctest::Approx(1).epsilon(5e-3));
}

TEST_CASE("a step across more than a cell, or a bad sharpness, is refused") {
  const Grid grid = unit_box(16);
  CHECK_THROWS_WITH_AS(Mthinc<Grid>(grid, {.sharpness = 0}), doctest::Contains("sharpness is 0"),
                       InvalidInput);
  Mthinc<Grid> interface(grid);
  interface.add_gas(Ball{{0.5, 0.5}, 0.3});
  CHECK_THROWS_WITH_AS(interface.advect(FaceField<Grid>(grid, 1), 0.125),
                       doctest::Contains("crosses 2 cells"), SimulationError);
}
