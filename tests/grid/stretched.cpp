#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

using namespace meniscus;
using doctest::Approx;
using doctest::Contains;
using std::numbers::pi;

namespace {

/// One of many processes, which never has to talk.
class Silent final : public Processes {
public:
  Silent(int rank, int size) : rank_(rank), size_(size) {}
  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int size_of_node() const override { return 1; }
  Traffic traffic() const override { return {}; }
  void reduce(std::span<double>, Reduction) override { FAIL("a reduction"); }
  void trade(std::span<const Outgoing>, std::span<const Incoming>) override { FAIL("a message"); }
  void gather(std::span<const std::byte>, std::span<const double>, std::span<std::byte>) override {
    FAIL("a gather");
  }
  void transpose(std::span<double>) override { FAIL("a transpose"); }
  void fail(std::string_view) noexcept override {}

private:
  int rank_;
  int size_;
};

} // namespace

TEST_CASE("the gradings have the lengths and ratios asked for") {
  const Spacing graded = graded_cells(200, 3, 10);
  CHECK(graded.length() == Approx(3).epsilon(1e-14));
  CHECK(graded.widths().back() / graded.widths().front() == Approx(10).epsilon(0.02));
  const Spacing ends = refined_ends(201, 2, 8);
  CHECK(ends.length() == Approx(2).epsilon(1e-14));
  CHECK(ends.widths()[100] / ends.widths().back() == Approx(8).epsilon(0.02));
  const Spacing far = equal_cells(10, 1).grown_to(500, 1.2);
  CHECK(far.length() == Approx(500).epsilon(1e-14));
  const double growth = far.widths()[11] / far.widths()[10];
  CHECK((growth > 1.19 && growth <= 1.2));
  CHECK(far.widths()[10] == Approx(0.1 * growth));
  CHECK((far.reversed() + far).widths().front() == far.widths().back());
}

TEST_CASE("bad spacings and rings are refused") {
  CHECK_THROWS_WITH_AS(Spacing({1, -2}), Contains("cell 1 is -2"), InvalidInput);
  CHECK_THROWS_WITH_AS(equal_cells(0, 1), Contains("cells is 0"), InvalidInput);
  CHECK_THROWS_WITH_AS(equal_cells(4, 1).grown_to(0.5), Contains("is 0.5"), InvalidInput);
  CHECK_THROWS_WITH_AS(StretchedGrid<2>({.spacing = {equal_cells(4, 1)}}), Contains("along y"),
                       InvalidInput);
  const Vec<Spacing, 2> spacing{equal_cells(4, 1), equal_cells(4, 1)};
  CHECK_THROWS_WITH_AS(AxisymmetricGrid({.spacing = spacing, .origin = {-1, 0}}),
                       Contains("radius is -1"), InvalidInput);
  CHECK_THROWS_WITH_AS(AxisymmetricGrid({.spacing = spacing, .sides = {.left = outflow()}}),
                       Contains("radius 0"), InvalidInput);
}

TEST_CASE("rings have the volume of their body of revolution") {
  const AxisymmetricGrid grid({.spacing = {graded_cells(23, 2, 3), refined_ends(31, 3, 2)}});
  CHECK(fluid_volume(grid) == Approx(12 * pi).epsilon(1e-13));
  const auto volume = [&](const Shape<2>& shape) {
    double total = 0;
    for (const auto& [cell, share] : covered_cells(grid, shape)) {
      total += share * grid.metric().volume(cell);
    }
    return total;
  };
  CHECK(volume(Ball{{0, 1.4}, 1}) == Approx(4 * pi / 3).epsilon(1e-8));
  CHECK(volume(Ball{{1.2, 1.4}, 0.5}) == Approx(2 * pi * 1.2 * pi * 0.25).epsilon(1e-8));
}

TEST_CASE("the Laplacian is second order on stretched rings") {
  const auto error = [](int n) {
    const AxisymmetricGrid grid({.spacing = {graded_cells(n, 1, 3), refined_ends(n, 1, 3)}});
    const auto exact = [](Point<2> x) { return std::exp(x[0] * x[0]) * std::sin(x[1]); };
    Field<double, 2> p(grid);
    for_each_in_order(grid.interior().grown(1),
                      [&](Cell<2> c) { p[c] = exact(cell_centre(grid, c)); });
    const StaggeredField<double, 2> one(grid, 1);
    return std::sqrt(sum(grid, grid.interior().grown(-1), [&](Cell<2> c) {
      const Point<2> x = cell_centre(grid, c);
      const double gap =
          diffusion(grid.metric(), one.read(), p.read(), c) - (3 + 4 * x[0] * x[0]) * exact(x);
      return gap * gap * grid.metric().volume(c);
    }));
  };
  CHECK(std::log2(error(64) / error(128)) > 1.9);
}

TEST_CASE("solids shut faces, and cut off pockets but across periodic sides") {
  UniformGrid<2>::Options options{.cells = {10, 4},
                                  .size = {10, 4},
                                  .solids = {{Box{{2, -1}, {3, 5}}}, {Box{{6, -1}, {8, 5}}}}};
  const UniformGrid<2> grid(options);
  CHECK(grid.solids().pocket_count() == 3);
  CHECK(grid.solids().walls().size() == 16);
  CHECK(grid.solids().shut_faces(0).size() == 20);
  CHECK(fluid_volume(grid) == 28);
  options.sides = {.left = periodic(), .right = periodic()};
  CHECK(UniformGrid<2>(options).solids().pocket_count() == 2);

  const auto with = [&](const Solid<2>& solid) {
    options.solids = {solid};
    return UniformGrid<2>(options);
  };
  const Ball disc{{5, 2}, 1};
  CHECK_THROWS_WITH_AS(with({Ball{{5, 2}, 0.1}}), Contains("no cell's centre"), InvalidInput);
  CHECK_THROWS_WITH_AS(with({Everywhere{}}), Contains("whole box"), InvalidInput);
  CHECK_THROWS_WITH_AS(with({disc, free_slip()}), Contains("no_slip()"), InvalidInput);
  CHECK_THROWS_WITH_AS(with({disc, no_slip().with_contact_angle(60)}), Contains("60 radians"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(with({disc, {}, Material{1, 1, 0}}), Contains("conductivity is 0"),
                       InvalidInput);
}

TEST_CASE("indices are right beyond 2^31 cells") {
  constexpr int ranks = 4096;
  const Vec<int, 3> cells{4099, 4100, 4101};
  std::int64_t held = 0;
  for (int rank = 0; rank < ranks; ++rank) {
    const UniformGrid<3> grid(
        {.cells = cells, .size = {1, 1, 1}, .processes = std::make_shared<Silent>(rank, ranks)});
    held += grid.interior().size();
    const Cell<3> last = grid.layout().cell(grid.layout().cells() - Vec<int, 3>::filled(1));
    REQUIRE(grid.block_at(1, global_index(grid, last)[1]) == grid.communicator().place()[1]);
    REQUIRE(grid.block_at(2, grid.first_cell()[2]) == grid.communicator().place()[2]);
    if (rank == ranks - 1) {
      CHECK(cell_count(grid) == 68'920'995'900);
      CHECK(grid.global_number(last) == 68'920'995'899);
      CHECK(cell_centre(grid, last)[2] == Approx(1 - 0.5 / 4101).epsilon(1e-14));
    }
  }
  CHECK(held == 68'920'995'900);
  CHECK_THROWS_WITH_AS(UniformGrid<3>({.cells = cells, .size = {1, 1, 1}}),
                       Contains("one process holds at most"), InvalidInput);
  CHECK_THROWS_WITH_AS(detail::require_memory("it", 1e16), Contains("GB of memory"), InvalidInput);
}
