#pragma once

// Runs an ordinary set-up, and measures what no flow may do.

#include "ordinary_setups.hpp"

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

/// Kinetic, potential above the lowest corner, and that of the interface and of the walls over
/// their least. The area is that of a smoothed fraction, which is alike for sharp and tanh
/// profiles.
template <class Flow> double mechanical_energy(const Flow& flow) {
  constexpr int D = Flow::dimension;
  const auto& grid = flow.grid();
  const auto& options = flow.options();
  const auto& f = flow.interface().fraction();
  const auto metric = grid.metric();
  double energy = flow.kinetic_energy();
  const auto add_wall = [&](const Side& wall, Cell<D> cell, double area) {
    const double cosine = std::cos(wall.contact_angle);
    energy += options.surface_tension * area * (cosine > 0 ? f[cell] : f[cell] - 1) * cosine;
  };
  for_each_in_order(grid.interior(), [&](Cell<D> cell) {
    if (grid.solids().contains(cell)) {
      return;
    }
    const auto seen = [&](Cell<D> other) {
      return f[grid.solids().contains(other) ? cell : other];
    };
    Point<D> slope{};
    detail::for_each_neighbour<1>(metric, cell, [&](Cell<D> other) {
      const Vec<int, D> step = (other - cell).index;
      for (int a = 0; a < D; ++a) {
        slope[a] += step[a] * seen(other) * metric.inverse_width(a, cell) /
                    (1 << (D - 1 + dot(step, step)));
      }
    });
    double potential = 0;
    for (int a = 0; a < D; ++a) {
      const double g = options.gravity[a].constant();
      potential += g * ((g > 0 ? grid.size()[a] : 0) - cell_centre(grid, cell)[a]);
      for (const End end : both_ends) {
        const Cell<D> face = end == End::low ? cell : cell + metric.unit(a);
        if (face.index[a] == (end == End::low ? 0 : grid.cells()[a])) {
          add_wall(grid.sides()(a, end), cell, metric.area(a, face));
        }
      }
    }
    energy += metric.volume(cell) *
              (options.surface_tension * norm(slope) +
               (options.liquid.density - options.gas.density) * (1 - f[cell]) * potential);
  });
  for (const auto& wall : grid.solids().walls()) {
    // A staircase has more area than the shape that it stands for.
    const Point<D> normal = grid.solids().normal(
        wall.solid, face_centre(grid, wall.axis, wall.face), metric.width(0, wall.fluid));
    add_wall(grid.solids().at(wall.solid).wall, wall.fluid,
             metric.area(wall.axis, wall.face) * std::abs(normal[wall.axis]));
  }
  return energy;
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

template <class Flow> Outcome try_setup(int seed, const char* interface) {
  using Grid = typename Flow::Grid;
  const auto setup =
      SetupMaker<Flow::dimension>(seed, std::same_as<Grid, AxisymmetricGrid<>>).setup();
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
    const double energy = mechanical_energy(flow);
    run(flow, until(setup.duration), [&](const Flow&) {
      outcome.speed = std::max(outcome.speed, top_speed(flow) / setup.speed);
      if (setup.is_passive && flow.steps() % 8 == 0) {
        outcome.energy_gain = std::max(outcome.energy_gain, mechanical_energy(flow) / energy - 1);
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
