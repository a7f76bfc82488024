#pragma once

#include <meniscus/io/observer.hpp>
#include <meniscus/io/vtk_front.hpp>
#include <meniscus/io/vtk_grid.hpp>

#include <filesystem>
#include <type_traits>
#include <utility>

namespace meniscus {

/// Writes frames of the fields into the folder `stem`, and lists them in `stem.pvd`. A tracked
/// front goes likewise into `stem_front`.
class VtkSeries : public Scheduled {
public:
  VtkSeries(std::filesystem::path stem, Schedule schedule)
      : Scheduled(std::move(schedule)), fields_(std::move(stem)), front_(fields_.beside("_front")) {
  }

  template <Simulation S> void observe(const S& simulation, const RunStatus& status) {
    if (take_turn(status)) {
      fields_.add(status.time, ".vtr",
                  [&](const std::filesystem::path& path) { write_vtk(path, simulation); });
      constexpr int D = std::remove_cvref_t<decltype(simulation.grid())>::dimension;
      if constexpr (requires {
                      { simulation.interface() } -> HasFront<D>;
                    }) {
        add_front<D>(status.time, simulation.interface());
      }
    }
  }

private:
  /// The series begins with the first frame that has an element.
  template <int D> void add_front(double time, const HasFront<D> auto& front) {
    front.visit_elements([&](const Vec<Point<D>, D>&) { has_front_ = true; });
    if (has_front_) {
      front_.add(time, ".vtp",
                 [&](const std::filesystem::path& path) { write_vtk_front<D>(path, front); });
    }
  }

  detail::VtkCollection fields_;
  detail::VtkCollection front_;
  bool has_front_ = false;
};

} // namespace meniscus
