// A front in blocks against the same front on the whole grid, under given velocities.

#include "common/selected_interface.hpp"
#include "support.hpp"

#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/front_tracking.hpp>

#include <doctest/doctest.h>

#include <map>
#include <numbers>

using namespace meniscus;
using std::numbers::pi;

SHARED_INTERFACES(2);
SHARED_INTERFACES(3);
SHARED_INTERFACES(Axisymmetric);

namespace {

/// Holds all blocks' state on every rank, so that any blocks can load it.
template <int D> class Replicated final : public Archive {
public:
  explicit Replicated(const Partition<D>& grid) : grid_(grid) {}

  Archive& for_loading(const Partition<D>& grid) {
    grid_ = grid;
    loading_ = true;
    return *this;
  }

  bool is_loading() const override { return loading_; }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    const Layout<D> whole(grid_.cells(), halo_width);
    std::vector<double>& values = entries_[name];
    values.resize(whole.storage_size());
    for_each_in_order(grid_.interior().grown(halo_width), [&](Cell<D> cell) {
      double& own = static_cast<double*>(field.origin)[cell.offset];
      double& kept = values[whole.origin() + whole.cell(grid_.first_cell() + cell.index).offset];
      (loading_ ? own : kept) = loading_ ? kept : own;
    });
    // Fractions are not negative, and blocks agree where they overlap.
    grid_.communicator().maximum(values);
  }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    numbers = entries_.emplace(name, numbers).first->second;
  }

  void keep_rows(const std::string& name, int width, std::vector<double>& own,
                 const RowTest& is_mine) override {
    std::vector<double>& all = entries_[name];
    if (!loading_) {
      grid_.communicator().gather(own, all);
    }
    for (auto row = all.begin(); loading_ && row != all.end(); row += width) {
      if (is_mine({row, row + width})) {
        own.insert(own.end(), row, row + width);
      }
    }
  }

  Partition<D> grid_;
  bool loading_ = false;
  std::map<std::string, std::vector<double>> entries_;
};

template <class Grid> struct Scene {
  static constexpr int D = Grid::dimension;

  explicit Scene(const typename Grid::Options& options) : grid(options) {
    sample(grid, velocity, [](const Point<D>& x) {
      return per_axis<D>([&](int a) { return 0.6 + std::sin(2 * pi * x[(a + 1) % D] + a); });
    });
    grid.solids().fill(velocity, 0);
    fill_velocity_halo(grid, velocity);
  }

  /// One bubble lies on the corner of four blocks, one on the box's, and one is a speck.
  void paint() {
    front.add_gas(Ball(Point<D>::filled(0.5), 0.2));
    front.add_gas(Ball(Point<D>::filled(0.02), 0.24));
    front.add_gas(Ball(Point<D>{0.49, 0.85}, D == 2 ? 0.014 : 0.07));
  }

  void run(int steps) {
    for (int step = 0; step < steps; ++step) {
      front.damp_ripples(0.5);
      front.advect(velocity, 0.3 * smallest_spacing(grid));
    }
    front.update_curvature();
  }

  /// The count of elements, the gas that has just left, and a moment of the curvature.
  Point<3> totals() const {
    Point<3> sums{static_cast<double>(front.element_count())};
    for (const double volume : front.gas_outflow()) {
      sums[1] += volume;
    }
    for_each_in_order(grid.interior(), [&](Cell<D> cell) {
      const double gas = front.fraction()[cell];
      sums[2] += gas > 0 && gas < 1 ? gas * (1 - gas) * front.curvature()[cell] : 0;
    });
    grid.communicator().sum(sums.values);
    return sums;
  }

  Grid grid;
  FrontTracking<Grid> front{grid};
  FaceField<Grid> velocity{grid};
};

template <class Grid> void check_same(const Scene<Grid>& part, const Scene<Grid>& whole) {
  CHECK(largest_difference(part.grid, part.front.fraction(), whole.front.fraction(), 3) < 1e-8);
  CHECK(part.front.sheet_count() == whole.front.sheet_count());
  CHECK(part.front.reconstruction_count() == whole.front.reconstruction_count());
  for (int item = 0; item < 3; ++item) {
    CHECK(part.totals()[item] == doctest::Approx(whole.totals()[item]).epsilon(1e-8));
  }
}

template <class Grid> void restart(Scene<Grid>& from, Scene<Grid>& to) {
  Replicated<Grid::dimension> archive(from.grid);
  from.front.keep(archive);
  to.front.keep(archive.for_loading(to.grid));
}

template <class Grid> void compare(const typename Grid::Options& options, int steps) {
  for (int axis = Grid::dimension - 2; axis < 2; ++axis) {
    INFO("cut along ", axis);
    Scene<Grid> whole(options);
    Scene<Grid> part(distributed(options, axis));
    whole.paint();
    part.paint();
    CHECK(part.front.element_count() < whole.front.element_count());
    whole.run(steps);
    part.run(steps);
    CHECK(whole.front.reconstruction_count() > 0);
    check_same(part, whole);

    Scene<Grid> again(distributed(options, axis));
    Scene<Grid> gathered(options);
    Scene<Grid> scattered(distributed(options, 1 - axis));
    restart(part, again);
    restart(part, gathered);
    restart(whole, scattered);
    CHECK(largest_difference(part.grid, part.front.fraction(), gathered.front.fraction(), 3) == 0);
    for (Scene<Grid>* scene : {&whole, &part, &again, &gathered, &scattered}) {
      scene->run(steps / 2);
    }
    CHECK(bool(again.front.fraction().array() == part.front.fraction().array()));
    CHECK(again.totals() == part.totals());
    check_same(part, gathered);
    check_same(scattered, whole);
  }
}

template <class Grid> typename Grid::Options with_walls(typename Grid::Options options) {
  constexpr int D = Grid::dimension;
  options.sides.bottom =
      inflow(0, 0.5).of_gas([](Point<3> x) { return x[0] > 0.45 && x[0] < 0.7; });
  options.sides.right = no_slip().with_contact_angle(50 * degree);
  options.sides.top = outflow();
  options.solids = {{Ball(Point<D>::filled(0.66), 0.13), no_slip().with_contact_angle(2)}};
  return options;
}

} // namespace

TEST_CASE_TEMPLATE("a front in blocks is the whole front, and restarts on any", N, Axis<2>,
                   Axis<3>) {
  constexpr int D = N::value;
  using Grid = UniformGrid<D>;
  typename Grid::Options options{.cells = per_axis<D>([](int a) { return (D == 2 ? 31 : 14) + a; }),
                                 .size = Point<D>::filled(1)};
  compare<Grid>(with_walls<Grid>(options), D == 2 ? 30 : 6);
  options.sides = Sides::all(periodic());
  compare<Grid>(options, D == 2 ? 60 : 8);
}

TEST_CASE("so is a front of stretched rings") {
  using Grid = AxisymmetricGrid<>;
  compare<Grid>(with_walls<Grid>({.spacing = {graded_cells(29, 1, 1.5), refined_ends(34, 1, 1.5)}}),
                30);
}

TEST_CASE("a step that is too long in one block is refused in all") {
  using Grid = UniformGrid<2>;
  const Grid grid(distributed(Grid::Options{.cells = {32, 32}, .size = {1, 1}}));
  FrontTracking<Grid> front(grid);
  front.add_gas(Ball{{0.1, 0.1}, 0.05});
  CHECK_THROWS_AS(front.advect(FaceField<Grid>(grid, 1), 0.1), SimulationError);
  CHECK_THROWS_AS(front.add_gas(Ball{{0.9, 0.9}, 1e-3}), InvalidInput);
}
