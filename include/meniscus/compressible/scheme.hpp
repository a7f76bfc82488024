#pragma once

#include <meniscus/compressible/state.hpp>
#include <meniscus/compressible/stiffened_gas.hpp>
#include <meniscus/grid/shape.hpp>

#include <concepts>
#include <optional>
#include <string_view>

namespace meniscus {

enum class Phase { liquid, gas };

/// One step along one axis.
struct Sweep {
  int axis = 0;
  double dt = 0;
  bool second_order = true;
  /// The pressure far beyond the open end of a cylindrical or spherical line.
  double far_pressure = 0;
  /// At its start.
  double time = 0;
};

/// The first cell that a sweep would leave without a positive density or p + pi, if there is one.
/// It lies outside this block if only others have one.
template <int D> using FailedCell = std::optional<Cell<D>>;

namespace detail {

template <GridPolicy G> class Openings;

/// A way to advance two compressible fluids along one axis.
///
/// - `paint(shape, phase)` follows each change of the initial state, and `start(fields)` the last.
/// - `sweep(now, next, sweep, openings)` fills the fluid cells of `next`, and settles what crosses
///   the open faces. If it fails, the interior of `now` is as it was, and it can be tried again.
/// - `gas_volume(fields)` measures the gas as finely as the scheme knows the interface.
/// - `keep(archive)`, if the scheme has state, saves or loads it.
/// - `visit_fields(visit)` shows the fields that the scheme keeps itself.
template <class S, class G>
concept CompressibleScheme =
    GridPolicy<G> && std::constructible_from<S, G, StiffenedMixture, typename S::Options> &&
    requires(S scheme, const S constant, CompressibleFields<G> fields, Shape<G::dimension> shape,
             Openings<G>& openings) {
      scheme.paint(shape, Phase::gas);
      scheme.start(fields);
      { scheme.sweep(fields, fields, Sweep{}, openings) } -> std::same_as<FailedCell<G::dimension>>;
      { constant.gas_volume(fields) } -> std::same_as<double>;
      constant.visit_fields([](std::string_view, const CellField<G>&) {});
    };

} // namespace detail
} // namespace meniscus
