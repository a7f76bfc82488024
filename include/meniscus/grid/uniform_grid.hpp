#pragma once

#include <meniscus/grid/grid.hpp>

#include <memory>

namespace meniscus {
namespace detail {

template <std::floating_point T, int D> struct UniformMetric {
  Vec<std::ptrdiff_t, D> stride;
  Vec<T, D> spacing;
  Vec<T, D> inverse_spacing;
  T cell_volume;

  /// The step to the next cell along `axis`.
  Cell<D> unit(int axis) const {
    return {axis == 0 ? 1 : stride[axis], per_axis<D>([=](int a) { return int{a == axis}; })};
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

/// Equal cells in 1, 2 or 3 dimensions, with any count and any spacing along each axis.
template <int D, std::floating_point T = double> class UniformGrid {
  static_assert(D >= 1 && D <= 3, "a grid has 1, 2 or 3 dimensions");

public:
  static constexpr int dimension = D;
  using Scalar = T;

  struct Options {
    Vec<int, D> cells{};
    Point<D> size{};
    /// The corner with the lowest coordinates.
    Point<D> origin{};
    Sides sides{};
  };

  explicit UniformGrid(const Options& options)
      : layout_(validated_cells(options), halo_width), origin_(options.origin), size_(options.size),
        sides_(std::make_shared<const Sides>(options.sides)) {}

  const Vec<int, D>& cells() const { return layout_.cells(); }
  const Point<D>& origin() const { return origin_; }
  const Point<D>& size() const { return size_; }
  const Sides& sides() const { return *sides_; }
  bool periodic(int axis) const { return sides()(axis, End::low).kind == Side::Kind::periodic; }

  const Layout<D>& layout() const { return layout_; }
  IndexBox<D> interior() const { return layout_.interior(); }
  SerialCommunicator communicator() const { return {}; }

  double smallest_spacing(int axis) const { return size_[axis] / cells()[axis]; }

  /// The place of the low face of the cells with that index, which may lie in the halo.
  double face_coordinate(int axis, int index) const {
    return origin_[axis] + index * smallest_spacing(axis);
  }

  detail::UniformMetric<T, D> metric() const {
    double volume = 1;
    for (int axis = 0; axis < D; ++axis) {
      volume *= smallest_spacing(axis);
    }
    return {layout_.stride(),
            per_axis<D>([&](int a) { return static_cast<T>(smallest_spacing(a)); }),
            per_axis<D>([&](int a) { return static_cast<T>(1 / smallest_spacing(a)); }),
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
      detail::require_finite(detail::message("the origin's ", name), options.origin[axis]);
    }
    detail::validate(options.sides, D);
    return options.cells;
  }

  Layout<D> layout_;
  Point<D> origin_;
  Point<D> size_;
  std::shared_ptr<const Sides> sides_;
};

} // namespace meniscus
