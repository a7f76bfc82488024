// Seeded random grids, sides, solids and shapes: whatever they are, the fraction stays bounded and
// the liquid's volume and the gas's mass are accounted for.

#include "dice.hpp"
#include "scenes.hpp"

#include <numeric>
#include <vector>

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, AllMach);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Stretched, LowMach);
SHARED_FLOW(Axisymmetric, LowMach);

namespace {

class SceneDice : public Dice {
public:
  using Dice::Dice;

  Side wall() {
    const Side side = below(3) == 0 ? free_slip() : no_slip();
    return below(2) == 0 ? side : side.with_contact_angle((*this)(30, 150) * degree);
  }

  template <int D> Shape<D> shape(double smallest, double largest) {
    const Point<D> centre = per_axis<D>([&](int) { return (*this)(0, 1); });
    const Point<D> reach = per_axis<D>([&](int) { return (*this)(smallest, largest); });
    return below(2) == 0 ? Shape<D>(Ball{centre, reach[0]}) : Box{centre - reach, centre + reach};
  }
};

template <class Grid> Grid random_grid(SceneDice& dice) {
  constexpr int D = Grid::dimension;
  typename Grid::Options options;
  for (int axis = 0; axis < D; ++axis) {
    const int cells = D == 2 ? 16 + dice.below(16) : 11 + dice.below(5);
    if constexpr (Grid::is_uniform) {
      options.cells[axis] = cells;
      options.size[axis] = 1;
    } else {
      options.spacing[axis] = graded_cells(cells, 1, dice(0.5, 2));
    }
    Side& low = options.sides(axis, End::low);
    Side& high = options.sides(axis, End::high);
    const bool radial = axis == 0 && std::same_as<Grid, AxisymmetricGrid<>>;
    const int kind = dice.below(radial ? 2 : 5);
    low = kind == 2 ? periodic() : dice.wall();
    high = kind == 2 ? periodic() : (kind == 0 ? dice.wall() : outflow());
    if (kind > 2) {
      low = inflow(0);
      low.velocity[axis] = dice(0.1, 0.5);
      low = kind == 3 ? low : low.of_gas();
    }
  }
  if (dice.below(2) == 0) {
    options.solids = {
        {dice.shape<D>(0.1, 0.15), no_slip().with_contact_angle(dice(40, 140) * degree)}};
  }
  return Grid(options);
}

} // namespace

TEST_CASE_TEMPLATE("random flows stay bounded and conserve", Flow,
                   examples::Flow<2, Incompressible>, examples::Flow<2, AllMach>,
                   examples::Flow<3, Incompressible>, examples::FlowOn<StretchedGrid<2>, LowMach>,
                   examples::FlowOn<AxisymmetricGrid<>, LowMach>) {
  constexpr int D = Flow::dimension;
  std::vector<int> seeds(D == 2 ? 24 : 6);
  std::iota(seeds.begin(), seeds.end(), 0);
  // In these the level set is overdrawn at the edge of its band.
  seeds.insert(seeds.end(), {190, 247, 352});
  for (const int seed : seeds) {
    const char* interface = interfaces[seed % std::size(interfaces)];
    INFO("seed ", seed, ", ", std::string(interface));
    SceneDice dice(seed);
    const auto grid = random_grid<typename Flow::Grid>(dice);
    const double heavy = std::pow(10, dice(0, 3));
    Flow flow(grid, {.liquid = {.density = heavy, .viscosity = dice(0.002, 0.05) * heavy},
                     .gas = {.density = 1, .viscosity = 0.01, .reference_pressure = 100 * heavy},
                     .surface_tension = dice(0, 0.05) * heavy,
                     .gravity = {0, dice(-2, 0)},
                     .pressure = 100 * heavy,
                     .interface = {interface}});
    for (int body = dice.below(3); body >= 0; --body) {
      flow.add_gas(dice.shape<D>(0.22, 0.3));
    }
    const auto budget = [&] {
      Vec<double, 2> totals{fluid_volume(grid) - flow.gas().volume, flow.gas().volume};
      if constexpr (Flow::Model::compressible) {
        totals[1] = total_mass(flow) + flow.lost_mass();
      }
      for (int side = 0; side < 2 * D; ++side) {
        const Crossing crossed = flow.crossed(side / 2, End{side % 2});
        totals = totals + Vec<double, 2>{crossed.liquid_volume, crossed.gas_mass};
      }
      return totals;
    };
    const Vec<double, 2> start = budget();
    CHECK_NOTHROW(run(flow, until(0.3)));
    CHECK(norm(budget() - start) < 1e-10);
    CHECK(xt::amin(flow.fraction())() >= 0);
    CHECK(xt::amax(flow.fraction())() <= 1);
    for (const Cell<D> cell : grid.solids().cells()) {
      REQUIRE(flow.interface().fraction()[cell] == 0);
    }
  }
}
