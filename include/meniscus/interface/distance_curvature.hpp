#pragma once

// Curvature from a signed distance, by the quadratic that fits the cell and all its neighbours in
// the least-squares sense. The weights are products of (1, 4, 1), which gives the fit a closed
// form. Equal weights would make surface tension amplify the shortest diagonal ripples.

#include <meniscus/core/view.hpp>
#include <meniscus/grid/grid.hpp>

#include <cmath>

namespace meniscus::detail {

template <std::floating_point T, int D> struct QuadraticFit {
  Vec<T, D> gradient{};
  Vec<Vec<T, D>, D> hessian{};
};

template <std::floating_point T, int D>
QuadraticFit<T, D> fit_quadratic(const Metric<T, D> auto& metric, View<const T, D> field,
                                 Cell<D> cell) {
  const auto value = [&](Cell<D> c) { return field[c]; };
  const auto stencil = [&](int axis, T low, T middle, T high, const auto& inner) {
    return [=, unit = metric.unit(axis % D)](Cell<D> c) {
      return low * inner(c - unit) + middle * inner(c) + high * inner(c + unit);
    };
  };
  // Along the axes after the first `Used`, counted from `axis`.
  const auto mean = [&]<int Used>(Axis<Used>, int axis, const auto& inner) {
    const auto along = [&](int k, const auto& f) {
      return stencil(axis + k, T(1.0 / 6), T(4.0 / 6), T(1.0 / 6), f);
    };
    if constexpr (D - Used == 2) {
      return along(1, along(2, inner))(cell);
    } else if constexpr (D - Used == 1) {
      return along(Used, inner)(cell);
    } else {
      return inner(cell);
    }
  };
  const auto slope = [&](int axis, const auto& inner) {
    const T half = metric.inverse_width(axis, cell) / 2;
    return [=, unit = metric.unit(axis)](Cell<D> c) {
      return half * (inner(c + unit) - inner(c - unit));
    };
  };
  QuadraticFit<T, D> fit;
  for_each_axis<D>([&](int a) {
    fit.gradient[a] = mean(Axis<1>{}, a, slope(a, value));
    fit.hessian[a][a] =
        mean(Axis<1>{}, a, stencil(a, 1, -2, 1, value)) * square(metric.inverse_width(a, cell));
    if constexpr (D > 1) {
      const int b = (a + 1) % D;
      fit.hessian[a][b] = fit.hessian[b][a] = mean(Axis<2>{}, a, slope(a, slope(b, value)));
    }
  });
  return fit;
}

/// The curvature, positive round a maximum of the distance, of the surface nearest to the cell
/// that holds the same volume as a profile of that variance about the distance's zero.
template <std::floating_point T, int D>
T distance_curvature(const Metric<T, D> auto& metric, View<const T, D> distance, Cell<D> cell,
                     T variance) {
  // In cell widths, which keeps the powers below within the range of a float.
  const T h = metric.width(0, cell);
  auto [g, hessian] = fit_quadratic(metric, distance, cell);
  const T slope = std::sqrt(dot(g, g) + T(1e-12));
  const Vec<T, D> n = (1 / slope) * g;
  T trace = 0;
  T squares = 0;
  Vec<T, D> turn{};
  for_each_axis<D>([&](int a) {
    hessian[a] = (h / slope) * hessian[a];
    trace += hessian[a][a];
    squares += dot(hessian[a], hessian[a]);
    turn[a] = dot(hessian[a], n);
  });
  // The sum and the product of the principal curvatures of the cell's own contour.
  const T sum = dot(turn, n) - trace;
  const T product =
      D == 3 ? (sum * sum - squares + 2 * dot(turn, turn) - square(dot(turn, n))) / 2 : 0;
  const T gap = D == 3 ? std::sqrt(greater(sum * sum / 4 - product, T{0})) : sum / 2;
  const auto shifted = [](T principal, T outwards) {
    return principal / greater(1 + outwards * principal, T{0.5});
  };
  const T depth = clamped(distance[cell] / (h * slope), T{-1}, T{1});
  // No radius below a cell is believed.
  const T first = clamped(shifted(sum / 2 + gap, depth), T{-1}, T{1});
  const T second = clamped(shifted(sum / 2 - gap, depth), T{-1}, T{1});
  const T bulge = clamped(variance / (h * h) * (first + second) / 2, T{-0.25}, T{0.25});
  return (shifted(first, bulge) + shifted(second, bulge)) / h;
}

} // namespace meniscus::detail
