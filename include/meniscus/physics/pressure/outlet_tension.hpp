#pragma once

// Surface tension beside the sides that hold the pressure. The interfaces see such a side as a
// mirror, so a drop that leaves would merge with its image, and Laplace's pressure would squirt it
// out. Instead, each body that reaches the side goes on with the mean curvature that it has a few
// cells inside, and the side holds the pressure jump of that curvature across the body. A uniform
// curvature then exerts no force, whatever part of the body has left.

#include <meniscus/grid/detail/connected_sets.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/pressure_model.hpp>

#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class OutletTension {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] explicit OutletTension(const G& grid)
      : grid_(grid), label_(grid, -1), cells_(grid.layout()), connected_(grid, Touch::corner) {}

  /// Corrects a velocity that has had the capillary force for `kick`. `outside` is the gas's share
  /// beyond each open face, whose pressure gains its share of the jump. The rest goes to `laplace`:
  /// a compressible bubble that did not get it all at once would ring.
  [[gnu::cold]] void add(const Capillarity<G>& capillarity, const CellField<G>& fraction,
                         const FaceField<G>& inverse_density, std::span<const double> outside,
                         double kick, FaceField<G>& velocity, std::span<double> pressures,
                         std::span<double> laplace) {
    const CellField<G>& chi = capillarity.indicator;
    const auto metric = grid_.metric();
    find_bodies(chi, outside);
    const auto for_each_jump = [&](const auto& visit) {
      for_each_in_order(cells_, [&](Cell<D> high) {
        for (int axis = 0; axis < D; ++axis) {
          const Cell<D> low = high - metric.unit(axis);
          const bool on_side = high.index[axis] == 0 && grid_.has_side(axis, End::low);
          if (chi[high] != chi[low] && !on_side && inverse_density[axis][high] > 0) {
            // Cell by cell, so that the nearly massless faces of one cell go on agreeing.
            const CellField<G>& kappa = capillarity.curvature;
            const double of_high =
                high_part(fraction.read(), kappa.read(), high, metric.unit(axis));
            for (const auto& [cell, part] :
                 {std::pair(low, 1 - of_high), std::pair(high, of_high)}) {
              if (part > 0) {
                visit(bodies_[label_[high]], axis, high, part, own_share(cell), kappa[cell]);
              }
            }
          }
        }
      });
    };
    for_each_jump([&](Body& body, int axis, Cell<D> face, double part, double share, double kappa) {
      // Under a standing surface the side must match the jump beside it, or ripples would grow.
      const double counted = is_leaving(body) ? share : (depth_of(face) == 0 ? 1 : 0);
      const double area = part * counted * std::abs(chi[face] - chi[face - metric.unit(axis)]) *
                          metric.area(axis, face);
      body[weight] += area;
      body[curvature] += area * kappa;
    });
    grid_.communicator().sum(bodies_);
    for_each_jump([&](Body& body, int axis, Cell<D> face, double part, double share, double kappa) {
      if (is_leaving(body)) {
        velocity[axis][face] += static_cast<T>(
            capillarity.sigma * kick * part * (1 - share) * (mean_curvature(body) - kappa) *
            gradient(metric, chi.read(), axis, face) * inverse_density[axis][face]);
      }
    });
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (label_[open.cell] >= 0) {
        const Body& body = bodies_[label_[open.cell]];
        // Under a surface that stands across an outflow, the gas has the side's own pressure.
        const bool stands = grid_.sides()(open.axis, open.end).kind == Side::Kind::outflow;
        const double ambient = body[in_gas] > 0 ? 1 : 0;
        const double jump =
            is_leaving(body) || stands ? capillarity.sigma * mean_curvature(body) : 0;
        pressures[item] += jump * (chi[open.cell] - ambient);
        laplace[item] = jump * (1 - chi[open.cell]);
      }
      ++item;
    }
    for_each_in_order(cells_, [&](Cell<D> cell) { label_[cell] = -1; });
  }

private:
  /// A body's sums: those for its mean curvature, and the counts of its cells that touch the side,
  /// and that have gas or liquid outside.
  enum Sum { weight, curvature, near_side, in_gas, in_liquid };
  using Body = Vec<double, 5>;

  /// In cells from the side: how far the curvature sees the mirror, and where it has full effect.
  static constexpr int mirrored = halo_width - 1;
  static constexpr int clear = mirrored + 4;

  static double mean_curvature(const Body& body) {
    return body[weight] > 0 ? body[curvature] / body[weight] : 0;
  }

  /// A body that has yet to reach the side keeps its curvature, or its tip would run ahead at no
  /// cost in energy. A surface that has both phases outside goes on there, and the mirror suits it.
  static bool is_leaving(const Body& body) {
    return body[near_side] > 0 && body[in_gas] * body[in_liquid] == 0;
  }

  /// How much of its own curvature the interface keeps in a cell.
  double own_share(Cell<D> cell) const { return ramp(depth_of(cell), mirrored, clear); }

  /// The cells between it and the nearest side that holds the pressure, up to `clear`.
  int depth_of(Cell<D> cell) const {
    int depth = clear;
    for (int side = 0; side < 2 * D; ++side) {
      const End end = both_ends[side % 2];
      if (grid_.sides()(side / 2, end).holds_pressure()) {
        depth = lesser(depth, clearance(grid_, cell, side / 2, end));
      }
    }
    return depth;
  }

  /// Labels the connected parts, near the sides, of the interface and of the phase that is not the
  /// one outside.
  [[gnu::cold]] void find_bodies(const CellField<G>& chi, std::span<const double> outside) {
    const auto for_each_near = [&](const auto& visit) {
      for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
        const bool gas = outside[item++] > 0.5;
        const int layers = grid_.sides()(open.axis, open.end).holds_pressure()
                               ? lesser(clear + 1, grid_.layout().cells()[open.axis])
                               : 0;
        for (int depth = 0; depth < layers; ++depth) {
          const Cell<D> cell = open.cell - open.outward() * depth * grid_.layout().unit(open.axis);
          if (grid_.solids().contains(cell)) {
            break;
          }
          visit(cell, depth, gas);
        }
      }
    };
    for_each_near([&](Cell<D> cell, int /*depth*/, bool gas) {
      bool differs = chi[cell] != (gas ? 1 : 0);
      for (int side = 0; side < 2 * D; ++side) {
        const Cell<D> other = cell + (2 * (side % 2) - 1) * grid_.layout().unit(side / 2);
        differs = differs || (chi[other] != chi[cell] && !grid_.solids().contains(other));
      }
      label_[cell] = differs ? 0 : label_[cell];
    });
    fill_halo(grid_, label_, {.width = 1});
    waterline_.clear();
    for_each_near([&](Cell<D> cell, int depth, bool gas) {
      for (int side = 0; side < 2 * D && depth == 0 && label_[cell] == 0; ++side) {
        const Cell<D> other = cell + (2 * (side % 2) - 1) * grid_.layout().unit(side / 2);
        // Where a surface has risen or sunk, what it has left behind joins the phase outside.
        if (label_[other] < 0 && chi[other] == (gas ? 0 : 1) &&
            !is_blocked(grid_, side / 2, other)) {
          waterline_.push_back(cell);
        }
      }
    });
    cells_.select(grid_.interior(), [label = label_.read()](Cell<D> c) { return label[c] == 0; });
    bodies_.assign(connected_.find(cells_, label_), {});
    for_each_near([&](Cell<D> cell, int depth, bool gas) {
      if (label_[cell] >= 0 && depth == 0) {
        ++bodies_[label_[cell]][near_side];
        ++bodies_[label_[cell]][gas ? in_gas : in_liquid];
      }
    });
    for (const Cell<D> cell : waterline_) {
      ++bodies_[label_[cell]][in_gas];
      ++bodies_[label_[cell]][in_liquid];
    }
  }

  G grid_;
  /// It is -1 between calls.
  Field<std::int32_t, D> label_;
  CellList<D> cells_;
  ConnectedSets<D> connected_;
  std::vector<Cell<D>> waterline_;
  std::vector<Body> bodies_;
};

} // namespace meniscus::detail
