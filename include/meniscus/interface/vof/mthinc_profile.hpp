#pragma once

// The MTHINC profile of a cell (Ii et al., J. Comput. Phys. 231, 2012), for a batch of cells:
//
//   H(X) = (1 + tanh(beta (P(X) + d))) / 2 = E exp(2 beta P) / (1 + E exp(2 beta P))
//
// on the cube [-1/2, 1/2]^D, with E = exp(2 beta d). P is linear along the normal's dominant axis,
// where H is integrated exactly; a two-point Gauss rule serves each axis across it.

#include <meniscus/core/detail/simd.hpp>

#include <limits>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus::detail {

constexpr int stencil_size(int dimension) {
  return dimension == 0 ? 1 : 3 * stencil_size(dimension - 1);
}

template <std::floating_point T, int D> class MthincProfile {
  using B = Batch<T>;
  using Mask = typename B::batch_bool_type;
  static constexpr int points = 1 << (D - 1);

public:
  /// A cell and its neighbours, the first axis fastest.
  using Stencil = Vec<B, stencil_size(D)>;

  /// The middle cell's fraction must be above 0 and at most 1/2, so that E keeps its precision.
  MthincProfile(const Stencil& fraction, T beta, bool quadratic) : rate_(2 * beta) {
    fit_surface(fraction, quadratic);
    match(fraction[stencil_size(D) / 2]);
  }

  /// The mean of H over the slab of that thickness on the high face of the first axis.
  B slab_mean(const B& thickness) const {
    const B zero(0);
    const B one(1);
    const B middle = (one - thickness) / 2;
    const B length = select(swapped_, one, thickness);
    const B centre = select(swapped_, zero, middle);
    const B rise = rate_ * abs(normal_[0]) * length;
    const B growth = xsimd::expm1(rise);
    const B start = rate_ * normal_[0] * centre - rise / 2;
    // The product over the points of (1 + ratio), less one, which stays exact for thin slabs.
    B excess = zero;
    for (int point = 0; point < points; ++point) {
      Vec<B, D> place = gauss_point(point);
      if constexpr (D > 1) {
        place[1] = select(swapped_, middle + thickness * place[1], place[1]);
      }
      const B low = offset_ * xsimd::exp(start + rate_ * across(place));
      const B ratio = low * growth / (one + low);
      excess += ratio + excess * ratio;
    }
    return xsimd::log1p(excess) / (rise * T{points});
  }

private:
  static Vec<B, D> gauss_point(int point) {
    constexpr T node = static_cast<T>(0.28867513459481288225);
    return per_axis<D>([&](int a) {
      return B(a == 0 ? 0 : ((point >> (a - 1)) & 1) != 0 ? node : -node);
    });
  }

  /// The part of P that does not depend on the dominant axis.
  B across(const Vec<B, D>& place) const {
    B value(0);
    for (int a = 1; a < D; ++a) {
      B factor = normal_[a];
      for (int b = 1; b < D; ++b) {
        factor += bend_[a][b] * place[b];
      }
      value += factor * place[a];
    }
    return value;
  }

  static B inverse_length(const Vec<B, D>& vector) {
    const B squared = sum_over_axes<D>([&](int a) { return vector[a] * vector[a]; });
    return T{1} / sqrt(squared + std::numeric_limits<T>::min());
  }

  static Vec<B, D> corner_gradient(const Stencil& fraction, int corner) {
    Vec<B, D> gradient = Vec<B, D>::filled(B(0));
#pragma GCC unroll 8
    for (int cell = 0; cell < 1 << D; ++cell) {
      const int entry = sum_over_axes<D>(
          [&](int a) { return (((corner >> a) & 1) + ((cell >> a) & 1)) * stencil_size(a); });
      for_each_axis<D>([&](int a) {
        gradient[a] += ((cell >> a) & 1) != 0 ? fraction[entry] : -fraction[entry];
      });
    }
    return gradient;
  }

  /// Youngs' normal, and its derivatives from the unit normals at the corners.
  void fit_surface(const Stencil& fraction, bool quadratic) {
    normal_ = Vec<B, D>::filled(B(0));
    bend_ = Vec<Vec<B, D>, D>::filled(normal_);
#pragma GCC unroll 8
    for (int corner = 0; corner < 1 << D; ++corner) {
      const Vec<B, D> gradient = corner_gradient(fraction, corner);
      for_each_axis<D>([&](int a) { normal_[a] += gradient[a]; });
      if (quadratic) {
        const B scale = inverse_length(gradient) / T{4 * points};
        for (int a = 0; a < D; ++a) {
          for (int b = 0; b < D; ++b) {
            const B part = (((corner >> b) & 1) != 0 ? scale : -scale) * gradient[a];
            bend_[a][b] += part;
            bend_[b][a] += part;
          }
        }
      }
    }
    const B scale = inverse_length(normal_);
    for_each_axis<D>([&](int a) { normal_[a] *= scale; });
    put_dominant_axis_first();
  }

  void swap_axes(const Mask& where, int a, int b) {
    const auto swap = [&](B& x, B& y) {
      const B old = x;
      x = select(where, y, x);
      y = select(where, old, y);
    };
    swap(normal_[a], normal_[b]);
    for_each_axis<D>([&](int k) { swap(bend_[a][k], bend_[b][k]); });
    for_each_axis<D>([&](int k) { swap(bend_[k][a], bend_[k][b]); });
  }

  /// Afterwards the stencil's first axis is the second one wherever `swapped_` holds.
  void put_dominant_axis_first() {
    if constexpr (D == 3) {
      swap_axes(abs(normal_[2]) > abs(normal_[1]), 1, 2);
    }
    if constexpr (D > 1) {
      swapped_ = abs(normal_[1]) > abs(normal_[0]);
      swap_axes(swapped_, 0, 1);
    }
    // A cell among equal neighbours has no normal: a nearly flat profile makes its flux upwind.
    const B flat(static_cast<T>(1e-2));
    normal_[0] = select(abs(normal_[0]) < flat, flat, normal_[0]);
    // Eliminating the dominant coordinate along the tangent plane keeps the surface's curvature.
    const Vec<B, D> slope = per_axis<D>([&](int a) { return normal_[a] / normal_[0]; });
    for (int a = 1; a < D; ++a) {
      for (int b = 1; b < D; ++b) {
        bend_[a][b] += (bend_[0][0] * slope[a] - bend_[0][a]) * slope[b] - bend_[0][b] * slope[a];
        bend_[a][b] = xsimd::clip(bend_[a][b], B(-1), B(1));
      }
    }
  }

  /// Finds the E that gives the cell its fraction: the positive root of
  /// prod(1 + E w A) = Q prod(1 + E w / A), over the Gauss points' weights w.
  void match(const B& fraction) {
    const B rise = rate_ * abs(normal_[0]);
    const B edge = xsimd::exp(rise / 2);
    const B inverse_edge = T{1} / edge;
    const B target = xsimd::expm1(rise * fraction * T{points});
    Vec<B, points + 1> c = Vec<B, points + 1>::filled(B(0));
    c[0] = B(1);
    for (int point = 0; point < points; ++point) {
      const B weight = xsimd::exp(rate_ * across(gauss_point(point)));
      for (int k = point + 1; k > 0; --k) {
        c[k] += weight * c[k - 1];
      }
    }
    B up(1);
    B down(1);
    for (int k = 0; k <= points; ++k) {
      c[k] *= (up - down) - target * down;
      up *= edge;
      down *= inverse_edge;
    }
    if constexpr (D == 1) {
      offset_ = -c[0] / c[1];
    } else if constexpr (D == 2) {
      offset_ = quadratic_root(c[0], c[1], c[2]);
    } else {
      offset_ = quartic_root(c);
    }
  }

  static B quadratic_root(const B& c0, const B& c1, const B& c2) {
    return T{-2} * c0 / (c1 + sqrt(c1 * c1 - T{4} * c0 * c2));
  }

  /// Only c[0] and c[1] can be negative, so the quartic over E rises steadily, and Newton's method
  /// on it is safe. It starts from the quadratic that agrees with the quartic at E = 1.
  static B quartic_root(const Vec<B, points + 1>& c) {
    B root = quadratic_root(c[0], c[1], c[2] + c[3] + c[4]);
    for (int iteration = 0; iteration < 5; ++iteration) {
      const B value = c[0] + root * (c[1] + root * (c[2] + root * (c[3] + root * c[4])));
      const B slope = root * root * (c[2] + root * (T{2} * c[3] + T{3} * root * c[4])) - c[0];
      root *= max(T{1} - value / slope, B(T{0.25}));
    }
    return root;
  }

  T rate_;
  Vec<B, D> normal_;
  /// Half the second derivatives of P.
  Vec<Vec<B, D>, D> bend_;
  Mask swapped_ = Mask(false);
  B offset_;
};

} // namespace meniscus::detail

MENISCUS_END_INTRINSICS
