#pragma once

// A shape that is painted over a front, as the lattice sees it.

#include <meniscus/grid/cover.hpp>
#include <meniscus/interface/front/contour.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontBrush {
public:
  /// It paints gas, or liquid for a `sign` of -1.
  template <GridPolicy G>
  [[gnu::cold]] FrontBrush(const G& grid, const FrontLattice<D>& lattice, const Shape<D>& shape,
                           double sign)
      : lattice_(lattice), shape_(shape), sign_(sign), shifts_(periodic_shifts(grid, shape)),
        covered_(refined(covered_cells(grid, shape))) {
    const auto mostly = [](const CoveredCell<D>& cell) { return counts_as_gas(cell.fraction); };
    if (!grid.communicator().any(std::ranges::any_of(covered_, mostly))) {
      throw InvalidInput(
          message("the shape is too thin for a front: it must cover more than half of one of the ",
                  lattice.refinement() * grid.cells(),
                  " cells of the lattice; raise the cells or the front's refinement"));
    }
  }

  double sign() const { return sign_; }

  /// The cells of this block of the lattice that it covers.
  const std::vector<CoveredCell<D>>& covered() const { return covered_; }

  [[gnu::cold, gnu::noinline]] bool covers(const Point<D>& place) const {
    const Point<D> home = lattice_.into_box(place);
    return level(lattice_.in_space(per_axis<D>(
               [&](int axis) { return lattice_.periodic(axis) ? home[axis] : place[axis]; }))) < 0;
  }

  /// How far the shape's surface is along a line that leaves the gas, if it is within `reach`.
  [[gnu::cold, gnu::noinline]] std::optional<double>
  distance_along(const Point<D>& place, const Point<D>& line, double reach) const {
    const auto in_gas = [&](double distance) {
      return covers(place + distance * line) == (sign_ > 0);
    };
    double gas = -reach;
    double liquid = reach;
    if (!in_gas(gas) || in_gas(liquid)) {
      return std::nullopt;
    }
    while (liquid - gas > 1e-14 * reach) {
      const double middle = (gas + liquid) / 2;
      (in_gas(middle) ? gas : liquid) = middle;
    }
    return gas;
  }

private:
  /// Negative in the shape and its periodic images.
  double level(const Point<D>& point) const {
    double least = shape_(point);
    for (std::size_t image = 1; image < shifts_.size(); ++image) {
      least = lesser(least, shape_(point - shifts_[image]));
    }
    return least;
  }

  /// Cuts again the parts of those cells of the grid that the shape cuts.
  [[gnu::cold]] std::vector<CoveredCell<D>> refined(std::vector<CoveredCell<D>> coarse) const {
    const auto offset = [](const CoveredCell<D>& covered) { return covered.cell.offset; };
    const double power = 1 + static_cast<int>(lattice_.geometry());
    const Shape<D> by_measure(
        [&](Point<D> point) {
          point[0] = std::pow(point[0], 1 / power);
          return level(point);
        },
        {}, shape_.is_faceted());
    const auto corner = [&](Cell<D> cell, int high) {
      const Vec<int, D> index = lattice_.first_cell() + cell.index;
      Point<D> point = lattice_.in_space(
          per_axis<D>([&](int a) { return lattice_.ruler(a).face(index[a] + high); }));
      point[0] = std::pow(point[0], power);
      return point;
    };
    if (lattice_.refinement() > 1) {
      // Two periodic images may reach one cell.
      std::ranges::sort(coarse, {}, offset);
      coarse.erase(std::ranges::unique(coarse, {}, offset).begin(), coarse.end());
    }
    std::vector<CoveredCell<D>> fine;
    for (const CoveredCell<D>& parent : coarse) {
      for_each_in_order(lattice_.children(parent.cell), [&](Cell<D> cell) {
        const double share =
            parent.fraction == 1 || lattice_.refinement() == 1
                ? parent.fraction
                : CutCell<D>(by_measure, corner(cell, 0), corner(cell, 1)).fraction();
        fine.push_back({cell, share > 1 - 1e-12 ? 1 : share});
      });
    }
    return fine;
  }

  const FrontLattice<D>& lattice_;
  Shape<D> shape_;
  double sign_;
  std::vector<Point<D>> shifts_;
  std::vector<CoveredCell<D>> covered_;
};

} // namespace meniscus::detail
