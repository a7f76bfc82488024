#pragma once

#include <meniscus/compressible/state.hpp>
#include <meniscus/compressible/stiffened_gas.hpp>
#include <meniscus/core/step.hpp>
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

/// Cavities soften a liquid as much as they lighten it, so that its waves keep their speed. This is
/// the enthalpy that sets it; a little is always left, as a Riemann problem needs an impedance.
inline double softened(double enthalpy, double of_cavities) {
  return greater(enthalpy - of_cavities, 1e-5 * enthalpy);
}

} // namespace detail

/// The sides through which fluid passes. `boundary_conditions.hpp` says how a scheme uses them.
template <GridPolicy G> using OpenBoundaries = detail::Openings<G>;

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
             OpenBoundaries<G>& openings) {
      scheme.paint(shape, Phase::gas);
      scheme.start(fields);
      { scheme.sweep(fields, fields, Sweep{}, openings) } -> std::same_as<FailedCell<G::dimension>>;
      { constant.gas_volume(fields) } -> std::same_as<double>;
      constant.visit_fields([](std::string_view, const CellField<G>&) {});
    };

// What a scheme may do besides.

/// It gives the cells that a shape cuts their share of each fluid. The flow fills whole cells, and
/// calls `uncut(fields)` before each change of the initial state and `cut(fields)` after it.
template <class S, class G>
concept CutsCells = requires(S scheme, CompressibleFields<G> fields) {
  scheme.uncut(fields);
  scheme.cut(fields);
};

/// The cavities of a liquid that is stretched to its vapour pressure. The fields count them as
/// liquid.
template <GridPolicy G> struct Cavities {
  /// The share of each cell that they take; null without cavitation.
  const CellField<G>* fraction = nullptr;
  /// The energy that the fields overstate, per volume of cavity.
  double enthalpy = 0;
};

/// It knows more of a cell's contents than the fields say.
/// `gas_mass_fraction()` holds in the cells that have both fluids, and may be null.
template <class S, class G>
concept KnowsContents = requires(const S scheme) {
  { scheme.gas_mass_fraction() } -> std::same_as<const CellField<G>*>;
  { scheme.cavities() } -> std::same_as<Cavities<G>>;
};

/// It has terms beyond the Euler equations. `begin_step(fields)` comes before a step's sweeps and
/// `end_step(fields, dt, time)` after them. `step_limit(fields)` is where they become unstable.
template <class S, class G>
concept HasSources = requires(S scheme, const S constant, CompressibleFields<G> fields) {
  scheme.begin_step(fields);
  { scheme.end_step(fields, 1.0, 0.0) } -> std::same_as<FailedCell<G::dimension>>;
  { constant.step_limit(fields) } -> std::same_as<StepLimit>;
  { constant.is_viscous() } -> std::same_as<bool>;
};

} // namespace meniscus
