#pragma once

// The Navier-Stokes stress without bulk viscosity,
//
//   tau = mu (grad u + grad u^T - (2/3) div u I),
//
// as explicit fluxes of momentum and energy. On a face normal to a, component k is
//
//   k != a:  mu (d u_k / d x_a + d u_a / d x_k)
//   k == a:  mu ((4/3) d u_a / d x_a - (2/3) (div u - d u_a / d x_a)).
//
// The first term of each is the difference across the face, and the second the mean of the two
// cells' central differences. A face has the harmonic mean of their viscosities, which keeps the
// shear stress continuous across an interface.

#include <meniscus/compressible/detail/central_differences.hpp>
#include <meniscus/compressible/detail/relaxation.hpp>
#include <meniscus/compressible/scheme.hpp>
#include <meniscus/core/reduce.hpp>

#include <limits>

namespace meniscus::detail {

template <GridPolicy G> class ViscousStress {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  ViscousStress(const G& grid, const StiffenedMixture& mixture, double liquid, double gas)
      : grid_(grid), mixture_(mixture), viscosity_{liquid, gas}, mask_(fluid_mask(grid)),
        cross_(grid), stress_(grid), power_(grid), work_(grid),
        force_(per_axis<D>([&](int) { return CellField<G>(grid); })) {}

  /// `gap` is that between the pressures of a mixed cell. It returns a cell whose p + pi it fails
  /// to keep positive.
  [[gnu::noinline]] FailedCell<D> advance(CompressibleFields<G>& fields, CellField<G>& gap,
                                          double dt, double time) {
    fill_halo(grid_, fields.fraction, {.width = 1});
    work_.fill(0);
    for (int k = 0; k < D; ++k) {
      fill_velocity(fields.velocity[k], k, time + dt / 2);
      force_[k].fill(0);
    }
    for (int axis = 0; axis < D; ++axis) {
      for (int k = 0; k < D; ++k) {
        find_cross_term(fields, axis, k);
        add_stress(fields, axis, k);
      }
    }
    if (grid_.geometry(0) != Geometry::planar) {
      add_hoop_stress(fields);
    }
    return apply(fields, gap, dt);
  }

  StepLimit step_limit(const CompressibleFields<G>& fields) const {
    const double rate = maximum(
        grid_, grid_.interior(),
        [metric = grid_.metric(), viscosity = viscosity_, density = fields.density.read(),
         fraction = fields.fraction.read()](Cell<D> cell) {
          // A harmonic mean is less than twice either of its terms.
          const double on_faces =
              lesser(2 * viscosity(fraction[cell]), greater(viscosity.liquid, viscosity.gas));
          const double stiffness =
              square<double>(metric.net_outflow(0, cell, 1, 1)) + sum_over_axes<D>([&](int axis) {
                return 8.0 / 3 * square<double>(metric.net_outflow(axis, cell, -1, 1) / 2);
              });
          return density[cell] > 0 ? on_faces * stiffness / density[cell] : 0;
        });
    return {1 / rate, "viscous"};
  }

private:
  struct Viscosity {
    double liquid;
    double gas;

    double operator()(double fraction) const { return (1 - fraction) * liquid + fraction * gas; }
  };

  /// Walls and inflows set the velocity. Beyond the other open sides it goes on unchanged.
  void fill_velocity(CellField<G>& component, int k, double time) const {
    HaloRule rule{.width = 2};
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const Side::Kind kind = grid_.sides()(axis, end).kind;
        const bool slips = kind == Side::Kind::free_slip || kind == Side::Kind::mirror;
        const bool on_axis = axis == 0 && end == End::low &&
                             grid_.geometry(0) != Geometry::planar && grid_.origin()[0] == 0;
        rule.set_odd(axis, end,
                     slips || on_axis ? axis == k
                                      : kind == Side::Kind::no_slip || kind == Side::Kind::inflow);
      }
    }
    fill_halo(grid_, component, rule, [&](int axis, End end, Cell<D> cell) {
      const SpaceTimeValue& wall = grid_.sides()(axis, end).velocity[k];
      return wall.is_constant() ? wall.constant()
                                : wall(on_side(grid_, axis, end, cell_centre(grid_, cell)), time);
    });
  }

  void add_to_cross(const CellField<G>& component, int axis, double factor, bool as_flux) {
    add_derivative(grid_, grid_.interior().grown(1), mask_, component, axis, -1, factor, as_flux,
                   cross_);
  }

  void find_cross_term(const CompressibleFields<G>& fields, int axis, int k) {
    cross_.fill(0);
    if (k != axis) {
      add_to_cross(fields.velocity[axis], k, 1, false);
      return;
    }
    for (int other = 0; other < D; ++other) {
      if (other != axis || grid_.geometry(axis) != Geometry::planar) {
        add_to_cross(fields.velocity[other], other, -2.0 / 3, true);
      }
    }
    if (grid_.geometry(axis) != Geometry::planar) {
      add_to_cross(fields.velocity[axis], axis, 2.0 / 3, false);
    }
  }

  void add_stress(const CompressibleFields<G>& fields, int axis, int k) {
    const Cell<D> unit = grid_.layout().unit(axis);
    const auto metric = grid_.metric();
    for_each(grid_.layout().faces(axis),
             [=, weight = k == axis ? 4.0 / 3 : 1.0, viscosity = viscosity_, fluid = mask_.read(),
              fraction = fields.fraction.read(), velocity = fields.velocity[k].read(),
              cross = cross_.read(), stress = stress_.view(), power = power_.view()](Cell<D> high) {
               // A solid holds the image of the fluid beside it.
               const Cell<D> low = high - unit;
               const auto seen = [&](double own, double other, Cell<D> cell, double sign) {
                 return fluid[cell] > 0 ? own : sign * other;
               };
               const double low_u = seen(velocity[low], velocity[high], low, -1);
               const double high_u = seen(velocity[high], velocity[low], high, -1);
               const double low_mu = viscosity(seen(fraction[low], fraction[high], low, 1));
               const double high_mu = viscosity(seen(fraction[high], fraction[low], high, 1));
               const double mu =
                   2 * low_mu * high_mu / (low_mu + high_mu + std::numeric_limits<double>::min());
               const double tau =
                   mu * (weight * (high_u - low_u) * metric.inverse_distance(axis, high) +
                         fluid[low] * fluid[high] * (cross[low] + cross[high]) / 2);
               stress[high] = static_cast<T>(tau);
               power[high] = static_cast<T>(tau * (low_u + high_u) / 2);
             });
    for_each(grid_.interior(), [=, stress = stress_.read(), power = power_.read(),
                                force = force_[k].view(), work = work_.view()](Cell<D> cell) {
      force[cell] += metric.net_outflow(axis, cell, stress[cell], stress[cell + unit]);
      work[cell] += metric.net_outflow(axis, cell, power[cell], power[cell + unit]);
    });
  }

  /// With m curved directions the force is -(m / r) mu (2 u / r - (2/3) div u).
  void add_hoop_stress(const CompressibleFields<G>& fields) {
    cross_.fill(0);
    for (int axis = 0; axis < D; ++axis) {
      add_to_cross(fields.velocity[axis], axis, -2.0 / 3, true);
    }
    for_each(grid_.interior(),
             [metric = grid_.metric(), viscosity = viscosity_,
              twice_over_m = grid_.geometry(0) == Geometry::spherical ? 1.0 : 2.0,
              fraction = fields.fraction.read(), velocity = fields.velocity[0].read(),
              cross = cross_.read(), force = force_[0].view()](Cell<D> cell) {
               // The mean of m / r over the cell.
               const double spread = metric.net_outflow(0, cell, 1, 1);
               const double strain = twice_over_m * spread * velocity[cell] + cross[cell];
               force[cell] -= static_cast<T>(spread * viscosity(fraction[cell]) * strain);
             });
  }

  /// The work that does not become kinetic energy is heat.
  FailedCell<D> apply(CompressibleFields<G>& fields, CellField<G>& gaps, double dt) {
    CellField<G>& failed = cross_;
    const double failures =
        sum(grid_, grid_.interior(),
            [=, relaxation = Relaxation(mixture_, std::numeric_limits<T>::epsilon()),
             density = fields.density.read(), pressure = fields.pressure.view(),
             fraction = fields.fraction.read(), gap = gaps.view(), work = work_.read(),
             flag = failed.view(),
             velocity = per_axis<D>([&](int k) { return fields.velocity[k].view(); }),
             force = per_axis<D>([&](int k) { return force_[k].read(); })](Cell<D> cell) -> double {
              const double rho = density[cell];
              const double span = rho > 0 ? dt : 0;
              const double per_mass = rho > 0 ? 1 / rho : 0;
              double heat = span * work[cell];
              for_each_axis<D>([&](int k) {
                const double impulse = span * force[k][cell];
                heat -= impulse * (velocity[k][cell] + impulse * per_mass / 2);
                velocity[k][cell] += static_cast<T>(impulse * per_mass);
              });
              const double gas = fraction[cell];
              const double old_gap = gap[cell];
              const Pressures p =
                  relaxation.pressures({gas, pressure[cell], is_mixed(gas) ? old_gap : 0});
              const MixedState warmer = relaxation.heated(gas, p, heat);
              const double margin = relaxation.thermal_energy(gas, p) + heat;
              pressure[cell] = static_cast<T>(warmer.pressure);
              gap[cell] = static_cast<T>(is_mixed(gas) ? warmer.gap : 0);
              return flag[cell] = (rho > 0 ? margin : 1) > 0 ? 0 : 1;
            });
    if (failures == 0) {
      return {};
    }
    return find_cell(grid_.interior(), [&](Cell<D> cell) { return failed[cell] > 0; })
        .value_or(-1 * grid_.layout().unit(0));
  }

  G grid_;
  StiffenedMixture mixture_;
  Viscosity viscosity_;
  CellField<G> mask_;
  CellField<G> cross_;
  /// On the faces: one component of the stress, and its work.
  CellField<G> stress_;
  CellField<G> power_;
  /// Per volume and time.
  CellField<G> work_;
  Vec<CellField<G>, D> force_;
};

} // namespace meniscus::detail
