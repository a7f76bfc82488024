#pragma once

// Dendy's black-box interpolation (J. Comput. Phys. 48, 1982). Every second node along each axis is
// coarse. Another node solves its own equation, summed along the axes on which it is in line with
// coarse nodes, for the values that its neighbours already have.

#include <meniscus/poisson/algebraic/sparse_matrix.hpp>
#include <meniscus/poisson/system/level_shape.hpp>

#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class BlackBoxInterpolation {
  static constexpr int D = G::dimension;
  using Index = Vec<int, D>;

public:
  [[gnu::cold]] void operator()(const LevelShape<G>& fine, const LevelShape<G>& coarse,
                                const SparseMatrix& matrix, SparseMatrix& interpolation) {
    index_.clear();
    for_each_in_order(fine.interior(), [&](Cell<D> c) { index_.push_back(c.index); });
    // A first stage places the coarse nodes, and each further one those between nodes along one
    // more axis.
    interpolation.reset(coarse.size());
    for (const Index& index : index_) {
      if (axes_between(fine, index) == 0) {
        interpolation.add(
            coarse.number(per_axis<D>([&](int a) { return index[a] / fine.factor()[a]; })), 1);
      }
      interpolation.end_row();
    }
    for (int axes = 1; axes <= D; ++axes) {
      stage_.reset(fine.size());
      for (int node = 0; node < fine.size(); ++node) {
        if (axes_between(fine, index_[node]) == axes) {
          add_collapsed_row(fine, matrix, node);
        } else {
          stage_.add(node, 1);
        }
        stage_.end_row();
      }
      product_.assign_product(stage_, interpolation);
      std::swap(product_, interpolation);
    }
  }

private:
  static bool is_between(const LevelShape<G>& shape, const Index& index, int axis) {
    return index[axis] % shape.factor()[axis] != 0;
  }

  static int axes_between(const LevelShape<G>& shape, const Index& index) {
    return sum_over_axes<D>([&](int a) { return int{is_between(shape, index, a)}; });
  }

  void add_collapsed_row(const LevelShape<G>& shape, const SparseMatrix& matrix, int node) {
    const Index& own = index_[node];
    const auto collapsed = [&](int other) {
      return shape.number(per_axis<D>(
          [&](int a) { return is_between(shape, own, a) ? index_[other][a] : own[a]; }));
    };
    double links = 0;
    double ground = 0;
    for (const auto& [other, value] : matrix[node]) {
      links += collapsed(other) != node && value < 0 ? -value : 0;
      ground += value;
    }
    // A fixed wall that runs alongside pulls on the coarse nodes too, and must not count again.
    const int walls_alongside = sum_over_axes<D>([&](int a) {
      return int{!is_between(shape, own, a) &&
                 (shape.beside(a, own[a], -1) < 0 || shape.beside(a, own[a], 1) < 0)};
    });
    const double diagonal = links + (walls_alongside > 0 ? 0 : greater(ground, 0.0));
    for (const auto& [other, value] : matrix[node]) {
      if (collapsed(other) != node && value < 0) {
        stage_.add(collapsed(other), -value / diagonal);
      }
    }
  }

  std::vector<Index> index_;
  SparseMatrix stage_;
  SparseMatrix product_;
};

} // namespace meniscus::detail
