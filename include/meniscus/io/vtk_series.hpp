#pragma once

#include <meniscus/io/observer.hpp>
#include <meniscus/io/vtk_front.hpp>
#include <meniscus/io/vtk_grid.hpp>

#include <filesystem>
#include <type_traits>
#include <utility>

namespace meniscus {

/// Writes frames of the fields into the folder `stem`, and lists them in `stem.pvd`. A tracked
/// front goes likewise into `stem_front`. A run that does not start at step 0 goes on with the
/// lists.
class VtkSeries : public Scheduled {
public:
  VtkSeries(std::filesystem::path stem, Schedule schedule)
      : Scheduled(std::move(schedule)), fields_(std::move(stem)), front_(fields_.beside("_front")) {
  }

  template <Simulation S> void observe(const S& simulation, const RunStatus& status) {
    const Communicator& blocks = simulation.grid().communicator();
    if (!std::exchange(has_begun_, true) && status.step > 0) {
      fields_.resume(status.time);
      front_.resume(status.time);
    }
    if (take_turn(status)) {
      fields_.add(blocks, status.time, "vtr",
                  [&](const std::filesystem::path& path) { write_vtk(path, simulation); });
      constexpr int D = std::remove_cvref_t<decltype(simulation.grid())>::dimension;
      if constexpr (requires {
                      { simulation.interface() } -> HasFront<D>;
                    }) {
        add_front<D>(blocks, status.time, simulation.interface());
      }
    }
  }

private:
  /// The series begins with the first frame that has an element.
  template <int D>
  void add_front(const Communicator& blocks, double time, const HasFront<D> auto& front) {
    front.visit_elements([&](const Vec<Point<D>, D>&) { has_front_ = true; });
    if (blocks.any(has_front_)) {
      front_.add(blocks, time, "vtp", [&](const std::filesystem::path& path) {
        write_vtk_front<D>(path, front, blocks);
      });
    }
  }

  detail::VtkCollection fields_;
  detail::VtkCollection front_;
  bool has_begun_ = false;
  bool has_front_ = false;
};

} // namespace meniscus
