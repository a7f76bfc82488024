#pragma once

// The rate R = DT/Dt that conduction, sources and compression give over one step:
//
//   C R = div(k grad(T_middle + theta dt (R - R_old))) + q + dP/dt,
//
// where T_middle is extrapolated with R_old. A cell's capacity C is that of its own phase, in
// itself and in the ghosts that lean on it, so each phase has all its capacity. The conductivity of
// a face that the interface cuts is that of its two parts in series.

#include <meniscus/core/detail/user_loop.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/fluids.hpp>
#include <meniscus/physics/gas_fields.hpp>
#include <meniscus/physics/heat/heat_budget.hpp>
#include <meniscus/physics/heat/orphan_heat.hpp>
#include <meniscus/physics/heat/solid_heat.hpp>
#include <meniscus/physics/heat/thermal_sides.hpp>

#include <utility>

namespace meniscus::detail {

struct PhaseChanges {
  bool any = false;
  /// Then no heat goes from one phase to the other, but only to the interface.
  bool held = false;
};

template <GridPolicy G> class Conduction {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] Conduction(const G& grid, Liquid liquid, Gas gas, SpaceTimeValue source,
                           double ambient, Diffusion diffusion, const PhaseChanges& change)
      : grid_(grid), liquid_(std::move(liquid)), gas_(std::move(gas)), source_(std::move(source)),
        theta_(liquid_.conductivity.is_zero() && gas_.conductivity.is_zero() &&
                       grid.solids().empty() && !change.any
                   ? 0
                   : implicit_weight(diffusion)),
        held_(change.held), system_(grid), gas_capacity_(grid), share_(grid, 1),
        sides_(grid, ambient), solids_(grid), orphans_(grid) {
    // A cut beside a centre makes its row a thousand times as large as the others.
    system_.tolerance /= held_ ? 100 : 1;
  }

  ConductionSystem<G>& system() { return system_; }
  const ConductionSystem<G>& system() const { return system_; }
  const ThermalSides<G>& sides() const { return sides_; }
  const SolidHeat<G>& solids() const { return solids_; }
  OrphanHeat<G>& orphans() { return orphans_; }
  void keep(Archive& archive) { archive("share", share_); }

  double conductivity(bool in_gas, double temperature) const {
    return in_gas ? evaluate(gas_.conductivity, "the gas's conductivity", temperature)
                  : evaluate(liquid_.conductivity, "the liquid's conductivity", temperature);
  }

  /// How R answers a uniform change of the gas's heat of compression.
  const CellField<G>& adiabatic_share() const { return share_; }

  /// A compressible gas has its density at the temperature `start`.
  [[gnu::cold]] void set_properties(const HeatLevel<G>& level, const GasMatter<G>* matter,
                                    const CellField<G>& start) {
    set_capacity(level, matter, start);
    CellField<G>& in_cells = system_.diagonal;
    set_conductivity(level, in_cells);
    solids_.set_capacity(system_.capacity);
    solids_.set_conductivity(in_cells, system_.conductivity);
  }

  /// A bound on how fast conduction damps any mode.
  [[gnu::cold]] double fastest_rate() const {
    return maximum(grid_, grid_.interior(),
                   [metric = grid_.metric(), k = system_.conductivity.read(),
                    capacity = system_.capacity.read()](Cell<D> c) {
                     return 2 * sum_over_axes<D>([&](int a) {
                              return (k[a][c] + k[a][c + metric.unit(a)]) *
                                     square(metric.inverse_width(a, c));
                            }) /
                            capacity[c];
                   });
  }

  /// Sets the heating that does not depend on the temperature, and widens the limits so far by what
  /// that and the walls can do.
  [[gnu::cold]] void add_sources(const HeatLevel<G>& level, const GasMatter<G>* matter,
                                 const CellField<G>& shed, const Vec<TemperatureRange, 2>& so_far,
                                 HeatAccounts<G>& accounts) {
    CellField<G>& heating = system_.heating;
    const auto metric = grid_.metric();
    const double dt = level.step.dt;
    const bool heated = !source_.is_zero();
    if (heated) {
      share_user_calls<D>(grid_.interior(), source_.is_thread_safe(), [&](const IndexBox<D>& slab) {
        for_each_in_order(slab, [&](Cell<D> c) {
          heating[c] = static_cast<T>(
              solids_.is_inert(c) ? 0 : source_(cell_centre(grid_, c), level.time()));
        });
      });
      for_each_in_order(grid_.interior(), [&](Cell<D> c) {
        accounts.source() += dt * heating[c] * metric.volume(c);
      });
    }
    if (matter != nullptr) {
      for_each(grid_.interior(),
               [heated, out = heating.view(), compression = matter->compression.read(),
                capacity = gas_capacity_.read(), t = level.temperature.read(), owed = shed.read(),
                rate = static_cast<T>(1 / dt),
                exponent = static_cast<T>(gas_.isentropic_exponent())](Cell<D> c) {
                 const T given = out[c];
                 out[c] = exponent * capacity[c] * t[c] * compression[c] + rate * owed[c] +
                          (heated ? given : 0);
               });
    } else if (!heated) {
      heating.fill(0);
    }
    system_.limits = so_far;
    const auto admit = [&](double temperature) {
      for (TemperatureRange& range : system_.limits) {
        range.admit(temperature);
      }
    };
    sides_.for_each_heated([&](int axis, End end, Cell<D> cell, Cell<D> face) {
      const double value = sides_.value(axis, end, cell, level.time());
      if (sides_.rule().is_odd(axis, end)) {
        admit(value);
        // The fluid follows a changing wall up to the step's end.
        admit(2 * value - sides_.value(axis, end, cell, level.step.time));
      } else {
        heating[cell] += static_cast<T>(value * metric.area(axis, face) / metric.volume(cell));
        accounts.side(axis, end) += dt * value * metric.area(axis, face);
      }
    });
    for (std::size_t item = 0; const WallFace<D>& wall : grid_.solids().walls()) {
      const double given = solids_.given_heating(wall, level.time());
      heating[wall.fluid] += static_cast<T>(given);
      accounts.solid(grid_.solids().at(wall.solid)) += dt * given * metric.volume(wall.fluid);
      if (solids_.conductances()[item++] > 0) {
        admit(solids_.value(wall, level.time()));
        admit(2 * solids_.value(wall, level.time()) - solids_.value(wall, level.step.time));
      }
    }
    const Point<4> fastest = maximum(grid_, grid_.interior(),
                                     [q = heating.read(), capacity = system_.capacity.read(),
                                      f = level.geometry.fraction().read()](Cell<D> c) {
                                       const T rate = q[c] / capacity[c];
                                       const T in_liquid = f[c] > T{0.5} ? 0 : rate;
                                       return Vec<T, 4>{-in_liquid, in_liquid, -rate, rate};
                                     });
    for (const auto& orphan : orphans_.all()) {
      system_.limits[gas_phase].admit(
          clamped(orphan.temperature, so_far[gas_phase].low, so_far[gas_phase].high) +
          dt * orphan.own_rate);
    }
    for (const int phase : both_phases) {
      system_.limits[phase].unite(grid_.communicator());
      system_.limits[phase].low -= dt * greater(fastest[2 * phase], 0.0);
      system_.limits[phase].high += dt * greater(fastest[2 * phase + 1], 0.0);
    }
  }

  /// Completes the system. `rate` is R_old.
  [[gnu::cold]] void assemble(const HeatLevel<G>& level, const CellField<G>& rate) {
    system_.lead = theta_ * level.step.dt;
    for_each(grid_.interior(),
             [metric = grid_.metric(), k = system_.conductivity.read(), old = rate.read(),
              t = level.temperature.read(), capacity = system_.capacity.read(),
              heating = system_.heating.view(), diagonal = system_.diagonal.view(),
              scale = static_cast<T>(theta_ > 0 ? 1 / system_.lead : 0)](Cell<D> c) {
               heating[c] += diffusion(metric, k, t, c) - capacity[c] * old[c];
               diagonal[c] = scale * capacity[c];
             });
    for (std::size_t item = 0; const WallFace<D>& wall : grid_.solids().walls()) {
      if (const double conductance = solids_.conductances()[item++]; conductance > 0) {
        system_.heating[wall.fluid] += static_cast<T>(
            conductance * (solids_.value(wall, level.time()) - level.temperature[wall.fluid]));
        system_.diagonal[wall.fluid] += static_cast<T>(conductance);
      }
    }
    orphans_.couple(level, system_);
  }

  /// Finds R - R_old.
  [[gnu::cold]] void solve() {
    const auto heating = system_.heating.view();
    const auto change = system_.change.view();
    if (theta_ == 0) {
      for_each(grid_.interior(), [=, capacity = system_.capacity.read()](Cell<D> c) {
        change[c] = heating[c] / capacity[c];
      });
    } else {
      for_each(grid_.interior(), [=, scale = static_cast<T>(1 / system_.lead)](Cell<D> c) {
        heating[c] *= scale;
        change[c] = 0;
      });
      system_.solver.prepare({.coefficient = &system_.conductivity,
                              .diagonal = &system_.diagonal,
                              .sides = sides_.rule()});
      system_.solver.solve(system_.change, system_.heating, {.relative = system_.tolerance});
    }
  }

  /// Books what the walls of given temperature conduct, and completes the limits.
  [[gnu::cold]] void conclude(const HeatLevel<G>& level, HeatAccounts<G>& accounts) {
    book_walls(
        accounts, level.step.dt,
        [&](double wall, Cell<D> c) { return wall - system_.solved(level, c); }, level.time());
    admit_gas(level);
  }

  /// Books the heat that flows for the time `dt` under the fall `drop(wall's temperature, cell)`.
  [[gnu::noinline]] void book_walls(HeatAccounts<G>& accounts, double dt,
                                    const FunctionRef<double(double, Cell<D>)>& drop,
                                    double time) const {
    const auto metric = grid_.metric();
    sides_.for_each_heated([&](int axis, End end, Cell<D> cell, Cell<D> face) {
      if (sides_.rule().is_odd(axis, end)) {
        accounts.side(axis, end) += 2 * dt * system_.conductivity[axis][face] *
                                    metric.area(axis, face) * metric.inverse_distance(axis, face) *
                                    drop(sides_.value(axis, end, cell, time), cell);
      }
    });
    for (std::size_t item = 0; const WallFace<D>& wall : grid_.solids().walls()) {
      if (const double conductance = solids_.conductances()[item++]; conductance > 0) {
        accounts.solid(grid_.solids().at(wall.solid)) +=
            dt * conductance * metric.volume(wall.fluid) *
            drop(solids_.value(wall, time), wall.fluid);
      }
    }
  }

  /// The heat that the gas takes in at those rates, beyond that of its compression.
  [[gnu::cold]] double gas_gain(const HeatLevel<G>& level, const GasMatter<G>& matter,
                                const CellField<G>& rate) {
    double of_orphans[] = {0};
    for (const auto& orphan : orphans_.all()) {
      of_orphans[0] += orphan.phase * orphan.capacity * (rate[orphan.cell] - orphan.own_rate) *
                       grid_.metric().volume(orphan.cell);
    }
    grid_.communicator().sum(of_orphans);
    return level.step.dt *
           (of_orphans[0] +
            sum(grid_, grid_.interior(),
                [metric = grid_.metric(), capacity = gas_capacity_.read(), r = rate.read(),
                 t = level.temperature.read(), compression = matter.compression.read(),
                 exponent = static_cast<T>(gas_.isentropic_exponent())](Cell<D> c) {
                  return double{metric.volume(c)} * capacity[c] *
                         (r[c] - exponent * t[c] * compression[c]);
                }));
  }

  [[gnu::cold]] void find_adiabatic_share() {
    if (theta_ == 0) {
      return;
    }
    for_each(grid_.interior(), [heating = system_.heating.view(), capacity = gas_capacity_.read(),
                                scale = static_cast<T>(1 / system_.lead)](Cell<D> c) {
      heating[c] = scale * capacity[c];
    });
    // It only scales a small correction, and the last step's is nearly right.
    system_.solver.solve(share_, system_.heating, {.relative = 0.05});
  }

private:
  /// Widens the liquid's limits by what the gas, where it is beyond them, can conduct in the step.
  [[gnu::cold]] void admit_gas(const HeatLevel<G>& level) {
    const auto metric = grid_.metric();
    const TemperatureRange own = system_.limits[liquid_phase];
    const TemperatureRange all = system_.limits[gas_phase];
    TemperatureRange& wider = system_.limits[liquid_phase];
    // The rate is that of one face, and a cell has 2 D.
    const auto admit = [&](double gas, double rate) {
      const double nearest = clamped(gas, own.low, own.high);
      wider.admit(clamped(nearest + lesser(2 * D * rate * level.step.dt, 1.0) * (gas - nearest),
                          all.low, all.high));
    };
    const auto across = [&](int axis, Cell<D> face, Cell<D> from, Cell<D> to) {
      // Each block looks at its own gas, and a cell holds half its own phase at the least.
      admit(system_.solved(level, from),
            2 * system_.conductivity[axis][face] * square(metric.inverse_distance(axis, face)) /
                solids_.capacity(to).value_or(liquid_.density * liquid_.specific_heat));
    };
    for (const Cut<D>& cut : level.geometry.cuts()) {
      if (cut.owned[gas_phase]) {
        across(cut.axis, cut.face, cut.cell[gas_phase], cut.cell[liquid_phase]);
      }
    }
    for (const WallFace<D>& wall : grid_.solids().walls()) {
      across(wall.axis, wall.face, wall.fluid, wall.solid);
    }
    for (const auto& orphan : orphans_.all()) {
      admit(orphan.phase == gas_phase ? orphan.temperature : system_.solved(level, orphan.cell),
            orphan.conductance /
                (orphan.phase == gas_phase ? system_.capacity[orphan.cell] : orphan.capacity));
    }
    wider = own.is_empty() ? all : wider;
    wider.unite(grid_.communicator());
  }

  [[gnu::cold]] void set_capacity(const HeatLevel<G>& level, const GasMatter<G>* matter,
                                  const CellField<G>& start) {
    const auto f = level.geometry.fraction().read();
    const auto liquid = system_.capacity.view();
    const auto gas = gas_capacity_.view();
    // A compressible gas's density is P / r, which the hosts know, over the temperature.
    for_each(grid_.interior(),
             [=, compressible = matter != nullptr, t = level.gas_temperature.read()](Cell<D> c) {
               const T temperature = t[c];
               liquid[c] = 1 - f[c];
               gas[c] = f[c] / (compressible ? temperature : 1);
             });
    level.layers.gather(liquid_phase, {&system_.capacity});
    level.layers.gather(gas_phase, {&gas_capacity_});
    if (matter != nullptr) {
      for_each(grid_.interior(),
               [=, rho = matter->density.read(), rate = matter->compression.read(),
                t = start.read(), half = static_cast<T>(level.step.dt / 2)](Cell<D> c) {
                 gas[c] *= rho[c] * t[c] * greater(1 + half * rate[c], T{0.5});
               });
    }
    const auto of_liquid = static_cast<T>(liquid_.density * liquid_.specific_heat);
    const auto of_gas =
        static_cast<T>(gas_.specific_heat() * (matter != nullptr ? 1 : gas_.density));
    for (auto& orphan : orphans_.all()) {
      const Cell<D> c = orphan.cell;
      const bool is_gas = orphan.phase == gas_phase;
      orphan.capacity = is_gas ? of_gas * gas[c] : of_liquid * liquid[c];
      orphan.conductance = orphans_.conductance(
          orphan, f[c],
          {conductivity(false, level.temperature[c]), conductivity(true, level.temperature[c])});
      orphan.own_rate =
          is_gas && matter != nullptr
              ? gas_.isentropic_exponent() * level.gas_temperature[c] * matter->compression[c]
              : 0;
    }
    for_each(grid_.interior(), [=, layer = level.layers.layer().read()](Cell<D> c) {
      // Ghosts have handed their capacity on, and a mere trace counts with its cell.
      const bool trace = (int{std::abs(layer[c]) == PhaseLayers<G>::far} &
                          int{!PhaseLayers<G>::holds_orphan(layer[c], f[c])}) != 0;
      gas[c] *= (int{layer[c] > 0} | int{trace}) != 0 ? of_gas : 0;
      liquid[c] = gas[c] + liquid[c] * ((int{layer[c] <= 0} | int{trace}) != 0 ? of_liquid : 0);
    });
  }

  [[gnu::cold]] void set_conductivity(const HeatLevel<G>& level, CellField<G>& in_cells) {
    const auto f = level.geometry.fraction().read();
    const auto k = in_cells.view();
    if (liquid_.conductivity.is_constant() && gas_.conductivity.is_constant()) {
      for_each(grid_.interior().grown(1), [=, liquid = static_cast<T>(liquid_.conductivity(0)),
                                           gas = static_cast<T>(gas_.conductivity(0))](Cell<D> c) {
        k[c] = f[c] > T{0.5} ? gas : liquid;
      });
    } else {
      for_each_in_order(grid_.interior(), [&](Cell<D> c) {
        k[c] = static_cast<T>(conductivity(f[c] > T{0.5}, level.temperature[c]));
      });
      fill_halo(grid_, in_cells, {.width = 1});
    }
    constexpr T tiny = std::numeric_limits<T>::min();
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis), [=, unit = grid_.layout().unit(axis),
                                            out = system_.conductivity[axis].view()](Cell<D> face) {
        out[face] = 2 * k[face - unit] * k[face] / (k[face] + k[face - unit] + tiny);
      });
    }
    clear_with_room(system_.conductances);
    for (const Cut<D>& cut : level.geometry.cuts()) {
      const auto part = per_axis<2>([&](int phase) { return k[cut.cell[phase]] / cut.way[phase]; });
      system_.conductivity[cut.axis][cut.face] =
          held_ ? 0 : static_cast<T>(part[0] * part[1] / (part[0] + part[1] + tiny));
      system_.conductances.push_back(grid_.metric().area(cut.axis, cut.face) *
                                     grid_.metric().inverse_distance(cut.axis, cut.face) * part);
    }
  }

  G grid_;
  Liquid liquid_;
  Gas gas_;
  SpaceTimeValue source_;
  double theta_;
  bool held_;
  ConductionSystem<G> system_;
  /// The gas's part of the capacity.
  CellField<G> gas_capacity_;
  CellField<G> share_;
  ThermalSides<G> sides_;
  SolidHeat<G> solids_;
  OrphanHeat<G> orphans_;
};

} // namespace meniscus::detail
