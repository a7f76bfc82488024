#pragma once

// Between two levels of the fast cycle. Residuals are summed over a block of cells and corrections
// are constant on it; conductances add up in parallel and are rescaled to the longer distances.

#include <meniscus/poisson/multigrid/smoother.hpp>

#include <limits>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class BlockTransfer {
  static constexpr int D = G::dimension;
  using Values = Field<float, D>;

public:
  [[gnu::cold]] BlockTransfer(const LevelShape<G>& fine, const LevelShape<G>& coarse)
      : fine_(fine.interior()) {
    for (int axis = 0; axis < D; ++axis) {
      Tables& tables = tables_[axis];
      // Lengths are in a unit of the level's own, which a float can hold.
      const double unit = coarse.width(axis, 0);
      for (int cell = 0, block = -1; cell <= fine.cells(axis); ++cell) {
        if (!fine.is_second(axis, cell)) {
          const double distance = coarse.distance(axis, ++block);
          const bool pair = cell < fine.cells(axis) && fine.is_second(axis, cell + 1);
          tables.first.push_back(cell);
          tables.second.push_back(pair ? 1 : 0);
          tables.one.push_back(1);
          tables.shrinking.push_back(
              static_cast<float>(std::isinf(distance) ? 0 : fine.distance(axis, cell) / distance));
          tables.reach.push_back(
              static_cast<float>(pair ? coarse.width(axis, block) / 2 / unit : 0));
          tables.nearness.push_back(static_cast<float>(unit / distance));
        }
        tables.block.push_back(block);
      }
    }
    const Tables& along = tables_[0];
    for (int block = 0; block < std::ssize(along.first); ++block) {
      if (runs_.empty() || runs_.back().paired != (along.second[block] != 0)) {
        runs_.push_back({block, block, along.first[block], along.second[block] != 0});
      }
      ++runs_.back().end;
    }
  }

  /// Follows the fine level's `prepare`.
  [[gnu::cold]] void coarsen(Smoother<G>& upper, Smoother<G>& lower) const {
    const Network<float, D>& fine = upper.network();
    Network<float, D>& coarse = lower.network();
    const IndexBox<D> blocks = lower.shape().interior();
    coarse.drop_ground();
    if (const Values* ground = fine.ground()) {
      gather(*ground, blocks, -1, false, coarse.open_ground());
    }
    coarse.floating = fine.floating;
    gather(upper.spare(), blocks, -1, false, lower.rhs());
    for (int axis = 0; axis < D; ++axis) {
      gather(fine.face[axis], lower.shape().layout().faces(axis), axis, true, coarse.face[axis]);
      if (upper.shape().factor()[axis] == 2) {
        gather(upper.spare(), blocks, axis, false, lower.spare());
        follow_centres(axis, lower);
      }
    }
  }

  void restrict_residual(const Values& residual, Smoother<G>& lower) const {
    gather(residual, lower.shape().interior(), -1, false, lower.rhs());
  }

  [[gnu::cold]] void add_correction(Smoother<G>& lower, Smoother<G>& upper) const {
    const auto x = upper.solution().view();
    const auto correction = [blocks = lower.shape().interior(), e = lower.solution().read(),
                             block = per_axis<D>([&](int a) { return tables_[a].block.data(); })](
                                Cell<D> c, int along) {
      return e[along_row(
          blocks.cell(per_axis<D>([&](int a) { return a == 0 ? 0 : block[a][c.index[a]]; })),
          along)];
    };
    for (const Run& run : runs_) {
      const IndexBox<D> box = fine_.sliced(0, run.first, lesser(run.end, lower.shape().cells(0)));
      if (run.paired) {
        for_each(box, [=, shift = run.shift()](Cell<D> c) {
          const float value = correction(c, c.index[0]);
          x[along_row(c, c.index[0] + shift)] += value;
          x[along_row(c, c.index[0] + shift + 1)] += value;
        });
      } else {
        for_each(box, [=, shift = run.shift()](Cell<D> c) {
          x[along_row(c, shift)] += correction(c, c.index[0]);
        });
      }
    }
  }

private:
  /// Along one axis. All but `block` go by the coarse index, and have an entry for the last face.
  struct Tables {
    std::vector<int> block;
    /// A block's first cell, and 1 if it has a second.
    std::vector<int> first;
    std::vector<int> second;
    std::vector<float> one;
    /// The distance across a face on the fine level, over that on the coarse.
    std::vector<float> shrinking;
    /// The distance between the cells of a block, and one over that across a face.
    std::vector<float> reach;
    std::vector<float> nearness;
  };

  /// Blocks along x that are all pairs or all single, so that a vector of them needs no table.
  struct Run {
    int first;
    int end;
    int first_cell;
    bool paired;

    /// A block's first cell, less its index times its cells.
    int shift() const { return first_cell - (paired ? 2 : 1) * first; }
  };

  /// Sets each coarse cell of the box to the sum over its block, or over the block's first layer
  /// along the axis `single`. With `rescaled` the values are conductances along that axis.
  [[gnu::cold]] void gather(const Values& fine, const IndexBox<D>& box, int single, bool rescaled,
                            Values& coarse) const {
    const auto summed = per_axis<D>([=](int a) { return int{a != single}; });
    const auto first = per_axis<D>([&](int a) { return tables_[a].first.data(); });
    const auto second = per_axis<D>([&](int a) { return tables_[a].second.data(); });
    const auto scale = per_axis<D>([&](int a) {
      return (rescaled && a == single ? tables_[a].shrinking : tables_[a].one).data();
    });
    // The sum across x of the cells at one place along it. A single layer counts twice, by halves.
    const auto column = [=, cells = fine_, from = fine.read()](Cell<D> c, int along) {
      float weight = scale[0][c.index[0]];
      for_each_axis<D>([&](int a) {
        weight *= a == 0 ? 1
                         : scale[a][c.index[a]] *
                               static_cast<float>(1 + summed[a] * second[a][c.index[a]]) / 2;
      });
      return weight * sum_over_axes<1 << (D - 1)>([&](int corner) {
               return from[along_row(cells.cell(per_axis<D>([&](int a) {
                 return a == 0 ? 0
                               : first[a][c.index[a]] +
                                     ((2 * corner >> a) & summed[a] & second[a][c.index[a]]);
               })),
                                     along)];
             });
    };
    const auto to = coarse.view();
    for (const Run& run : runs_) {
      const IndexBox<D> part = box.sliced(0, run.first, lesser(run.end, box.high[0]));
      if (run.paired) {
        for_each_repeatable(part, [=, shift = run.shift(),
                                   both = static_cast<float>(summed[0])](Cell<D> c) {
          to[c] = column(c, 2 * c.index[0] + shift) + both * column(c, 2 * c.index[0] + shift + 1);
        });
      } else {
        for_each_repeatable(
            part, [=, shift = run.shift()](Cell<D> c) { to[c] = column(c, c.index[0] + shift); });
      }
    }
  }

  /// A block's value stands where its links are strong: in the gas, if it holds any. Without this a
  /// bubble would grow from level to level, and its surroundings would be too stiff. The level's
  /// right-hand side holds each block's links, and its spare field those of the first layer.
  void follow_centres(int axis, Smoother<G>& level) const {
    const auto shift = level.spare().view();
    const Layout<D>& layout = level.shape().layout();
    const auto run = [&](const auto index) {
      for_each(layout.interior(),
               [=, all = level.rhs().read(), reach = tables_[axis].reach.data()](Cell<D> c) {
                 shift[c] = reach[index(c)] *
                            (0.5F - shift[c] / greater(all[c], std::numeric_limits<float>::min()));
               });
      level.shape().wrap(level.spare());
      for_each(layout.faces(axis),
               [=, w = level.network().face[axis].view(), unit = layout.unit(axis),
                nearness = tables_[axis].nearness.data()](Cell<D> c) {
                 w[c] /= 1 + nearness[index(c)] * (shift[c] - shift[c - unit]);
               });
    };
    if (axis == 0) {
      run([](Cell<D> c) { return c.index[0]; });
    } else {
      run([=](Cell<D> c) { return axis == D - 1 ? c.index[D - 1] : c.index[D / 2]; });
    }
  }

  IndexBox<D> fine_;
  Vec<Tables, D> tables_;
  std::vector<Run> runs_;
};

} // namespace meniscus::detail
