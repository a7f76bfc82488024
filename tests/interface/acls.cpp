#include "common/selected_interface.hpp"
#include "kinematics.hpp"

#include <meniscus/interface/acls.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

using namespace kinematics;
using std::numbers::pi;

SHARED_INTERFACES(2);

namespace {

using Grid = UniformGrid<2>;

struct Outcome {
  double shape_error;
  double volume_change;
};

template <int D>
Outcome round_trip(const UniformGrid<D>& grid, const char* policy, const Shape<D>& shape,
                   const auto& velocity, double duration, int steps, const auto& strength) {
  examples::SelectedInterface<UniformGrid<D>> interface(grid, {policy});
  interface.add_gas(shape);
  const auto start = interface.fraction();
  carry(interface, velocity_of(grid, velocity), duration, steps, strength);
  return {difference(grid, interface.fraction(), start),
          std::abs(volume(grid, interface.fraction()) / volume(grid, start) - 1)};
}

Outcome vortex(int n, const char* policy = "level-set") {
  const auto velocity = [](Point<2> x) {
    return 1.5 * Point<2>{-std::sin(pi * x[0]) * std::cos(pi * x[1]),
                          std::cos(pi * x[0]) * std::sin(pi * x[1])};
  };
  return round_trip<2>(unit_box<2>(n), policy, Ball{{0.3, 0.263662}, 0.2}, velocity, 15, 45 * n,
                       [](double t) { return std::sin(2 * pi * t); });
}

/// Zalesak, J. Comput. Phys. 31, 1979.
Outcome slotted_disc(int n, const char* policy = "level-set") {
  const auto velocity = [](Point<2> x) { return 2 * pi * Point<2>{0.5 - x[1], x[0] - 0.5}; };
  return round_trip<2>(unit_box<2>(n, periodic()), policy,
                       Ball{{0.5, 0.75}, 0.15} - Box{{0.475, 0.5}, {0.525, 0.85}}, velocity, 1,
                       8 * n, steadily);
}

/// LeVeque, SIAM J. Numer. Anal. 33, 1996.
Outcome deformation(int n, const char* policy = "level-set") {
  const UniformGrid<3> grid = unit_box<3>(n);
  const auto velocity = [](Point<3> x) {
    return per_axis<3>([&](int a) {
      return (a == 0 ? 2 : -1) * std::pow(std::sin(pi * x[a]), 2) *
             std::sin(2 * pi * x[(a + 1) % 3]) * std::sin(2 * pi * x[(a + 2) % 3]);
    });
  };
  return round_trip<3>(grid, policy, Ball{{0.35, 0.35, 0.35}, 0.15}, velocity, 3, 12 * n,
                       [](double t) { return std::cos(pi * t); });
}

double worst(const Grid& grid, const auto& error) {
  double largest = 0;
  for_each_in_order(grid.interior(),
                    [&](Cell<2> cell) { largest = std::max(largest, std::abs(error(cell))); });
  return largest;
}

} // namespace

TEST_CASE("a box that ends on a side has no profile there") {
  for (const int n : {80, 320, 333}) {
    Acls<UniformGrid<1>> interface(UniformGrid<1>({.cells = {n}, .size = {2}}));
    interface.add_gas(Box{{0.713}, {2}});
    CHECK(interface.fraction().array()(n - 1) == 1);
  }
}

TEST_CASE("the profile's integral holds in the three classic flows") {
  const Outcome coarse = vortex(32);
  const Outcome fine = vortex(64);
  CHECK(fine.shape_error < coarse.shape_error / 2);
  const Outcome disc = slotted_disc(100);
  // The disc's area is 0.058, and its slot's 0.012.
  CHECK(disc.shape_error < 0.012 / 4);
  for (const Outcome& outcome : {coarse, fine, disc, deformation(24)}) {
    CHECK(outcome.volume_change < 1e-10);
  }
}

TEST_CASE("distance and normals are a circle's, across a periodic side and on oblong cells") {
  const Grid grid({.cells = {64, 96}, .size = {1, 1}, .sides = Sides::all(periodic())});
  const double h = 1.0 / 64;
  Acls<Grid> level_set(grid);
  // This function is no distance.
  level_set.add_gas(
      Shape<2>([](Point<2> x) { return std::pow(x[0] - 0.04, 2) + std::pow(x[1] - 0.5, 2) - 0.09; },
               {{-0.26, 0.2}, {0.34, 0.8}}));
  const auto inwards = [&](Cell<2> cell) {
    const Point<2> x = cell_centre(grid, cell);
    return Point<2>{std::remainder(0.04 - x[0], 1.0), 0.5 - x[1]};
  };
  const auto exact = [&](Cell<2> cell) { return 0.3 - norm(inwards(cell)); };
  CHECK(worst(grid, [&](Cell<2> c) {
          return std::abs(exact(c)) < 4 * h ? level_set.distance()[c] - exact(c) : 0;
        }) < 0.06 * h);
  CHECK(worst(grid, [&](Cell<2> c) {
          return std::abs(exact(c)) < 3 * h
                     ? norm(level_set.normal(c) - (1 / norm(inwards(c))) * inwards(c))
                     : 0;
        }) < 0.02);
}

TEST_CASE("a circle's curvature is second order") {
  const auto error = [](int n) {
    const Grid grid = unit_box<2>(n);
    Acls<Grid> level_set(grid);
    level_set.add_gas(Ball{{0.51, 0.48}, 0.25});
    level_set.update_curvature();
    const auto& kappa = level_set.curvature();
    return worst(grid, [&](Cell<2> c) { return std::isnan(kappa[c]) ? 0 : kappa[c] / 4 - 1; });
  };
  CHECK(error(32) < 0.01);
  CHECK(error(64) < error(32) / 3.3);
}

TEST_CASE("reinitialisation undoes the stretching of a profile") {
  const Grid grid = unit_box<2>(64);
  const auto strain = velocity_of(grid, [](Point<2> x) {
    return Point<2>{-std::sin(2 * pi * x[0]) * std::cos(2 * pi * x[1]),
                    std::cos(2 * pi * x[0]) * std::sin(2 * pi * x[1])};
  });
  // The integral of psi (1 - psi) over that of |grad psi| is epsilon.
  const auto thickness = [&](double reinitialisation) {
    Acls<Grid> level_set(grid, {.reinitialisation = reinitialisation});
    level_set.add_gas(Ball{{0.5, 0.5}, 0.15});
    carry(level_set, strain, 0.1, 20, steadily);
    const auto& psi = level_set.fraction();
    const auto rise = [&](Cell<2> c, int a) {
      return (psi[c + grid.layout().unit(a)] - psi[c - grid.layout().unit(a)]) / 2;
    };
    return integral(grid, [&](Cell<2> c) { return psi[c] * (1 - psi[c]); }) /
           integral(grid, [&](Cell<2> c) { return std::hypot(rise(c, 0), rise(c, 1)); });
  };
  CHECK(std::abs(thickness(4) - 0.5) < std::abs(thickness(0) - 0.5) / 2);
}

TEST_CASE("a resting bubble stays as it is beside a moving one, and they trade no gas") {
  const Grid grid = unit_box<2>(64, periodic());
  Acls<Grid> level_set(grid);
  level_set.add_gas(Ball{{0.25, 0.5}, 0.12});
  level_set.add_gas(Ball{{0.75, 0.5}, 0.12});
  const auto start = level_set.fraction();
  const auto jet = velocity_of(
      grid, [](Point<2> x) { return Point<2>{0, std::max(0.0, -std::sin(2 * pi * x[0]))}; });
  carry(level_set, jet, 1, 128, steadily);
  const auto change = [&](Cell<2> c) { return level_set.fraction()[c] - start[c]; };
  CHECK(worst(grid, change) > 0.5);
  CHECK(worst(grid, [&](Cell<2> c) { return c.index[0] < 32 ? change(c) : 0; }) < 1e-8);
}

TEST_CASE("shapes that abut leave no seam, and a shape added twice counts once") {
  const Grid grid = unit_box<2>(32);
  Acls<Grid> level_set(grid);
  level_set.add_gas(HalfSpace{{0.3, 0.0}, {1.0, 0.0}});
  level_set.add_gas(HalfSpace{{0.3, 0.0}, {1.0, 0.0}});
  CHECK(volume(grid, level_set.fraction()) == doctest::Approx(0.3));
  level_set.add_gas(Box{{0.3, 0.0}, {0.7, 1.0}});
  CHECK(worst(grid, [&](Cell<2> c) { return c.index[0] < 16 ? 1 - level_set.fraction()[c] : 0; }) <
        1e-3);
}

TEST_CASE("the level set refuses bad options and too long a step") {
  const Grid grid = unit_box<2>(16, periodic());
  CHECK_THROWS_AS(Acls<Grid>(grid, {.thickness = 0.1}), InvalidInput);
  CHECK_THROWS_AS(Acls<Grid>(grid, {.reinitialisation = -1}), InvalidInput);
  Acls<Grid> level_set(grid);
  level_set.add_gas(Ball{{0.5, 0.5}, 0.25});
  const auto start = level_set.fraction();
  CHECK_THROWS_AS(level_set.advect(FaceField<Grid>(grid, 1), 0.1), SimulationError);
  CHECK(difference(grid, level_set.fraction(), start) == 0);
}

TEST_SUITE("validation") {
  TEST_CASE("shape errors of all interfaces") {
    for (const char* policy : {"level-set", "vof", "front"}) {
      const auto report = [&](const std::string& flow, const Outcome& coarse, const Outcome& fine) {
        MESSAGE(std::string(policy), ", ", flow, ": ", coarse.shape_error, " and ",
                fine.shape_error, "; volume ", std::max(coarse.volume_change, fine.volume_change));
        CHECK(fine.shape_error < coarse.shape_error);
        CHECK(fine.volume_change < 1e-10);
      };
      report("vortex on 64 and 128", vortex(64, policy), vortex(128, policy));
      report("slotted disc on 100 and 200", slotted_disc(100, policy), slotted_disc(200, policy));
      report("deformation on 32 and 64", deformation(32, policy), deformation(64, policy));
    }
  }
}
