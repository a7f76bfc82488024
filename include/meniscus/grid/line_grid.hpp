#pragma once

#include <meniscus/grid/grid.hpp>

#include <cmath>
#include <memory>
#include <numbers>
#include <optional>
#include <vector>

namespace meniscus {

/// What the coordinate of a line measures: the distance from a plane, an axis or a point.
enum class Geometry { planar, cylindrical, spherical };

namespace detail {

/// Tables by cell index, halo included. They belong to the grid that made the metric.
struct LineMetric {
  const double* widths;
  const double* inverse_widths;
  const double* areas;
  const double* inverse_volumes;

  static Cell<1> unit(int /*axis*/) { return {1, {1}}; }

  double width(int /*axis*/, Cell<1> cell) const { return widths[cell.offset]; }
  double inverse_width(int /*axis*/, Cell<1> cell) const { return inverse_widths[cell.offset]; }

  double inverse_distance(int /*axis*/, Cell<1> face) const {
    return 2 / (widths[face.offset - 1] + widths[face.offset]);
  }

  double area(int /*axis*/, Cell<1> face) const { return areas[face.offset]; }
  double volume(Cell<1> cell) const { return 1 / inverse_volumes[cell.offset]; }

  double net_outflow(int /*axis*/, Cell<1> cell, double low_flux, double high_flux) const {
    return (areas[cell.offset + 1] * high_flux - areas[cell.offset] * low_flux) *
           inverse_volumes[cell.offset];
  }
};

} // namespace detail

/// One dimension of slabs, or of cylindrical or spherical shells: equal cells, and beyond them, if
/// asked for, cells that grow. Volumes are per area, per length and whole, in that order.
class LineGrid {
public:
  static constexpr int dimension = 1;
  using Scalar = double;

  /// More cells, which grow by one common factor so as to reach the coordinate `end`.
  struct FarField {
    int cells = 0;
    double end = 0;
  };

  struct Options {
    /// The equal cells, and the length that they cover.
    Vec<int, 1> cells{};
    Point<1> size{};
    Point<1> origin{};
    Sides sides{};
    Geometry geometry = Geometry::planar;
    std::optional<FarField> far_field{};
  };

  explicit LineGrid(const Options& options)
      : tables_(std::make_shared<const Tables>(validated(options))) {}

  const Vec<int, 1>& cells() const { return layout().cells(); }
  Point<1> origin() const { return {face_coordinate(0, 0)}; }
  Point<1> size() const { return {face_coordinate(0, cells()[0]) - face_coordinate(0, 0)}; }
  const Sides& sides() const { return tables_->options.sides; }
  bool periodic(int /*axis*/) const { return sides().left.kind == Side::Kind::periodic; }
  Geometry geometry() const { return tables_->options.geometry; }

  const Layout<1>& layout() const { return tables_->layout; }
  IndexBox<1> interior() const { return layout().interior(); }
  static SerialCommunicator communicator() { return {}; }

  double smallest_spacing(int /*axis*/) const {
    return tables_->options.size[0] / tables_->options.cells[0];
  }

  /// The place of the low face of the cell with that index, which may lie in the halo.
  double face_coordinate(int /*axis*/, int index) const {
    return tables_->faces[halo_width + index];
  }

  detail::LineMetric metric() const {
    return {&tables_->widths[halo_width], &tables_->inverse_widths[halo_width],
            &tables_->areas[halo_width], &tables_->inverse_volumes[halo_width]};
  }

private:
  static constexpr double most_growth = 2;

  struct Tables {
    explicit Tables(const Options& given)
        : options(given),
          layout({given.cells[0] + given.far_field.value_or(FarField{}).cells}, halo_width) {
      const int cells = layout.cells()[0];
      const double spacing = options.size[0] / options.cells[0];
      const double growth = options.far_field ? fitted_growth(options, *options.far_field) : 1;
      faces.resize(cells + 2 * halo_width + 1);
      double* const face = &faces[halo_width];
      for (int index = -halo_width; index <= options.cells[0]; ++index) {
        face[index] = options.origin[0] + index * spacing;
      }
      double width = spacing;
      for (int index = options.cells[0]; index < cells + halo_width; ++index) {
        width *= index < cells ? growth : 1;
        face[index + 1] = face[index] + width;
      }
      for (const double place : faces) {
        areas.push_back(area_at(place));
      }
      for (std::size_t cell = 0; cell + 1 < faces.size(); ++cell) {
        widths.push_back(faces[cell + 1] - faces[cell]);
        inverse_widths.push_back(1 / widths.back());
        // Simpson's rule is exact here, and loses no digits on a thin shell.
        const double middle = area_at((faces[cell] + faces[cell + 1]) / 2);
        inverse_volumes.push_back(6 /
                                  (widths.back() * (areas[cell] + 4 * middle + areas[cell + 1])));
      }
    }

    /// Beyond a wall the geometry is mirrored like the flow, or the wall would leak.
    double area_at(double radius) const {
      const double inner = faces[halo_width];
      const double outer = faces[halo_width + layout.cells()[0]];
      if (radius < inner && options.sides.left.kind != Side::Kind::non_reflecting) {
        radius = 2 * inner - radius;
      } else if (radius > outer && options.sides.right.kind != Side::Kind::non_reflecting) {
        radius = 2 * outer - radius;
      }
      switch (options.geometry) {
      case Geometry::cylindrical:
        return 2 * std::numbers::pi * std::abs(radius);
      case Geometry::spherical:
        return 4 * std::numbers::pi * radius * radius;
      default:
        return 1;
      }
    }

    Options options;
    Layout<1> layout;
    std::vector<double> faces, widths, inverse_widths, areas, inverse_volumes;
  };

  /// The length of the far field, in widths of the equal cells.
  static double far_length(const Options& options, const FarField& far) {
    return (far.end - options.origin[0] - options.size[0]) * options.cells[0] / options.size[0];
  }

  /// The length of `count` cells that each grow by that factor, in widths of the cell before them.
  static double reach(int count, double growth) {
    return growth * std::expm1(count * std::log(growth)) / (growth - 1);
  }

  static double fitted_growth(const Options& options, const FarField& far) {
    double low = 1;
    double high = most_growth;
    for (int halving = 0; halving < 52; ++halving) {
      const double growth = (low + high) / 2;
      (reach(far.cells, growth) < far_length(options, far) ? low : high) = growth;
    }
    return high;
  }

  static Options validated(const Options& options) {
    detail::require_within("the number of cells", options.cells[0], 1, 1e9);
    detail::require_positive("the size", options.size[0]);
    detail::require_finite("the origin", options.origin[0]);
    detail::validate(options.sides, 1);
    const bool curved = options.geometry != Geometry::planar;
    if (curved) {
      detail::require_non_negative("the inner radius", options.origin[0]);
    }
    const Side::Kind inner = options.sides.left.kind;
    if (inner == Side::Kind::periodic && (curved || options.far_field)) {
      throw InvalidInput("the sides are periodic; the line must then be planar, with no far field");
    }
    if (inner == Side::Kind::non_reflecting && curved && options.origin[0] == 0) {
      throw InvalidInput(
          "the left side is non-reflecting; at radius 0 it must be a wall or mirror");
    }
    if (options.far_field) {
      const FarField& far = *options.far_field;
      detail::require_within("the number of cells in the far field", far.cells, 1, 1e9);
      detail::require_finite("the far field's end", far.end);
      const double length = far_length(options, far);
      if (length < far.cells * (1 - 1e-9) || length > reach(far.cells, most_growth)) {
        throw InvalidInput(detail::message(
            "the far field has ", far.cells, " cells and ends at ", far.end, ", which is ", length,
            " equal cells beyond their end; its cells must grow by a factor from 1 to ",
            most_growth));
      }
    }
    return options;
  }

  std::shared_ptr<const Tables> tables_;
};

} // namespace meniscus
