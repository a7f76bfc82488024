#pragma once

// What the flow relies on in an interface, as a check that a policy of one's own can be put
// through. The library's three pass the same one. It is not part of meniscus.hpp.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/gas_regions.hpp>
#include <meniscus/interface/interface.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

namespace meniscus {
namespace detail {

template <int D, InterfacePolicy<UniformGrid<D>> Interface> class InterfaceTrials {
  using G = UniformGrid<D>;

public:
  explicit InterfaceTrials(typename Interface::Options options) : options_(std::move(options)) {}

  std::vector<std::string> faults() && {
    paint();
    carry();
    dilate();
    if constexpr (D > 1) {
      bend();
    }
    return std::move(faults_);
  }

private:
  /// Prime cell counts, unequal spacing, and a length of a micron.
  static constexpr double length = 1e-6;

  static G box(const Side& side) {
    return G({.cells = per_axis<D>([](int a) { return a == 0 ? 37 : (a == 1 ? 41 : 31); }),
              .size = Point<D>::filled(length),
              .sides = Sides::all(side)});
  }

  static Ball<D> ball(double centre, double radius) {
    return {Point<D>::filled(centre * length), radius * length};
  }

  /// As a share of the box.
  static double volume(const Interface& interface) {
    return xt::mean(interface.fraction().array())();
  }

  static GasRegions<G> regions(const G& grid, const Interface& interface) {
    GasRegions<G> found(grid);
    found.restart(LabelField<G>(grid, 0), 1, interface.fraction());
    return found;
  }

  void expect(std::string_view what, double value, double exact, double tolerance) {
    if (!(std::abs(value - exact) <= tolerance)) {
      faults_.push_back(message(what, " is ", value, " in ", D, "D; it must be ", exact,
                                tolerance > 0 ? message(" within ", tolerance) : ""));
    }
  }

  void paint() {
    const G grid = box(no_slip());
    Interface interface(grid, options_);
    try {
      interface.add_gas(ball(3, 1));
      faults_.emplace_back("a shape outside the box is taken; it must throw InvalidInput");
    } catch (const InvalidInput&) {
      expect("the gas after a refused shape", volume(interface), 0, 0);
    }
    interface.add_gas(Everywhere{});
    interface.add_liquid(ball(0.49, 0.27));
    const double unit_ball[] = {2, std::numbers::pi, 4 * std::numbers::pi / 3};
    expect("a painted drop's volume over the ball's",
           (1 - volume(interface)) / (unit_ball[D - 1] * std::pow(0.27, D)), 1, 2e-3);
    expect("the fraction far from a drop", interface.fraction()[grid.layout().cell({})], 1, 0);
  }

  void carry() {
    const G grid = box(periodic());
    FaceField<G> velocity(grid, length);
    velocity[0].fill(-length);
    Interface interface(grid, options_);
    interface.add_gas(ball(0.1, 0.25));
    const CellField<G> start = interface.fraction();
    const double first = volume(interface);
    for (int step = 0; step < 80 * D; ++step) {
      interface.advect(velocity, 1.0 / (80 * D), 0);
    }
    const auto f = interface.fraction().array();
    expect("a carried ball's volume over its first", volume(interface) / first, 1, 2e-9);
    expect("the least fraction round a carried ball", xt::amin(f)(), 0, 0);
    expect("the greatest fraction in a carried ball", xt::amax(f)(), 0.5, 0.5);
    expect("the mean shift, in cells, of a surface carried round the box",
           xt::mean(xt::abs(f - start.array()))() / (D * first / 0.25 / 37), 0, 1.0 / 3);
    expect("the number of regions of a carried ball", regions(grid, interface).count(), 1, 0);
  }

  /// The liquid between two layers of gas moves as one.
  void dilate() {
    const G grid = box(free_slip());
    FaceField<G> velocity(grid);
    sample(grid, velocity,
           [](Point<D> x) { return Point<D>{std::min({x[0], length / 8, length - x[0]})}; });
    fill_velocity_halo(grid, velocity);
    Interface interface(grid, options_);
    interface.add_gas([](Point<D> x) { return 0.15 * length - std::abs(x[0] - 0.45 * length); });
    const double first = volume(interface);
    for (int step = 0; step < 20; ++step) {
      interface.advect(velocity, 0.04, 0);
    }
    const GasRegions<G> found = regions(grid, interface);
    expect("the gas round a moved slab over its first", volume(interface) / first, 1, 2e-9);
    expect("the number of regions round a slab", found.count(), 2, 0);
    if (const int left = found.label()[grid.layout().cell({})]; left >= 0) {
      expect("the width of the gas that has dilated", found.volumes()[left] / std::pow(length, D),
             0.4, 1.4e-3);
    }
  }

  void bend() {
    const G grid = box(periodic());
    Interface interface(grid, options_);
    interface.add_gas(ball(0.9, 0.3));
    interface.update_curvature();
    Vec<double, 2> sums{};
    for (int axis = 0; axis < D; ++axis) {
      for_each_in_order(grid.interior(), [&](Cell<D> high) {
        const Cell<D> low = high - grid.layout().unit(axis);
        const double jump = std::abs(interface.indicator()[high] - interface.indicator()[low]);
        if (jump > 0) {
          const double kappa =
              interface.curvature()[std::isnan(interface.curvature()[high]) ? low : high];
          sums = sums + jump * Vec<double, 2>{square(kappa * 0.3 * length / (D - 1) - 1), 1};
        }
      });
    }
    expect("the relative error of a ball's curvature where its indicator changes",
           std::sqrt(sums[0] / sums[1]), 0, 0.03);
  }

  typename Interface::Options options_;
  std::vector<std::string> faults_;
};

} // namespace detail

/// Paints, carries, dilates and bends an interface in D dimensions, and says what it gets wrong.
template <template <class> class InterfaceOf, int D>
std::vector<std::string>
interface_faults(const typename InterfaceOf<UniformGrid<D>>::Options& options = {}) {
  return detail::InterfaceTrials<D, InterfaceOf<UniformGrid<D>>>(options).faults();
}

} // namespace meniscus
