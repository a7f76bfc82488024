#pragma once

#include <meniscus/core/layout.hpp>
#include <meniscus/core/loop.hpp>
#include <meniscus/core/view.hpp>

#include <concepts>
#include <span>

namespace meniscus {

/// The two ends of an axis.
enum class End : int { low, high };

inline constexpr End both_ends[] = {End::low, End::high};

/// All that joins the blocks of a grid. Halo fills and reductions go through it; kernels never do.
template <class C>
concept Communicator = std::copyable<C> && requires(const C communicator, std::span<double> values,
                                                    View<double, 1> field, IndexBox<1> block) {
  { communicator.rank() } -> std::same_as<int>;
  { communicator.holds_end(0, End::low) } -> std::same_as<bool>;
  communicator.sum(values);
  communicator.maximum(values);
  communicator.exchange(field, block, 0, 1, true);
};

/// One process holds the whole grid.
struct SerialCommunicator {
  int rank() const { return 0; }

  /// Whether this block reaches that end of the whole grid.
  bool holds_end(int /*axis*/, End /*end*/) const { return true; }

  /// Each value becomes its sum, or its maximum, over all blocks.
  void sum(std::span<double> /*values*/) const {}
  void maximum(std::span<double> /*values*/) const {}

  /// Fills `width` layers beyond both ends of `block` along `axis` from the blocks that lie there.
  template <Number T, int D>
  void exchange(View<T, D> field, const IndexBox<D>& block, int axis, int width,
                bool periodic) const {
    if (!periodic) {
      return;
    }
    const int cells = block.extent(axis);
    Vec<int, D> step{};
    step[axis] = 1;
    const Cell<D> unit = block.cell(step);
    // Layer by layer, because a halo may be wider than the block.
    for_each_in_order(block.sliced(axis, 0, 1), [=](Cell<D> first) {
      for (int layer = 0; layer < width; ++layer) {
        field[first - (layer + 1) * unit] = field[first + (cells - layer - 1) * unit];
        field[first + (cells + layer) * unit] = field[first + layer * unit];
      }
    });
  }
};

/// A block of cells and what joins it to its neighbours: a grid, or a level of a multigrid.
template <class B>
concept Block = requires(const B block) {
  { block.layout() } -> std::convertible_to<Layout<B::dimension>>;
  { block.periodic(0) } -> std::same_as<bool>;
  requires Communicator<std::remove_cvref_t<decltype(block.communicator())>>;
};

} // namespace meniscus
