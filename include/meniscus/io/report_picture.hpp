#pragma once

#include <meniscus/io/detail/report_script.hpp>
#include <meniscus/io/detail/simulation_view.hpp>

#include <optional>
#include <string>
#include <vector>

namespace meniscus {

/// The plane of a 3D grid that a report shows.
struct Slice {
  /// Its normal.
  int axis = 2;
  /// Along that axis. By default it is the middle of the box.
  std::optional<double> position{};
};

namespace detail {

/// A plane of cells, every so many along each of its axes, gathered from all blocks.
class ReportPicture {
public:
  [[gnu::cold]] ReportPicture(const GridView& grid, const Slice& slice) : grid_(grid) {
    if (grid.dimension == 3) {
      require_within("the axis of the report's slice", slice.axis, 0, 2);
      const double low = grid.origin[slice.axis];
      const double high = low + grid.size[slice.axis];
      const double position = slice.position.value_or((low + high) / 2);
      require_within("the position of the report's slice", position, low, high);
      axes_ = {slice.axis == 0 ? 1 : 0, slice.axis == 2 ? 1 : 2};
      int& layer = corner_[slice.axis];
      while (layer + 1 < grid.cells[slice.axis] && grid.face(slice.axis, layer + 1) <= position) {
        ++layer;
      }
    }
    const double cells = 1.0 * count(0) * count(1);
    stride_ =
        static_cast<int>(std::ceil(is_line() ? cells / 2000 : std::sqrt(cells / most_pixels)));
  }

  /// The members of the script's `about` that say where the pixels are.
  [[gnu::cold]] std::string layout() const {
    std::string faces;
    for (int side = 0; side < 2; ++side) {
      std::vector<double> places(pixels(side) + 1);
      for (int pixel = 0; pixel <= pixels(side); ++pixel) {
        places[pixel] = side < grid_.dimension
                            ? grid_.face(axes_[side], lesser(pixel * stride_, count(side)))
                            : pixel;
      }
      faces += script_list(places) + ',';
    }
    const auto solid = [&](const Vec<int, 3>& index) { return grid_.is_solid(index) ? 1.0 : 0.0; };
    const bool is_round = grid_.dimension == 2 && grid_.geometry[0] != Geometry::planar;
    return message("faces:[", faces, "],axes:\"", axis_name(axes_[0]), axis_name(axes_[1]),
                   "\",line:", is_line(), ",mirrored:", is_round && grid_.origin[0] == 0,
                   is_round ? ",round:1" : "", ",solids:", script_levels(gather(solid), 0, 1));
  }

  /// A vector shows its length, or on a line its one component. Solid cells do not count in the
  /// range.
  [[gnu::cold]] std::string entry(const FieldView& field) const {
    const std::vector<double> values = gather([&](const Vec<int, 3>& index) {
      if (grid_.is_solid(index)) {
        return std::nan("");
      }
      return field.is_vector && !is_line()
                 ? norm(Point<3>{field.at(index, 0), field.at(index, 1), field.at(index, 2)})
                 : field.at(index);
    });
    double low = std::nan("");
    double high = low;
    for (const double one : values) {
      low = std::fmin(low, one);
      high = std::fmax(high, one);
    }
    return message('[', script_text(field.name), ',', script_number(low), ',', script_number(high),
                   ',', script_levels(values, low, high), "],");
  }

private:
  static constexpr double most_pixels = 33000;

  bool is_line() const { return grid_.dimension == 1; }
  int count(int side) const { return grid_.cells[axes_[side]]; }
  int pixels(int side) const { return (count(side) + stride_ - 1) / stride_; }

  [[gnu::cold]] std::vector<double> gather(FunctionRef<double(const Vec<int, 3>&)> value) const {
    std::vector<double> values(static_cast<std::size_t>(pixels(0)) * pixels(1));
    const IndexBox<3> block{{}, grid_.own_cells, {}};
    for (int pixel = 0; pixel < std::ssize(values); ++pixel) {
      Vec<int, 3> index = corner_;
      for (int side = 0; side < 2; ++side) {
        const int place = side == 0 ? pixel % pixels(0) : pixel / pixels(0);
        index[axes_[side]] = lesser(place * stride_ + stride_ / 2, count(side) - 1);
      }
      index = index - grid_.first;
      values[pixel] = block.contains(index) ? value(index) : 0;
    }
    grid_.blocks->sum(values);
    return values;
  }

  GridView grid_;
  Vec<int, 2> axes_{0, 1};
  Vec<int, 3> corner_{};
  int stride_ = 1;
};

} // namespace detail
} // namespace meniscus
