#pragma once

#include <meniscus/io/observer.hpp>
#include <meniscus/io/vtk_grid.hpp>

#include <filesystem>
#include <utility>

namespace meniscus {

/// Writes frames of the fields into the folder `stem`, and lists them in `stem.pvd`.
class VtkSeries : public Scheduled {
public:
  VtkSeries(std::filesystem::path stem, Schedule schedule)
      : Scheduled(std::move(schedule)), fields_(std::move(stem)) {}

  void observe(const Simulation auto& simulation, const RunStatus& status) {
    if (take_turn(status)) {
      fields_.add(status.time, ".vtr",
                  [&](const std::filesystem::path& path) { write_vtk(path, simulation); });
    }
  }

private:
  detail::VtkCollection fields_;
};

} // namespace meniscus
