#pragma once

// The fast V-cycle. Cells join in blocks, whose conductances add up in parallel and are rescaled
// to the longer distances; residuals are summed, and corrections are constant on a block. It is
// set up in about one pass over the grid, and every loop of it vectorises.

#include <meniscus/poisson/level.hpp>

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class AveragedCycle {
  static constexpr int D = G::dimension;
  using P = float;
  static constexpr int sweeps = 2;

public:
  using Precision = P;

  explicit AveragedCycle(const G& grid) {
    levels_.emplace_back(LevelShape<G>(grid));
    while (levels_.back().shape.finest_axis() >= 0) {
      levels_.back().factor = levels_.back().shape.isotropic_factors();
      levels_.emplace_back(levels_.back().shape.coarsened(levels_.back().factor));
    }
    const double low = 1.0 / D;
    for (int k = 0; k < sweeps; ++k) {
      weights_[k] = static_cast<P>(
          2 / (2 + low + (2 - low) * std::cos(std::numbers::pi * (k + 0.5) / sweeps)));
    }
  }

  Network<P, D>& network() { return levels_.front().network; }
  Field<P, D>& rhs() { return levels_.front().b; }
  const Field<P, D>& solution() const { return levels_.front().x; }

  /// Builds the coarse levels from `network()`. With `floating`, the mean is left to the caller.
  void prepare(bool floating) {
    for (depth_ = 0; depth_ + 1 < levels_.size() && invert_diagonal(levels_[depth_]); ++depth_) {
      coarsen(levels_[depth_], levels_[depth_ + 1]);
    }
    if (depth_ + 1 == levels_.size()) {
      invert_diagonal(levels_.back());
      if (floating) {
        levels_.back().inverse.fill(0);
      }
    }
  }

  void run() { cycle(0); }

private:
  struct Level {
    explicit Level(LevelShape<G> level_shape)
        : shape(std::move(level_shape)), network(shape.layout()), inverse(shape), x(shape),
          spare(shape), b(shape) {}

    LevelShape<G> shape;
    /// How the next level joins this one's cells.
    Vec<int, D> factor{};
    Network<P, D> network;
    Field<P, D> inverse;
    Field<P, D> x;
    Field<P, D> spare;
    Field<P, D> b;
  };

  /// Returns whether a coarser level is needed, as it is unless the ground dominates every cell.
  static bool invert_diagonal(Level& level) {
    const Layout<D>& layout = level.shape.layout();
    return 0.5 < maximum(level.shape, level.shape.interior(),
                         [w = level.network.face.read(), ground = level.network.ground.read(),
                          inverse = level.inverse.view(),
                          unit = per_axis<D>([&](int a) { return layout.unit(a); })](Cell<D> c) {
                           const P links =
                               sum_over_axes<D>([&](int a) { return w[a][c] + w[a][c + unit[a]]; });
                           const P value =
                               1 / greater(links + ground[c], std::numeric_limits<P>::min());
                           inverse[c] = value;
                           return links * value;
                         });
  }

  /// Sets each coarse cell of `box` to `finish(cell, sum of fine over its block)`. Beyond the last
  /// odd cell, `fine` is zero. Along `single` only the block's first layer counts.
  static void gather(const Level& level, View<const P, D> fine, const IndexBox<D>& box, int single,
                     View<P, D> coarse) {
    const IndexBox<D> source = level.shape.interior();
    const auto other = per_axis<D>([&](int a) {
      return (level.factor[a] == 2 && a != single ? 1 : 0) * level.shape.layout().unit(a);
    });
    // An axis that is not joined counts its one layer twice.
    P share = 1;
    for (int a = 0; a < D; ++a) {
      share *= other[a].offset == 0 ? P{0.5} : 1;
    }
    const auto run = [&]<int Along>(Axis<Along>, auto paired) {
      for_each(box, [=, factor = level.factor](Cell<D> c) {
        const Cell<D> first = source.cell(
            per_axis<D>([&](int a) { return (a == 0 ? Along : factor[a]) * c.index[a]; }));
        coarse[c] = share * sum_over_axes<1 << D>([&](int corner) {
                      Cell<D> cell = along_row(first, paired ? corner & 1 : 0);
                      for_each_axis<D>([&](int a) {
                        cell = a > 0 && ((corner >> a) & 1) != 0 ? cell + other[a] : cell;
                      });
                      return fine[cell];
                    });
      });
    };
    if (level.factor[0] == 1) {
      run(Axis<1>{}, std::false_type{});
    } else if (single == 0) {
      run(Axis<2>{}, std::false_type{});
    } else {
      run(Axis<2>{}, std::true_type{});
    }
  }

  static void coarsen(const Level& fine, Level& coarse) {
    gather(fine, fine.network.ground.read(), coarse.shape.interior(), -1,
           coarse.network.ground.view());
    for (int axis = 0; axis < D; ++axis) {
      const auto from = fine.network.face[axis].read();
      const auto to = coarse.network.face[axis].view();
      const int cells = coarse.shape.cells(axis);
      const IndexBox<D> inner = coarse.shape.interior();
      gather(fine, from, inner, axis, to);
      // The high side is a face of the fine level whatever the count, so it is gathered apart.
      const IndexBox<D> side =
          fine.shape.interior().sliced(axis, fine.shape.cells(axis), fine.shape.cells(axis) + 1);
      for_each_in_order(inner.sliced(axis, cells, cells + 1), [=](Cell<D> c) { to[c] = 0; });
      for_each_in_order(side, [&](Cell<D> c) {
        to[inner.cell(per_axis<D>(
            [&](int a) { return a == axis ? cells : c.index[a] / fine.factor[a]; }))] += from[c];
      });
      if (fine.factor[axis] == 2) {
        rescale(fine.shape, coarse.shape, axis, to);
      }
    }
  }

  static void rescale(const LevelShape<G>& fine, const LevelShape<G>& coarse, int axis,
                      View<P, D> conductance) {
    const int cells = coarse.cells(axis);
    for_each(coarse.layout().faces(axis), [=](Cell<D> c) { conductance[c] /= 2; });
    for (int face = 0; face <= cells; ++face) {
      const bool onto_itself = cells == 1 && coarse.periodic(axis);
      const double ratio = onto_itself
                               ? 0
                               : 2 * fine.distance(axis, lesser(2 * face, fine.cells(axis))) /
                                     coarse.distance(axis, face);
      if (std::abs(ratio - 1) > 1e-3) {
        for_each_in_order(coarse.interior().sliced(axis, face, face + 1),
                          [=](Cell<D> c) { conductance[c] *= static_cast<P>(ratio); });
      }
    }
  }

  /// One weighted Jacobi sweep.
  static void relax(Level& level, P weight) {
    level.shape.wrap(level.x);
    for_each(level.shape.interior(),
             [=, w = level.network.face.read(), inverse = level.inverse.read(), b = level.b.read(),
              x = level.x.read(), out = level.spare.view(), unit = units(level)](Cell<D> c) {
               const P pull = sum_over_axes<D>([&](int a) {
                 return w[a][c] * x[c - unit[a]] + w[a][c + unit[a]] * x[c + unit[a]];
               });
               out[c] = x[c] + weight * (inverse[c] * (b[c] + pull) - x[c]);
             });
    std::swap(level.x, level.spare);
  }

  static Vec<Cell<D>, D> units(const Level& level) {
    return per_axis<D>([&](int a) { return level.shape.layout().unit(a); });
  }

  /// Blocks reach one cell beyond an odd count.
  static void clear_overhang(const Level& level, Field<P, D>& field) {
    for (int axis = 0; axis < D; ++axis) {
      if (const int cells = level.shape.cells(axis); cells % 2 == 1) {
        for_each_in_order(level.shape.interior().grown(1).sliced(axis, cells, cells + 1),
                          [v = field.view()](Cell<D> c) { v[c] = 0; });
      }
    }
  }

  static void restrict_residual(Level& level, Level& coarse) {
    level.shape.wrap(level.x);
    // As differences, the fluxes inside a block cancel exactly in its sum.
    for_each(level.shape.interior(), [w = level.network.face.read(),
                                      ground = level.network.ground.read(), b = level.b.read(),
                                      x = level.x.read(), out = level.spare.view(),
                                      unit = units(level)](Cell<D> c) {
      out[c] =
          b[c] - ground[c] * x[c] + sum_over_axes<D>([&](int a) {
            return w[a][c] * (x[c - unit[a]] - x[c]) + w[a][c + unit[a]] * (x[c + unit[a]] - x[c]);
          });
    });
    clear_overhang(level, level.spare);
    gather(level, level.spare.read(), coarse.shape.interior(), -1, coarse.b.view());
  }

  static void correct(Level& level, const Level& coarse) {
    const IndexBox<D> fine = level.shape.interior();
    const IndexBox<D> blocks = coarse.shape.interior();
    const auto run = [&]<int Along>(Axis<Along>) {
      for_each(fine.sliced(0, 0, blocks.extent(0)),
               [=, factor = level.factor, x = level.x.view(), e = coarse.x.read()](Cell<D> c) {
                 const P value = e[blocks.cell(per_axis<D>(
                     [&](int a) { return a == 0 ? c.index[a] : c.index[a] >> (factor[a] - 1); }))];
                 const Cell<D> first = along_row(c, (Along - 1) * c.index[0]);
                 for_each_axis<Along>([&](int k) { x[along_row(first, k)] += value; });
               });
    };
    if (level.factor[0] == 1) {
      run(Axis<1>{});
    } else {
      run(Axis<2>{});
    }
    clear_overhang(level, level.x);
  }

  void cycle(std::size_t depth) {
    Level& level = levels_[depth];
    const bool single = depth + 1 == levels_.size();
    for_each(level.shape.interior(),
             [weight = single ? 1 : weights_[0], inverse = level.inverse.read(), b = level.b.read(),
              x = level.x.view()](Cell<D> c) { x[c] = weight * inverse[c] * b[c]; });
    if (single) {
      return;
    }
    for (int k = 1; k < sweeps; ++k) {
      relax(level, weights_[k]);
    }
    if (depth < depth_) {
      restrict_residual(level, levels_[depth + 1]);
      cycle(depth + 1);
      correct(level, levels_[depth + 1]);
    }
    for (int k = sweeps; k-- > 0;) {
      relax(level, weights_[k]);
    }
  }

  P weights_[sweeps]{};
  std::vector<Level> levels_;
  /// The last level in use.
  std::size_t depth_ = 0;
};

} // namespace meniscus::detail
