#pragma once

#include <meniscus/grid/stretched_grid.hpp>

namespace meniscus {

/// Rings round the y axis, without swirl: x is the radius, and the cells may be stretched. Shapes
/// are drawn in the half plane, and volumes, areas and masses are those of the whole body. If the
/// radius starts at 0, the left side is the axis.
template <std::floating_point T = double>
class AxisymmetricGrid : public detail::TabulatedGrid<2, T> {
public:
  using Options = StretchedGridOptions<2>;

  [[gnu::cold]] explicit AxisymmetricGrid(const Options& options);

private:
  static Options with_axis(Options options) {
    Side& left = options.sides.left;
    if (options.origin[0] == 0 && left.is_wall()) {
      left = mirror();
    }
    return options;
  }
};

// Defined outside the class, so that an explicit instantiation spares its users compiling it.
template <std::floating_point T>
AxisymmetricGrid<T>::AxisymmetricGrid(const Options& options)
    : detail::TabulatedGrid<2, T>(options.spacing, Geometry::cylindrical, with_axis(options)) {
  this->place_boundaries(*this, options.solids);
}

} // namespace meniscus
