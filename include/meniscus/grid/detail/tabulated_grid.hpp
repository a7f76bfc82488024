#pragma once

// What the grids of unequal cells share. Along each axis a face has a girth (1, a circle or a
// sphere) and a cell a measure, the integral of the girth. Areas and volumes are their products.

#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/spacing.hpp>

#include <algorithm>
#include <memory>
#include <numbers>
#include <vector>

namespace meniscus::detail {

/// Tables by the block's index, halo included. They belong to the grid that made the metric.
template <std::floating_point T, int D> struct TabulatedMetric {
  static constexpr bool is_uniform = false;

  struct Tables {
    const T* width;
    const T* inverse_width;
    const T* inverse_distance;
    const T* girth;
    const T* measure;
    const T* inverse_measure;
  };

  Vec<std::ptrdiff_t, D> stride;
  Vec<Tables, D> along;

  Cell<D> unit(int axis) const {
    return {axis == 0 ? 1 : stride[axis], per_axis<D>([=](int a) { return int{a == axis}; })};
  }

  T width(int axis, Cell<D> cell) const { return along[axis].width[at(axis, cell)]; }

  T inverse_width(int axis, Cell<D> cell) const {
    return along[axis].inverse_width[at(axis, cell)];
  }

  T inverse_distance(int axis, Cell<D> face) const {
    return along[axis].inverse_distance[at(axis, face)];
  }

  T area(int axis, Cell<D> face) const {
    T product = 1;
    for_each_axis<D>(
        [&](int a) { product *= (a == axis ? along[a].girth : along[a].measure)[face.index[a]]; });
    return product;
  }

  T volume(Cell<D> cell) const { return area(-1, cell); }

  T net_outflow(int axis, Cell<D> cell, T low_flux, T high_flux) const {
    const std::ptrdiff_t index = at(axis, cell);
    return (along[axis].girth[index + 1] * high_flux - along[axis].girth[index] * low_flux) *
           along[axis].inverse_measure[index];
  }

  /// As a sum, so that an axis known only at run time keeps the cell in registers.
  static std::ptrdiff_t at(int axis, Cell<D> cell) {
    return sum_over_axes<D>([&](int a) { return std::ptrdiff_t{a == axis} * cell.index[a]; });
  }
};

template <int D, std::floating_point T> class TabulatedGrid : public Domain<D> {
public:
  using Scalar = T;
  static constexpr bool is_uniform = false;

  Geometry geometry(int axis) const { return axis == 0 ? geometry_ : Geometry::planar; }
  double smallest_spacing(int axis) const { return (*axes_)[axis].smallest; }

  /// The place of the low face of this block's cells with that index. The index may lie anywhere
  /// in the whole grid or its halo.
  double face_coordinate(int axis, int index) const {
    return (*axes_)[axis].faces[margin + this->first_cell()[axis] + index];
  }

  TabulatedMetric<T, D> metric() const {
    return {
        this->layout().stride(), per_axis<D>([&](int axis) {
          const AxisTables& tables = (*axes_)[axis];
          const int first = margin + this->first_cell()[axis];
          return typename TabulatedMetric<T, D>::Tables{
              &tables.width[first], &tables.inverse_width[first], &tables.inverse_distance[first],
              &tables.girth[first], &tables.measure[first],       &tables.inverse_measure[first]};
        })};
  }

protected:
  /// `geometry` is that of x.
  template <std::copyable Options>
  TabulatedGrid(const Vec<Spacing, D>& spacing, Geometry geometry, const Options& options)
      : Domain<D>(per_axis<D>([&](int axis) { return checked_cells(spacing[axis], axis); }),
                  per_axis<D>([&](int axis) { return spacing[axis].length(); }), options),
        geometry_(geometry) {
    if (geometry != Geometry::planar) {
      validate_radius();
    }
    axes_ = std::make_shared<const Vec<AxisTables, D>>(
        per_axis<D>([&](int axis) { return tabulate(axis, spacing[axis]); }));
  }

private:
  /// A stencil at the halo's edge still finds the distance across its outer face.
  static constexpr int margin = halo_width + 1;

  struct AxisTables {
    std::vector<double> faces;
    std::vector<T> width, inverse_width, inverse_distance, girth, measure, inverse_measure;
    double smallest = 0;
  };

  static int checked_cells(const Spacing& spacing, int axis) {
    if (spacing.cells() == 0) {
      throw InvalidInput(
          message("the spacing along ", axis_name(axis), " has no cells; it must have at least 1"));
    }
    return spacing.cells();
  }

  void validate_radius() const {
    require_non_negative("the inner radius", this->origin()[0]);
    const Side& inner = this->sides().left;
    if (inner.kind == Side::Kind::periodic) {
      throw InvalidInput("the left and right sides are periodic; along a radius they cannot be");
    }
    if (this->origin()[0] == 0 &&
        (inner.is_open() || inner.kind == Side::Kind::non_reflecting || !inner.is_insulated())) {
      throw InvalidInput("the left side is open, non-reflecting or heated; at radius 0 it has no "
                         "area, and must be a mirror");
    }
  }

  /// Beyond a wall the geometry is mirrored like the flow, or the wall would leak.
  double girth_at(int axis, double place) const {
    for (const End end : both_ends) {
      const Side& side = this->sides()(axis, end);
      const double wall = this->origin()[axis] + (end == End::high ? this->size()[axis] : 0);
      if ((end == End::high) == (place > wall) && !side.is_open() &&
          side.kind != Side::Kind::non_reflecting) {
        place = 2 * wall - place;
      }
    }
    switch (geometry(axis)) {
    case Geometry::cylindrical:
      return 2 * std::numbers::pi * std::abs(place);
    case Geometry::spherical:
      return 4 * std::numbers::pi * place * place;
    default:
      return 1;
    }
  }

  [[gnu::cold]] AxisTables tabulate(int axis, const Spacing& spacing) const {
    const int cells = spacing.cells();
    const auto width = [&](int index) {
      const int period = this->periodic(axis) ? cells : 2 * cells;
      const int wrapped = (index % period + period) % period;
      return spacing.widths()[wrapped < cells ? wrapped : period - 1 - wrapped];
    };
    AxisTables tables;
    tables.smallest = *std::min_element(spacing.widths().begin(), spacing.widths().end());
    tables.faces.assign(cells + 2 * margin + 1, this->origin()[axis]);
    double* const face = &tables.faces[margin];
    for (int index = 0; index < cells + margin; ++index) {
      face[index + 1] = face[index] + width(index);
    }
    for (int index = 0; index > -margin; --index) {
      face[index - 1] = face[index] - width(index - 1);
    }
    for (int index = -margin; index < cells + margin; ++index) {
      const double girth = girth_at(axis, face[index]);
      // Simpson's rule is exact here, and loses no digits on a thin shell.
      const double measure = width(index) / 6 *
                             (girth + 4 * girth_at(axis, (face[index] + face[index + 1]) / 2) +
                              girth_at(axis, face[index + 1]));
      tables.width.push_back(static_cast<T>(width(index)));
      tables.inverse_width.push_back(static_cast<T>(1 / width(index)));
      tables.inverse_distance.push_back(static_cast<T>(2 / (width(index - 1) + width(index))));
      tables.girth.push_back(static_cast<T>(girth));
      tables.measure.push_back(static_cast<T>(measure));
      tables.inverse_measure.push_back(static_cast<T>(1 / measure));
    }
    return tables;
  }

  Geometry geometry_;
  std::shared_ptr<const Vec<AxisTables, D>> axes_;
};

} // namespace meniscus::detail
