#pragma once

// Reductions in an order that depends on the box alone, so the thread count changes no bit.
// A kernel returns a number or a Vec of numbers, and may also write fields.

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/loop.hpp>

#include <limits>
#include <optional>
#include <span>
#include <type_traits>

namespace meniscus {
namespace detail {

template <Number T> constexpr Vec<T, 1> as_vec(T value) { return {value}; }
template <Number T, int N> constexpr Vec<T, N> as_vec(const Vec<T, N>& values) { return values; }

struct Plus {
  template <std::floating_point T> static constexpr T identity = 0;
  template <std::floating_point T> static constexpr T apply(T a, T b) { return a + b; }
  static void across(const Communicator& blocks, std::span<double> values) { blocks.sum(values); }
};

struct Largest {
  template <std::floating_point T>
  static constexpr T identity = -std::numeric_limits<T>::infinity();
  template <std::floating_point T> static constexpr T apply(T a, T b) { return greater(a, b); }
  static void across(const Communicator& blocks, std::span<double> values) {
    blocks.maximum(values);
  }
};

template <class R>
concept Reduction = std::same_as<R, Plus> || std::same_as<R, Largest>;

/// Reduces some rows. Each place in a row has its own accumulator, which makes the loop a plain
/// element-wise one that vectorises without reordering any sum.
template <Reduction R, int D, Kernel<D> K>
// NOLINTNEXTLINE(performance-unnecessary-value-param): a copy cannot alias the fields.
auto reduce_rows(const IndexBox<D> box, std::ptrdiff_t first, std::ptrdiff_t last, const K kernel) {
  using Values = decltype(as_vec(kernel(Cell<D>{})));
  using T = std::remove_cvref_t<decltype(Values{}[0])>;
  constexpr int count = Values::size();
  constexpr int lanes = 128;
  alignas(64) T lane[count][lanes];
  for (auto& accumulators : lane) {
    for (T& accumulator : accumulators) {
      accumulator = R::template identity<T>;
    }
  }
  for (std::ptrdiff_t row = first; row < last; ++row) {
    const Cell<D> start = box.row_start(row);
    for (int done = 0; done < box.extent(0); done += lanes) {
      const int length = lesser(lanes, box.extent(0) - done);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int i = 0; i < length; ++i) {
        const Values values = as_vec(kernel(along_row(along_row(start, done), i)));
        for_each_axis<count>([&](int k) { lane[k][i] = R::apply(lane[k][i], values[k]); });
      }
    }
  }
  return per_axis<count>([&](int k) {
    double folded[lanes / 2];
    for (int i = 0; i < lanes / 2; ++i) {
      folded[i] = R::template apply<double>(lane[k][i], lane[k][i + lanes / 2]);
    }
    for (int half = lanes / 4; half > 0; half /= 2) {
      for (int i = 0; i < half; ++i) {
        folded[i] = R::apply(folded[i], folded[i + half]);
      }
    }
    return folded[0];
  });
}

template <Reduction R, Block B, Kernel<B::dimension> K>
auto reduce(const B& block, const IndexBox<B::dimension>& box, const K& kernel) {
  using Partial = decltype(reduce_rows<R>(box, 0, 0, kernel));
  constexpr std::ptrdiff_t most_chunks = 256;
  constexpr std::ptrdiff_t cells_per_chunk = 4096;
  const std::ptrdiff_t rows = box.rows();
  const std::ptrdiff_t chunks =
      clamped<std::ptrdiff_t>(lesser(box.size() / cells_per_chunk, rows), 1, most_chunks);
  Partial partial[most_chunks];
  share(chunks, box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    for (std::ptrdiff_t chunk = first; chunk < last; ++chunk) {
      partial[chunk] =
          reduce_rows<R>(box, rows * chunk / chunks, rows * (chunk + 1) / chunks, kernel);
    }
  });
  Partial total = partial[0];
  for (std::ptrdiff_t chunk = 1; chunk < chunks; ++chunk) {
    for (int k = 0; k < Partial::size(); ++k) {
      total[k] = R::apply(total[k], partial[chunk][k]);
    }
  }
  R::across(block.communicator(), total.values);
  if constexpr (Number<std::invoke_result_t<const K&, Cell<B::dimension>>>) {
    return total[0];
  } else {
    return total;
  }
}

} // namespace detail

/// The sum of `kernel(cell)` over the box in all blocks, as `double` or a Vec of them.
template <Block B, Kernel<B::dimension> K>
auto sum(const B& block, const IndexBox<B::dimension>& box, const K& kernel) {
  return detail::reduce<detail::Plus>(block, box, kernel);
}

/// The largest `kernel(cell)` over the box in all blocks. It passes over NaNs, which a sum shows.
template <Block B, Kernel<B::dimension> K>
auto maximum(const B& block, const IndexBox<B::dimension>& box, const K& kernel) {
  return detail::reduce<detail::Largest>(block, box, kernel);
}

/// The first cell of this block that passes the test. It is slow, and meant for error messages.
template <int D, std::predicate<Cell<D>> Test>
std::optional<Cell<D>> find_cell(const IndexBox<D>& box, const Test& test) {
  std::optional<Cell<D>> found;
  for_each_in_order(box, [&](Cell<D> cell) {
    if (!found && test(cell)) {
      found = cell;
    }
  });
  return found;
}

} // namespace meniscus
