#pragma once

// The vapour's mole fraction x in a gas that does not condense:
//
//   rho Dx/Dt = div(rho D grad x),
//
// where rho is the density that the gas would have without vapour, so that it counts moles. It is
// stepped and carried as the gas's temperature is. The interface enters by a Robin condition.

#include <meniscus/physics/heat/phase_heat.hpp>

#include <utility>

namespace meniscus::detail {

template <GridPolicy G> class VapourDiffusion {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// `given` is x at the start, and on the inflows and pressure sides.
  [[gnu::cold]] VapourDiffusion(const G& grid, double diffusivity, SpaceTimeValue given)
      : grid_(grid), diffusivity_(diffusivity), given_(std::move(given)), fraction_(grid),
        middle_(grid), carrier_(grid, gas_phase, 1, fraction_, false), system_(grid) {
    system_.limits[gas_phase] = {0, 1};
    // The flux is a small difference across a layer that diffusion crosses many times in a step.
    system_.tolerance = 1e-8;
    for (int side = 0; side < 2 * D; ++side) {
      const Side::Kind kind = grid.sides()(side / 2, both_ends[side % 2]).kind;
      rule_.set_odd(side / 2, both_ends[side % 2],
                    kind == Side::Kind::inflow || kind == Side::Kind::pressure);
    }
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      fraction_[c] = static_cast<T>(value(cell_centre(grid, c), 0));
    });
  }

  VapourDiffusion(VapourDiffusion&&) = delete;

  CellField<G>& fraction() { return fraction_; }
  const CellField<G>& fraction() const { return fraction_; }

  /// `velocity` is the gas's.
  [[gnu::cold]] void assemble(const HeatLevel<G>& level, const FaceField<G>& velocity,
                              const CellField<G>& density) {
    fill_sides(fraction_, level.step.time);
    carrier_.foresee(velocity, level.step.dt / 2, middle_);
    fill_sides(middle_, level.time());
    system_.capacity = level.geometry.fraction();
    level.layers.gather(gas_phase, {&system_.capacity});
    CellField<G>& in_cells = system_.diagonal;
    const auto layer = level.layers.layer().read();
    for_each(grid_.interior(), [=, rho = density.read(), out = in_cells.view()](Cell<D> c) {
      const T own = rho[c];
      out[c] = layer[c] > 0 ? own : 0;
    });
    fill_halo(grid_, in_cells, {.width = 1});
    clear_with_room(conductances_);
    for (const Cut<D>& cut : level.geometry.cuts()) {
      conductances_.push_back(
          diffusivity_ * in_cells[cut.cell[gas_phase]] * grid_.metric().area(cut.axis, cut.face) *
          grid_.metric().inverse_distance(cut.axis, cut.face) / cut.way[gas_phase]);
    }
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis), [unit = grid_.layout().unit(axis), rho = in_cells.read(),
                                            k = system_.conductivity[axis].view(),
                                            d = static_cast<T>(2 * diffusivity_)](Cell<D> face) {
        k[face] = d * rho[face] * rho[face - unit] /
                  (rho[face] + rho[face - unit] + std::numeric_limits<T>::min());
      });
    }
    system_.lead = implicit_weight(Diffusion::implicit) * level.step.dt;
    // The unknown is the change of x at which the step diffuses. Cells without gas just rest.
    for_each(grid_.interior(),
             [=, metric = grid_.metric(), k = system_.conductivity.read(), x = middle_.read(),
              rho = density.read(), volume = system_.capacity.read(), old = carrier_.rate().view(),
              heating = system_.heating.view(), diagonal = in_cells.view(),
              scale = static_cast<T>(1 / system_.lead)](Cell<D> c) {
               const T capacity = rho[c] * (layer[c] > 0 ? volume[c] : 1);
               old[c] = layer[c] > 0 ? old[c] : 0;
               heating[c] = diffusion(metric, k, x, c) - capacity * old[c];
               diagonal[c] = scale * capacity;
             });
  }

  /// From the interface to the centre of that cut's gas, per difference in x.
  double conductance(std::size_t cut) const { return conductances_[cut]; }

  /// Lets `flow - conductance x` enter the cell.
  void feed(Cell<D> cell, double flow, double conductance) {
    const double volume = grid_.metric().volume(cell);
    system_.heating[cell] += static_cast<T>((flow - conductance * middle_[cell]) / volume);
    system_.diagonal[cell] += static_cast<T>(conductance / volume);
  }

  [[gnu::cold]] void solve(const PhaseLayers<G>& layers) {
    system_.change.fill(0);
    system_.solver.prepare(
        {.coefficient = &system_.conductivity, .diagonal = &system_.diagonal, .sides = rule_});
    system_.solver.solve(system_.change, system_.heating, {.relative = system_.tolerance});
    for_each(grid_.interior(),
             [x = middle_.view(), rate = carrier_.rate().view(), change = system_.change.read(),
              scale = static_cast<T>(1 / system_.lead)](Cell<D> c) {
               x[c] += change[c];
               rate[c] += scale * change[c];
             });
    fill_halo(grid_, middle_, {.width = 1});
    layers.extend(gas_phase, carrier_.rate());
  }

  /// The x at which the solved step diffuses.
  double solved(Cell<D> cell) const { return middle_[cell]; }

  /// `move` is the gas's heat's. New vapour has the fraction of the cell that it enters.
  [[gnu::cold]] void carry(const HeatMove<G>& move, double time) {
    middle_ = fraction_;
    const auto entering = [&](std::size_t item) {
      return Point<2>{move.entering(item)[0], value(grid_.open_faces()[item].centre, time)};
    };
    const auto own = [&](Cell<D> cell) -> double { return fraction_[cell]; };
    const FunctionRef<double(Cell<D>)> at_interface = own;
    carrier_.advance({move.velocity, move.dt, move.start, move.middle, move.end, move.layers,
                      middle_, move.warming, entering, &at_interface},
                     system_, nullptr);
  }

  void keep(Archive& archive) { carrier_.keep(archive); }

private:
  double value(const Point<D>& place, double time) const {
    const double x = given_(place, time);
    if (std::isnan(x) || x < 0 || x > 1) {
      require_within(message("the vapour's mole fraction at ", place), x, 0, 1);
    }
    return x;
  }

  void fill_sides(CellField<G>& field, double time) const {
    fill_halo(grid_, field, rule_, [&](int axis, End end, Cell<D> cell) {
      return given_(on_side(grid_, axis, end, cell_centre(grid_, cell)), time);
    });
  }

  G grid_;
  double diffusivity_;
  SpaceTimeValue given_;
  HaloRule rule_;
  CellField<G> fraction_;
  CellField<G> middle_;
  PhaseHeat<G> carrier_;
  ConductionSystem<G> system_;
  std::vector<double> conductances_;
};

} // namespace meniscus::detail
