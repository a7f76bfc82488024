#pragma once

// Curvature from a signed distance, by the quadratic that fits the cell and all its neighbours in
// the least-squares sense. The weights are products of (1, 4, 1), which gives the fit a closed
// form. Equal weights would make surface tension amplify the shortest diagonal ripples. In 3D those
// would be so stiff that a viscous liquid lets them grow at the capillary limit, so there the
// weights are (1, 2, 1), with which no ripple is faster than in 2D.

#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/net_tension.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/interface/level_set/tanh_profile.hpp>

#include <cmath>
#include <limits>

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
      constexpr T side = D == 3 ? T(1.0 / 4) : T(1.0 / 6);
      return stencil(axis + k, side, 1 - 2 * side, side, f);
    };
    if constexpr (D - Used == 2) {
      return along(1, along(2, inner))(cell);
    } else if constexpr (D - Used == 1) {
      return along(Used, inner)(cell);
    } else {
      return inner(cell);
    }
  };
  // The first and second derivatives of the place by the index.
  const auto gap = [&](int axis, int side) {
    return 1 / metric.inverse_distance(axis, cell + side * metric.unit(axis));
  };
  constexpr bool uniform = std::remove_cvref_t<decltype(metric)>::is_uniform;
  const Vec<T, D> scale = per_axis<D>(
      [&](int a) { return uniform ? metric.inverse_width(a, cell) : 2 / (gap(a, 0) + gap(a, 1)); });
  const Vec<T, D> growth =
      per_axis<D>([&](int a) { return uniform ? T{0} : gap(a, 1) - gap(a, 0); });
  const auto slope = [&](int axis, const auto& inner) {
    const T half = scale[axis] / 2;
    return [=, unit = metric.unit(axis)](Cell<D> c) {
      return half * (inner(c + unit) - inner(c - unit));
    };
  };
  QuadraticFit<T, D> fit;
  for_each_axis<D>([&](int a) {
    fit.gradient[a] = mean(Axis<1>{}, a, slope(a, value));
    fit.hessian[a][a] =
        (mean(Axis<1>{}, a, stencil(a, 1, -2, 1, value)) - growth[a] * fit.gradient[a]) *
        square(scale[a]);
    if constexpr (D > 1) {
      const int b = (a + 1) % D;
      fit.hessian[a][b] = fit.hessian[b][a] = mean(Axis<2>{}, a, slope(a, slope(b, value)));
    }
  });
  return fit;
}

template <std::floating_point T> struct ContourShape {
  T curvature;
  /// The length of the distance's gradient, which is short of 1 on a ridge.
  T slope;
};

/// The curvature, positive round a maximum of the distance, of the surface nearest to the cell
/// that holds the same volume as a profile of that variance about the distance's zero.
template <std::floating_point T, int D>
ContourShape<T> contour_shape(const Metric<T, D> auto& metric, View<const T, D> distance,
                              Cell<D> cell, T variance) {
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
  // The end of a sheet or a thin wedge turns by half a circle within a cell. With a lower bound it
  // would spread without paying for its area.
  constexpr T most = 2;
  const T first = clamped(shifted(sum / 2 + gap, depth), -most, most);
  const T hoop = -n[0] * h * inverse_radius<T>(metric, cell);
  const T second = clamped(shifted(sum / 2 - gap + hoop, depth), -most, most);
  const T bulge = clamped(variance / (h * h) * (first + second) / 2, T{-0.25}, T{0.25});
  return {(shifted(first, bulge) + shifted(second, bulge)) / h, slope};
}

/// Gives a curvature to the cells beside the other phase.
template <GridPolicy G> class DistanceCurvature {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  static constexpr T none = std::numeric_limits<T>::quiet_NaN();

public:
  explicit DistanceCurvature(const G& grid)
      : grid_(grid), curvature_(grid, none), border_(grid.layout()), net_tension_(grid) {}

  const CellField<G>& curvature() const { return curvature_; }

  void update(const TanhProfile<G>& profile, const CellField<G>& distance,
              const CellField<G>& indicator, const CellList<D>& band, FaceField<G>& scratch) {
    const auto kappa = curvature_.view();
    const auto psi = profile.value().read();
    const auto metric = grid_.metric();
    for_each(border_, [=](Cell<D> cell) { kappa[cell] = none; });
    border_.clear();
    for_each_in_order(band, [&](Cell<D> cell) {
      if (is_border(metric, psi, cell)) {
        border_.push_back(cell);
      }
    });
    if constexpr (D == 1) {
      for_each(border_, [=](Cell<D> cell) { kappa[cell] = 0; });
    } else {
      const auto own = scratch[0].view();
      const auto slope = scratch[1].view();

      for_each(
          border_,
          [=, d = distance.read(), epsilon = profile.epsilon()](Cell<D> cell) {
            const ContourShape<T> shape = contour_shape(metric, d, cell, epsilon.variance(cell));
            own[cell] = shape.curvature;
            slope[cell] = shape.slope;
          },
          20 * D);
      fill_halo(grid_, scratch[0], {.width = 1});
      fill_halo(grid_, scratch[1], {.width = 1});
      // Within a thin film the fit spans a ridge and has no normal. The cells outside stand in.
      for_each(
          border_,
          [=, fluid = profile.fluid()](Cell<D> cell) {
            Vec<T, 3> outside{};
            for_each_axis<D>([&](int a) {
              for (const Cell<D> other : {cell - metric.unit(a), cell + metric.unit(a)}) {
                if ((psi[other] > T{0.5}) != (psi[cell] > T{0.5}) && fluid[other] != 0) {
                  outside = outside + slope[other] * Vec<T, 3>{1, slope[other], own[other]};
                }
              }
            });
            if (outside[0] == 0) {
              kappa[cell] = own[cell];
              return;
            }
            const T trust = clamped(4 * slope[cell] * outside[0] / outside[1] - T{2.5}, T{0}, T{1});
            kappa[cell] = trust * own[cell] + (1 - trust) * outside[2] / outside[0];
          },
          10);
    }
    fill_halo(grid_, curvature_, {.width = 1});
    const auto normal = [&](std::ptrdiff_t item) {
      const Cell<D> cell = border_[item];
      const Vec<T, D> rise = per_axis<D>([&](int a) {
        return (psi[cell + metric.unit(a)] - psi[cell - metric.unit(a)]) *
               metric.inverse_width(a, cell) * metric.width(0, cell);
      });
      return norm(rise) > 0 ? (1 / norm(rise)) * rise : rise;
    };
    net_tension_.find_surfaces(
        border_, normal, [](std::ptrdiff_t /*item*/) { return true; }, psi, indicator.read(),
        curvature_.read());
    net_tension_.remove(curvature_);
  }

  /// Each curvature is that of the nearest place on the interface.
  void locate(const CellField<G>& distance, const Buoyancy<G>& buoyancy) const {
    for_each(
        border_,
        [&, d = distance.read(), metric = grid_.metric()](Cell<D> cell) {
          const Point<D> rise = per_axis<D>([&](int a) -> double {
            return gradient(metric, d, a, cell) + gradient(metric, d, a, cell + metric.unit(a));
          });
          // On a ridge the distance has no direction.
          const Point<D> place =
              cell_centre(grid_, cell) - (d[cell] / greater(norm(rise), 1.0)) * rise;
          buoyancy.potential()[cell] = static_cast<T>(buoyancy.potential_at(place, cell));
        },
        buoyancy.cost(5));
    fill_halo(grid_, buoyancy.potential(), {.width = 1});
  }

private:
  G grid_;
  CellField<G> curvature_;
  CellList<D> border_;
  NetTension<G> net_tension_;
};

} // namespace meniscus::detail
