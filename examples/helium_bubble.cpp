// A Mach 1.22 shock in air meets a cylinder of helium: the experiment of Haas and Sturtevant, as
// Quirk and Karni computed it (J. Fluid Mech. 318, 1996). The air stands in the liquid's place.
// Expected: the upstream edge moves at 178 m/s, from 100 microseconds on as a jet at 227 m/s, and
// the downstream edge at 146 m/s.

#include "common/compressible.hpp"

#include <algorithm>
#include <vector>

using namespace meniscus;

namespace {

using Flow = examples::ShockFlow<UniformGrid<2>>;

/// Where, coming from that end of the axis, the fraction first reaches half its largest value.
double edge(const Flow& flow, End from, std::vector<double>& row) {
  const UniformGrid<2>& grid = flow.grid();
  row.assign(grid.cells()[0], 0);
  const int rows = grid.first_cell()[1] == 0 ? 1 : 0;
  for_each_in_order(grid.interior().sliced(1, 0, rows), [&](Cell<2> cell) {
    row[global_index(grid, cell)[0]] = flow.fields().fraction[cell];
  });
  grid.communicator().sum(row);
  if (from == End::high) {
    std::ranges::reverse(row);
  }
  const double half = std::ranges::max(row) / 2;
  const auto inside = std::ranges::find_if(row, [=](double gas) { return gas >= half; });
  const double back = inside == row.begin() ? 0.5 : (*inside - half) / (*inside - inside[-1]);
  const double share = (static_cast<double>(inside - row.begin()) + 0.5 - back) / grid.cells()[0];
  return grid.origin()[0] + grid.size()[0] * (from == End::low ? share : 1 - share);
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "helium_bubble",
                           .about = "A shock in air meets a helium cylinder of radius 25 mm, at "
                                    "t = 0. The box is eight radii long, and holds half the tube",
                           .n = 400,
                           .t_end = 300e-6});
  examples::SchemeFlags scheme(driver, "five-equation");
  examples::Resolution resolution(driver, 8);

  return driver.main(argc, argv, [&] {
    constexpr double radius = 25e-3;
    constexpr double half_tube = 44.5e-3;
    constexpr FluidState<2> air{.density = 1.2, .pressure = 101325};
    // It holds 28% of air by mass, and has the air's temperature.
    constexpr FluidState<2> helium{.density = air.density * 287 / 1578, .pressure = air.pressure};
    const UniformGrid<2> grid(
        {.cells = {resolution.cells(8), resolution.cells(half_tube / radius)},
         .size = {8 * radius, half_tube},
         .origin = {-3 * radius, 0},
         .sides = {.left = non_reflecting(), .right = non_reflecting(), .bottom = mirror()},
         .processes = examples::Driver::processes()});
    Flow flow(grid, {.liquid = stiffened_air,
                     .gas = {.gamma = 1.648},
                     .ambient = air,
                     .order = scheme.order(),
                     .scheme = {scheme.kind()}});
    flow.add_liquid(HalfSpace<2>({-radius, 0}, {1, 0}),
                    examples::behind_shock_of_mach(stiffened_air, air, 1.22));
    flow.add_gas(Ball({0.0, 0.0}, radius), helium);

    std::vector<double> row;
    driver.run(
        flow,
        {.history = {.columns = {{"upstream", [&] { return edge(flow, End::low, row); }},
                                 {"downstream", [&] { return edge(flow, End::high, row); }}}}});
  });
}
