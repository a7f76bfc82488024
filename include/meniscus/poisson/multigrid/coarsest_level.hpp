#pragma once

#include <meniscus/poisson/algebraic/band_elimination.hpp>
#include <meniscus/poisson/system/network.hpp>

#include <vector>

namespace meniscus::detail {

/// The exact solve on the last level of a multigrid.
template <GridPolicy G> class CoarsestLevel {
  static constexpr int D = G::dimension;

public:
  /// The cost of `prepare` goes with the cells times the square of this.
  static int band_of(const LevelShape<G>& shape) { return band_across(shape, longest_axis(shape)); }

  [[gnu::cold]] explicit CoarsestLevel(const LevelShape<G>& shape) : shape_(shape), node_(shape) {
    const int longest = longest_axis(shape);
    for_each_in_order(shape.interior(), [&](Cell<D> c) {
      int node = 0;
      for (int offset = 0; offset < D; ++offset) {
        const int axis = (longest + offset) % D;
        const int i = c.index[axis];
        const int cells = shape.cells(axis);
        // Counting from both ends in turn keeps periodic neighbours close.
        node = node * cells + (shape.periodic(axis) ? lesser(2 * i, 2 * (cells - i) - 1) : i);
      }
      node_[c] = node + 1;
    });
    shape.wrap(node_);
    elimination_.reset(shape.size(), band_of(shape));
  }

  [[gnu::noinline]] void prepare(const Network<float, D>& network) {
    elimination_.reset(shape_.size(), band_of(shape_));
    for_each_in_order(shape_.interior(), [&, unit = shape_.units()](Cell<D> c) {
      float ground = network.ground(c);
      for (int axis = 0; axis < D; ++axis) {
        if (const int below = node_[c - unit[axis]]; below > 0) {
          elimination_.connect(node_[c] - 1, below - 1, network.face[axis][c]);
        } else {
          ground += network.face[axis][c];
        }
        ground += node_[c + unit[axis]] == 0 ? network.face[axis][c + unit[axis]] : 0;
      }
      elimination_.ground(node_[c] - 1, ground);
    });
    elimination_.factorise(network.floating);
  }

  [[gnu::noinline]] void solve(const Field<float, D>& b, Field<float, D>& x) {
    const std::span<float> values = elimination_.values();
    for_each_in_order(shape_.interior(), [&](Cell<D> c) { values[node_[c] - 1] = b[c]; });
    elimination_.solve();
    for_each_in_order(shape_.interior(), [&](Cell<D> c) { x[c] = values[node_[c] - 1]; });
  }

private:
  static int longest_axis(const LevelShape<G>& shape) {
    int longest = 0;
    for (int axis = 1; axis < D; ++axis) {
      longest = band_across(shape, axis) < band_across(shape, longest) ? axis : longest;
    }
    return longest;
  }

  static int band_across(const LevelShape<G>& shape, int axis) {
    return shape.size() / shape.cells(axis) * (shape.periodic(axis) ? 2 : 1);
  }

  LevelShape<G> shape_;
  /// Each cell's node plus one, so that zero lies beyond the walls.
  Field<int, D> node_;
  BandElimination<float> elimination_;
};

} // namespace meniscus::detail
