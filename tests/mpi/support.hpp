#pragma once

#include <meniscus/core/mpi.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/field.hpp>

#include <cmath>

/// The same options on all ranks together, in blocks cut along that axis first if it is given.
template <class Options> Options distributed(Options options, int axis = -1) {
  options.processes = meniscus::mpi_processes();
  if (axis >= 0) {
    options.blocks[axis] = options.processes->size() == 4 ? 2 : options.processes->size();
  }
  return options;
}

/// The largest difference, in any block, between a distributed field and a whole one.
template <class Grid, class Field>
double largest_difference(const Grid& grid, const Field& part, const Field& whole, int halo = 0) {
  return meniscus::maximum(grid, grid.interior().grown(halo), [&](auto cell) {
    const double gap = 1.0 * part[cell] - whole[whole.layout().cell(global_index(grid, cell))];
    return std::isnan(gap) ? HUGE_VAL : std::abs(gap);
  });
}
