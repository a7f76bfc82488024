#pragma once

// Reductions in an order that depends on the box alone, so the thread count changes no bit.
// A kernel returns a number or a Vec of numbers, and may also write fields.

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/loop.hpp>

#include <algorithm>
#include <limits>
#include <numeric>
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

/// Each place in a row has its own accumulator, which makes the loop a plain element-wise one that
/// vectorises without reordering any sum.
inline constexpr int reduction_lanes = 128;

template <std::floating_point T> using Accumulators = T[reduction_lanes];

template <Reduction R, std::floating_point T, int D, Kernel<D> K>
[[gnu::flatten]] void reduce_sheet(const void* kernel, const Sheet<D>& cells,
                                   Accumulators<T>* lane) {
  const K local = *static_cast<const K*>(kernel);
  const Sheet<D> sheet = cells;
  for (int row = 0; row < sheet.rows; ++row) {
    for (int done = 0; done < sheet.length; done += reduction_lanes) {
      const int length = lesser(reduction_lanes, sheet.length - done);
      const Cell<D> start = sheet.cell(done, row);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int i = 0; i < length; ++i) {
        const auto values = as_vec(local(along_row(start, i)));
        for_each_axis<decltype(values)::size()>(
            [&](int k) { lane[k][i] = R::apply(lane[k][i], values[k]); });
      }
    }
  }
}

template <Reduction R, std::floating_point T>
[[gnu::noinline]] double fold_lanes(const Accumulators<T>& lane) {
  constexpr int width = 8;
  double folded[width];
  std::fill_n(folded, width, R::template identity<double>);
  for (int done = 0; done < reduction_lanes; done += width) {
    for (int i = 0; i < width; ++i) {
      folded[i] = R::template apply<double>(folded[i], lane[done + i]);
    }
  }
  return std::accumulate(folded + 1, folded + width, folded[0], R::template apply<double>);
}

template <Reduction R, std::floating_point T, int N, int D>
[[gnu::noinline]] Vec<double, N> reduce_sheets(const IndexBox<D>& box, const void* kernel,
                                               void (*run)(const void*, const Sheet<D>&,
                                                           Accumulators<T>*)) {
  constexpr std::ptrdiff_t most_chunks = 256;
  const Sheets<D> sheets(box);
  const std::ptrdiff_t count = sheets.size();
  const std::ptrdiff_t chunks =
      clamped<std::ptrdiff_t>(lesser(box.size() / 4096, count), 1, most_chunks);
  Vec<double, N> partial[most_chunks];
  share(chunks, box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    for (std::ptrdiff_t chunk = first; chunk < last; ++chunk) {
      alignas(64) Accumulators<T> lane[N];
      for (Accumulators<T>& accumulators : lane) {
        std::fill_n(accumulators, reduction_lanes, R::template identity<T>);
      }
      for (auto item = count * chunk / chunks; item < count * (chunk + 1) / chunks; ++item) {
        run(kernel, sheets[item], lane);
      }
      for (int k = 0; k < N; ++k) {
        partial[chunk][k] = fold_lanes<R, T>(lane[k]);
      }
    }
  });
  for (std::ptrdiff_t chunk = 1; chunk < chunks; ++chunk) {
    MENISCUS_SCALAR_ITERATION;
    for (int k = 0; k < N; ++k) {
      partial[0][k] = R::apply(partial[0][k], partial[chunk][k]);
    }
  }
  return partial[0];
}

template <Reduction R, int D, Kernel<D> K>
auto reduce(const Communicator& blocks, const IndexBox<D>& box, const K& kernel) {
  using Values = decltype(as_vec(kernel(Cell<D>{})));
  using T = std::remove_cvref_t<decltype(Values{}[0])>;
  auto total = reduce_sheets<R, T, Values::size()>(box, &kernel, reduce_sheet<R, T, D, K>);
  R::across(blocks, total.values);
  if constexpr (Number<decltype(kernel(Cell<D>{}))>) {
    return total[0];
  } else {
    return total;
  }
}

} // namespace detail

/// The sum of `kernel(cell)` over the box in all blocks, as `double` or a Vec of them.
template <Block B, Kernel<B::dimension> K>
auto sum(const B& block, const IndexBox<B::dimension>& box, const K& kernel) {
  return detail::reduce<detail::Plus>(block.communicator(), box, kernel);
}

/// The largest `kernel(cell)` over the box in all blocks. It passes over NaNs, which a sum shows.
template <Block B, Kernel<B::dimension> K>
auto maximum(const B& block, const IndexBox<B::dimension>& box, const K& kernel) {
  return detail::reduce<detail::Largest>(block.communicator(), box, kernel);
}

/// The first cell of this block that passes the test. It is slow, and meant for error messages.
template <int D, CellBody<D> Test>
[[gnu::cold]] std::optional<Cell<D>> find_cell(const IndexBox<D>& box, const Test& test) {
  std::optional<Cell<D>> found;
  for_each_in_order(box, [&](Cell<D> cell) {
    if (!found && test(cell)) {
      found = cell;
    }
  });
  return found;
}

} // namespace meniscus
