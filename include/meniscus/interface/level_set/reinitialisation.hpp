#pragma once

// Gives a tanh profile its thickness back, conservatively, by steps in pseudo-time of
//
//   d psi/d tau = div(psi (1 - psi) (grad(epsilon q) - n)),
//
// with q its level and n the normal of the distance. Written in q, the flux of a flat profile is
// zero on the grid too. Each cell gets pseudo-time in proportion to its motion, so none at rest.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/level_set/tanh_profile.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class Reinitialisation {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Profile = TanhProfile<G>;
  using Read = View<const T, D>;

public:
  explicit Reinitialisation(const G& grid) : grid_(grid), pseudo_time_(grid) {}

  /// `band` is the profile's, and `flux` is scratch. Pseudo-time is a length: the way that the
  /// velocity goes in `duration`, and more where it strains the profile.
  void apply(Profile& profile, const CellField<G>& distance, const CellList<D>& band,
             const FaceField<G>& velocity, T duration, T capillary_steps, FaceField<G>& flux) {
    const double wanted = allot(band, velocity, duration, capillary_steps, profile.epsilon());
    const int steps = static_cast<int>(lesser<double>(std::ceil(wanted), most_steps));
    for (int step = 0; step < steps; ++step) {
      find_fluxes(profile, distance.read(), band, T{1} / static_cast<T>(steps), flux);
      for_each(
          band,
          [psi = profile.edit(), through = flux.read(), tau = pseudo_time_.read(),
           metric = grid_.metric()](Cell<D> cell) {
            psi[cell] -= sum_over_axes<D>([&](int a) {
              // Beyond the band no flux was written.
              const Cell<D> next = cell + metric.unit(a);
              return metric.net_outflow(a, cell, through[a][cell],
                                        tau[next] > 0 ? through[a][next] : 0);
            });
          },
          4);
      profile.settle(band);
      profile.refresh(band);
    }
    for_each(band, [tau = pseudo_time_.view()](Cell<D> cell) { tau[cell] = 0; });
  }

private:
  static constexpr int most_steps = 3;
  /// Strain distorts a profile. Mere translation hardly does.
  static constexpr T strain_weight = 8;
  static constexpr T speed_weight = T{0.5};
  /// A capillary wave reverses its strain long before that has restored the profile, and feeds on
  /// what is left. So a capillary step gets this share of a stable step, which restores it within a
  /// ripple's period, though no more than this weight of the strain, so that it still ends at rest.
  static constexpr T capillary_share = T(0.2);
  static constexpr T capillary_strain_weight = 150;

  static T stable_step(const Metric<T, D> auto& metric, Cell<D> cell, T epsilon) {
    return T(0.8) / sum_over_axes<D>([&](int axis) {
             const T h = metric.width(axis, cell);
             return 2 * std::cosh(lesser(h / (2 * epsilon), T{2})) * (epsilon / h) / h;
           });
  }

  /// Sets each cell's pseudo-time, and returns the most stable steps that any needs.
  double allot(const CellList<D>& band, const FaceField<G>& velocity, T duration, T capillary_steps,
               const ProfileThickness<G>& epsilon) {
    // On a uniform grid it is found once.
    const auto stable = [=, metric = grid_.metric(),
                         same = stable_step(grid_.metric(), {}, epsilon({}))](Cell<D> cell) {
      return G::is_uniform ? same : stable_step(metric, cell, epsilon(cell));
    };
    const auto tau = pseudo_time_.view();
    for_each(
        band,
        [=, u = velocity.read(), metric = grid_.metric()](Cell<D> cell) {
          T speed = 0;
          T strain = 0;
          for_each_axis<D>([&](int a) {
            const auto centred = [&](Cell<D> c) { return midway(u[a], c, metric.unit(a)); };
            speed += square(centred(cell));
            for_each_axis<D>([&](int b) {
              const Cell<D> unit = metric.unit(b);
              strain += square(a == b ? u[a][cell + unit] - u[a][cell]
                                      : (centred(cell + unit) - centred(cell - unit)) / 2);
            });
          });
          const T kinematic =
              duration * std::sqrt(square(speed_weight) * speed + square(strain_weight) * strain);
          const T capillary = lesser(capillary_share * capillary_steps * stable(cell),
                                     capillary_strain_weight * duration * std::sqrt(strain));
          tau[cell] = lesser(greater(kinematic, capillary), most_steps * stable(cell));
        },
        10);
    fill_halo(grid_, pseudo_time_, {.width = 1});
    double longest[] = {0};
    for_each_in_order(
        band, [&](Cell<D> c) { longest[0] = greater<double>(longest[0], tau[c] / stable(c)); });
    grid_.communicator().maximum(longest);
    return longest[0];
  }

  /// The flux of gas per pseudo-time.
  static T face_flux(const Metric<T, D> auto& metric, Read psi, Read q, Read d,
                     const ProfileThickness<G>& epsilon, int axis, Cell<D> face) {
    const Cell<D> unit = metric.unit(axis);
    const Cell<D> low = face - unit;
    const T rise = d[face] - d[low];
    const T before = d[low] - d[low - unit];
    const T after = d[face + unit] - d[face];
    // Nothing crosses a ridge of the distance, so no gas passes from one bubble to the next.
    const bool ridge =
        (before * after < 0) & (std::abs(rise) <= lesser(std::abs(before), std::abs(after)));
    const T across = rise * metric.inverse_distance(axis, face);
    const T steepness = sum_over_axes<D>([&](int a) {
      const auto pair = [&](int k) {
        return (d[face + k * metric.unit(a)] + d[low + k * metric.unit(a)]) / 2;
      };
      const T slope = std::abs(pair(1) - pair(-1)) / 2 * metric.inverse_width(a, face);
      // The middle of a film has no slope, but its normal is not along it: that would bead it up.
      const T kink = std::abs(pair(1) - 2 * pair(0) + pair(-1)) * metric.inverse_width(a, face);
      return square(a == axis ? across : greater(slope, lesser(kink, T{1})));
    });
    const auto spread = [&](Cell<D> c) {
      return Profile::to_logistic(psi[c]) * Profile::to_logistic(1 - psi[c]);
    };
    const T normal = across / std::sqrt(steepness + T(1e-12));
    const T mobility = std::sqrt(greater(spread(low) * spread(face), T{0}));
    const T own =
        (epsilon(face) * q[face] - epsilon(low) * q[low]) * metric.inverse_distance(axis, face);
    return ridge ? 0 : mobility * (normal - own);
  }

  void find_fluxes(const Profile& profile, Read d, const CellList<D>& band, T share,
                   FaceField<G>& flux) {
    const auto metric = grid_.metric();
    const auto out = flux.view();
    for_each(
        band,
        [=, psi = profile.value().read(), q = profile.level().read(), tau = pseudo_time_.read(),
         epsilon = profile.epsilon()](Cell<D> face) {
          for_each_axis<D>([&](auto axis) {
            const Cell<D> low = face - metric.unit(axis);
            const T moved = share * lesser(tau[low], tau[face]) *
                            face_flux(metric, psi, q, d, epsilon, axis, face);
            // Gas goes one way and liquid the other, and no cell gives more than it holds.
            const T width = lesser(metric.width(axis, face), metric.width(axis, low));
            out[axis][face] = clamped(moved, -width * lesser(psi[face], 1 - psi[low]),
                                      width * lesser(psi[low], 1 - psi[face]));
          });
        },
        10 * D);
    for (int axis = 0; axis < D; ++axis) {
      HaloRule shut{.face_axis = axis, .width = 1};
      shut.set_odd(axis, End::low);
      shut.set_odd(axis, End::high);
      fill_halo(grid_, flux[axis], shut);
    }
  }

  G grid_;
  /// Zero outside the band.
  CellField<G> pseudo_time_;
};

} // namespace meniscus::detail
