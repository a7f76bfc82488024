#pragma once

// Between two levels of the fast cycle. Residuals are summed over a block of cells and corrections
// are constant on it; conductances add up in parallel and are rescaled to the longer distances.

#include <meniscus/poisson/smoother.hpp>

#include <cmath>
#include <limits>

namespace meniscus::detail {

template <GridPolicy G> class BlockTransfer {
  static constexpr int D = G::dimension;
  using Values = Field<float, D>;

public:
  BlockTransfer(Smoother<G>& fine, Smoother<G>& coarse)
      : upper_(&fine), lower_(&coarse), fine_(&fine.shape()), coarse_(&coarse.shape()) {}

  /// Follows the fine level's `prepare`.
  void coarsen() const {
    const Network<float, D>& fine = upper_->network();
    Network<float, D>& coarse = lower_->network();
    if (fine.grounded || coarse.grounded) {
      gather(fine.ground, -1, 1, coarse.ground);
    }
    coarse.grounded = fine.grounded;
    coarse.floating = fine.floating;
    clear_overhang(upper_->spare());
    gather(upper_->spare(), -1, 1, lower_->rhs());
    for (int axis = 0; axis < D; ++axis) {
      coarsen_faces(axis, fine.face[axis], coarse.face[axis]);
      if (fine_->factor()[axis] == 2) {
        follow_centres(axis, lower_->rhs(), coarse.face[axis]);
      }
    }
  }

  void restrict_residual(Values& residual) const {
    clear_overhang(residual);
    gather(residual, -1, 1, lower_->rhs());
  }

  void add_correction() const {
    const Values& coarse = lower_->solution();
    Values& fine = upper_->solution();
    const IndexBox<D> blocks = coarse_->interior();
    const auto run = [&]<int Along>(Axis<Along>) {
      for_each(fine_->interior().sliced(0, 0, blocks.extent(0)),
               [=, factor = fine_->factor(), x = fine.view(), e = coarse.read()](Cell<D> c) {
                 const float value = e[blocks.cell(per_axis<D>(
                     [&](int a) { return a == 0 ? c.index[a] : c.index[a] >> (factor[a] - 1); }))];
                 const Cell<D> first = along_row(c, (Along - 1) * c.index[0]);
                 for_each_axis<Along>([&](int k) { x[along_row(first, k)] += value; });
               });
    };
    if (fine_->factor()[0] == 1) {
      run(Axis<1>{});
    } else {
      run(Axis<2>{});
    }
    clear_overhang(fine);
  }

private:
  /// Blocks reach one cell beyond an odd count.
  void clear_overhang(Values& field) const {
    for (int axis = 0; axis < D; ++axis) {
      if (const int cells = fine_->cells(axis); cells % 2 == 1) {
        for_each_in_order(fine_->interior().grown(1).sliced(axis, cells, cells + 1),
                          [v = field.view()](Cell<D> c) { v[c] = 0; });
      }
    }
  }

  /// Sets each coarse cell to `scale` times the sum over its block, or over the block's first layer
  /// along the axis `single`.
  void gather(const Values& fine, int single, float scale, Values& coarse) const {
    const Vec<int, D> factor = fine_->factor();
    const auto other = per_axis<D>(
        [&](int a) { return (factor[a] == 2 && a != single ? 1 : 0) * fine_->layout().unit(a); });
    // An axis that is not summed counts its one layer twice.
    for (int a = 1; a < D; ++a) {
      scale *= other[a].offset == 0 ? 0.5F : 1;
    }
    const auto run = [&]<int Along>(Axis<Along>) {
      for_each(coarse_->interior(), [=, second = static_cast<float>(other[0].offset),
                                     source = fine_->interior(), from = fine.read(),
                                     to = coarse.view()](Cell<D> c) {
        const Cell<D> first =
            source.cell(per_axis<D>([&](int a) { return a == 0 ? 0 : factor[a] * c.index[a]; }));
        const auto column = [&](int k) {
          return sum_over_axes<1 << (D - 1)>([&](int corner) {
            Cell<D> cell = along_row(first, Along * c.index[0] + k);
            for_each_axis<D>(
                [&](int a) { cell = (((2 * corner) >> a) & 1) != 0 ? cell + other[a] : cell; });
            return from[cell];
          });
        };
        to[c] = scale * (Along == 2 ? column(0) + second * column(1) : column(0));
      });
    };
    if (factor[0] == 1) {
      run(Axis<1>{});
    } else {
      run(Axis<2>{});
    }
  }

  void coarsen_faces(int axis, const Values& fine, Values& coarse) const {
    const Vec<int, D> factor = fine_->factor();
    const float scale = 1.0F / static_cast<float>(factor[axis]);
    gather(fine, axis, scale, coarse);
    // The high side is a face of the fine level whatever the count, so it is gathered apart.
    const IndexBox<D> blocks = coarse_->interior();
    const int cells = coarse_->cells(axis);
    const int fine_cells = fine_->cells(axis);
    const auto to = coarse.view();
    for_each_in_order(blocks.sliced(axis, cells, cells + 1), [=](Cell<D> c) { to[c] = 0; });
    for_each_in_order(fine_->interior().sliced(axis, fine_cells, fine_cells + 1),
                      [&, from = fine.read()](Cell<D> c) {
                        to[blocks.cell(per_axis<D>([&](int a) {
                          return a == axis ? cells : c.index[a] >> (factor[a] - 1);
                        }))] += scale * from[c];
                      });
    for (int face = 0; face <= cells && factor[axis] == 2; ++face) {
      const bool onto_itself = cells == 1 && coarse_->periodic(axis);
      const double ratio = onto_itself ? 0
                                       : 2 * fine_->distance(axis, lesser(2 * face, fine_cells)) /
                                             coarse_->distance(axis, face);
      if (std::abs(ratio - 1) > 1e-3) {
        for_each_in_order(blocks.sliced(axis, face, face + 1),
                          [=](Cell<D> c) { to[c] *= static_cast<float>(ratio); });
      }
    }
  }

  /// A block's value stands where its links are strong: in the gas, if it holds any. Without this a
  /// bubble would grow from level to level, and its surroundings would be too stiff.
  void follow_centres(int axis, const Values& links, Values& conductance) const {
    Values& offset = lower_->spare();
    gather(upper_->spare(), axis, 1, offset);
    for_each(coarse_->interior(), [shift = offset.view(), all = links.read()](Cell<D> c) {
      shift[c] = 0.5F - shift[c] / greater(all[c], std::numeric_limits<float>::min());
    });
    if (const int cells = coarse_->cells(axis); fine_->cells(axis) % 2 == 1) {
      for_each_in_order(coarse_->interior().sliced(axis, cells - 1, cells),
                        [&](Cell<D> c) { offset[c] = 0; });
    }
    coarse_->wrap(offset);
    for_each(coarse_->layout().faces(axis),
             [shift = offset.read(), w = conductance.view(), unit = coarse_->layout().unit(axis)](
                 Cell<D> c) { w[c] *= 2 / (2 + shift[c] - shift[c - unit]); });
  }

  Smoother<G>* upper_;
  Smoother<G>* lower_;
  const LevelShape<G>* fine_;
  const LevelShape<G>* coarse_;
};

} // namespace meniscus::detail
