#pragma once

// The implicit step for the acceleration N that transport and viscosity give together:
//
//   (1 - theta dt L / rho) (N - N_old) = transport - N_old + L u_middle / rho.
//
// The unknown is a change over one step, so a rough inverse makes its error negligible: a
// polynomial where the step is mildly stiff, and else a few conjugate gradients.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/momentum/even_rows.hpp>
#include <meniscus/physics/momentum/mixture.hpp>
#include <meniscus/physics/stepping.hpp>
#include <meniscus/physics/viscosity/damping_polynomial.hpp>
#include <meniscus/physics/viscosity/outlet_stress.hpp>
#include <meniscus/physics/viscosity/rotational_correction.hpp>
#include <meniscus/physics/viscosity/stress.hpp>
#include <meniscus/physics/viscosity/wall_shear.hpp>

#include <cmath>
#include <optional>
#include <utility>

namespace meniscus::detail {

/// The waves of a few steps' period that a flow can have.
struct Waves {
  /// Of capillarity or gravity. With the usual theta a very viscous fluid would let them grow.
  bool surface = false;
  /// It is hardly damped, and a polynomial that changes with the step would feed it.
  bool sound = false;
};

template <GridPolicy G> class Viscosity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// `density`, `fluidity` (one over the viscosity) and any `walls` are read in each update.
  Viscosity(const G& grid, const Stepping& stepping, Waves waves, const MixtureDensity<G>& density,
            CellField<G>& fluidity, const WallShear<G>* walls)
      : grid_(grid), theta_(waves.surface && stepping.diffusion == Diffusion::implicit
                                ? surface_theta(density)
                                : implicit_weight(stepping.diffusion)),
        tolerance_(stepping.viscous_tolerance),
        always_iterates_(theta_ > 0 && (waves.sound || tolerance_ < Stepping{}.viscous_tolerance)),
        may_correct_(!waves.sound && RotationalCorrection<G>::suits(grid)), density_(density),
        fluidity_(fluidity), walls_(walls), outlets_(grid) {}

  double theta() const { return theta_; }
  const OutletStress<G>& outlets() const { return outlets_; }

  /// A bound on how fast viscosity damps any mode, as of the last `find_residual`.
  double fastest_rate() const { return fastest_rate_; }

  /// What the last update leaves to be added, if it was stiff. Else it is null.
  RotationalCorrection<G>* correction() { return corrects_ ? &*correction_ : nullptr; }

  /// Turns `transport` into the right-hand side.
  [[gnu::cold]] void find_residual(const CellField<G>& fraction, const FaceField<G>& middle,
                                   const FaceField<G>& acceleration, FaceField<G>& transport) {
    corrects_ = false;
    if (!grid_.solids().empty()) {
      grid_.solids().fill(fluidity_, Stress<G>::solid());
      fill_halo(grid_, fluidity_, {.width = 1});
    }
    outlets_.fill_ghosts(fluidity_);
    find_rows();
    double fastest[] = {0};
    for_each_part([&](const IndexBox<D>& box, const auto stress, const auto inverse_density) {
      const auto kernel = [=, u = (walls_ != nullptr ? walls_->velocity() : middle).read(),
                           n = acceleration.read(), r = transport.view()](Cell<D> c) {
        T rate = 0;
        const Vec<T, D> values = per_axis<D>([&](auto a) {
          const T inverse = inverse_density(a, c);
          rate = greater(rate, inverse * stress.row_sum(a, c));
          return r[a][c] - n[a][c] + inverse * stress.force(a, u, c);
        });
        for_each_axis<D>([&](int a) { r[a][c] = values[a]; });
        return rate;
      };
      fastest[0] = greater(fastest[0], reduce<Largest>(Communicator{}, box, kernel));
    });
    outlets_.mend(stress(), walls_ != nullptr ? walls_->velocity() : middle, density_.faces(),
                  transport);
    grid_.communicator().maximum(fastest);
    // On rings the row sums leave out small terms.
    fastest_rate_ = fastest[0] * (G::is_uniform ? 1 : 1.1);
    if (walls_ != nullptr) {
      walls_->mend(fraction, fluidity_, density_.faces(), transport);
      walls_->stiffen(fluidity_);
      outlets_.fill_ghosts(fluidity_);
      fastest_rate_ *= walls_->stiffening();
      find_rows();
    }
    close(transport);
  }

  /// Brings `acceleration` from N_old to N. `middle` and `transport` are used up. `courant` is the
  /// number of cells that the fluid crosses in the kick.
  [[gnu::cold]] void update(const CellField<G>& fraction, FaceField<G>& middle,
                            FaceField<G>& transport, double kick, double courant,
                            FaceField<G>& acceleration) {
    if (D > 1 && grid_.has_open_side()) {
      outlets_.update(fraction, fluidity_, density_.densest(), kick);
    }
    find_residual(fraction, middle, acceleration, transport);
    // Third-order upwinding damps the shortest wave by 4/3 of the Courant number.
    const auto polynomial =
        theta_ > 0 ? DampingPolynomial::fit(fastest_rate_ * kick, courant * 4 / 3, theta_)
                   : DampingPolynomial::fit(0, 0);
    corrects_ = !polynomial && may_correct_;
    if (corrects_) {
      close(acceleration);
      (correction_ ? *correction_ : correction_.emplace(grid_)).note(acceleration);
    }
    if (polynomial && !always_iterates_) {
      sum_polynomial(*polynomial, kick, transport, middle, acceleration);
    } else {
      iterate(kick, transport, middle, acceleration);
    }
    close(acceleration, corrects_ ? 1 : 0);
    if (corrects_) {
      correction_->find(acceleration, fluidity_, theta_ * kick);
    }
  }

private:
  /// Stiff viscosity leaves a wave stable while (omega dt)^2 < 4 - 2 / theta. A sharp density rests
  /// that wave on one layer of cells, which makes it faster.
  static double surface_theta(const MixtureDensity<G>& density) {
    return density.sharp() != nullptr ? 1.5 : DampingPolynomial::least_theta;
  }

  /// The weights in: out = own in + viscous L in / rho + old out. A sum gains its shares of the old
  /// `out`, of `in`, and of the new `out`.
  struct Recurrence {
    double own = 0;
    double viscous = 0;
    double old = 0;
    Vec<double, 3> shares{};
  };

  struct Workspace {
    FaceField<G> image;
    /// The density over the matrix's diagonal.
    StaggeredField<float, D> jacobi;
  };

  /// A drop could swell at no cost, on which the correction would feed. So a solve that is to be
  /// corrected resists it, which as a term in N - N_old costs no order.
  T trace() const { return corrects_ ? 0 : T(2.0 / 3); }

  Stress<G> stress() const {
    return {grid_.metric(), fluidity_.read(), trace(),
            grid_.geometry(0) == Geometry::spherical ? T{2} : T{1}};
  }

  void find_rows() {
    if constexpr (has_even_kernels<G>) {
      rows_ = find_even_rows(
          grid_.layout(), Vec<View<const T, D>, 2>{fluidity_.read(), density_.cells().read()}, 1);
    }
  }

  /// Calls `body(box, stress, inverse_density)` for boxes that make up the block.
  void for_each_part(const std::copy_constructible auto& body) const {
    const auto on_faces = [rho = density_.faces()](int a, Cell<D> c) { return 1 / rho[a][c]; };
    if constexpr (has_even_kernels<G>) {
      body(rows_.uneven, stress(), on_faces);
      for (const IndexBox<D>& box : rows_.even) {
        body(box, EvenStress<G>{grid_.metric(), fluidity_.read(), trace()},
             [rho = density_.cells().read()](int /*axis*/, Cell<D> c) { return 1 / rho[c]; });
      }
    } else {
      body(grid_.interior(), stress(), on_faces);
    }
  }

  /// Kernels pass over the faces of walls and solids too. This clears those, and fills the halo.
  [[gnu::cold]] void close(FaceField<G>& change, int width = 1) const {
    grid_.solids().fill(change, 0);
    for (int a = 0; a < D; ++a) {
      HaloRule rule = velocity_rule(grid_, a, width);
      rule.set_odd(a, End::low);
      rule.set_odd(a, End::high);
      outlets_.add_friction(a, rule);
      if (width > 0) {
        fill_halo(grid_, change[a], rule);
        let_slip(grid_, a, change[a], width);
      } else if (!grid_.periodic(a) && grid_.communicator().holds_end(a, End::low)) {
        for_each_in_order(grid_.interior().sliced(a, 0, 1),
                          [wall = change[a].view()](Cell<D> c) { wall[c] = 0; });
      }
    }
  }

  /// Where nothing is to be summed, `total` may be `to`.
  void apply(const Recurrence& weights, const FaceField<G>& from, FaceField<G>& to,
             FaceField<G>& total) const {
    const auto shares = per_axis<3>([&](int k) { return static_cast<T>(weights.shares[k]); });
    for_each_part([&](const IndexBox<D>& box, const auto stress, const auto inverse_density) {
      for_each(box, [=, in = from.read(), out = to.view(), sum = total.view(),
                     own = static_cast<T>(weights.own), viscous = static_cast<T>(weights.viscous),
                     old = static_cast<T>(weights.old)](Cell<D> c) {
        const Vec<T, D> values = per_axis<D>([&](auto a) {
          return own * in[a][c] + viscous * inverse_density(a, c) * stress.force(a, in, c) +
                 old * out[a][c];
        });
        for_each_axis<D>([&](int a) {
          sum[a][c] += dot(shares, Vec<T, 3>{out[a][c], in[a][c], values[a]});
          out[a][c] = values[a];
        });
      });
    });
  }

  [[gnu::cold]] void sum_polynomial(const DampingPolynomial& polynomial, double kick,
                                    FaceField<G>& residual, FaceField<G>& spare,
                                    FaceField<G>& acceleration) const {
    for (int a = 0; a < D && polynomial.terms() == 1; ++a) {
      for_each(grid_.interior(),
               [n = acceleration[a].view(), r = residual[a].read()](Cell<D> c) { n[c] += r[c]; });
    }
    FaceField<G>* latest = &residual;
    FaceField<G>* next = &spare;
    for (int j = 1, added = 0; j < polynomial.terms(); ++j) {
      // A pass sees three terms, so only every third one need touch the sum.
      const bool adds = j == added + 2 || j + 1 == polynomial.terms();
      const auto share = [&](int term) {
        return adds && term >= added ? polynomial.coefficient(term) : 0;
      };
      const double twice = j == 1 ? 1 : 2;
      apply({.own = twice * polynomial.root(),
             .viscous = twice * polynomial.slope() * kick,
             .old = 1 - twice,
             .shares = {share(j - 2), share(j - 1), share(j)}},
            *latest, *next, adds ? acceleration : *next);
      added = adds ? j + 1 : added;
      close(*next, j + 1 < polynomial.terms() ? 1 : 0);
      std::swap(latest, next);
    }
  }

  /// The sum over all faces of their mass times `kernel_for(axis)(face)`.
  auto weigh(const AxisFunction auto& kernel_for) const {
    const auto along = [&](auto a) {
      return sum(grid_, grid_.interior(),
                 [a, kernel = kernel_for(a), metric = grid_.metric(), rho = density_.faces()[a]](
                     Cell<D> c) { return face_volume<T>(metric, a, c) * rho[c] * kernel(c); });
    };
    // One compiled kernel serves all axes where they are alike.
    return sum_over_axes<D>(
        [&](auto a) { return along(std::conditional_t<G::is_uniform, int, decltype(a)>(a)); });
  }

  /// Conjugate gradients. `direction` comes with the velocity in it.
  [[gnu::cold]] void iterate(double kick, FaceField<G>& residual, FaceField<G>& direction,
                             FaceField<G>& acceleration) {
    if (!work_) {
      work_.emplace(Workspace{FaceField<G>(grid_), StaggeredField<float, D>(grid_)});
    }
    Workspace& work = *work_;
    for_each(grid_.interior(), [stress = stress(), rho = density_.faces(),
                                jacobi = work.jacobi.view(),
                                weight = static_cast<T>(theta_ * kick)](Cell<D> c) {
      for_each_axis<D>([&](auto a) {
        jacobi[a][c] = static_cast<float>(rho[a][c] / (rho[a][c] + weight * stress.diagonal(a, c)));
      });
    });
    const double negligible =
        square(noise / kick) *
        weigh([&](int a) { return [u = direction[a].read()](Cell<D> c) { return square(u[c]); }; });
    double alignment = 0;
    double length = 0;
    double energy = 0;
    for (int iteration = 0;; ++iteration) {
      // The second sum bounds the energy of the error.
      const Vec<double, 2> sums = weigh([&](int a) {
        return [step = static_cast<T>(length), p = direction[a].read(), q = work.image[a].read(),
                r = residual[a].view(), n = acceleration[a].view(),
                jacobi = work.jacobi[a].read()](Cell<D> c) {
          const T value = r[c] - step * q[c];
          n[c] += step * p[c];
          r[c] = value;
          return Vec<T, 2>{value * jacobi[c] * value, value * value};
        };
      });
      if (sums[1] <= square(tolerance_) * energy + negligible) {
        return;
      }
      if (!std::isfinite(sums[1]) || iteration == most_iterations) {
        throw SimulationError(message("the viscous solve failed after ", iteration, " iterations"));
      }
      for (int a = 0; a < D; ++a) {
        for_each(grid_.interior(), [keep = static_cast<T>(iteration > 0 ? sums[0] / alignment : 0),
                                    p = direction[a].view(), r = residual[a].read(),
                                    jacobi = work.jacobi[a].read()](Cell<D> c) {
          p[c] = jacobi[c] * r[c] + keep * p[c];
        });
      }
      alignment = sums[0];
      close(direction);
      apply({.own = 1, .viscous = -theta_ * kick}, direction, work.image, work.image);
      close(work.image, 0);
      length = alignment / weigh([&](int a) {
                 return [p = direction[a].read(), q = work.image[a].read()](Cell<D> c) {
                   return p[c] * q[c];
                 };
               });
      energy += length * alignment;
    }
  }

  static constexpr int most_iterations = 100000;
  static constexpr double noise = 16 * std::numeric_limits<T>::epsilon();

  G grid_;
  double theta_;
  double tolerance_;
  bool always_iterates_;
  /// Where sound is carried, no projection would take the correction's gradient back.
  bool may_correct_;
  bool corrects_ = false;
  const MixtureDensity<G>& density_;
  CellField<G>& fluidity_;
  const WallShear<G>* walls_;
  OutletStress<G> outlets_;
  double fastest_rate_ = 0;
  EvenRows rows_{};
  /// Made when a step first needs conjugate gradients.
  std::optional<Workspace> work_;
  std::optional<RotationalCorrection<G>> correction_;
};

} // namespace meniscus::detail
