#pragma once

#include <meniscus/io/observer.hpp>
#include <meniscus/io/vtk_front.hpp>
#include <meniscus/io/vtk_grid.hpp>

#include <filesystem>
#include <type_traits>
#include <utility>
#include <vector>

namespace meniscus {
namespace detail {

template <Simulation S>
inline constexpr int dimension_of =
    std::remove_cvref_t<decltype(std::declval<const S&>().grid())>::dimension;

template <class S>
concept MayHaveFront = requires(const S simulation) {
  { simulation.interface() } -> HasFront<dimension_of<S>>;
};

/// The corners of this block's part of a tracked front, if there is one.
template <Simulation S> std::vector<double> front_corners([[maybe_unused]] const S& simulation) {
  if constexpr (MayHaveFront<S>) {
    return corners_of<dimension_of<S>>(simulation.interface());
  } else {
    return {};
  }
}

} // namespace detail

/// Writes frames of the fields into the folder `stem`, and lists them in `stem.pvd`. A tracked
/// front goes likewise into `stem_front`. A run that does not start at step 0 goes on with the
/// lists.
class VtkSeries : public Scheduled {
public:
  using Options = VtkOptions;

  [[gnu::cold]] VtkSeries(std::filesystem::path stem, Schedule schedule, Options options = {})
      : Scheduled(std::move(schedule)), options_(std::move(options)), fields_(std::move(stem)),
        front_(fields_.beside("_front")) {}

  template <Simulation S> void observe(const S& simulation, const RunStatus& status) {
    if constexpr (detail::MayHaveFront<S>) {
      observe(
          detail::FieldsView(simulation), [&] { return detail::front_corners(simulation); },
          status);
    } else {
      add_fields(detail::FieldsView(simulation), status);
    }
  }

  [[gnu::cold]] void observe(const detail::FieldsView& fields,
                             detail::FunctionRef<std::vector<double>()> front,
                             const RunStatus& status) {
    if (!add_fields(fields, status)) {
      return;
    }
    // The series begins with the first frame that has an element.
    const Communicator& blocks = *fields.grid.blocks;
    const std::vector<double> corners = front();
    has_front_ = has_front_ || !corners.empty();
    if (blocks.any(has_front_)) {
      front_.add(blocks, status.time, "vtp", [&](const std::filesystem::path& path) {
        detail::write_vtk_elements(path, fields.grid.dimension, corners, blocks, options_);
      });
    }
  }

private:
  /// Returns whether a frame was due.
  [[gnu::cold]] bool add_fields(const detail::FieldsView& fields, const RunStatus& status) {
    if (!std::exchange(has_begun_, true) && status.step > 0) {
      fields_.resume(status.time);
      front_.resume(status.time);
    }
    if (!take_turn(status)) {
      return false;
    }
    fields_.add(*fields.grid.blocks, status.time, "vtr", [&](const std::filesystem::path& path) {
      detail::write_vtk_grid(path, fields, options_);
    });
    return true;
  }

  Options options_;
  detail::VtkCollection fields_;
  detail::VtkCollection front_;
  bool has_begun_ = false;
  bool has_front_ = false;
};

} // namespace meniscus
