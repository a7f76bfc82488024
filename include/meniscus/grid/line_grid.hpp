#pragma once

#include <meniscus/grid/detail/tabulated_grid.hpp>

#include <concepts>
#include <optional>
#include <type_traits>

namespace meniscus {

/// One dimension of slabs, or of cylindrical or spherical shells: equal cells, and beyond them, if
/// asked for, cells that grow. Volumes are per area, per length and whole, in that order.
class LineGrid : public detail::TabulatedGrid<1, double> {
public:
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
    std::shared_ptr<Processes> processes{};
    Vec<int, 1> blocks{};
    /// Cells of any widths, in place of `cells`, `size` and the far field.
    Vec<Spacing, 1> spacing{};
  };

  /// As a template it costs a program without such a grid no time to compile.
  template <std::same_as<Options> Given = Options>
  explicit LineGrid(const std::type_identity_t<Given>& options)
      : TabulatedGrid({spacing(options)}, options.geometry, options) {
    place_boundaries(*this, {});
  }

private:
  static constexpr double most_growth = 2;

  static Spacing spacing(const Options& options) {
    if (const int given = options.spacing[0].cells(); given > 0) {
      if (options.cells[0] != 0 || options.far_field) {
        throw InvalidInput(detail::message("the line has a spacing of ", given,
                                           " cells; it must then have no cells or far field"));
      }
      return options.spacing[0];
    }
    Spacing equal = equal_cells(options.cells[0], options.size[0]);
    if (!options.far_field) {
      return equal;
    }
    const FarField& far = *options.far_field;
    if (options.sides.left.kind == Side::Kind::periodic) {
      throw InvalidInput("the sides are periodic; the line must then have no far field");
    }
    detail::require_within("the number of cells in the far field", far.cells, 1, 1e8);
    detail::require_finite("the far field's end", far.end);
    const double room = (far.end - options.origin[0] - options.size[0]) / equal.widths().back();
    if (room < far.cells * (1 - 1e-9) || room > Spacing::reach(far.cells, most_growth)) {
      throw InvalidInput(detail::message(
          "the far field has ", far.cells, " cells and ends at ", far.end, ", which is ", room,
          " equal cells beyond their end; its cells must grow by a factor from 1 to ",
          most_growth));
    }
    return equal.extended(far.cells, far.end - options.origin[0]);
  }
};

} // namespace meniscus
