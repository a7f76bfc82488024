#pragma once

// The viscous stress at smooth solids. grid/walls/smooth_surface.hpp has the idea.

#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class WallShear {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] explicit WallShear(const G& grid)
      : grid_(grid), velocity_(grid), ghosts_(edges().size()) {
    choose_stiffening();
  }

  /// At the faces' own places. On those between fluid and solid it goes on smoothly.
  const FaceField<G>& velocity() const { return velocity_; }

  /// Finds it from the staircase's `flux`, whose halo is filled.
  [[gnu::cold]] void update(const FaceField<G>& flux, double time) {
    velocity_ = flux;
    const auto metric = grid_.metric();
    const auto u = flux.read();
    for (std::size_t item = 0; const WallEdge<D>& edge : edges()) {
      double stream = 0;
      double ghost = 0;
      for (const auto& term : edge.terms) {
        const double value = u[term.axis][{term.offset, {}}];
        stream += term.stream * value;
        ghost += term.ghost * value;
      }
      for (const auto& drive : edge.drives) {
        const auto& wall = grid_.solids().all()[edge.solid].wall.velocity;
        const Point<D> sliding = per_axis<D>([&](int a) { return wall[a](drive.place, time); });
        stream += dot(drive.stream, sliding);
        ghost += dot(drive.ghost, sliding);
      }
      ghosts_[item++] = ghost;
      for_each_face(edge, [&](int axis, Cell<D> face, int below) {
        if (!grid_.solids().contains(face) || !grid_.solids().contains(face - metric.unit(axis))) {
          velocity_[axis][face] +=
              static_cast<T>((axis == edge.a ? below : -below) * stream / metric.area(axis, face));
        }
      });
    }
    if (grid_.smooth_surface()->slides) {
      fill_velocity_halo(grid_, velocity_, time);
      continue_into_solids(time);
    }
    fill_velocity_halo(grid_, velocity_, time);
  }

  /// The shear stress on one of the surface's edges, where one over the viscosity is `fluidity`.
  double stress(std::size_t item, const CellField<G>& fraction,
                const CellField<G>& fluidity) const {
    const WallEdge<D>& edge = edges()[item];
    const double missing = edge.away == 0 ? 0 : velocity_[edge.a][buried(edge)] - ghosts_[item];
    const Point<2> sums = round(edge, fluidity, false);
    return grip(edge, fraction) * sums[1] / sums[0] *
           (strain(edge) +
            edge.away * missing * grid_.metric().inverse_distance(edge.b, edge.cell));
  }

  /// Mends the acceleration that `Stress` has found from `velocity()`, as if on a staircase.
  [[gnu::cold]] void mend(const CellField<G>& fraction, const CellField<G>& fluidity,
                          const FaceDensities<G>& density, FaceField<G>& acceleration) const {
    const auto metric = grid_.metric();
    for (std::size_t item = 0; const WallEdge<D>& edge : edges()) {
      const auto excess = static_cast<T>(stress(item++, fraction, fluidity) -
                                         4 / round(edge, fluidity, true)[0] * strain(edge));
      for_each_face(edge, [&](int axis, Cell<D> face, int below) {
        acceleration[axis][face] +=
            metric.net_outflow(edge.a + edge.b - axis, face, below > 0 ? 0 : excess,
                               below > 0 ? excess : 0) /
            density[axis][face];
      });
    }
  }

  /// The implicit solve sees only the staircase, where a wall may be much nearer. It stays stable
  /// if it is at least as stiff as the true stress, and what it overdoes costs no order.
  [[gnu::cold]] void stiffen(CellField<G>& fluidity) const {
    for (const auto& [cell, factor] : stiffened_) {
      fluidity[cell] /= factor;
    }
    fill_halo(grid_, fluidity, {.width = 1});
  }

  /// The largest factor by which it does so, in all blocks.
  double stiffening() const { return stiffening_; }

private:
  const std::vector<WallEdge<D>>& edges() const { return grid_.smooth_surface()->edges; }

  /// A contact line cannot move without slip. On a side it has the velocity of half a cell out, but
  /// a smooth wall may pass through the centres, and would hold it there for good. So the wall
  /// grips the cells that hold both fluids with a fifth of its stress, like a cell's slip length.
  double grip(const WallEdge<D>& edge, const CellField<G>& fraction) const {
    const Point<2> sums = round(edge, fraction, false);
    const double gas = sums[0] / sums[1];
    return 1 - 0.8 * ramp(lesser(gas, 1 - gas), 0.002, 0.02);
  }

  /// Convection reaches two faces into a solid, and must find there what moves along its wall.
  [[gnu::cold]] void continue_into_solids(double time) {
    for (const auto& [cell, fluid] : grid_.smooth_surface()->sliding) {
      const Side& wall = grid_.solids().at(cell).wall;
      const double slip = wall.slip_length / (wall.slip_length + grid_.metric().width(0, cell));
      for (int a = 0; a < D; ++a) {
        if (grid_.solids().contains(cell - grid_.layout().unit(a))) {
          const double beside = midway(velocity_[a].read(), fluid, grid_.layout().unit(a));
          velocity_[a][cell] = static_cast<T>(
              slip * beside + (1 - slip) * wall.velocity[a](face_centre(grid_, a, cell), time));
        }
      }
    }
  }

  Cell<D> buried(const WallEdge<D>& edge) const {
    return edge.away > 0 ? edge.cell - grid_.layout().unit(edge.b) : edge.cell;
  }

  /// Calls `visit(axis, face, below)` for the four faces of an edge, where `below` is 1 for those
  /// below it and else -1.
  void for_each_face(const WallEdge<D>& edge,
                     const FunctionRef<void(int, Cell<D>, int)>& visit) const {
    for (const int axis : {edge.a, edge.b}) {
      visit(axis, edge.cell, -1);
      visit(axis, edge.cell - grid_.layout().unit(edge.a + edge.b - axis), 1);
    }
  }

  double strain(const WallEdge<D>& edge) const {
    return gradient(grid_.metric(), velocity_[edge.a].read(), edge.b, edge.cell) +
           gradient(grid_.metric(), velocity_[edge.b].read(), edge.a, edge.cell);
  }

  /// The sum over the cells round an edge, and their number.
  Point<2> round(const WallEdge<D>& edge, const CellField<G>& field, bool with_solids) const {
    Point<2> sums{};
    for (int corner = 0; corner < 4; ++corner) {
      const Cell<D> cell = edge.cell - (corner % 2) * grid_.layout().unit(edge.a) -
                           (corner / 2) * grid_.layout().unit(edge.b);
      if (with_solids || !grid_.solids().contains(cell)) {
        sums = sums + Point<2>{field[cell], 1};
      }
    }
    return sums;
  }

  /// The true stress has up to 3.5 times the eigenvalues of the staircase's, and up to 11 times
  /// where the wall passes through a row of centres.
  [[gnu::cold]] void choose_stiffening() {
    CellField<G> factors(grid_);
    for (const WallEdge<D>& edge : edges()) {
      for (int corner = 0; corner < 4; ++corner) {
        factors[edge.cell - (corner % 2) * grid_.layout().unit(edge.a) -
                (corner / 2) * grid_.layout().unit(edge.b)] = 4;
      }
    }
    for (std::size_t item = 0; const WallFace<D>& wall : grid_.solids().walls()) {
      const double reach = grid_.smooth_surface()->parts[item++].reach *
                           grid_.metric().inverse_width(wall.axis, wall.fluid);
      factors[wall.fluid] = greater(factors[wall.fluid], static_cast<T>(12 * ramp(reach, 0.4, 0)));
    }
    for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
      if (factors[cell] > 1 && !grid_.solids().contains(cell)) {
        stiffened_.emplace_back(cell, factors[cell]);
        stiffening_ = greater<double>(stiffening_, factors[cell]);
      }
    });
    grid_.communicator().maximum(std::span(&stiffening_, 1));
  }

  G grid_;
  FaceField<G> velocity_;
  std::vector<double> ghosts_;
  std::vector<std::pair<Cell<D>, T>> stiffened_;
  double stiffening_ = 1;
};

} // namespace meniscus::detail
