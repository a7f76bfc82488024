// What the flow relies on, checked for every interface policy in every dimension.

#include "../../examples/common/selected_interface.hpp"

#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/gas_regions.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <string>

namespace {

using namespace meniscus;
using std::numbers::pi;

using Line = UniformGrid<1>;
using Plane = UniformGrid<2>;
using Space = UniformGrid<3>;

/// Prime cell counts, unequal spacing, and a length of a micron.
constexpr double length = 1e-6;

template <class G> G box(const Side& side) {
  constexpr int D = G::dimension;
  return G({.cells = per_axis<D>([](int a) { return a == 0 ? 37 : (a == 1 ? 41 : 31); }),
            .size = Point<D>::filled(length),
            .sides = Sides::all(side)});
}

template <class G> double volume(const G& grid, const auto& interface) {
  return xt::sum(interface.fraction().array())() * grid.metric().cell_volume;
}

template <int D> double ball_volume(double radius) {
  return (D == 1 ? 2 : (D == 2 ? pi : 4 * pi / 3)) * std::pow(radius, D);
}

template <class G> void for_each_policy(const G& grid, const auto& check) {
  for (const std::string name : {"vof", "level-set", "front"}) {
    CAPTURE(name);
    examples::SelectedInterface<G> interface(grid, {name});
    check(interface);
  }
}

} // namespace

TEST_CASE_TEMPLATE("an interface paints gas and liquid, and refuses a shape outside", G, Line,
                   Plane, Space) {
  constexpr int D = G::dimension;
  const G grid = box<G>(no_slip());
  for_each_policy(grid, [&](auto& interface) {
    CHECK_THROWS_AS(interface.add_gas(Ball(Point<D>::filled(3 * length), length)), InvalidInput);
    CHECK(volume(grid, interface) == 0);
    interface.add_gas(Everywhere{});
    interface.add_liquid(Ball(Point<D>::filled(0.49 * length), 0.27 * length));
    CHECK((std::pow(length, D) - volume(grid, interface)) / ball_volume<D>(0.27 * length) ==
          doctest::Approx(1).epsilon(1e-3));
    CHECK(interface.fraction()[grid.layout().cell({})] == 1);
  });
}

TEST_CASE_TEMPLATE("an interface carries a ball round a periodic box", G, Line, Plane, Space) {
  constexpr int D = G::dimension;
  const G grid = box<G>(periodic());
  FaceField<G> velocity(grid, length);
  velocity[0].fill(-length);
  for_each_policy(grid, [&](auto& interface) {
    interface.add_gas(Ball(Point<D>::filled(0.1 * length), 0.25 * length));
    const CellField<G> start = interface.fraction();
    const double first = volume(grid, interface);
    for (int step = 0; step < 80 * D; ++step) {
      interface.advect(velocity, 1.0 / (80 * D));
    }
    const auto f = interface.fraction().array();
    CHECK(volume(grid, interface) / first == doctest::Approx(1).epsilon(1e-9));
    CHECK(xt::amin(f)() == 0);
    CHECK(xt::amax(f)() <= 1);
    // On average the surface is back within a third of a cell.
    CHECK(xt::sum(xt::abs(f - start.array()))() * grid.metric().cell_volume <
          D * first / 0.25 / 37 / 3);
    GasRegions<G> regions(grid);
    regions.restart(LabelField<G>(grid, 0), 1, interface.fraction());
    CHECK(regions.count() == 1);
  });
}

TEST_CASE_TEMPLATE("an interface gives all dilatation to the gas that has it", G, Line, Plane,
                   Space) {
  constexpr int D = G::dimension;
  const G grid = box<G>(free_slip());
  // The liquid between two layers of gas moves as one.
  FaceField<G> velocity(grid);
  sample(grid, velocity,
         [](Point<D> x) { return Point<D>{std::min({x[0], length / 8, length - x[0]})}; });
  fill_velocity_halo(grid, velocity);
  for_each_policy(grid, [&](auto& interface) {
    interface.add_gas([](Point<D> x) { return 0.15 * length - std::abs(x[0] - 0.45 * length); });
    const double first = volume(grid, interface);
    for (int step = 0; step < 20; ++step) {
      interface.advect(velocity, 0.04);
    }
    GasRegions<G> regions(grid);
    regions.restart(LabelField<G>(grid, 0), 1, interface.fraction());
    REQUIRE(regions.count() == 2);
    CHECK(volume(grid, interface) / first == doctest::Approx(1).epsilon(1e-9));
    const double left = regions.volumes()[regions.label()[grid.layout().cell({})]];
    CHECK(left / std::pow(length, D) == doctest::Approx(0.4).epsilon(1e-3));
  });
}

TEST_CASE_TEMPLATE("an interface has a ball's curvature wherever its indicator changes", G, Plane,
                   Space) {
  constexpr int D = G::dimension;
  const G grid = box<G>(periodic());
  for_each_policy(grid, [&](auto& interface) {
    interface.add_gas(Ball(Point<D>::filled(0.9 * length), 0.3 * length));
    interface.update_curvature();
    double total = 0;
    double squares = 0;
    for (int axis = 0; axis < D; ++axis) {
      for_each_in_order(grid.interior(), [&](Cell<D> high) {
        const Cell<D> low = high - grid.layout().unit(axis);
        if (const double jump = std::abs(interface.indicator()[high] - interface.indicator()[low]);
            jump > 0) {
          const double kappa =
              interface.curvature()[std::isnan(interface.curvature()[high]) ? low : high];
          total += jump;
          squares += jump * std::pow(kappa * 0.3 * length / (D - 1) - 1, 2);
        }
      });
    }
    CHECK(std::sqrt(squares / total) < 0.03);
  });
}
