#pragma once

#include <meniscus/grid/field.hpp>
#include <meniscus/grid/shape.hpp>
#include <meniscus/interface/buoyancy.hpp>

#include <concepts>
#include <span>

namespace meniscus {

/// The state of the waves on an interface that are two cells long.
struct Ripples {
  /// The step over the time in which gravity flattens one, less what surface tension does.
  double gravity_steps = 0;
  /// The mean viscosity over sqrt(mean density, surface tension and cell width).
  double ohnesorge = 0;
  /// The cells that the fastest fluid crosses in a capillary step.
  double capillary_courant = 0;
  /// The step over the capillary limit.
  double capillary_limits = 0;
  /// The flow's `ripple_tolerance`, or zero if it cannot go beyond that limit.
  double tolerance = 0;
  /// The difference of the densities over their sum, as far as the density follows the fraction,
  /// and inertia rather than viscosity resists a ripple.
  double atwood = 0;
};

/// The role of an interface. It starts as liquid everywhere. Its fields have their halos filled.
///
/// - `add_gas(shape)` and `add_liquid(shape)` paint over what is there.
/// - `advect(velocity, dt, liquid_gain = 0)` moves it by the velocity of the middle of the step,
///   whose halo is filled. The liquid's volume grows by `liquid_gain`, which is zero unless sound
///   crosses it: all other dilatation belongs to the gas.
/// - `fraction()` is the gas's share of each cell: exactly 0 or 1 away from the interface.
///   It is 0 in solids.
/// - `gas_outflow()` has, for each of the grid's `open_faces()`, the volume of gas that left
///   by it in the last `advect`. The rest of what crossed is liquid, and the liquid's volume
///   changes by just that. An interface without it takes no open sides.
/// - `set_outside(gas)`, which is optional, tells it the gas's share of what enters by each of
/// those
///   faces. Without it, or until then, that is the face's `entering_gas`.
/// - `keep(archive)` saves or loads its state. An interface without it cannot be restarted.
/// - `update_curvature()` brings the next two up to date, until the next `advect`.
///   The capillary force is `sigma curvature grad(indicator)`.
/// - `indicator()` goes from 0 in the liquid to 1 in the gas, within a few cells.
/// - `curvature()` is positive for a bubble. It is a number in at least one of the two cells of
///   each face across which the indicator changes, and NaN wherever it has no value.
/// - `distance()`, which is optional, is signed, and positive in the gas. With it the flow gives
///   density and viscosity a sharp jump. It may return a pointer, null if there is none.
/// - `has_markers()`, which is optional, is true if points move with an interpolated velocity. The
///   flow then continues a heavy liquid's velocity into the gas, whose slip would drag them.
/// - `damp_ripples(capillary_steps)`, which is optional, is called before `advect` when surface
///   tension acts, with the step over the time in which it flattens a ripple of the cells' size.
/// - `mind_ripples(ripples)`, which is optional, is called before `update_curvature` and `advect`.
/// - `update_curvature(buoyancy)`, which is optional, also fills the buoyancy's potential and
///   returns true, or else returns false. With it a meniscus rests under gravity.
/// - `capillary_gain()`, which is optional, says after `update_curvature` how many capillary limits
///   the next step may take. The curvature must then keep the ripples of such a step stable.
template <class I, class G>
concept InterfacePolicy =
    GridPolicy<G> && std::constructible_from<I, const G&, const typename I::Options&> &&
    requires(I policy, const I constant, const Shape<G::dimension> shape,
             const FaceField<G> velocity) {
      policy.add_gas(shape);
      policy.add_liquid(shape);
      policy.advect(velocity, 1.0, 0.0);
      policy.update_curvature();
      { constant.fraction() } -> std::same_as<const CellField<G>&>;
      { constant.indicator() } -> std::same_as<const CellField<G>&>;
      { constant.curvature() } -> std::same_as<const CellField<G>&>;
    };

namespace detail {

/// The volume of liquid that leaves through all open sides in all blocks, beside that gas.
template <GridPolicy G>
double liquid_outflow(const G& grid, const FaceField<G>& velocity,
                      std::span<const double> gas_outflow, double dt) {
  double volume[] = {0};
  if (grid.has_open_side()) {
    for (std::size_t item = 0; const auto& open : grid.open_faces()) {
      volume[0] +=
          open.outward() * open.area * dt * velocity[open.axis][open.face] - gas_outflow[item++];
    }
    grid.communicator().sum(volume);
  }
  return volume[0];
}

template <class I>
concept TakesOutside =
    requires(I interface, std::span<const double> gas) { interface.set_outside(gas); };

template <class I>
concept DampsRipples = requires(I interface) { interface.damp_ripples(1.0); };

template <class I>
concept MindsRipples = requires(I interface) { interface.mind_ripples(Ripples{}); };

template <class I>
concept CountsOutflow = requires(const I interface) { interface.gas_outflow(); };

template <class I>
concept MayHaveMarkers = requires(const I interface) { interface.has_markers(); };

template <GridPolicy G, InterfacePolicy<G> I> bool has_markers(const I& interface) {
  if constexpr (MayHaveMarkers<I>) {
    return interface.has_markers();
  } else {
    return false;
  }
}

template <class I>
concept FiltersRipples = requires(const I interface) { interface.capillary_gain(); };

template <GridPolicy G, InterfacePolicy<G> I> double capillary_gain(const I& interface) {
  if constexpr (FiltersRipples<I>) {
    return interface.capillary_gain();
  } else {
    return 1;
  }
}

template <class I, class G>
concept LocatesCurvature = requires(I interface, const Buoyancy<G> buoyancy) {
  { interface.update_curvature(buoyancy) } -> std::same_as<bool>;
};

/// Returns whether the potential of a `buoyancy` that is given has been filled too.
template <GridPolicy G, InterfacePolicy<G> I>
bool update_curvature(I& interface, const Buoyancy<G>* buoyancy) {
  if constexpr (LocatesCurvature<I, G>) {
    if (buoyancy != nullptr) {
      return interface.update_curvature(*buoyancy);
    }
  }
  interface.update_curvature();
  return false;
}

template <class I>
concept HasDistance = requires(const I interface) { interface.distance(); };

/// The interface's signed distance, or null.
template <GridPolicy G> const CellField<G>* distance_of(const InterfacePolicy<G> auto& interface) {
  if constexpr (requires { *interface.distance(); }) {
    return interface.distance();
  } else if constexpr (requires { interface.distance(); }) {
    return &interface.distance();
  } else {
    return nullptr;
  }
}

} // namespace detail
} // namespace meniscus
