#pragma once

// The coarsening of Daru et al. (J. Comput. Phys. 229, 2010, appendix A). A coarse cell has the
// mean coefficient of its cells, and a face the harmonic mean of its two. Residuals are summed. A
// fine cell takes the mean of its corners, each interpolated so that the flux is continuous.

#include <meniscus/poisson/algebraic/sparse_cycle.hpp>
#include <meniscus/poisson/system/network.hpp>

#include <utility>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class HarmonicCoarsening {
  static constexpr int D = G::dimension;
  using Index = Vec<int, D>;

public:
  /// The problem has coefficients on faces only. A cell takes the largest of its own, which is the
  /// nearest to a value that they are harmonic means of.
  [[gnu::cold]] void start(const EllipticOperator<G>& matrix, const Network<float, D>& network) {
    const FaceField<G>& coefficient = *matrix.problem().coefficient;
    const double scale = network_scale(matrix) / matrix.cell_volume();
    sides_ = matrix.problem().sides;
    fine_.clear();
    for_each_in_order(matrix.grid().interior(), [&, metric = matrix.grid().metric()](Cell<D> c) {
      double largest = 0;
      for (int a = 0; a < D; ++a) {
        largest = greater<double>(largest,
                                  greater(coefficient[a][c], coefficient[a][c + metric.unit(a)]));
      }
      fine_.push_back({metric.volume(c), greater(scale * largest, 1e-100), network.ground(c)});
    });
  }

  [[gnu::cold]] void operator()(const LevelShape<G>& fine, const LevelShape<G>& coarse,
                                SparseLevel& level, SparseMatrix& matrix) {
    coarse_.assign(static_cast<std::size_t>(coarse.size()), {});
    level.interpolation.reset(coarse.size());
    for_each_in_order(fine.interior(), [&](Cell<D> c) {
      const int parent = coarse.number(parent_of(fine, c.index));
      const Node& child = fine_[fine.number(c.index)];
      Node& node = coarse_[parent];
      node.volume += child.volume;
      node.coefficient += (child.coefficient - node.coefficient) * child.volume / node.volume;
      node.ground += child.ground;
      level.interpolation.add(parent, 1);
      level.interpolation.end_row();
    });
    level.restriction.assign_transpose(level.interpolation);
    level.interpolation.reset(coarse.size());
    for_each_in_order(fine.interior(),
                      [&](Cell<D> c) { interpolate(fine, coarse, c.index, level.interpolation); });
    matrix.reset(coarse.size());
    for_each_in_order(coarse.interior(), [&](Cell<D> c) { discretise(coarse, c.index, matrix); });
    std::swap(fine_, coarse_);
  }

private:
  struct Node {
    double volume = 0;
    double coefficient = 0;
    double ground = 0;
  };

  static Index parent_of(const LevelShape<G>& fine, const Index& index) {
    return per_axis<D>([&](int a) { return index[a] / fine.factor()[a]; });
  }

  bool is_fixed(int axis, int step) const {
    return sides_.is_odd(axis, step < 0 ? End::low : End::high);
  }

  void interpolate(const LevelShape<G>& fine, const LevelShape<G>& coarse, const Index& index,
                   SparseMatrix& interpolation) const {
    const Index parent = parent_of(fine, index);
    const int own = coarse.number(parent);
    for (int corner = 0; corner < 1 << D; ++corner) {
      Index beyond = parent;
      bool fixed = false;
      for (int a = 0; a < D; ++a) {
        const bool paired = fine.factor()[a] == 2 && 2 * parent[a] + 1 < fine.cells(a);
        if (paired && ((corner >> a) & 1) != 0) {
          const int step = 2 * (index[a] % 2) - 1;
          const int next = coarse.beside(a, parent[a], step);
          beyond[a] = next >= 0 ? next : parent[a];
          fixed = fixed || (next < 0 && is_fixed(a, step));
        }
      }
      if (!fixed) {
        const int other = coarse.number(beyond);
        const double both = (coarse_[own].coefficient + coarse_[other].coefficient) * (1 << D);
        interpolation.add(own, coarse_[own].coefficient / both);
        interpolation.add(other, coarse_[other].coefficient / both);
      }
    }
    interpolation.end_row();
  }

  void discretise(const LevelShape<G>& shape, const Index& index, SparseMatrix& matrix) const {
    const int own = shape.number(index);
    const auto half_resistance = [&](const Index& cell, int axis) {
      const Node& node = coarse_[shape.number(cell)];
      return square(shape.width(axis, cell[axis])) / (2 * node.volume * node.coefficient);
    };
    matrix.add(own, coarse_[own].ground);
    for (int axis = 0; axis < D; ++axis) {
      for (const int step : {-1, 1}) {
        Index other = index;
        other[axis] = shape.beside(axis, index[axis], step);
        if (other[axis] >= 0 && other != index) {
          const double link = 1 / (half_resistance(index, axis) + half_resistance(other, axis));
          matrix.add(own, link);
          matrix.add(shape.number(other), -link);
        } else if (is_fixed(axis, step)) {
          matrix.add(own, 1 / half_resistance(index, axis));
        }
      }
    }
    matrix.end_row();
  }

  HaloRule sides_;
  std::vector<Node> fine_;
  std::vector<Node> coarse_;
};

} // namespace meniscus::detail
