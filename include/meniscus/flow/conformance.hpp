#pragma once

// The checks that a pressure model, a momentum scheme or a Poisson solver must pass. Each returns a
// sentence for each fault. They are not part of meniscus.hpp; interface/conformance.hpp has the
// interfaces'.

#include <meniscus/flow/two_phase_flow.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/mthinc.hpp>

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

namespace meniscus {
namespace detail {

inline void expect_small(std::vector<std::string>& faults, std::string_view what, double value,
                         double limit) {
  if (!(std::abs(value) <= limit)) {
    faults.push_back(message(what, " is ", value, "; it must be within ", limit));
  }
}

template <int D> UniformGrid<D> unit_box(int cells, const Side& sides) {
  return UniformGrid<D>({.cells = Vec<int, D>::filled(cells),
                         .size = Point<D>::filled(1),
                         .sides = Sides::all(sides)});
}

} // namespace detail

/// Two layers of gas at different pressures push a slab of liquid between them. The interface and
/// the solver may be others, to spare compiling them.
template <template <class> class Model, int D, template <class> class Interface = Mthinc,
          template <class> class Poisson = Multigrid>
std::vector<std::string>
pressure_model_faults(const typename Model<UniformGrid<D>>::Options& options = {}) {
  using Flow = TwoPhaseFlow<UniformGrid<D>, Interface, Model, Poisson>;
  constexpr bool compressible = Flow::Model::compressible;
  const double excess = compressible ? 0.02 : 0;
  Flow flow(detail::unit_box<D>(D == 1 ? 64 : 24, free_slip()), {.model = options});
  const auto along_x = [](double x) { return per_axis<D>([=](int a) { return a == 0 ? x : 0; }); };
  flow.add_gas(HalfSpace{along_x(0.3), along_x(1)}, {.pressure = (1 + excess) * atmosphere});
  flow.add_gas(HalfSpace{along_x(0.7), along_x(-1)});
  std::vector<std::string> faults;
  std::vector<Region<D>> first;
  if (compressible) {
    first = flow.regions();
  }
  // The isothermal period is 0.15, and the adiabatic one 0.13.
  double farthest = 0;
  for (int step = 0; step < 400; ++step) {
    flow.advance(std::min(2.5e-4, flow.step_limit().dt));
    farthest = std::max(farthest, std::abs(flow.gas().centroid[0] - 0.5));
  }
  detail::expect_small(faults, "the change of the liquid's volume", flow.gas().volume - 0.6, 1e-10);
  if (!compressible) {
    detail::expect_small(faults, "the shift of incompressible gas at rest", farthest, 1e-10);
    return faults;
  }
  // The slab swings to twice its place of rest, where the pressures agree: 0.3 excess / gamma.
  detail::expect_small(faults, "the slab's swing over the isothermal one, less 0.85,",
                       farthest / (0.3 * excess * 2 / 3) - 0.85, 0.2);
  for (std::size_t number = 0; number < 2; ++number) {
    const Region<D> last = flow.regions().at(number);
    const double ideal =
        last.pressure * last.volume / (flow.options().gas.gas_constant() * last.temperature);
    detail::expect_small(faults, "the relative change of a bubble's mass",
                         last.mass / first[number].mass - 1, 1e-10);
    detail::expect_small(faults, "the relative error of the gas law", ideal / last.mass - 1, 1e-4);
  }
  return faults;
}

/// A uniform stream carries a wave of velocity, whose rate of change is known.
template <template <class> class Scheme, int D>
std::vector<std::string>
momentum_scheme_faults(const typename Scheme<UniformGrid<D>>::Options& options = {}) {
  using Grid = UniformGrid<D>;
  constexpr double k = 2 * std::numbers::pi;
  const Grid grid = detail::unit_box<D>(32, periodic());
  const CellField<Grid> density(grid, 1);
  const CellField<Grid> fraction(grid);
  std::vector<std::string> faults;
  // In 1D a wave would have a divergence.
  for (const double wave : {0.0, D > 1 ? 0.1 : 0.0}) {
    FaceField<Grid> velocity(grid);
    FaceField<Grid> acceleration(grid);
    sample(grid, velocity, [=](Point<D> x) {
      return per_axis<D>([&](int a) { return a == 0 ? 1 : wave * std::sin(k * x[0]); });
    });
    fill_velocity_halo(grid, velocity);
    Scheme<Grid>(grid, options)
        .transport({velocity, velocity, per_axis<D>([&](int a) {
                      return FaceDensity<Grid>{density.read(), grid.layout().unit(a)};
                    }),
                    fraction},
                   1e-4, acceleration);
    double error = 0;
    for_each_in_order(grid.interior(), [&](Cell<D> face) {
      for (int a = 0; a < D; ++a) {
        error += std::abs(acceleration[a][face] +
                          (a == 0 ? 0 : wave * k * std::cos(k * cell_centre(grid, face)[0])));
      }
    });
    detail::expect_small(faults,
                         wave == 0 ? "the acceleration of a uniform stream"
                                   : "the mean error of a carried wave's acceleration",
                         error / static_cast<double>(cell_count(grid)),
                         wave == 0 ? 1e-10 : 0.02 * wave * k);
  }
  return faults;
}

/// A velocity is projected round a light ball, in a closed box and beside a side with a pressure.
template <template <class> class Solver, int D>
std::vector<std::string>
poisson_solver_faults(const typename Solver<UniformGrid<D>>::Options& options = {}) {
  using Grid = UniformGrid<D>;
  const Grid grid = detail::unit_box<D>(16, no_slip());
  const auto metric = grid.metric();
  FaceField<Grid> coefficient(grid);
  sample(grid, coefficient, [](Point<D> x) {
    return Point<D>::filled(norm(x - Point<D>::filled(0.45)) < 0.25 ? 10 : 1);
  });
  std::vector<std::string> faults;
  for (const bool open : {false, true}) {
    HaloRule sides;
    sides.set_odd(0, End::high, open);
    FaceField<Grid> velocity(grid);
    sample(grid, velocity, [](Point<D> x) {
      return per_axis<D>([&](int a) { return x[a] * (1 - x[a]) * (1 + x[0]); });
    });
    CellField<Grid> rhs(grid);
    CellField<Grid> pressure(grid);
    for_each_in_order(grid.interior(),
                      [&](Cell<D> c) { rhs[c] = -divergence(metric, velocity.read(), c); });
    Solver<Grid> solver(grid, options);
    solver.prepare({.coefficient = &coefficient, .sides = sides});
    solver.solve(pressure, rhs, {.relative = 1e-10});
    solver.subtract_flux(velocity, pressure, 1);
    double left = 0;
    double mean = 0;
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      left += std::abs(divergence(metric, velocity.read(), c)) * metric.volume(c);
      mean += pressure[c] * metric.volume(c);
    });
    detail::expect_small(faults, "the mean divergence after a projection", left, 1e-8);
    detail::expect_small(faults, "the mean pressure in a closed box", open ? 0 : mean, 1e-10);
  }
  return faults;
}

} // namespace meniscus
