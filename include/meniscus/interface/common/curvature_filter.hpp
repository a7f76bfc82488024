#pragma once

// Steps beyond the capillary limit. That limit belongs to waves of two or three cells, which a
// smooth interface does not have. A semi-implicit surface tension would take their stiffness away
// at the price of a solve. This does so explicitly, with the curvature
//
//   kappa - (1 - S) alpha (1 - S) kappa,
//
// where S smooths along the interface. A resolved wave changes at fourth order in its wavenumber,
// and a uniform curvature not at all. The ripples (1 - S) kappa are measured, and the step falls
// back to the plain limit as they grow, or as the radius nears the reach of S.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/detail/room.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/interface.hpp>

#include <cmath>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// What a method's own errors ask of the filter.
struct FilterLimits {
  /// The share of the greatest gain that it bears.
  double share = 1;
  /// By how much its ripples are faster than the capillary limit allows for.
  double stiffness = 1;
};

template <GridPolicy G> class CurvatureFilter {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit CurvatureFilter(const G& grid) : grid_(grid) {}

  /// Readies it for the next `apply`.
  void prepare(const Ripples& ripples, const FilterLimits& own = {}) {
    limits_ = own.stiffness * ripples.capillary_limits;
    tolerance_ = ripples.tolerance;
    gain_ = tolerance_ > 0 ? 1 + own.share * (greatest_gain / own.stiffness - 1) : 1;
  }

  /// How many capillary limits the next step may take.
  double gain() const { return gain_; }

  /// Keeps the next step to the limit. All blocks must agree on that.
  void forgo_gain() { gain_ = 1; }

  /// `band` has all cells with a curvature. The halos of both fields are filled, and stay so.
  /// What holds the weight of a `buoyancy` is no ripple. Returns whether the curvature has changed.
  [[gnu::cold]] bool apply(const CellList<D>& band, const CellField<G>& indicator,
                           CellField<G>& curvature, const Buoyancy<G>* buoyancy) {
    const double limits = std::exchange(limits_, 0);
    // Something else holds the step back. Equal steps to an output are over half the longest.
    if (limits <= 0.5 || (limits <= 1 && gain_ == 1)) {
      return false;
    }
    connect(band, indicator.read(), curvature);
    for (std::size_t item = 0; buoyancy != nullptr && item < nodes_.size(); ++item) {
      nodes_[item].value += static_cast<T>(buoyancy->head(nodes_[item].cell));
    }
    keep_ripples(curvature);
    lower_gain();
    weigh_ripples(limits);
    if (limits > 1) {
      keep_ripples(curvature);
    }
    for (const Node& node : nodes_) {
      curvature[node.cell] = node.curvature - node.value;
    }
    refill_halo(curvature);
    return limits > 1;
  }

private:
  /// A cell that the force acts on.
  struct Node {
    Cell<D> cell;
    T width;
    /// Below 1 it holds little of the interface.
    T fullness;
    T curvature;
    T value = curvature;
    T smoothed = 0;
    /// The share of each neighbour in a pass.
    Vec<float, 2 * D> shares{};
  };

  /// After these passes, the stiffest wave that is left bears a gain of 2.7 under stiff viscosity.
  /// A greater one would need more passes, which would show in waves of 32 cells.
  static constexpr double greatest_gain = 2.5;
  static constexpr int passes = 2 * D + 1;
  static constexpr T rate = T{1} / (2 * D + 1);
  /// Times the width, for the full gain. That is a radius of twelve cells. Below nine, where there
  /// is no gain, the filter's errors would shake a resting drop.
  static constexpr double greatest_curvature = 0.085;

  Cell<D> neighbour(Cell<D> cell, int side) const {
    return cell + (2 * (side % 2) - 1) * grid_.layout().unit(side / 2);
  }

  /// Only the nodes change, and a dozen fills would cost as much as the passes.
  void refill_halo(CellField<G>& field) const {
    if (meets_halo_) {
      fill_halo(grid_, field, {.width = 1});
    }
  }

  /// Two cells exchange in proportion to the lesser of their areas, so the whole force stays. The
  /// areas take the curvature's place in the `field`.
  [[gnu::noinline]] void connect(const CellList<D>& band, View<const T, D> chi,
                                 CellField<G>& field) {
    const auto metric = grid_.metric();
    const IndexBox<D> inner = grid_.interior().grown(-1);
    bool outermost = false;
    nodes_.clear();
    make_room(nodes_, band.size());
    for_each_in_order(band, [&](Cell<D> cell) {
      T jumps = 0;
      T width = metric.width(0, cell);
      for_each_axis<2 * D>([&](int side) {
        const Cell<D> other = neighbour(cell, side);
        jumps += grid_.solids().contains(other) ? 0 : std::abs(chi[other] - chi[cell]);
        width = lesser(width, metric.width(side / 2, cell));
      });
      if (!std::isnan(field[cell])) {
        jumps = grid_.solids().contains(cell) ? 0 : jumps;
        nodes_.push_back({cell, width, lesser(jumps, T{1}), field[cell]});
        outermost = outermost || !inner.contains(cell.index);
        field[cell] = jumps * (metric.volume(cell) / width);
      }
    });
    meets_halo_ = grid_.communicator().any(outermost);
    refill_halo(field);
    for (Node& node : nodes_) {
      const T own = field[node.cell];
      for_each_axis<2 * D>([&, scale = own > 0 ? rate / own : 0](int side) {
        const T other = field[neighbour(node.cell, side)];
        node.shares[side] = other > 0 ? static_cast<float>(lesser(other, own) * scale) : 0;
      });
    }
  }

  /// Applies 1 - S to the values.
  [[gnu::noinline]] void keep_ripples(CellField<G>& field) {
    const auto v = field.view();
    for (Node& node : nodes_) {
      node.smoothed = node.value;
    }
    for (int pass = 0; pass < passes; ++pass) {
      for (const Node& node : nodes_) {
        v[node.cell] = node.smoothed;
      }
      refill_halo(field);
      for (Node& node : nodes_) {
        const T own = node.smoothed;
        node.smoothed += sum_over_axes<2 * D>([&](int side) {
          const T there = v[neighbour(node.cell, side)];
          return node.shares[side] * ((node.shares[side] > 0 ? there : own) - own);
        });
      }
    }
    for (Node& node : nodes_) {
      node.value -= node.smoothed;
    }
  }

  /// The values are the ripples.
  [[gnu::noinline]] void lower_gain() {
    const double directions = curved_directions(grid_);
    double greatest[] = {0, 0};
    for (const Node& node : nodes_) {
      const double length = node.fullness * node.width;
      greatest[0] = greater(greatest[0], std::abs(node.value) * length);
      greatest[1] =
          greater(greatest[1], std::abs(node.curvature - node.value) * length / directions);
    }
    grid_.communicator().maximum(greatest);
    if (gain_ > 1) {
      gain_ = 1 + (gain_ - 1) * lesser(ramp(greatest[0] / tolerance_, 1, 0.5),
                                       ramp(greatest[1] / greatest_curvature, 1.25, 1));
    }
  }

  /// Multiplies them by alpha. In a step of r limits of its own cell, the shortest wave keeps
  /// 1 / r^4 of its stiffness, where it could bear 1 / r^2.
  void weigh_ripples(double limits) {
    const double finest = smallest_spacing(grid_);
    for (Node& node : nodes_) {
      const double coarseness = node.width / finest;
      const double kept = square(coarseness * square(coarseness / limits));
      node.value *= static_cast<T>(1 - lesser(kept, 1.0));
    }
  }

  G grid_;
  double limits_ = 0;
  double tolerance_ = 0;
  double gain_ = 1;
  /// Whether any block has a node in its outermost cells.
  bool meets_halo_ = true;
  std::vector<Node> nodes_;
};

} // namespace meniscus::detail
