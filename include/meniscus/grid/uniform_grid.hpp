#pragma once

#include <meniscus/grid/domain.hpp>

#include <memory>
#include <vector>

namespace meniscus {
namespace detail {

template <std::floating_point T, int D> struct UniformMetric {
  static constexpr bool is_uniform = true;

  Vec<std::ptrdiff_t, D> stride;
  Vec<T, D> spacing;
  Vec<T, D> inverse_spacing;
  T cell_volume;

  /// The step to the next cell along `axis`.
  Cell<D> unit(int axis) const {
    return {D == 1 || axis == 0 ? 1 : stride[axis],
            per_axis<D>([=](int a) { return int{a == axis}; })};
  }

  T width(int axis, Cell<D> /*cell*/) const { return spacing[axis]; }
  T inverse_width(int axis, Cell<D> /*cell*/) const { return inverse_spacing[axis]; }

  /// One over the distance between the centres of the two cells that share the face.
  T inverse_distance(int axis, Cell<D> /*face*/) const { return inverse_spacing[axis]; }

  T area(int axis, Cell<D> /*face*/) const { return cell_volume * inverse_spacing[axis]; }
  T volume(Cell<D> /*cell*/) const { return cell_volume; }

  /// What the fluxes through the cell's two faces along `axis` take out of it, per volume.
  T net_outflow(int axis, Cell<D> /*cell*/, T low_flux, T high_flux) const {
    return (high_flux - low_flux) * inverse_spacing[axis];
  }
};

} // namespace detail

template <int D> struct UniformGridOptions {
  Vec<int, D> cells{};
  Point<D> size{};
  /// The corner with the lowest coordinates.
  Point<D> origin{};
  Sides sides{};
  std::vector<Solid<D>> solids{};
  /// With `mpi_processes()` the grid is distributed, in `blocks` along each axis where that is set.
  std::shared_ptr<Processes> processes{};
  Vec<int, D> blocks{};
};

/// Equal cells in 1, 2 or 3 dimensions, with any count and any spacing along each axis.
template <int D, std::floating_point T = double> class UniformGrid : public Domain<D> {
public:
  using Scalar = T;
  static constexpr bool is_uniform = true;

  using Options = UniformGridOptions<D>;

  [[gnu::cold]] explicit UniformGrid(const Options& options);

  static constexpr Geometry geometry(int /*axis*/) { return Geometry::planar; }
  double smallest_spacing(int axis) const { return spacing_[axis]; }

  /// The place of the low face of this block's cells with that index, which may lie anywhere.
  double face_coordinate(int axis, int index) const {
    return this->origin()[axis] + (this->first_cell()[axis] + index) * spacing_[axis];
  }

  detail::UniformMetric<T, D> metric() const {
    double volume = 1;
    for (const double spacing : spacing_) {
      volume *= spacing;
    }
    return {this->layout().stride(),
            per_axis<D>([&](int a) { return static_cast<T>(spacing_[a]); }),
            per_axis<D>([&](int a) { return static_cast<T>(1 / spacing_[a]); }),
            static_cast<T>(volume)};
  }

private:
  static Vec<int, D> validated_cells(const Options& options) {
    for (int axis = 0; axis < D; ++axis) {
      const char name = detail::axis_name(axis);
      if (options.cells[axis] < 1) {
        throw InvalidInput(detail::message("the number of cells along ", name, " is ",
                                           options.cells[axis], "; it must be at least 1"));
      }
      detail::require_positive(detail::message("the size along ", name), options.size[axis]);
    }
    return options.cells;
  }

  Point<D> spacing_;
};

// Defined outside the class, so that an explicit instantiation spares its users compiling it.
template <int D, std::floating_point T>
UniformGrid<D, T>::UniformGrid(const Options& options)
    : Domain<D>(validated_cells(options), options.size, options),
      spacing_(per_axis<D>([&](int axis) { return options.size[axis] / options.cells[axis]; })) {
  this->place_boundaries(*this, options.solids);
}

} // namespace meniscus
