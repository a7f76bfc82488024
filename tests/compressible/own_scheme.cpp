// A scheme written with public names alone: Godunov's, of first order, for one fluid on a line.

#include "support.hpp"

#include <doctest/doctest.h>

using namespace meniscus;
using doctest::Approx;

namespace {

template <GridPolicy G, RiemannSolver R> class Godunov {
public:
  struct Options {};

  Godunov(const G& grid, const StiffenedMixture& mixture, const Options& /*options*/)
      : grid_(grid), fluid_(mixture.fluid(0)), fluxes_(grid.interior().extent(0) + 1) {}

  void paint(const Shape<1>& /*shape*/, Phase /*phase*/) {}
  void start(const CompressibleFields<G>& /*fields*/) {}
  double gas_volume(const CompressibleFields<G>& /*fields*/) const { return 0; }
  void visit_fields(const auto& /*visit*/) const {}

  FailedCell<1> sweep(CompressibleFields<G>& now, CompressibleFields<G>& next, const Sweep& sweep,
                      OpenBoundaries<G>& boundaries) {
    fill_halo(grid_, now, sweep, boundaries);
    const auto side = [&](Cell<1> cell) {
      return RiemannState{now.density[cell], now.velocity[0][cell], now.pressure[cell], fluid_};
    };
    for_each_in_order(grid_.layout().faces(0), [&](Cell<1> face) {
      const FaceState state = R::face(side(face - grid_.layout().unit(0)), side(face));
      fluxes_[face.index[0]] = flux({state.density, {state.velocity}, state.pressure});
    });
    boundaries.for_each_face(0, [&](std::size_t item, const OpenFace<1>& open) {
      fluxes_[open.face.index[0]] = flux(boundaries.settle(item, now.at(open.cell), 0).state);
    });
    boundaries.for_each_non_reflecting_face(0, [&](std::size_t item, const OpenFace<1>& open) {
      const double mass = fluxes_[open.face.index[0]][0];
      boundaries.record(item,
                        {.liquid_volume = mass / now.density[open.cell], .liquid_mass = mass});
    });
    for_each_in_order(grid_.interior(), [&](Cell<1> cell) {
      const int i = cell.index[0];
      const Point<3> q = conserved(now.at(cell)) -
                         sweep.dt / grid_.metric().width(0, cell) * (fluxes_[i + 1] - fluxes_[i]);
      const double heat = q[2] - q[1] * q[1] / (2 * q[0]) - fluid_.internal_energy(0);
      next.set(cell, {q[0], {q[1] / q[0]}, (fluid_.gamma - 1) * heat});
    });
    return {};
  }

private:
  Point<3> conserved(const FluidState<1>& state) const {
    const double momentum = state.density * state.velocity[0];
    return {state.density, momentum,
            fluid_.internal_energy(state.pressure) + momentum * state.velocity[0] / 2};
  }

  Point<3> flux(const FluidState<1>& state) const {
    return state.velocity[0] * conserved(state) +
           state.pressure * Point<3>{0, 1, state.velocity[0]};
  }

  G grid_;
  StiffenedGas fluid_;
  std::vector<Point<3>> fluxes_;
};

} // namespace

TEST_CASE("a scheme of one's own drives a piston's shock out of the box, and counts the mass") {
  static_assert(CompressibleScheme<Godunov<UniformGrid<1>, HllcRiemann>, UniformGrid<1>>);
  CompressibleFlow<UniformGrid<1>, Godunov> flow(
      UniformGrid<1>({.cells = {200}, .size = {1}, .sides = {inflow(0.5), non_reflecting()}}),
      {.liquid = {1.4, 0}, .ambient = {1, {}, 1}});
  support::advance_to(flow, 0.4);
  const double exact = solve_riemann({1, 1, 1}, {1, 0, 1}).right_star.pressure;
  CHECK(flow.pressure()(80) == Approx(exact).epsilon(0.01));
  support::advance_to(flow, 1);
  CHECK(flow.crossed(0, End::high).mass() > 0.2);
  CHECK(flow.totals().mass + flow.crossed(0, End::low).mass() + flow.crossed(0, End::high).mass() ==
        Approx(1).epsilon(1e-13));
}
