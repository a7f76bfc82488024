#pragma once

#include <meniscus/grid/field.hpp>
#include <meniscus/grid/side.hpp>

namespace meniscus {

/// The weight that surface tension may have to hold. At rest, an interface's curvature and
/// `per_tension` times the potential of gravity have a uniform sum.
template <GridPolicy G> class Buoyancy {
  static constexpr int D = G::dimension;

public:
  /// The grid, gravity and `potential` outlive it.
  Buoyancy(const G& grid, const Vec<SpaceTimeValue, 3>& gravity, double time, double per_tension,
           bool moves_weight, CellField<G>& potential)
      : grid_(grid), gravity_(gravity), time_(time), per_tension_(per_tension),
        moves_weight_(moves_weight), potential_(potential),
        central_(evaluate(grid.origin() + 0.5 * grid.size())),
        varies_(!gravity[0].is_constant() || !gravity[1].is_constant() ||
                !gravity[2].is_constant()) {}

  /// The interface fills it, for each cell with a curvature and in one layer of the halo, with
  /// `potential_at` the place on the interface to which that curvature belongs.
  CellField<G>& potential() const { return potential_; }

  /// As a cell sees it. It is gravity times the place, if gravity is uniform.
  [[gnu::flatten]] double potential_at(const Point<D>& place, Cell<D> cell) const {
    const Point<D> centre = cell_centre(grid_, cell);
    return dot(central_, centre) + dot(gravity(0.5 * (place + centre)), place - centre);
  }

  /// What the cell's curvature would gain at rest, if its place had no potential.
  double head(Cell<D> cell) const { return per_tension_ * potential_[cell]; }

  /// The potential of the place of the cell's curvature, less that of its centre.
  double fall(Cell<D> cell) const {
    return potential_[cell] - dot(central_, cell_centre(grid_, cell));
  }

  /// What the potential gains from the cell's centre to a place so far along the axis.
  double gain(Cell<D> cell, int axis, double distance) const {
    if (!varies_) {
      return central_[axis] * distance;
    }
    Point<D> middle = cell_centre(grid_, cell);
    middle[axis] += distance / 2;
    return evaluate(middle)[axis] * distance;
  }

  /// It has no part along a periodic axis, where it has no potential.
  Point<D> gravity(const Point<D>& place) const { return varies_ ? evaluate(place) : central_; }

  /// The difference of the densities over the surface tension.
  double per_tension() const { return per_tension_; }

  /// Whether the flow moves the weight to the curvature's places. A sharp density has it there.
  bool moves_weight() const { return moves_weight_; }

  /// The cost to give a loop that asks for gravity. It keeps a user's function to one thread.
  int cost(int plain) const { return varies_ ? 0 : plain; }

private:
  [[gnu::noinline]] Point<D> evaluate(const Point<D>& place) const {
    return per_axis<D>([&](int a) { return grid_.periodic(a) ? 0 : gravity_[a](place, time_); });
  }

  const G& grid_;
  const Vec<SpaceTimeValue, 3>& gravity_;
  double time_;
  double per_tension_;
  bool moves_weight_;
  CellField<G>& potential_;
  Point<D> central_;
  bool varies_;
};

} // namespace meniscus
