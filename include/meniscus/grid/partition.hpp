#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/grid/grid.hpp>

#include <cstdint>
#include <limits>
#include <memory>

namespace meniscus {

/// How the cells of a grid are shared among processes, and the block that this one holds.
template <int D> class Partition {
public:
  static constexpr int dimension = D;

  /// The fewest cells that a block has along an axis that is cut.
  static constexpr int thinnest = halo_width + 1;

  /// Where `blocks` is zero, the number of blocks along that axis is chosen here.
  Partition(const Vec<int, D>& cells, const Sides& sides,
            const std::shared_ptr<Processes>& processes, const Vec<int, D>& blocks)
      : cells_(cells), communicator_(arrange(cells, processes, blocks)),
        first_(per_axis<D>([&](int a) { return cut(a, communicator_.place()[a]); })),
        layout_(per_axis<D>([&](int a) { return cut(a, communicator_.place()[a] + 1); }) - first_,
                halo_width),
        periodic_(
            per_axis<D>([&](int a) { return sides(a, End::low).kind == Side::Kind::periodic; })) {}

  /// The cells of the whole grid.
  const Vec<int, D>& cells() const { return cells_; }
  bool periodic(int axis) const { return periodic_[axis]; }
  const Communicator& communicator() const { return communicator_; }

  /// This block. Its cells are indexed from zero; `first_cell()` more gives the whole grid's index.
  const Layout<D>& layout() const { return layout_; }
  IndexBox<D> interior() const { return layout_.interior(); }
  const Vec<int, D>& first_cell() const { return first_; }

  /// The index in the whole grid at which that block along the axis starts.
  int cut(int axis, int block) const {
    return static_cast<int>(std::int64_t{cells_[axis]} * block / communicator_.blocks()[axis]);
  }

  /// The block along the axis that holds that index of the whole grid.
  int block_at(int axis, int index) const {
    return static_cast<int>(((index + std::int64_t{1}) * communicator_.blocks()[axis] - 1) /
                            cells_[axis]);
  }

  /// The place of one of this block's cells in the whole grid, with x fastest.
  std::int64_t global_number(Cell<D> cell) const {
    std::int64_t number = 0;
    for (int axis = D - 1; axis >= 0; --axis) {
      number = number * cells_[axis] + first_[axis] + cell.index[axis];
    }
    return number;
  }

  /// Whether this block ends there at a side of the box that is not periodic.
  bool has_side(int axis, End end) const {
    return !periodic(axis) && communicator_.holds_end(axis, end);
  }

private:
  /// Takes the blocks with the least surface. Cuts across x count double, as they shorten the rows.
  [[gnu::cold]] static Communicator arrange(const Vec<int, D>& cells,
                                            const std::shared_ptr<Processes>& processes,
                                            const Vec<int, D>& wanted) {
    const int ranks = processes ? processes->size() : 1;
    Vec<int, 3> best{};
    double least = std::numeric_limits<double>::infinity();
    for (int x = 1; x <= ranks; ++x) {
      for (int y = 1; ranks % x == 0 && y <= ranks / x; ++y) {
        const Vec<int, 3> blocks{x, y, ranks / x / y};
        bool fits = x * y * blocks[2] == ranks;
        double surface = 0;
        for (int axis = 0; axis < 3; ++axis) {
          const int length = axis < D ? cells[axis] : 1;
          fits = fits && (blocks[axis] == 1 || length / blocks[axis] >= thinnest) &&
                 (axis >= D || wanted[axis] == 0 || wanted[axis] == blocks[axis]);
          surface += (axis == 0 ? 2.0 : 1.0) * (blocks[axis] - 1) / length;
        }
        if (fits && surface < least) {
          least = surface;
          best = blocks;
        }
      }
    }
    if (best[0] == 0) {
      throw InvalidInput(
          detail::message("the cells ", cells, " cannot be cut into ", ranks, " blocks",
                          wanted == Vec<int, D>{} ? "" : detail::message(" arranged as ", wanted),
                          "; there must be one for each process, with at least ", thinnest,
                          " cells along each axis that is cut"));
    }
    return ranks > 1 ? Communicator(processes, best) : Communicator();
  }

  Vec<int, D> cells_;
  Communicator communicator_;
  Vec<int, D> first_;
  Layout<D> layout_;
  Vec<bool, D> periodic_;
};

} // namespace meniscus
