#include "support.hpp"

#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/stretched_grid.hpp>
#include <meniscus/interface/common/wetting.hpp>

#include <doctest/doctest.h>

using namespace meniscus;
using doctest::Contains;
using Grid = StretchedGrid<3>;

namespace {

Grid::Options box() {
  return {.spacing = {graded_cells(17, 1, 2), equal_cells(13, 1), refined_ends(14, 1, 2)},
          .sides = {.left = no_slip().with_contact_angle(40 * degree),
                    .bottom = periodic(),
                    .top = periodic(),
                    .front = no_slip().with_contact_angle(160 * degree)}};
}

double wavy(const Point<3>& x) { return std::sin(5 * x[0] + 3 * x[1]) + x[2] * x[2]; }

} // namespace

TEST_CASE("blocks fill their halos as the whole grid does") {
  const Grid whole(box());
  for (int axis = 0; axis < 3; ++axis) {
    const Grid grid(distributed(box(), axis));
    for (const HaloRule& rule : {HaloRule{}, velocity_rule(grid, axis)}) {
      CellField<Grid> part(grid);
      CellField<Grid> all(whole);
      sample(grid, part, wavy);
      sample(whole, all, wavy);
      fill_halo(grid, part, rule);
      fill_halo(whole, all, rule);
      CHECK(largest_difference(grid, part, all, halo_width) == 0);
    }
    CHECK(sum(grid, grid.interior(), [&](Cell<3> c) { return grid.metric().volume(c); }) ==
          doctest::Approx(1).epsilon(1e-14));
  }
}

TEST_CASE("pockets and contact angles do not depend on the blocks") {
  Grid::Options options = box();
  options.solids = {{Ball{{0.5, 0.5, 0.5}, 0.4} - Ball{{0.5, 0.5, 0.5}, 0.22},
                     no_slip().with_contact_angle(60 * degree)},
                    {Box{{-1, -1, 0.48}, {2, 2, 0.62}}}};
  const Grid whole(options);
  CHECK(whole.solids().pocket_count() == 4);
  CellField<Grid> all(whole);
  sample(whole, all, wavy);
  fill_halo(whole, all);
  detail::Wetting<Grid>(whole).extend(all);
  for (int axis = 0; axis < 3; ++axis) {
    const Grid grid(distributed(options, axis));
    CHECK(grid.solids().pocket_count() == 4);
    CHECK(maximum(grid, grid.interior(), [&](Cell<3> c) {
            const Cell<3> same = whole.layout().cell(global_index(grid, c));
            return grid.solids().pocket(c) == whole.solids().pocket(same) ? 0.0 : 1.0;
          }) == 0);
    CellField<Grid> part(grid);
    sample(grid, part, wavy);
    fill_halo(grid, part);
    detail::Wetting<Grid>(grid).extend(part);
    CHECK(largest_difference(grid, part, all, halo_width) < 1e-12);
  }
}

TEST_CASE("gathers and all-to-all keep the order of the ranks") {
  const Grid grid(distributed(box()));
  const Communicator& blocks = grid.communicator();
  std::vector<int> all;
  CHECK(blocks.gather(std::vector<int>(blocks.rank(), blocks.rank()), all) ==
        blocks.rank() * (blocks.rank() - 1) / 2);
  CHECK(std::ssize(all) == blocks.size() * (blocks.size() - 1) / 2);
  CHECK(std::is_sorted(all.begin(), all.end()));
  std::vector<std::vector<int>> outgoing;
  outgoing.reserve(blocks.size());
  for (int peer = 0; peer < blocks.size(); ++peer) {
    outgoing.emplace_back(peer, blocks.rank());
  }
  blocks.all_to_all(outgoing, all);
  REQUIRE(std::ssize(all) == blocks.size() * blocks.rank());
  for (int item = 0; item < std::ssize(all); ++item) {
    CHECK(all[item] == item / blocks.rank());
  }
}

TEST_CASE("an error on one rank reaches all, and so does its silent end") {
  for (const bool silent : {false, true}) {
    const Grid grid(distributed(box()));
    CellField<Grid> field(grid);
    if (grid.communicator().rank() != 1) {
      const auto work = [&] {
        fill_halo(grid, field);
        grid.communicator().any(true);
      };
      CHECK_THROWS_WITH_AS(work(), Contains(silent ? "rank 1 has left" : "no disk (on rank 1)"),
                           SimulationError);
    } else if (!silent) {
      grid.communicator().fail("no disk");
    }
  }
}

TEST_CASE("a grid that cannot be cut is refused") {
  const Grid::Options small{.spacing = {equal_cells(3, 1), equal_cells(7, 1), equal_cells(5, 1)}};
  CHECK_THROWS_WITH_AS(Grid(distributed(small)), Contains("cannot be cut"), InvalidInput);
}
