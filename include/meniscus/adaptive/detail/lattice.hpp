#pragma once

// The finest cells of an adaptive grid lie on one fixed lattice. Places along an axis are in its
// cells, so the faces of fine cells are whole numbers, and two grids agree on them exactly.

#include <meniscus/adaptive/adaptive_grid.hpp>
#include <meniscus/grid/spacing.hpp>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// The faces along each axis. One that the grid lacks has one cell.
using LatticeFaces = Vec<std::vector<double>, 3>;

/// The cells from `low` to `high` may be at most that wide.
struct Need {
  double low;
  double high;
  double width = 1;
};

using Needs = Vec<std::vector<Need>, 3>;

inline double cells_of(const LatticeFaces& faces) {
  double cells = 1;
  for (const std::vector<double>& along : faces) {
    cells *= static_cast<double>(along.size() - 1);
  }
  return cells;
}

struct Lattice {
  template <int D> [[gnu::cold]] explicit Lattice(const AdaptiveGrid<D>& grid) : dimension(D) {
    require_positive("the finest width", grid.finest);
    for (int axis = 0; axis < D; ++axis) {
      require_positive(message("the size along ", axis_name(axis)), grid.size[axis]);
      require_within(message("the size along ", axis_name(axis), " over the finest width"),
                     grid.size[axis] / grid.finest, 0.5, 1e9);
      cells[axis] = std::round(grid.size[axis] / grid.finest);
      width[axis] = grid.size[axis] / cells[axis];
      origin[axis] = grid.origin[axis];
      periodic[axis] = grid.sides(axis, End::low).kind == Side::Kind::periodic;
    }
  }

  template <int D> Point<D> in_space(const Point<3>& place) const {
    return per_axis<D>([&](int axis) { return origin[axis] + width[axis] * place[axis]; });
  }

  Spacing spacing(int axis, const std::vector<double>& faces) const {
    std::vector<double> widths(faces.size() - 1);
    for (std::size_t cell = 0; cell < widths.size(); ++cell) {
      widths[cell] = width[axis] * (faces[cell + 1] - faces[cell]);
    }
    return Spacing(std::move(widths));
  }

  int dimension;
  Point<3> cells{1, 1, 1};
  Point<3> width{1, 1, 1};
  Point<3> origin{};
  Vec<bool, 3> periodic{};
};

/// The faces of an axis, continued through its ends if it is periodic.
class AxisFaces {
public:
  AxisFaces(const std::vector<double>& faces, bool periodic)
      : faces_(&faces), periodic_(periodic) {}

  int cells() const { return static_cast<int>(faces_->size()) - 1; }
  bool periodic() const { return periodic_; }

  /// The index in the box that lies whole periods from this one.
  int home(int index) const { return periodic_ ? (index % cells() + cells()) % cells() : index; }

  double operator[](int index) const {
    if (index >= 0 && index <= cells()) {
      return (*faces_)[index];
    }
    const int periods = (index - home(index)) / cells();
    return (*faces_)[home(index)] + periods * faces_->back();
  }

  double width(int cell) const { return (*this)[cell + 1] - (*this)[cell]; }
  double centre(int cell) const { return ((*this)[cell] + (*this)[cell + 1]) / 2; }

  /// The last face that is not beyond the place.
  int face_below(double place) const {
    const int periods = periodic_ ? static_cast<int>(std::floor(place / faces_->back())) : 0;
    const auto above = std::ranges::upper_bound(*faces_, place - periods * faces_->back());
    return periods * cells() + static_cast<int>(above - faces_->begin()) - 1;
  }

private:
  const std::vector<double>* faces_;
  bool periodic_;
};

} // namespace meniscus::detail
