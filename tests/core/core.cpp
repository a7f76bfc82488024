#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/detail/flux_loop.hpp>
#include <meniscus/core/detail/simd.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/core/simulation.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <vector>

using namespace meniscus;

namespace {

template <int D> struct TestBlock {
  static constexpr int dimension = D;
  Layout<D> cells;

  const Layout<D>& layout() const { return cells; }
  bool periodic(int /*axis*/) const { return false; }
  Communicator communicator() const { return {}; }
};

/// Calls `body` with 1, 2, 3 and 7 threads.
void with_each_thread_count(const auto& body) {
#ifdef _OPENMP
  const int before = omp_get_max_threads();
  for (const int threads : {1, 2, 3, 7}) {
    CAPTURE(threads);
    omp_set_num_threads(threads);
    body();
  }
  omp_set_num_threads(before);
#else
  body();
#endif
}

/// Small ones, and ones large enough for threads, with rows that no vector width divides.
void with_each_block(const auto& body) {
  for (const int cells : {1, 20011}) {
    body(TestBlock<1>{{{cells}, 3}});
  }
  for (const Vec<int, 2>& cells : {Vec<int, 2>{1, 1}, {5, 3}, {1, 70001}, {263, 257}}) {
    body(TestBlock<2>{{cells, 1}});
  }
  for (const Vec<int, 3>& cells : {Vec<int, 3>{3, 1, 2}, {43, 41, 39}}) {
    body(TestBlock<3>{{cells, 2}});
  }
}

} // namespace

TEST_CASE("a layout gives each cell its own place, and aligns the rows") {
  with_each_block([]<int D>(const TestBlock<D>& block) {
    const Layout<D>& layout = block.layout();
    std::vector<int> uses(layout.storage_size());
    int faults = 0;
    for_each_in_order(layout.interior().grown(layout.halo()), [&](Cell<D> cell) {
      faults += ++uses.at(layout.origin() + cell.offset) != 1;
      faults += layout.cell_at(cell.offset).index != cell.index;
      faults += cell.index[0] == 0 && (layout.origin() + cell.offset) % 8 != 0;
      const Cell<D> next = cell + layout.unit(D - 1);
      faults += layout.cell(next.index).offset != next.offset;
    });
    CHECK(faults == 0);
  });
}

TEST_CASE("a layout too large for its offsets is refused") {
  CHECK_THROWS_AS(Layout<3>({2000, 2000, 2000}, 3), InvalidInput);
  CHECK_THROWS_AS(Layout<1>({std::numeric_limits<int>::max()}, 3), InvalidInput);
}

TEST_CASE("a loop visits the cells of its box once, and no others") {
  with_each_block([]<int D>(const TestBlock<D>& block) {
    const Layout<D>& layout = block.layout();
    for (const IndexBox<D>& box :
         {layout.interior(), layout.faces(D - 1), layout.interior().grown(1),
          layout.interior().sliced(0, 1, 0), layout.interior().sliced(D - 1, 1, 1)}) {
      with_each_thread_count([&] {
        std::vector<int> visits(layout.storage_size());
        int* const origin = visits.data() + layout.origin();
        for_each(box, [=](Cell<D> cell) { ++origin[cell.offset]; });
        int faults = 0;
        for_each_in_order(layout.interior().grown(layout.halo()), [&](Cell<D> cell) {
          faults += origin[cell.offset] != int{box.contains(cell.index)};
        });
        CHECK(faults == 0);
      });
    }
  });
}

TEST_CASE("a loop between fluxes gives each cell those of its own faces, once") {
  with_each_block([]<int D>(const TestBlock<D>& block) {
    const Layout<D>& layout = block.layout();
    const auto flux = [](int axis, Cell<D> face) {
      return Vec<double, 2>{static_cast<double>(face.offset), static_cast<double>(axis)};
    };
    with_each_thread_count([&] {
      std::vector<int> right(layout.storage_size());
      detail::for_each_between(
          layout.interior(), 1, flux,
          [=, origin = right.data() + layout.origin()](Cell<D> cell, auto low, auto high) {
            origin[cell.offset] += sum_over_axes<D>([&](int a) {
              return int{low[a] == flux(a, cell) && high[a] == flux(a, cell + layout.unit(a))};
            });
          });
      CHECK(std::count(right.begin(), right.end(), D) == layout.interior().size());
    });
  });
}

TEST_CASE("reductions give the closed forms") {
  with_each_block([]<int D>(const TestBlock<D>& block) {
    const IndexBox<D> box = block.layout().interior();
    const auto count = static_cast<double>(box.size());
    const auto sums = sum(block, box, [](Cell<D> cell) {
      return Vec<double, 2>{1, static_cast<double>(cell.index[D - 1])};
    });
    CHECK(sums[0] == count);
    CHECK(sums[1] == count * (box.extent(D - 1) - 1) / 2);
    CHECK(maximum(block, box, [](Cell<D> cell) { return cell.index[0] - 1e6; }) ==
          box.extent(0) - 1 - 1e6);
    CHECK(sum(block, box.sliced(0, 0, 0), [](Cell<D> /*cell*/) { return 1.0; }) == 0);
  });
}

TEST_CASE("the thread count changes no bit of a loop or a sum") {
  const TestBlock<3> block{{{43, 41, 39}, 1}};
  const Layout<3>& layout = block.layout();
  std::vector<double> first_values;
  std::vector<double> sums;
  with_each_thread_count([&] {
    std::vector<double> values(layout.storage_size());
    double* const origin = values.data() + layout.origin();
    // Terms of mixed sign and size, whose sum depends on their order.
    for_each(layout.interior(), [=](Cell<3> cell) {
      origin[cell.offset] = (cell.index[0] - 17.9) / (1e-3 + cell.index[1] * 0.37 * cell.index[2]);
    });
    sums.push_back(
        sum(block, layout.interior(), [=](Cell<3> cell) { return origin[cell.offset]; }));
    if (first_values.empty()) {
      first_values = values;
    }
    CHECK(values == first_values);
    CHECK(sums.back() == sums.front());
  });
}

TEST_CASE("a NaN shows in a sum, is passed over by a maximum, and can be found") {
  const TestBlock<2> block{{{9, 4}, 1}};
  const IndexBox<2> box = block.layout().interior();
  const auto value = [](Cell<2> cell) {
    return cell.index == Vec<int, 2>{7, 2} ? std::nan("") : 2.0;
  };
  CHECK(std::isnan(sum(block, box, value)));
  CHECK(maximum(block, box, value) == 2);
  CHECK(find_cell(box, [&](Cell<2> c) { return std::isnan(value(c)); }).value().index ==
        Vec<int, 2>{7, 2});
  CHECK_FALSE(find_cell(box, [&](Cell<2> c) { return value(c) > 2; }));
}

TEST_CASE("a cell list holds the cells that pass, in memory order") {
  with_each_block([]<int D>(const TestBlock<D>& block) {
    const IndexBox<D> box = block.layout().interior().grown(1);
    CellList<D> list(block.layout());
    for (const int share : {7, 3, 0}) {
      const auto test = [=](Cell<D> cell) {
        return (cell.index[0] + 3 * cell.index[D - 1] + 70) % 7 < share;
      };
      std::vector<Vec<int, D>> expected;
      for_each_in_order(box, [&](Cell<D> cell) {
        if (test(cell)) {
          expected.push_back(cell.index);
        }
      });
      with_each_thread_count([&] {
        list.select(box, test);
        std::vector<Vec<int, D>> listed;
        for_each_in_order(list, [&](Cell<D> cell) { listed.push_back(cell.index); });
        CHECK(listed == expected);
        std::vector<int> visits(block.layout().storage_size());
        for_each(list, [origin = visits.data() + block.layout().origin()](Cell<D> cell) {
          ++origin[cell.offset];
        });
        CHECK(std::count(visits.begin(), visits.end(), 1) == std::ssize(expected));
      });
    }
  });
}

TEST_CASE("batches cover a list of any length, and nothing else") {
  const Layout<1> layout({40}, 1);
  CellList<1> list(layout);
  for (int length = 0; length < 20; ++length) {
    std::vector<int> seen(40);
    detail::for_each_batch<double>(list, 1, [&](const auto& cells) {
      for (const Cell<1> cell : cells) {
        seen[cell.index[0]] = 1;
      }
    });
    CHECK(std::find(seen.begin(), seen.end(), 0) - seen.begin() == length);
    CHECK(std::count(seen.begin(), seen.end(), 1) == length);
    list.push_back(layout.cell({length}));
  }
}

TEST_CASE("a refusal names the value and what is allowed") {
  CHECK_THROWS_WITH_AS(detail::require_positive("the size", -0.5),
                       "the size is -0.5; it must be positive and finite", InvalidInput);
  for (const double bad : {std::nan(""), std::numeric_limits<double>::infinity()}) {
    CHECK_THROWS_AS(detail::require_finite("x", bad), InvalidInput);
    CHECK_THROWS_AS(detail::require_positive("x", bad), InvalidInput);
    CHECK_THROWS_AS(detail::require_non_negative("x", bad), InvalidInput);
    CHECK_THROWS_AS(detail::require_within("x", bad, 0, 1), InvalidInput);
  }
}

TEST_CASE("a timer keeps one entry for each stage, in their order") {
  StageTimer stage;
  int calls = 0;
  for (const char* name : {"b", "a", "b"}) {
    stage(name, [&] { ++calls; });
  }
  CHECK(calls == 3);
  REQUIRE(stage.times().size() == 2);
  CHECK(stage.times()[0].name == "b");
}
