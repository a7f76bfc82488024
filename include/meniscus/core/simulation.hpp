#pragma once

#include <meniscus/core/stage_timer.hpp>
#include <meniscus/core/step.hpp>

#include <concepts>
#include <cstdint>
#include <span>
#include <string_view>

namespace meniscus {

/// A number that a simulation reports. With a `region` its column is called `name_region`.
struct Diagnostic {
  std::string_view name;
  double value = 0;
  int region = -1;
  /// A history writes it after the user's columns, and not if one of those has its name.
  bool gives_way = false;
};

/// What the run loop and its observers need of a solver.
///
/// - `step_limit()` is the longest step allowed now, and `advance(dt)` takes one.
/// - `visit_diagnostics(visit)` calls `visit(Diagnostic)` for each number of a history row.
/// - `visit_fields(visit)` calls `visit(name, field)` for each `CellField` and `FaceField`.
template <class S>
concept Simulation = requires(S simulation, const S constant) {
  constant.grid();
  { constant.time() } -> std::same_as<double>;
  { constant.steps() } -> std::same_as<std::int64_t>;
  { constant.stage_times() } -> std::same_as<std::span<const StageTime>>;
  { simulation.step_limit() } -> std::same_as<StepLimit>;
  simulation.advance(1.0);
  constant.visit_diagnostics([](const Diagnostic&) {});
  constant.visit_fields([](std::string_view, const auto&) {});
};

namespace detail {

/// Its grid changes between steps.
template <class S>
concept Regrids = requires(const S simulation) { simulation.regrids(); };

} // namespace detail
} // namespace meniscus
