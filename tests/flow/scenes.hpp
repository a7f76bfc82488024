#pragma once

// Small flows in which everything happens at once, for the tests that compare two runs.

#include "support.hpp"

#define WITH_EVERY_INTERFACE(name, ...)                                                            \
  void name(const char* interface);                                                                \
  TEST_CASE(__VA_ARGS__) {                                                                         \
    for (const char* interface : interfaces) {                                                     \
      INFO(std::string(interface));                                                                \
      name(interface);                                                                             \
    }                                                                                              \
  }                                                                                                \
  void name(const char* interface)

namespace flow_tests {

using Plane = UniformGrid<2>;
using Rings = AxisymmetricGrid<>;
using Planar = examples::Flow<2, Incompressible>;
using Round = examples::FlowOn<Rings, Incompressible>;

inline constexpr const char* interfaces[] = {"vof", "level-set", "front"};

/// The box from 0 to 1 with odd counts of cells, a hot wetted floor, a nozzle in it and an open
/// top.
template <class Grid> typename Grid::Options busy_box() {
  constexpr int D = Grid::dimension;
  const auto jet = [](Point<3> x, double t) { return x[0] > 0.75 ? 0.3 + t : 0; };
  typename Grid::Options options;
  options.sides.bottom = inflow(0, jet).at_temperature(330).with_contact_angle(70 * degree);
  options.sides.top = outflow();
  options.solids = {
      {Box{Point<D>::filled(0.8), Point<D>::filled(2)}, no_slip().at_temperature(280)}};
  if constexpr (Grid::is_uniform) {
    options.cells = per_axis<D>([](int axis) { return D == 2 ? 35 + 2 * axis : 19 + axis; });
    options.size = Point<D>::filled(1);
  } else {
    options.spacing = per_axis<D>([](int axis) { return graded_cells(35 + 2 * axis, 1, 1.3); });
  }
  return options;
}

/// The same with a smooth ball that turns, slips and pins on the rim of the middle bubble.
template <class Grid> typename Grid::Options busy_box_with_ball() {
  constexpr int D = Grid::dimension;
  typename Grid::Options options = busy_box<Grid>();
  Point<D> centre = Point<D>::filled(0.49);
  centre[0] = 0.27;
  const Side wall = moving([=](Point<3> x, double) { return centre[1] - x[1]; },
                           [=](Point<3> x, double) { return x[0] - centre[0]; });
  options.solids.push_back(
      SmoothSolid{Ball{centre, 0.17}, wall.with_slip_length(0.01)
                                          .with_contact_angles(80 * degree, 60 * degree)
                                          .with_dynamic_angle()
                                          .at_temperature(310)});
  return options;
}

/// One bubble lies on the corner of four blocks, and one on the floor.
template <class Flow> Flow busy_flow(const typename Flow::Grid& grid, const char* interface) {
  constexpr int D = Flow::dimension;
  typename Flow::Options options{
      .liquid = {.density = 10, .viscosity = 0.05, .conductivity = 1, .specific_heat = 10},
      .gas = {.density = 1, .viscosity = 0.01, .conductivity = 0.1, .reference_pressure = 100},
      .surface_tension = 0.2,
      .gravity = {0, -1},
      .pressure = 100,
      .stepping = {.divergence_tolerance = 1e-10, .viscous_tolerance = 1e-6},
      .interface = {interface}};
  if constexpr (!Flow::Model::compressible) {
    options.model.track_regions = true;
  }
  Flow flow(grid, options);
  flow.add_gas(Ball{Point<D>::filled(0.503), 0.2}, {.pressure = 105, .temperature = 310});
  flow.add_gas(Ball{Point<D>::filled(0), 0.24});
  return flow;
}

inline std::vector<double> diagnostics(const auto& flow) {
  std::vector<double> values{flow.time()};
  flow.visit_diagnostics([&](const Diagnostic& diagnostic) { values.push_back(diagnostic.value); });
  for (const auto& region : flow.regions()) {
    values.insert(values.end(), {1.0 * region.id, region.temperature, region.centroid[1]});
  }
  return values;
}

} // namespace flow_tests
