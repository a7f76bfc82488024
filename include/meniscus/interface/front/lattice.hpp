#pragma once

// The lattice on which a front is built: the grid with each cell cut into equal parts. A point has
// three kinds of coordinates, which are the same where all cells are equal cubes.
//
//   place     from the grid's origin, with the lattice's smallest spacing as the unit
//   index     in cells of the whole lattice
//   measure   such that a volume is a product of lengths: r^2 / 2 along the radius of a ring
//
// An element is flat in measures, so the volumes of rings are as exact as those of boxes.

#include <meniscus/grid/domain.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <utility>
#include <vector>

namespace meniscus::detail {

inline int floor_index(double coordinate) { return static_cast<int>(std::floor(coordinate)); }

/// The index from 0 up to `period` that lies whole periods from `index`.
inline int wrapped_index(int index, int period) {
  return index >= 0 && index < period ? index : (index % period + period) % period;
}

/// The coordinates of the faces along one axis, from 0 on. They repeat beyond the ends if it is
/// periodic, and else the outer cells reach for ever.
class Ruler {
public:
  Ruler() = default;

  Ruler(std::vector<double> faces, bool periodic, bool even)
      : faces_(std::move(faces)), periodic_(periodic), per_length_(even ? 1 / faces_[1] : 0) {}

  int cells() const { return static_cast<int>(faces_.size()) - 1; }
  double length() const { return faces_.back(); }
  double width(int cell) const { return faces_[cell + 1] - faces_[cell]; }

  double face(int index) const {
    if (index >= 0 && index <= cells()) {
      return faces_[index];
    }
    const int home = wrapped_index(index, cells());
    const int periods = (index - home) / cells();
    return faces_[home] + periods * length();
  }

  /// In cells.
  double index(double coordinate) const {
    return per_length_ > 0 ? coordinate * per_length_ : search(coordinate);
  }

  double coordinate(double index) const {
    const int cell = periodic_ ? floor_index(index) : clamped(floor_index(index), 0, cells() - 1);
    return index == cell + 1 ? face(cell + 1)
                             : face(cell) + (index - cell) * (face(cell + 1) - face(cell));
  }

private:
  [[gnu::noinline]] double search(double coordinate) const {
    const double periods = periodic_ ? std::floor(coordinate / length()) : 0;
    const double home = coordinate - periods * length();
    const auto below = std::upper_bound(faces_.begin() + 1, faces_.end() - 1, home) - 1;
    return periods * cells() + static_cast<double>(below - faces_.begin()) +
           (home - below[0]) / (below[1] - below[0]);
  }

  std::vector<double> faces_;
  bool periodic_ = false;
  double per_length_ = 0;
};

template <int D> class FrontLattice {
public:
  static constexpr int dimension = D;

  template <GridPolicy G>
  [[gnu::cold]] FrontLattice(const G& grid, int refinement)
      : domain_(grid), refinement_(refinement), layout_(refinement * grid.layout().cells(), 1),
        unit_(smallest_spacing(grid) / refinement), geometry_(grid.geometry(0)),
        inner_radius_(grid.origin()[0] / unit_), uniform_(G::is_uniform), cubic_(G::is_uniform) {
    for (int axis = 0; axis < D; ++axis) {
      const double ratio = grid.smallest_spacing(axis) / smallest_spacing(grid);
      const double width = ratio < 1 + 1e-14 ? 1 : ratio;
      cubic_ = cubic_ && width == 1;
      const auto grid_face = [&](int index) {
        return grid.face_coordinate(axis, index - grid.first_cell()[axis]) - grid.origin()[axis];
      };
      std::vector<double> faces(refinement * grid.cells()[axis] + 1);
      for (int index = 0; index < std::ssize(faces); ++index) {
        const double low = grid_face(index / refinement);
        const double part = (grid_face(index / refinement + 1) - low) / refinement;
        faces[index] = uniform_ ? index * width : (low + index % refinement * part) / unit_;
      }
      rulers_[axis] = Ruler(std::move(faces), periodic(axis), uniform_);
      length_[axis] = rulers_[axis].length();
    }
  }

  const Domain<D>& grid() const { return domain_; }
  int refinement() const { return refinement_; }
  bool is_uniform() const { return uniform_; }
  bool is_cubic() const { return cubic_; }
  Geometry geometry() const { return geometry_; }

  /// This block of the lattice, with one layer of halo, and the index of its first cell.
  const Layout<D>& layout() const { return layout_; }
  Vec<int, D> first_cell() const { return refinement_ * domain_.first_cell(); }
  bool periodic(int axis) const { return domain_.periodic(axis); }
  const Communicator& communicator() const { return domain_.communicator(); }

  /// The faces along an axis, as places.
  const Ruler& ruler(int axis) const { return rulers_[axis]; }
  const Point<D>& length() const { return length_; }
  double unit() const { return unit_; }

  Point<D> in_space(const Point<D>& place) const { return domain_.origin() + unit_ * place; }

  Point<D> index(const Point<D>& place) const {
    return cubic_ ? place : per_axis<D>([&](int axis) { return rulers_[axis].index(place[axis]); });
  }

  /// Those of the cell at a place.
  [[gnu::noinline]] Point<D> widths(const Point<D>& place) const {
    const Vec<int, D> at = cell(into_box(place));
    return per_axis<D>([&](int axis) { return rulers_[axis].width(at[axis]); });
  }

  /// The cell of the whole lattice that holds a place in the box.
  Vec<int, D> cell(const Point<D>& place) const {
    return per_axis<D>([&](int axis) {
      return clamped(floor_index(rulers_[axis].index(place[axis])), 0, rulers_[axis].cells() - 1);
    });
  }

  /// The image of a place, or else the nearest point, in the box.
  Point<D> into_box(const Point<D>& place) const {
    return per_axis<D>([&](int axis) {
      const double periods = periodic(axis) ? std::floor(place[axis] / length_[axis]) : 0;
      return clamped(place[axis] - periods * length_[axis], 0.0, length_[axis]);
    });
  }

  double radius(const Point<D>& place) const { return inner_radius_ + place[0]; }

  Point<D> measure(Point<D> place) const {
    if (geometry_ != Geometry::planar) {
      const double x = place[0];
      place[0] *= geometry_ == Geometry::cylindrical ? inner_radius_ + x / 2
                                                     : inner_radius_ * radius(place) + x * x / 3;
    }
    return place;
  }

  /// The rate at which the measure grows along x.
  double girth(const Point<D>& place) const {
    return geometry_ == Geometry::planar
               ? 1
               : (geometry_ == Geometry::cylindrical ? radius(place) : square(radius(place)));
  }

  /// The volume in space of a unit of measure.
  double unit_volume() const {
    const int power = static_cast<int>(geometry_);
    return std::pow(unit_, D + power) * (power == 0 ? 1 : 2 * power * std::numbers::pi);
  }

  /// The measures of every so many faces.
  [[gnu::cold]] Ruler measure_ruler(int axis, int stride) const {
    std::vector<double> faces;
    for (int index = 0; index <= rulers_[axis].cells(); index += stride) {
      faces.push_back(measure(Point<D>::filled(rulers_[axis].face(index)))[axis]);
    }
    return {std::move(faces), periodic(axis), uniform_};
  }

  /// Young's force needs contact lines on the true walls of smooth solids. Without it they stay on
  /// the staircase, where a level surface is exactly so. All copies of the lattice share this.
  bool follows_true_walls() const { return *true_walls_; }
  void follow_true_walls(bool follow) {
    *true_walls_ = follow && domain_.smooth_surface() != nullptr;
  }

  bool has_solids() const { return !domain_.solids().empty(); }

  /// The cell of this block of the grid, or of its halo, that holds one of the lattice.
  Cell<D> parent(const Vec<int, D>& index) const {
    return domain_.layout().cell(per_axis<D>([&](int axis) {
      return (index[axis] < 0 ? index[axis] - refinement_ + 1 : index[axis]) / refinement_;
    }));
  }

  /// The cells of the lattice in one of the grid.
  IndexBox<D> children(Cell<D> parent) const {
    const Vec<int, D> low = refinement_ * parent.index;
    return {low, low + Vec<int, D>::filled(refinement_), layout_.stride()};
  }

  bool is_solid(const Vec<int, D>& index) const {
    return has_solids() && domain_.solids().contains(parent(index));
  }

private:
  Domain<D> domain_;
  int refinement_;
  Layout<D> layout_;
  double unit_;
  Geometry geometry_;
  double inner_radius_;
  bool uniform_;
  bool cubic_;
  Vec<Ruler, D> rulers_;
  Point<D> length_{};
  std::shared_ptr<bool> true_walls_ = std::make_shared<bool>(false);
};

} // namespace meniscus::detail
