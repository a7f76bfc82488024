#pragma once

#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/io/detail/simulation_view.hpp>
#include <meniscus/io/observer.hpp>

#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace meniscus {

template <class S>
concept Restartable =
    Simulation<S> && requires(S simulation, Archive& archive) { simulation.keep(archive); };

namespace detail {

/// What a checkpoint needs of a simulation, whatever its type.
struct SimulationState {
  using Loader = FunctionRef<void(const SimulationState&)>;

  template <Restartable S>
  explicit SimulationState(S& simulation)
      : SimulationState(GridView(simulation.grid()),
                        [&simulation](Archive& archive) { simulation.keep(archive); }) {
    if constexpr (Regrids<S>) {
      on_saved_grid = [&simulation](Archive& saved, Loader load) {
        simulation.load_on_saved_grid(saved, [&] { load(SimulationState(simulation)); });
      };
    }
  }

  [[gnu::cold]] SimulationState(const GridView& grid, std::function<void(Archive&)> keep_all)
      : blocks(*grid.blocks), keep(std::move(keep_all)), dimension(grid.dimension) {
    std::vector<double> cells;
    std::vector<double> geometry;
    std::vector<double> sides;
    for (int axis = 0; axis < dimension; ++axis) {
      cells.push_back(grid.cells[axis]);
      geometry.push_back(static_cast<int>(grid.geometry[axis]));
      for (const End end : both_ends) {
        sides.push_back(static_cast<int>((*grid.sides)(axis, end).kind));
      }
      cuts[axis].clear();
      for (int block = 0; block <= blocks.blocks()[axis]; ++block) {
        cuts[axis].push_back(grid.cut(axis, block));
      }
    }
    // Small whole numbers add up alike in any blocks.
    std::vector<double> solid{0, 0};
    if (grid.has_solids) {
      grid.for_each_cell([&](const Vec<int, 3>& index) {
        if (grid.is_solid(index)) {
          const Vec<int, 3> at = grid.first + index;
          const std::int64_t row = std::int64_t{at[2]} * grid.cells[1] + at[1];
          solid[0] += 1;
          solid[1] += static_cast<double>((row * grid.cells[0] + at[0]) % 8191);
        }
      });
    }
    blocks.sum(solid);
    grid_facts = {
        {"cells", cells}, {"geometry", geometry}, {"sides", sides}, {"solid_cells", solid}};
    for (int axis = 0; axis < dimension; ++axis) {
      auto& faces = grid_facts.emplace_back(std::string("faces_") + axis_name(axis), 0).second;
      for (int face = 0; face <= grid.cells[axis]; ++face) {
        faces.push_back(grid.face(axis, face));
      }
    }
  }

  Communicator blocks;
  std::function<void(Archive&)> keep;
  /// If the grid adapts: takes the grid that the archive names, and then calls the loader.
  std::function<void(Archive&, Loader)> on_saved_grid;
  int dimension = 0;
  /// Where each block starts along each axis, and the last ends.
  Vec<std::vector<int>, 3> cuts = Vec<std::vector<int>, 3>::filled({0, 1});
  /// What must be the same for a checkpoint to fit.
  std::vector<std::pair<std::string, std::vector<double>>> grid_facts;
};

/// An observer that hands the state to `save` on a schedule and at the end of a run, once the other
/// observers have flushed their files.
class Saver : public Scheduled {
public:
  Saver(Schedule schedule, std::function<void(const SimulationState&)> save)
      : Scheduled(std::move(schedule)), save_(std::move(save)) {}

  void observe(const Restartable auto& /*simulation*/, const RunStatus& status) { observe(status); }

  void observe(const RunStatus& status) {
    // The state at the start is what the user has anyway.
    due_ = (take_turn(status) && status.steps_taken > 0) || status.finished;
  }

  bool wants_to_save() const { return due_; }
  void save(Restartable auto& simulation) const { save(SimulationState(simulation)); }
  void save(const SimulationState& state) const { save_(state); }

private:
  std::function<void(const SimulationState&)> save_;
  bool due_ = false;
};

} // namespace detail
} // namespace meniscus
