#pragma once

// The rate R = DT/Dt that conduction, sources and compression give over one step:
//
//   C R = div(k grad(T_middle + theta dt (R - R_old))) + q + dP/dt,
//
// where T_middle is extrapolated with R_old. The capacity C is that of the cell's own phase, and
// the conductivity of a face that the interface cuts is that of its two parts in series.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/fluids.hpp>
#include <meniscus/physics/gas_fields.hpp>
#include <meniscus/physics/heat/phase_layers.hpp>
#include <meniscus/physics/heat/solid_heat.hpp>
#include <meniscus/physics/stepping.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <utility>

namespace meniscus::detail {

/// The temperatures and heat fluxes of the sides. An inflow with neither brings the ambient one.
template <GridPolicy G> class ThermalSides {
public:
  [[gnu::cold]] ThermalSides(const G& grid, double ambient) : grid_(grid), ambient_(ambient) {
    for (int axis = 0; axis < G::dimension; ++axis) {
      for (const End end : both_ends) {
        const Side& side = grid.sides()(axis, end);
        rule_.set_odd(axis, end, side.thermal == Side::Thermal::temperature || is_ambient(side));
      }
    }
  }

  const HaloRule& rule() const { return rule_; }

  double value(int axis, End end, Cell<G::dimension> cell, double time) const {
    const Side& side = grid_.sides()(axis, end);
    return is_ambient(side)
               ? ambient_
               : side.thermal_value(on_side(grid_, axis, end, cell_centre(grid_, cell)), time);
  }

  void fill_halo(CellField<G>& temperature, double time) const {
    meniscus::fill_halo(grid_, temperature, rule_, [&](int axis, End end, Cell<G::dimension> cell) {
      return value(axis, end, cell, time);
    });
  }

private:
  static bool is_ambient(const Side& side) {
    return side.kind == Side::Kind::inflow && side.is_insulated();
  }

  G grid_;
  double ambient_;
  HaloRule rule_;
};

template <GridPolicy G> class Conduction {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  Conduction(const G& grid, Liquid liquid, Gas gas, SpaceTimeValue source, double ambient,
             Diffusion diffusion)
      : grid_(grid), liquid_(std::move(liquid)), gas_(std::move(gas)), source_(std::move(source)),
        theta_(liquid_.conductivity.is_zero() && gas_.conductivity.is_zero() &&
                       grid.solids().empty()
                   ? 0
                   : implicit_weight(diffusion)),
        capacity_(grid), conductivity_(grid), diagonal_(grid), heating_(grid), change_(grid),
        share_(grid, 1), solver_(grid), sides_(grid, ambient), solids_(grid) {}

  const ThermalSides<G>& sides() const { return sides_; }
  const SolidHeat<G>& solids() const { return solids_; }
  void keep(Archive& archive) { archive("share", share_); }

  /// Takes the capacities and conductivities at `middle`. The gas has its density at `start`.
  [[gnu::cold]] void set_properties(const CellField<G>& fraction, const PhaseLayers<G>& phases,
                                    const CellField<G>& start, const CellField<G>& middle,
                                    const GasMatter<G>* matter, double dt) {
    const auto f = fraction.read();
    const auto capacity = capacity_.view();
    const auto liquid = static_cast<T>(liquid_.density * liquid_.specific_heat);
    const auto specific_heat = static_cast<T>(gas_.specific_heat());
    if (matter != nullptr) {
      for_each(grid_.interior(), [=, rho = matter->density.read(),
                                  rate = matter->compression.read(), before = start.read(),
                                  after = middle.read(), half = static_cast<T>(dt / 2)](Cell<D> c) {
        const T gas =
            specific_heat * rho[c] * greater(1 + half * rate[c], T{0.5}) * before[c] / after[c];
        capacity[c] = f[c] > T{0.5} ? gas : liquid;
      });
    } else {
      for_each(grid_.interior(), [=, gas = specific_heat * static_cast<T>(gas_.density)](
                                     Cell<D> c) { capacity[c] = f[c] > T{0.5} ? gas : liquid; });
    }
    for_each(phases.border(), [&](Cell<D> c) { capacity[c] *= phases.own_volume(f, c); }, 20);
    set_conductivity(fraction, middle);
    solids_.set_capacity(capacity_);
    solids_.set_conductivity(change_, conductivity_);
  }

  /// A bound on how fast conduction damps any mode.
  [[gnu::cold]] double fastest_rate() const {
    return maximum(grid_, grid_.interior(),
                   [metric = grid_.metric(), k = conductivity_.read(),
                    capacity = capacity_.read()](Cell<D> c) {
                     return 2 * sum_over_axes<D>([&](int a) {
                              return (k[a][c] + k[a][c + metric.unit(a)]) *
                                     square(metric.inverse_width(a, c));
                            }) /
                            capacity[c];
                   });
  }

  /// Brings `rate` from R_old to R. `middle` has its halo filled.
  [[gnu::cold]] void update(const CellField<G>& fraction, const CellField<G>& middle,
                            const GasMatter<G>* matter, const StepTimes& step, CellField<G>& rate) {
    const auto heating = heating_.view();
    const auto capacity = capacity_.read();
    const auto f = fraction.read();
    const auto temperature = middle.read();
    for_each(grid_.interior(),
             [=, metric = grid_.metric(), k = conductivity_.read(), old = rate.read()](Cell<D> c) {
               heating[c] = diffusion(metric, k, temperature, c) - capacity[c] * old[c];
             });
    if (matter != nullptr) {
      for_each(grid_.interior(),
               [=, compression = matter->compression.read(),
                exponent = static_cast<T>(gas_.isentropic_exponent())](Cell<D> c) {
                 heating[c] +=
                     (f[c] > T{0.5} ? exponent : 0) * capacity[c] * temperature[c] * compression[c];
               });
    }
    add_sources(step.time + step.dt / 2);
    solids_.heat(middle, step.time + step.dt / 2, heating_);
    solve(step.dt);
    for_each(grid_.interior(),
             [r = rate.view(), change = change_.read()](Cell<D> c) { r[c] += change[c]; });
    if (matter != nullptr && theta_ > 0) {
      find_adiabatic_share(f, step.dt);
    }
  }

  /// The right-hand side of the last solve.
  const CellField<G>& heating() const { return heating_; }

  /// R - R_old.
  const CellField<G>& change() const { return change_; }

  /// How R in the gas answers a uniform change of its heat of compression, with one layer of halo.
  const CellField<G>& adiabatic_share() const { return share_; }

private:
  void set_conductivity(const CellField<G>& fraction, const CellField<G>& temperature) {
    const auto f = fraction.read();
    const auto k = change_.view();
    if (liquid_.conductivity.is_constant() && gas_.conductivity.is_constant()) {
      for_each(grid_.interior().grown(1), [=, liquid = static_cast<T>(liquid_.conductivity(0)),
                                           gas = static_cast<T>(gas_.conductivity(0))](Cell<D> c) {
        k[c] = f[c] > T{0.5} ? gas : liquid;
      });
    } else {
      for_each_in_order(grid_.interior(), [&](Cell<D> c) {
        k[c] = static_cast<T>(
            f[c] > T{0.5}
                ? evaluate(gas_.conductivity, "the gas's conductivity", temperature[c])
                : evaluate(liquid_.conductivity, "the liquid's conductivity", temperature[c]));
      });
      fill_halo(grid_, change_, {.width = 1});
    }
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis), [=, unit = grid_.layout().unit(axis),
                                            out = conductivity_[axis].view()](Cell<D> face) {
        const T low = f[face - unit] - T{0.5};
        const T high = f[face] - T{0.5};
        const T tiny = std::numeric_limits<T>::min();
        // The share of the way between the centres that lies in the low cell's phase.
        const T cut =
            clamped(std::abs(low) / (std::abs(low) + std::abs(high) + tiny), T(0.05), T(0.95));
        const T part = (low > 0) == (high > 0) ? T{0.5} : cut;
        out[face] =
            k[face - unit] * k[face] / (part * k[face] + (1 - part) * k[face - unit] + tiny);
      });
    }
  }

  [[gnu::cold]] void add_sources(double time) {
    if (!source_.is_zero()) {
      for_each_in_order(grid_.interior(), [&](Cell<D> c) {
        heating_[c] += static_cast<T>(source_(cell_centre(grid_, c), time));
      });
    }
    const auto metric = grid_.metric();
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const Side& side = grid_.sides()(axis, end);
        if (side.thermal == Side::Thermal::heat_flux && !side.is_insulated() &&
            grid_.communicator().holds_end(axis, end)) {
          const int edge = end == End::low ? 0 : grid_.layout().cells()[axis] - 1;
          for_each_in_order(grid_.interior().sliced(axis, edge, edge + 1), [&](Cell<D> c) {
            const Cell<D> face = end == End::low ? c : c + metric.unit(axis);
            heating_[c] += static_cast<T>(sides_.value(axis, end, c, time)) *
                           metric.area(axis, face) / metric.volume(c);
          });
        }
      }
    }
  }

  [[gnu::cold]] void solve(double dt) {
    const auto heating = heating_.view();
    const auto capacity = capacity_.read();
    if (theta_ == 0) {
      for_each(grid_.interior(),
               [=, change = change_.view()](Cell<D> c) { change[c] = heating[c] / capacity[c]; });
      return;
    }
    for_each(grid_.interior(), [=, scale = static_cast<T>(1 / (theta_ * dt)),
                                diagonal = diagonal_.view(), change = change_.view()](Cell<D> c) {
      diagonal[c] = scale * capacity[c];
      heating[c] *= scale;
      change[c] = 0;
    });
    solids_.add_conductances(diagonal_);
    solver_.prepare(
        {.coefficient = &conductivity_, .diagonal = &diagonal_, .sides = sides_.rule()});
    solver_.solve(change_, heating_, {.relative = 1e-5});
  }

  [[gnu::cold]] void find_adiabatic_share(View<const T, D> f, double dt) {
    for_each(grid_.interior(), [=, heating = heating_.view(), capacity = capacity_.read(),
                                scale = static_cast<T>(1 / (theta_ * dt))](Cell<D> c) {
      heating[c] = (f[c] > T{0.5} ? scale : 0) * capacity[c];
    });
    // It only scales a small correction, and the last step's is nearly right.
    solver_.solve(share_, heating_, {.relative = 0.05});
  }

  G grid_;
  Liquid liquid_;
  Gas gas_;
  SpaceTimeValue source_;
  double theta_;
  CellField<G> capacity_;
  FaceField<G> conductivity_;
  CellField<G> diagonal_;
  CellField<G> heating_;
  CellField<G> change_;
  CellField<G> share_;
  Multigrid<G> solver_;
  ThermalSides<G> sides_;
  SolidHeat<G> solids_;
};

} // namespace meniscus::detail
