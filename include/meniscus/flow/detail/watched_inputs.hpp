#pragma once

// Which of a flow's options and sides are functions, and where each is to be watched.

#include <meniscus/flow/detail/input_limit.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/modules/module.hpp>

#include <memory>
#include <vector>

namespace meniscus::detail {

/// Centres of cells of the whole grid, so that a fine part has its share. With an `axis` they are
/// those of all faces of a side, since an inlet may be a single one.
template <GridPolicy G>
[[gnu::cold]] std::vector<Point<3>> watched_places(const G& grid, int axis = -1, End end = {}) {
  constexpr int D = G::dimension;
  std::vector<Point<3>> places;
  const auto centre = [&](const Vec<int, D>& index) {
    return cell_centre(grid, grid.layout().cell(index - grid.first_cell()));
  };
  if (axis >= 0) {
    for_each_in_order(IndexBox<D>{{}, grid.cells(), {}}.sliced(axis, 0, 1), [&](Cell<D> cell) {
      places.push_back(in_space(on_side(grid, axis, end, centre(cell.index))));
    });
    return places;
  }
  // So few cost a small part of what the step spends on the function anyway.
  for (std::int64_t item = 0; item < 32 + cell_count(grid) / 64; ++item) {
    places.push_back(in_space(centre(per_axis<D>([&](int a) {
      return static_cast<int>(grid.cells()[a] * InputLimit::scattered(item, a));
    }))));
  }
  return places;
}

template <GridPolicy G, std::copyable Options>
[[gnu::cold]] InputLimit watch_inputs(const G& grid, const Options& options,
                                      std::span<const std::unique_ptr<Module<G>>> modules) {
  InputLimit inputs(options.stepping.cfl);
  const auto watch = [&](const SpaceTimeValue& value, const InputLimit::Effect& effect,
                         int axis = -1, End end = {}) {
    if (!value.is_constant()) {
      inputs.watch(value, effect, watched_places(grid, axis, end));
    }
  };
  const double h = smallest_spacing(grid);
  const double density = options.liquid.density;
  for (int axis = 0; axis < G::dimension; ++axis) {
    watch(options.gravity[axis], {"change of gravity", 1 / h});
    watch(options.body_force[axis], {"change of the body force", 1 / (h * density)});
    for (const End end : both_ends) {
      const Side& side = grid.sides()(axis, end);
      for (int component = 0; component < G::dimension; ++component) {
        watch(side.velocity[component], {"change of a side's velocity", 1 / h, 1}, axis, end);
      }
      watch(side.pressure, {"change of a side's pressure", 1 / (h * density * grid.size()[axis])},
            axis, end);
      watch(side.thermal_value, {"change of a side's heating"}, axis, end);
    }
  }
  watch(options.heat_source, {"change of the heat source"});
  for (const auto& solid : grid.solids().all()) {
    watch(solid.wall.thermal_value, {"change of a solid's heating"});
    for (const SpaceTimeValue& velocity : solid.wall.velocity) {
      watch(velocity, {"change of a solid's velocity", 1 / h, 1});
    }
  }
  for (const auto& module : modules) {
    for (const auto& [value, axis, end] : module->inputs()) {
      watch(value, {"change of a module's input"}, axis, end);
    }
  }
  return inputs;
}

} // namespace meniscus::detail
