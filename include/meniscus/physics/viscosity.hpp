#pragma once

// The divergence of the stress mu (grad u + grad u^T - 2/3 div u), written L u, and the implicit
// solve for the acceleration N that transport and viscosity give together:
//
//   (rho - theta dt L) (N - N_old) = rho (transport - N_old) + L u_middle.
//
// The unknown is a change over one step, so a few iterations make it negligible in error.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cmath>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class Viscosity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  static constexpr int edge_kinds = D * (D - 1) / 2;

public:
  Viscosity(const G& grid, const Stepping& stepping)
      : grid_(grid), theta_(implicit_weight(stepping.diffusion)),
        tolerance_(stepping.viscous_tolerance), cell_(grid), edge_(edge_kinds, CellField<G>(grid)),
        inverse_diagonal_(grid), direction_(grid), image_(grid) {}

  /// The viscosity of the cells. After writing it, halo included, call `update_edges`.
  CellField<G>& cells() { return cell_; }

  /// Shear stress is continuous across an interface, so its viscosity is a harmonic mean.
  /// A solid counts as infinitely viscous, which puts the wall half a cell from the fluid's centre.
  void update_edges() {
    if (!grid_.solids().empty()) {
      grid_.solids().fill(cell_, std::sqrt(std::numeric_limits<T>::max()) / T(1e6));
      fill_halo(grid_, cell_, {.width = 1});
    }
    const auto mu = cell_.read();
    const auto metric = grid_.metric();
    for (int b = 1; b < D; ++b) {
      for (int a = 0; a < b; ++a) {
        const Cell<D> u = metric.unit(a);
        const Cell<D> v = metric.unit(b);
        const auto box = grid_.layout().faces(a).sliced(b, 0, grid_.layout().cells()[b] + 1);
        for_each(box, [=, edge = edge_[a + b - 1].view()](Cell<D> c) {
          edge[c] = harmonic(harmonic(mu[c], mu[c - u]), harmonic(mu[c - v], mu[c - u - v]));
        });
      }
    }
  }

  /// A bound on how fast viscosity damps any mode.
  double fastest_rate(const FaceField<G>& inverse_density) const {
    double rate = 0;
    for_each_axis<D>([&](auto a) {
      rate = greater(rate, maximum(grid_, free_faces(grid_, a),
                                   [=, stress = stress(), beta = inverse_density[a].read()](
                                       Cell<D> c) { return 3 * beta[c] * stress.diagonal(a, c); }));
    });
    return rate;
  }

  /// Brings `acceleration` from N_old to N. `transport` is used up.
  void update(const FaceField<G>& middle, const FaceField<G>& density,
              const FaceField<G>& inverse_density, FaceField<G>& transport, double kick,
              FaceField<G>& acceleration) {
    const auto weight = static_cast<T>(theta_ * kick);
    const Stress stress = this->stress();
    const auto metric = grid_.metric();
    FaceField<G>& residual = transport;
    // Sums of r.z, of r^2 / rho, which bounds the energy of the error, and of rho u^2.
    const Vec<double, 3> first = sum_over_axes<D>([&](auto a) {
      return sum(grid_, free_faces(grid_, a),
                 [=, u = middle.read(), rho = density[a].read(), beta = inverse_density[a].read(),
                  r = residual[a].view(), n = acceleration[a].read(),
                  jacobi = inverse_diagonal_[a].view(), p = direction_[a].view()](Cell<D> c) {
                   const T value = rho[c] * (r[c] - n[c]) + stress.divergence(a, u, c);
                   // A shut face has no inverse density, and takes no part.
                   const T inverse =
                       (beta[c] > 0 ? 1 : 0) / (rho[c] + weight * stress.diagonal(a, c));
                   r[c] = value;
                   jacobi[c] = inverse;
                   p[c] = value * inverse;
                   return face_volume<T>(metric, a, c) * Vec<T, 3>{value * inverse * value,
                                                                   value * beta[c] * value,
                                                                   rho[c] * square(u[a][c])};
                 });
    });
    const double negligible = first[2] * square(noise / kick);
    double alignment = first[0];
    double error = first[1];
    double energy = 0;
    for (int iteration = 0; !(error <= square(tolerance_) * energy + negligible); ++iteration) {
      if (!std::isfinite(error) || iteration == most_iterations) {
        throw SimulationError(message("the viscous solve failed after ", iteration, " iterations"));
      }
      if (iteration > 0) {
        turn(residual, alignment);
      }
      const double length = alignment / apply(density, weight);
      energy += length * alignment;
      last_alignment_ = alignment;
      const Vec<double, 2> sums =
          descend(inverse_density, static_cast<T>(length), residual, acceleration);
      alignment = sums[0];
      error = sums[1];
    }
  }

private:
  static T harmonic(T a, T b) { return 2 * a * (b / (a + b + std::numeric_limits<T>::min())); }

  struct Stress {
    decltype(std::declval<G>().metric()) metric;
    View<const T, D> cell;
    Vec<View<const T, D>, greater(edge_kinds, 1)> edge;

    template <int A>
    T divergence(Axis<A> /*component*/, const Vec<View<const T, D>, D>& u, Cell<D> face) const {
      return sum_over_axes<D>([&]<int B>(Axis<B>) {
        const Cell<D> unit = metric.unit(B);
        if constexpr (A == B) {
          if constexpr (A == 0 && D == 2 && !G::is_uniform) {
            return radial_force(u, face);
          }
          const auto normal = [&](Cell<D> c) {
            const T stretch = (u[A][c + unit] - u[A][c]) * metric.inverse_width(A, c);
            return cell[c] * (2 * stretch - T(2.0 / 3) * meniscus::divergence(metric, u, c));
          };
          return (normal(face) - normal(face - unit)) * metric.inverse_distance(A, face);
        } else {
          const auto shear = [&](Cell<D> c) {
            return edge[A + B - 1][c] *
                   (gradient(metric, u[A], B, c) + gradient(metric, u[B], A, c));
          };
          return metric.net_outflow(B, face, shear(face), shear(face + unit));
        }
      });
    }

    /// The work of the radial and the hoop stress in the face's two cells, so L stays symmetric.
    T radial_force(const Vec<View<const T, D>, D>& u, Cell<D> face) const {
      const auto push = [&](Cell<D> c, T side) {
        const T bulk = T(2.0 / 3) * meniscus::divergence(metric, u, c);
        const T ring = inverse_radius<T>(metric, c);
        const T radial =
            2 * (u[0][c + metric.unit(0)] - u[0][c]) * metric.inverse_width(0, c) - bulk;
        const T hoop = 2 * midway(u[0], c, metric.unit(0)) * ring - bulk;
        return metric.volume(c) * cell[c] *
               (side * radial * metric.inverse_width(0, c) - hoop * ring / 2);
      };
      return (push(face, 1) + push(face - metric.unit(0), -1)) / face_volume<T>(metric, 0, face);
    }

    template <int A> T diagonal(Axis<A> /*component*/, Cell<D> face) const {
      return sum_over_axes<D>([&]<int B>(Axis<B>) {
        const Cell<D> unit = metric.unit(B);
        if constexpr (A == B) {
          return T(4.0 / 3) * (cell[face] + cell[face - unit]) *
                 (square(metric.inverse_distance(A, face)) +
                  (A == 0 ? square(inverse_radius<T>(metric, face)) : 0));
        } else {
          return (edge[A + B - 1][face] + edge[A + B - 1][face + unit]) *
                 square(metric.inverse_width(B, face));
        }
      });
    }
  };

  Stress stress() const {
    Stress result{grid_.metric(), cell_.read(), {}};
    for (int kind = 0; kind < edge_kinds; ++kind) {
      result.edge[kind] = edge_[kind].read();
    }
    return result;
  }

  /// The matrix times the search direction; returns their product.
  double apply(const FaceField<G>& density, T weight) {
    for (int a = 0; a < D; ++a) {
      fill_halo(grid_, direction_[a], velocity_rule(grid_, a, 1));
    }
    return sum_over_axes<D>([&](auto a) {
      return sum(grid_, free_faces(grid_, a),
                 [=, stress = stress(), p = direction_.read(), rho = density[a].read(),
                  image = image_[a].view()](Cell<D> c) {
                   const T value = rho[c] * p[a][c] - weight * stress.divergence(a, p, c);
                   image[c] = value;
                   return face_volume<T>(stress.metric, a, c) * value * p[a][c];
                 });
    });
  }

  Vec<double, 2> descend(const FaceField<G>& inverse_density, T length, FaceField<G>& residual,
                         FaceField<G>& solution) {
    return sum_over_axes<D>([&](auto a) {
      return sum(grid_, free_faces(grid_, a),
                 [=, metric = grid_.metric(), p = direction_[a].read(), image = image_[a].read(),
                  r = residual[a].view(), x = solution[a].view(),
                  jacobi = inverse_diagonal_[a].read(),
                  beta = inverse_density[a].read()](Cell<D> c) {
                   const T value = r[c] - length * image[c];
                   x[c] += length * p[c];
                   r[c] = value;
                   return face_volume<T>(metric, a, c) *
                          Vec<T, 2>{value * jacobi[c] * value, value * beta[c] * value};
                 });
    });
  }

  void turn(const FaceField<G>& residual, double alignment) {
    const auto keep = static_cast<T>(alignment / last_alignment_);
    for (int a = 0; a < D; ++a) {
      for_each(free_faces(grid_, a), [=, p = direction_[a].view(), r = residual[a].read(),
                                      jacobi = inverse_diagonal_[a].read()](Cell<D> c) {
        p[c] = jacobi[c] * r[c] + keep * p[c];
      });
    }
  }

  static constexpr int most_iterations = 100000;
  static constexpr double noise = 16 * std::numeric_limits<T>::epsilon();

  G grid_;
  double theta_;
  double tolerance_;
  double last_alignment_ = 0;
  CellField<G> cell_;
  /// On the edges that the faces of axes a and b share, at index a + b - 1.
  std::vector<CellField<G>> edge_;
  FaceField<G> inverse_diagonal_;
  FaceField<G> direction_;
  FaceField<G> image_;
};

} // namespace meniscus::detail
