#pragma once

#include <meniscus/grid/domain.hpp>
#include <meniscus/io/detail/report_script.hpp>

#include <functional>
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
template <GridPolicy G> class ReportPicture {
  static constexpr int D = G::dimension;

public:
  [[gnu::cold]] ReportPicture(const G& grid, const Slice& slice) : grid_(grid) {
    if constexpr (D == 3) {
      require_within("the axis of the report's slice", slice.axis, 0, 2);
      const double low = grid.origin()[slice.axis];
      const double high = low + grid.size()[slice.axis];
      const double position = slice.position.value_or((low + high) / 2);
      require_within("the position of the report's slice", position, low, high);
      axes_ = {slice.axis == 0 ? 1 : 0, slice.axis == 2 ? 1 : 2};
      int& layer = corner_[slice.axis];
      while (layer + 1 < grid.cells()[slice.axis] && face(slice.axis, layer + 1) <= position) {
        ++layer;
      }
    }
    const double cells = 1.0 * count(0) * count(1);
    stride_ = static_cast<int>(std::ceil(D == 1 ? cells / 2000 : std::sqrt(cells / most_pixels)));
  }

  /// The members of the script's `about` that say where the pixels are.
  [[gnu::cold]] std::string layout() const {
    std::string faces;
    for (int side = 0; side < 2; ++side) {
      std::vector<double> places;
      for (int pixel = 0; pixel <= pixels(side); ++pixel) {
        places.push_back(side < D ? face(axes_[side], lesser(pixel * stride_, count(side)))
                                  : pixel);
      }
      faces += script_list(places) + ',';
    }
    const auto solid = [&](Cell<D> cell) { return grid_.solids().contains(cell) ? 1.0 : 0.0; };
    return message(
        "faces:[", faces, "],axes:\"", axis_name(axes_[0]), axis_name(axes_[1]), "\",line:", D == 1,
        ",mirrored:", D == 2 && grid_.geometry(0) != Geometry::planar && grid_.origin()[0] == 0,
        ",solids:", script_levels(gather(solid), 0, 1));
  }

  template <Number T> std::string field(std::string_view name, const Field<T, D>& field) const {
    return entry(name, [&](Cell<D> cell) -> double { return field[cell]; });
  }

  /// A vector shows its length, or on a line its one component.
  template <Number T>
  std::string field(std::string_view name, const StaggeredField<T, D>& field) const {
    return entry(name, [&](Cell<D> cell) {
      const Point<D> mean = per_axis<D>(
          [&](int a) { return (field[a][cell] + field[a][cell + grid_.layout().unit(a)]) / 2.0; });
      return D == 1 ? mean[0] : norm(mean);
    });
  }

private:
  using Value = std::function<double(Cell<D>)>;
  static constexpr double most_pixels = 33000;

  int count(int side) const { return side < D ? grid_.cells()[axes_[side]] : 1; }
  int pixels(int side) const { return (count(side) + stride_ - 1) / stride_; }

  double face(int axis, int index) const {
    return grid_.face_coordinate(axis, index - grid_.first_cell()[axis]);
  }

  [[gnu::cold]] std::vector<double> gather(const Value& value) const {
    std::vector<double> values(static_cast<std::size_t>(pixels(0)) * pixels(1));
    for (int pixel = 0; pixel < std::ssize(values); ++pixel) {
      Vec<int, D> index = corner_;
      for (int side = 0; side < lesser(D, 2); ++side) {
        const int place = side == 0 ? pixel % pixels(0) : pixel / pixels(0);
        index[axes_[side]] = lesser(place * stride_ + stride_ / 2, count(side) - 1);
      }
      index = index - grid_.first_cell();
      values[pixel] = grid_.interior().contains(index) ? value(grid_.layout().cell(index)) : 0;
    }
    grid_.communicator().sum(values);
    return values;
  }

  /// Solid cells do not count in the range.
  [[gnu::cold]] std::string entry(std::string_view name, const Value& value) const {
    const std::vector<double> values =
        gather([&](Cell<D> c) { return grid_.solids().contains(c) ? std::nan("") : value(c); });
    double low = std::nan("");
    double high = low;
    for (const double one : values) {
      low = std::fmin(low, one);
      high = std::fmax(high, one);
    }
    return message('[', script_text(name), ',', script_number(low), ',', script_number(high), ',',
                   script_levels(values, low, high), "],");
  }

  G grid_;
  Vec<int, 2> axes_{0, 1};
  Vec<int, D> corner_{};
  int stride_ = 1;
};

} // namespace detail
} // namespace meniscus
