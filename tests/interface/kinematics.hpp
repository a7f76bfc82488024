#pragma once

// Given velocities, and measures of a fraction, for the tests of the interfaces.

#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#include <cmath>

namespace kinematics {

using namespace meniscus;

template <int D> UniformGrid<D> unit_box(int cells, const Side& side = free_slip()) {
  return UniformGrid<D>({.cells = Vec<int, D>::filled(cells),
                         .size = Point<D>::filled(1),
                         .sides = Sides::all(side)});
}

template <int D> auto velocity_of(const UniformGrid<D>& grid, const auto& function) {
  FaceField<UniformGrid<D>> velocity(grid);
  sample(grid, velocity, function);
  fill_velocity_halo(grid, velocity);
  return velocity;
}

template <int D> double integral(const UniformGrid<D>& grid, const auto& value) {
  double total = 0;
  for_each_in_order(grid.interior(), [&](Cell<D> cell) { total += value(cell); });
  return total * grid.metric().volume(Cell<D>{});
}

/// Of the gas from `low` to `high` along x.
template <int D>
double volume(const UniformGrid<D>& grid, const Field<double, D>& fraction, double low = 0,
              double high = 1) {
  return integral(grid, [&](Cell<D> cell) {
    const double x = cell_centre(grid, cell)[0];
    return x > low && x < high ? fraction[cell] : 0;
  });
}

template <int D>
double difference(const UniformGrid<D>& grid, const Field<double, D>& a,
                  const Field<double, D>& b) {
  return integral(grid, [&](Cell<D> cell) { return std::abs(a[cell] - b[cell]); });
}

/// Moves the interface by `strength(t)` times the velocity, for t from 0 to 1.
template <int D>
void carry(auto& interface, const StaggeredField<double, D>& pattern, double duration, int steps,
           const auto& strength) {
  StaggeredField<double, D> velocity = pattern;
  for (int step = 0; step < steps; ++step) {
    const double factor = strength((step + 0.5) / steps);
    for (int axis = 0; axis < D; ++axis) {
      for_each(pattern[axis].layout().interior().grown(halo_width),
               [=, out = velocity[axis].view(), in = pattern[axis].read()](Cell<D> c) {
                 out[c] = factor * in[c];
               });
    }
    interface.advect(velocity, duration / steps);
  }
}

inline double steadily(double /*time*/) { return 1; }

} // namespace kinematics
