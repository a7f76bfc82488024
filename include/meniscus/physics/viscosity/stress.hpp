#pragma once

// The divergence of the stress mu (grad u + grad u^T - 2/3 div u), written L u, for use in kernels.

#include <meniscus/grid/operators.hpp>

#include <cmath>
#include <limits>
#include <utility>

namespace meniscus::detail {

template <GridPolicy G> struct Stress {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Velocity = Vec<View<const T, D>, D>;

  decltype(std::declval<G>().metric()) metric;
  /// One over the viscosity of the cells, with one layer of the halo.
  View<const T, D> fluidity;
  /// What is taken off for the divergence.
  T trace = T(2.0 / 3);
  /// The directions round a ring or a shell.
  T hoops = 1;

  /// A solid counts as infinitely viscous, which puts the wall half a cell from the fluid's centre.
  static T solid() { return T(1e6) * std::sqrt(std::numeric_limits<T>::min()); }

  /// Shear stress is continuous across an interface, so its viscosity is a harmonic mean.
  T on_edge(int a, int b, Cell<D> c) const {
    const Cell<D> u = metric.unit(lesser(a, b));
    const Cell<D> v = metric.unit(greater(a, b));
    return 4 / ((fluidity[c] + fluidity[c - u]) + (fluidity[c - v] + fluidity[c - u - v]));
  }

  /// Component A of L u.
  template <int A> T force(Axis<A> /*component*/, const Velocity& u, Cell<D> face) const {
    return sum_over_axes<D>([&]<int B>(Axis<B>) {
      const Cell<D> unit = metric.unit(B);
      if constexpr (A != B) {
        const auto shear = [&](Cell<D> c) {
          return on_edge(A, B, c) * (gradient(metric, u[A], B, c) + gradient(metric, u[B], A, c));
        };
        return metric.net_outflow(B, face, shear(face), shear(face + unit));
      } else if constexpr (A == 0 && D <= 2 && !G::is_uniform) {
        return radial_force(u, face);
      } else {
        const auto normal = [&](Cell<D> c) {
          const T stretch = (u[A][c + unit] - u[A][c]) * metric.inverse_width(A, c);
          return in_cell(c) * (2 * stretch - trace * divergence(metric, u, c));
        };
        return (normal(face) - normal(face - unit)) * metric.inverse_distance(A, face);
      }
    });
  }

  /// The size of the face's own entry in its row of L.
  template <int A> T diagonal(Axis<A> /*component*/, Cell<D> face) const {
    return sum_over_axes<D>([&]<int B>(Axis<B>) {
      const Cell<D> unit = metric.unit(B);
      if constexpr (A == B) {
        const auto normal = [&](Cell<D> c) {
          return in_cell(c) * (metric.inverse_width(A, c) * metric.inverse_distance(A, face) +
                               (A == 0 ? square(ring(c)) : 0));
        };
        return T(4.0 / 3) * (normal(face) + normal(face - unit));
      } else {
        const auto shear = [&](Cell<D> c) {
          return on_edge(A, B, c) * metric.inverse_distance(B, c);
        };
        return metric.net_outflow(B, face, -shear(face), shear(face + unit));
      }
    });
  }

  /// The sum of the sizes of all entries of that row, or zero if a solid shuts the face. Over the
  /// density it bounds the rate at which viscosity damps any mode (Gershgorin's theorem).
  template <int A> T row_sum(Axis<A> component, Cell<D> face) const {
    const Cell<D> behind = face - metric.unit(A);
    const T others = sum_over_axes<D>([&]<int B>(Axis<B>) {
      const auto coupling = [&](Cell<D> c) {
        return std::abs(on_edge(A, B, c) - T(2.0 / 3) * in_cell(face)) +
               std::abs(on_edge(A, B, c) - T(2.0 / 3) * in_cell(behind));
      };
      if constexpr (A == B) {
        return T{0};
      } else {
        return metric.net_outflow(B, face, -coupling(face), coupling(face + metric.unit(B)));
      }
    });
    const T open = lesser(fluidity[face], fluidity[behind]) > solid() ? 1 : 0;
    return open * (2 * diagonal(component, face) + others * metric.inverse_distance(A, face));
  }

private:
  /// The hoops over the radius.
  T ring(Cell<D> c) const { return G::is_uniform || D == 3 ? 0 : metric.net_outflow(0, c, 1, 1); }

  T in_cell(Cell<D> cell) const { return 1 / fluidity[cell]; }

  /// The work of the radial and the hoop stress in the face's two cells, so L stays symmetric.
  T radial_force(const Velocity& u, Cell<D> face) const {
    const auto push = [&](Cell<D> c, T side) {
      const T bulk = trace * divergence(metric, u, c);
      const T radial = 2 * (u[0][c + metric.unit(0)] - u[0][c]) * metric.inverse_width(0, c) - bulk;
      const T hoop = 2 * midway(u[0], c, metric.unit(0)) * ring(c) / hoops - bulk;
      return metric.volume(c) * in_cell(c) *
             (side * radial * metric.inverse_width(0, c) - hoop * ring(c) / 2);
    };
    return (push(face, 1) + push(face - metric.unit(0), -1)) / face_volume<T>(metric, 0, face);
  }
};

/// The same on equal cells where the viscosity is constant: mu (laplacian(u) + grad(div u) / 3).
template <GridPolicy G> struct EvenStress {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

  decltype(std::declval<G>().metric()) metric;
  View<const T, D> fluidity;
  T trace = T(2.0 / 3);

  T force(int a, const typename Stress<G>::Velocity& u, Cell<D> face) const {
    const T laplacian = sum_over_axes<D>([&](int b) {
      return (u[a][face - metric.unit(b)] + u[a][face + metric.unit(b)] - 2 * u[a][face]) *
             square(metric.inverse_width(b, face));
    });
    const T swelling = divergence(metric, u, face) - divergence(metric, u, face - metric.unit(a));
    return (1 / fluidity[face]) *
           (laplacian + swelling * ((1 - trace) * metric.inverse_width(a, face)));
  }

  T row_sum(int a, Cell<D> face) const {
    const T entries = sum_over_axes<D>([&](int b) {
      const T inverse = metric.inverse_width(b, face);
      return 4 * inverse * (inverse + metric.inverse_width(a, face) / 3);
    });
    return (fluidity[face] > Stress<G>::solid() ? entries : 0) * (1 / fluidity[face]);
  }
};

} // namespace meniscus::detail
