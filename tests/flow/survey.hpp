#pragma once

// Runs an ordinary set-up, and measures what no flow may do.

#include "ordinary_setups.hpp"

#include <meniscus/flow/measurements.hpp>
#include <meniscus/flow/two_phase_flow.hpp>
#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/io/run.hpp>

namespace flow_tests {

/// In plain loops, which compile fast.
double top_speed(const auto& flow) {
  double most = 0;
  for (int axis = 0; axis < flow.dimension; ++axis) {
    for_each_in_order(flow.grid().layout().faces(axis), [&](auto face) {
      most = std::max(most, std::abs(flow.face_velocity()[axis][face]));
    });
  }
  return most;
}

/// The liquid in the box, and all that has left it.
double liquid_budget(const auto& flow) {
  double volume = fluid_volume(flow.grid()) - flow.gas().volume;
  for (int side = 0; side < 2 * flow.dimension; ++side) {
    volume += flow.crossed(side / 2, End{side % 2}).liquid_volume;
  }
  return volume;
}

struct Outcome {
  std::string name;
  std::string error{};
  /// Over the natural speed, the first energy, and the box's volume.
  double speed = 0;
  double energy_gain = 0;
  double liquid_loss = 0;
  std::int64_t steps = 0;
  std::int64_t retaken = 0;

  bool is_right() const {
    return error.empty() && speed < 30 && energy_gain < 0.02 && liquid_loss < 1e-9;
  }

  std::string text() const {
    return detail::message(name, ": speed ", speed, ", energy ", energy_gain, ", liquid ",
                           liquid_loss, ", steps ", steps, ", retaken ", retaken, ' ', error);
  }
};

template <class Grid> Grid grid_of(const Setup<Grid::dimension>& setup) {
  typename Grid::Options options;
  options.sides = setup.sides;
  options.solids = setup.solids;
  for (int axis = 0; axis < Grid::dimension; ++axis) {
    const double length = axis == 1 ? setup.height : setup.width;
    if constexpr (Grid::is_uniform) {
      options.cells[axis] = setup.cells[axis];
      options.size[axis] = length;
    } else {
      options.spacing[axis] = equal_cells(setup.cells[axis], length);
    }
  }
  return Grid(options);
}

template <class Flow> Outcome try_setup(int seed, const char* interface, bool smooth) {
  using Grid = typename Flow::Grid;
  const auto setup =
      SetupMaker<Flow::dimension>(seed, std::same_as<Grid, AxisymmetricGrid<>>, smooth).setup();
  Outcome outcome{detail::message(setup.name, " in ", setup.width, " m")};
  try {
    const Grid grid = grid_of<Grid>(setup);
    Flow flow(grid, {.liquid = setup.liquid,
                     .gas = air,
                     .surface_tension = setup.surface_tension,
                     .gravity = {setup.gravity[0], setup.gravity[1]},
                     .interface = {interface}});
    flow.add_gas(Everywhere{});
    for (const auto& shape : setup.liquids) {
      flow.add_liquid(shape);
    }
    for (const auto& shape : setup.bubbles) {
      flow.add_gas(shape, {.in_equilibrium = true});
    }
    if (setup.velocity) {
      flow.set_velocity(setup.velocity);
    }
    const double liquid = liquid_budget(flow);
    const double energy = mechanical_energy(flow).total();
    run(flow, until(setup.duration), [&](const Flow&) {
      outcome.speed = std::max(outcome.speed, top_speed(flow) / setup.speed);
      if (setup.is_passive && flow.steps() % 8 == 0) {
        outcome.energy_gain =
            std::max(outcome.energy_gain, mechanical_energy(flow).total() / energy - 1);
      }
      outcome.steps = flow.steps();
      outcome.retaken = flow.retaken_steps();
      if (outcome.speed > 300) {
        throw SimulationError("it runs away");
      }
    });
    outcome.liquid_loss = std::abs(liquid_budget(flow) - liquid) / fluid_volume(grid);
  } catch (const std::exception& error) {
    outcome.error = error.what();
  }
  return outcome;
}

} // namespace flow_tests
