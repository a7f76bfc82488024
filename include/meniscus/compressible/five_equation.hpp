#pragma once

// The five-equation model of Allaire, Clerc and Kokh (J. Comput. Phys. 181, 2002), with the term K
// of Kapila et al. (Phys. Fluids 13, 2001), by which the softer fluid takes more of a compression:
//
//   d(f rho_g)/dt + div(f rho_g u) = 0    d((1 - f) rho_l)/dt + div((1 - f) rho_l u) = 0
//   df/dt + u . grad f = K div u          K = f (1 - f) (B_l - B_g) / (f B_l + (1 - f) B_g)
//
// with the bulk moduli B, and the mixture's momentum and energy. A sweep moves the cells with the
// fluid and remaps them. A step ends with the two fluids of a cell at one pressure.

#include <meniscus/compressible/detail/capillarity.hpp>
#include <meniscus/compressible/detail/cavitation.hpp>
#include <meniscus/compressible/detail/cut_cells.hpp>
#include <meniscus/compressible/detail/equilibrium.hpp>
#include <meniscus/compressible/detail/mixed_cells.hpp>
#include <meniscus/compressible/detail/viscous_stress.hpp>

#include <limits>
#include <optional>
#include <utility>

namespace meniscus {

/// What is left out costs nothing.
struct FiveEquationOptions {
  Point<3> gravity{};
  /// Dynamic viscosities.
  double liquid_viscosity = 0;
  double gas_viscosity = 0;
  double surface_tension = 0;
  /// The liquid's pressure does not fall below it.
  std::optional<double> vapour_pressure{};

  bool operator==(const FiveEquationOptions&) const = default;
};

template <GridPolicy G, RiemannSolver R = HllcRiemann> class FiveEquation {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Fields = CompressibleFields<G>;

public:
  using Options = FiveEquationOptions;

  [[gnu::cold]] FiveEquation(const G& grid, const StiffenedMixture& mixture,
                             const Options& options = {})
      : grid_(grid), mixture_(mixture), options_(validated(grid, mixture, options)),
        relaxation_(mixture, std::numeric_limits<T>::epsilon()), cut_cells_(grid, relaxation_),
        moved_(grid), mass_fraction_(grid), next_mass_fraction_(grid), gap_(grid), moved_gap_(grid),
        next_gap_(grid) {
    if (options.liquid_viscosity + options.gas_viscosity > 0) {
      stress_.emplace(grid, mixture, options.liquid_viscosity, options.gas_viscosity);
    }
    if (!grid.solids().empty()) {
      mask_ = detail::fluid_mask(grid);
    }
    if (options.surface_tension > 0) {
      capillarity_.emplace(grid, options.surface_tension);
    }
    if (options.vapour_pressure) {
      cavities_.emplace(grid);
      next_cavities_.emplace(grid);
    }
  }

  void paint(const Shape<D>& shape, Phase phase) { cut_cells_.paint(shape, phase); }
  void uncut(Fields& fields) { cut_cells_.uncut(fields); }
  void cut(Fields& fields) { cut_cells_.cut(fields, mass_fraction_, gap_); }
  void start(const Fields& /*fields*/) {}

  void begin_step(const Fields& fields) {
    if (capillarity_) {
      capillarity_->update(fields.fraction);
    }
  }

  FailedCell<D> sweep(Fields& now, Fields& next, const Sweep& sweep, OpenBoundaries<G>& openings) {
    const int axis = sweep.axis;
    fill_halo(grid_, now.fraction, {.width = detail::sweep_reach + 1});
    detail::fill_along(grid_, now, sweep, openings);
    if (cavities_) {
      fill_carried(*cavities_, axis, openings);
    }
    const bool forced = options_.gravity[axis] != 0 || capillarity_ || cavities_;
    FailedCell<D> failed =
        forced ? move<true>(now, sweep, openings) : move<false>(now, sweep, openings);
    if (failed) {
      return failed;
    }
    detail::fill_moved_halo(grid_, openings, now, moved_, axis);
    fill_carried(moved_gap_, axis, openings);
    fill_carried(mass_fraction_, axis, openings);

    failed = remap(now, next, sweep, openings);
    if (!failed && cavities_) {
      failed = equilibrate(next, next_gap_, next_cavities_, false);
    }
    if (!failed) {
      std::swap(mass_fraction_, next_mass_fraction_);
      std::swap(gap_, next_gap_);
      std::swap(cavities_, next_cavities_);
    }
    return failed;
  }

  FailedCell<D> end_step(Fields& fields, double dt, double time) {
    const FailedCell<D> failed = stress_ ? stress_->advance(fields, gap_, dt, time) : std::nullopt;
    return failed ? failed : equilibrate(fields, gap_, cavities_, true);
  }

  StepLimit step_limit(const Fields& fields) const {
    return stricter(stress_ ? stress_->step_limit(fields) : StepLimit{},
                    capillarity_ ? capillarity_->step_limit(fields) : StepLimit{});
  }

  bool is_viscous() const { return stress_.has_value(); }
  const CellField<G>* gas_mass_fraction() const { return &mass_fraction_; }

  Cavities<G> cavities() const {
    if (!cavities_) {
      return {};
    }
    return {&*cavities_, detail::liquid_enthalpy(mixture_, *options_.vapour_pressure)};
  }

  double gas_volume(const Fields& fields) const {
    return detail::volume_integral(grid_, fields.fraction);
  }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& visit) const {
    if (cavities_) {
      visit("cavity_fraction", *cavities_);
    }
  }

  void keep(Archive& archive) {
    archive("gas_mass_fraction", mass_fraction_);
    archive("pressure_gap", gap_);
    if (cavities_) {
      archive("cavity_fraction", *cavities_);
    }
    if (archive.is_loading()) {
      cut_cells_.forget();
    }
  }

private:
  /// A fraction below this no longer follows THINC.
  static constexpr double trace = sizeof(T) < sizeof(double) ? 1e-5 : 1e-6;

  static Options validated(const G& grid, const StiffenedMixture& mixture, const Options& options) {
    for (int axis = 0; axis < 3; ++axis) {
      const std::string name = detail::message("gravity along ", detail::axis_name(axis));
      detail::require_finite(name, options.gravity[axis]);
      if (options.gravity[axis] != 0 && (axis >= D || grid.geometry(axis) != Geometry::planar)) {
        throw InvalidInput(detail::message(name, " is ", options.gravity[axis],
                                           "; it must be 0 along a radius, and along an axis that ",
                                           "the grid lacks"));
      }
    }
    detail::require_non_negative("the liquid's viscosity", options.liquid_viscosity);
    detail::require_non_negative("the gas's viscosity", options.gas_viscosity);
    detail::require_non_negative("the surface tension", options.surface_tension);
    if (options.vapour_pressure) {
      const StiffenedGas liquid = mixture.fluid(0);
      const StiffenedGas gas = mixture.fluid(1);
      detail::validate(gas, 1, *options.vapour_pressure, "the vapour");
      if (liquid.pi <= gas.pi) {
        throw InvalidInput(detail::message("pi of the liquid is ", liquid.pi, "; with a vapour ",
                                           "pressure it must be above the gas's, ", gas.pi));
      }
    }
    return options;
  }

  /// The halo of what the fluid carries. Beyond an open face it is the inside's, unless the side
  /// sends in a fluid of its own.
  [[gnu::noinline]] void fill_carried(CellField<G>& field, int axis,
                                      OpenBoundaries<G>& openings) const {
    detail::fill_along(grid_, field, axis);
    openings.for_each_face(axis, [&](std::size_t item, const OpenFace<D>& open) {
      const bool fresh = open.given_gas >= 0 && openings.passage(item).enters;
      for (int layer = 1; layer <= detail::sweep_reach; ++layer) {
        field[openings.outside(open, layer)] = fresh ? 0 : field[open.cell];
      }
    });
  }

  template <bool Forced>
  FailedCell<D> move(const Fields& now, const Sweep& sweep, OpenBoundaries<G>& openings) {
    return detail::for_each_tile(
        grid_, sweep.axis, detail::sweep_reach, [&](const detail::Tile<D>& tile) {
          const detail::StripLoops loops = tile.loops();
          detail::LagrangeStrips<R, Forced> strips;
          strips.load(grid_, tile, now, sweep);
          if constexpr (Forced) {
            load_forces(tile, sweep, openings, strips);
          }
          strips.move_faces(loops, mixture_, sweep.second_order ? 1 : 0);
          strips.open_faces(tile, openings);
          strips.advance(loops);

          detail::Stretches cells;
          cells.add_mixed(loops, strips.fraction, 0);
          if (!cells.empty()) {
            detail::MovedMixture mixed;
            cells.load<D, T>(tile, {&now.pressure, &gap_}, {&mixed.old_pressure, &mixed.gap});
            mixed.strain(loops, cells, strips.metric, strips.swept, strips.fraction,
                         strips.pressure, relaxation_);
            cells.store<D, T>(tile, {&mixed.gap}, {&moved_gap_});
          }
          return strips.store(grid_, tile, moved_);
        });
  }

  /// Each face's jump is Laplace's, plus the weight of the half cells on both its sides.
  void load_forces(const detail::Tile<D>& tile, const Sweep& sweep,
                   const OpenBoundaries<G>& openings,
                   detail::LagrangeStrips<R, true>& strips) const {
    const int axis = sweep.axis;
    const auto load_or_zero = [&](const CellField<G>* field, detail::Strip& strip) {
      if (field != nullptr) {
        tile.load(*field, strip);
      } else {
        strip = {};
      }
    };
    load_or_zero(cavities().fraction, strips.cavity);
    strips.cavity_enthalpy = cavities().enthalpy;
    strips.vapour_pressure =
        options_.vapour_pressure.value_or(-std::numeric_limits<double>::infinity());
    detail::Strip laplace;
    load_or_zero(capillarity_ ? &capillarity_->jump() : nullptr, laplace);

    // Gravity is mirrored with the flow, beyond every side that is not open.
    const auto edge = [&](End end, int index, int far) {
      const bool mirrored = grid_.communicator().holds_end(axis, end) && !grid_.periodic(axis) &&
                            !grid_.sides()(axis, end).is_open();
      return mirrored ? index : index + far;
    };
    detail::Strip head;
    tile.compute(
        [axis, metric = grid_.metric(), half = options_.gravity[axis] / 2,
         first = edge(End::low, 0, -halo_width),
         last = edge(End::high, grid_.interior().high[axis], halo_width)](Cell<D> cell) {
          const int index = sum_over_axes<D>([&](int a) { return a == axis ? cell.index[a] : 0; });
          return (index < first || index >= last ? -half : half) * metric.width(axis, cell);
        },
        head, -1);
    const detail::StripLoops loops = tile.loops();
    detail::StripLoops{loops.step, loops.begin, loops.end + loops.step}.near_cells([&](int i) {
      const int low = i - loops.step;
      strips.jump[i] =
          strips.density[low] * head[low] + strips.density[i] * head[i] +
          (laplace[low] + laplace[i]) / 2 * (strips.fraction[i] - strips.fraction[low]);
    });
    // What lies beyond an open face is not in the box, and weighs nothing on it.
    openings.for_each_face(tile, [&](std::size_t /*item*/, const OpenFace<D>& open) {
      const int i = tile.place(open.cell);
      strips.jump[tile.place(open.face)] = 2 * strips.density[i] * head[i];
    });
  }

  FailedCell<D> remap(const Fields& now, Fields& next, const Sweep& sweep,
                      OpenBoundaries<G>& openings) {
    return detail::for_each_tile(
        grid_, sweep.axis, detail::sweep_reach, [&](const detail::Tile<D>& tile) {
          const detail::StripLoops loops = tile.loops();
          const double order = sweep.second_order ? 1 : 0;
          detail::MixtureStrips<D> strips;
          strips.load(grid_, tile, now, moved_, sweep);
          strips.project(loops, mixture_, order, 0);

          if (cavities_) {
            strips.cells.add(loops.begin, loops.end);
            strips.everywhere = 1;
          } else {
            strips.cells.add_mixed(loops, strips.moved.fraction, loops.step);
          }
          if (!strips.cells.empty()) {
            remap_mixture(tile, now, order, strips);
          }

          const auto record = [&](std::size_t item, const OpenFace<D>& open) {
            openings.record(item, strips.flux(tile.place(open.face), loops.step));
          };
          openings.for_each_face(tile, record);
          openings.for_each_non_reflecting_face(tile, record);
          strips.next.store(tile, next, sweep.axis);
          return tile.first_flagged(strips.failed);
        });
  }

  /// Remaps the cells near the interface anew, and with cavitation all.
  void remap_mixture(const detail::Tile<D>& tile, const Fields& now, double order,
                     detail::MixtureStrips<D>& strips) {
    const detail::StripLoops loops = tile.loops();
    strips.find_faces(loops);
    const detail::Stretches& donors = strips.donors;
    donors.load<D, T>(tile, {&now.density, &moved_gap_, &mass_fraction_},
                      {&strips.old_density, &strips.gap, &strips.mass_fraction});
    donors.for_each_cell(tile, false,
                         [&strips, kernel = alignment(now, tile.axis())](Cell<D> cell, int i) {
                           strips.alignment[i] = kernel(cell);
                         });
    strips.cut_slabs(loops, mixture_, relaxation_, order, trace);
    if (cavities_) {
      detail::CavityStrips<D> cavities;
      tile.load(*cavities_, cavities.cavity);
      cavities.remap(loops, strips, mixture_, *options_.vapour_pressure);
      tile.store(cavities.cavity, *next_cavities_);
    }
    strips.fill_cells(loops, mixture_, relaxation_);
    strips.cells.template store<D, T>(tile, {&strips.mass_fraction, &strips.gap},
                                      {&next_mass_fraction_, &next_gap_});
  }

  FailedCell<D> equilibrate(Fields& fields, CellField<G>& gap,
                            std::optional<CellField<G>>& cavities, bool step_ends) const {
    return detail::for_each_tile(
        grid_, D - 1, 0, [&](const detail::Tile<D>& tile) -> FailedCell<D> {
          detail::EquilibriumStrips strips;
          tile.load(fields.fraction, strips.fraction);
          detail::Stretches cells;
          if (cavities) {
            cells.add(0, tile.loops().end);
          } else {
            cells.add_mixed(tile.loops(), strips.fraction, 0);
          }
          if (cells.empty()) {
            return {};
          }
          cells.load<D, T>(tile, {&fields.pressure, &gap}, {&strips.pressure, &strips.gap});
          if (cavities) {
            tile.load(*cavities, strips.cavity);
            strips.cavitate(tile.loops(), mixture_, relaxation_, *options_.vapour_pressure,
                            step_ends);
            tile.store(strips.cavity, *cavities);
          } else {
            strips.relax(tile.loops(), cells, mixture_, relaxation_);
          }
          cells.store<D, T>(tile, {&strips.fraction, &strips.pressure, &strips.gap},
                            {&fields.fraction, &fields.pressure, &gap});
          return tile.first_flagged(strips.failed);
        });
  }

  /// A kernel: the square of the component of the interface's normal along an axis, counting
  /// lengths in cells. Only solids that lie across the axis matter: at the others, a cell has the
  /// fraction of its image, and so no profile.
  auto alignment(const Fields& now, int axis) const {
    return [mask = (mask_ ? *mask_ : now.fraction).read(), least = mask_ ? T{0} : T{1},
            fraction = now.fraction.read(),
            units = per_axis<D>([&](int k) {
              return grid_.layout().unit(detail::component_axis<D>(axis, k));
            })](Cell<D> cell) {
      const auto rise = [&](Cell<D> to) -> double { return fraction[to] - fraction[cell]; };
      const auto fluid = [&](Cell<D> to) { return detail::greater<T>(mask[to], least); };
      const double along = detail::square(rise(cell + units[0]) - rise(cell - units[0]));
      const double all = sum_over_axes<D>([&](int k) {
        const Cell<D> low = cell - units[k];
        const Cell<D> high = cell + units[k];
        return k == 0 ? along : detail::square(fluid(high) * rise(high) - fluid(low) * rise(low));
      });
      return along / (all + std::numeric_limits<double>::min());
    };
  }

  G grid_;
  StiffenedMixture mixture_;
  Options options_;
  detail::Relaxation relaxation_;
  detail::CutCells<G> cut_cells_;
  /// Only among solids.
  std::optional<CellField<G>> mask_;
  detail::MovedCells<G> moved_;
  /// These five hold only in mixed cells, so that tiles of one fluid need not touch them.

  CellField<G> mass_fraction_;
  CellField<G> next_mass_fraction_;
  /// The gas's pressure less the liquid's.
  CellField<G> gap_;
  CellField<G> moved_gap_;
  CellField<G> next_gap_;
  std::optional<detail::ViscousStress<G>> stress_;
  std::optional<detail::CapillaryForce<G>> capillarity_;
  std::optional<CellField<G>> cavities_;
  std::optional<CellField<G>> next_cavities_;
};

} // namespace meniscus
