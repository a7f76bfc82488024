#pragma once

// What the momentum schemes share: fluxes through the control volume of a velocity.

#include <limits>
#include <meniscus/grid/operators.hpp>

#include <concepts>

namespace meniscus::detail {

template <std::floating_point T> T minmod(T a, T b) {
  return greater(lesser(a, b), lesser(greater(a, b), T{0}));
}

/// The value between a donor and the cell ahead of it.
template <std::floating_point T> T third_order_upwind(T behind, T donor, T ahead) {
  return (5 * donor + 2 * ahead - behind) * T(1.0 / 6);
}

/// One over the width along `axis` of the control volume round a face normal to `component`.
template <std::floating_point T, int D>
T inverse_extent(const Metric<T, D> auto& metric, int component, int axis, Cell<D> face) {
  return axis == component ? metric.inverse_distance(axis, face) : metric.inverse_width(axis, face);
}

/// What passes from the control volume of the face `above - unit(axis)` to that of `above`: the
/// speed, or on unequal cells the volume per time. That is half of what passes the faces of two
/// cells, so the control volume keeps their divergence.
template <std::floating_point T, int D>
T control_flow(const Metric<T, D> auto& metric, View<const T, D> velocity, int axis, Cell<D> above,
               Cell<D> beside) {
  if constexpr (std::remove_cvref_t<decltype(metric)>::is_uniform) {
    return (velocity[beside] + velocity[above]) / 2;
  } else {
    return (metric.area(axis, above) * velocity[above] +
            metric.area(axis, beside) * velocity[beside]) /
           2;
  }
}

/// The speed between those two control volumes, which is that flow over its area. Near an axis the
/// two faces differ threefold in area, and their plain mean may point against the flow. A cell of
/// gas would then give away the momentum of the liquid downstream of it, and race.
template <std::floating_point T, int D>
T control_speed(const Metric<T, D> auto& metric, View<const T, D> velocity, int axis, Cell<D> above,
                Cell<D> beside) {
  const T flow = control_flow(metric, velocity, axis, above, beside);
  if constexpr (std::remove_cvref_t<decltype(metric)>::is_uniform) {
    return flow;
  } else {
    return 2 * flow /
           (metric.area(axis, above) + metric.area(axis, beside) + std::numeric_limits<T>::min());
  }
}

/// What turns a difference of such flows along `axis` into an outflow per volume.
template <std::floating_point T, int D>
T per_control_volume(const Metric<T, D> auto& metric, int component, int axis, Cell<D> face) {
  if constexpr (std::remove_cvref_t<decltype(metric)>::is_uniform) {
    return metric.inverse_width(axis, face);
  } else {
    return 1 / face_volume<T>(metric, component, face);
  }
}

/// The net outflow, per volume, of `carried(speed, above, unit, inverse_extent)`: the value or
/// values that the velocity takes from the face `above - unit` to the face `above`.
template <std::floating_point T, int D, std::invocable<T, Cell<D>, Cell<D>, T> Carried>
auto convection(const Metric<T, D> auto& metric, const Vec<View<const T, D>, D>& velocity,
                int component, Cell<D> face, const Carried& carried) {
  return sum_over_axes<D>([&](auto axis) {
    const Cell<D> unit = metric.unit(axis);
    const T scale = inverse_extent<T>(metric, component, axis, face);
    const auto through = [&](Cell<D> above) {
      const T speed =
          control_speed(metric, velocity[axis], axis, above, above - metric.unit(component));
      return control_flow(metric, velocity[axis], axis, above, above - metric.unit(component)) *
             carried(speed, above, unit, scale);
    };
    return per_control_volume<T>(metric, component, axis, face) *
           (through(face + unit) - through(face));
  });
}

} // namespace meniscus::detail
