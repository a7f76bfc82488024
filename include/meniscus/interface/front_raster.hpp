#pragma once

// The exact gas fraction of each cell, from a front. The indicator H obeys
//
//   grad H = -integral(n delta(x - x_s) ds),
//
// whose divergence is equation 33 of Daru et al. With a delta that is a hat along each component
// and a box across it, the right side is exactly the difference of the cells' fractions. So a
// running sum takes the place of the Poisson solve.

#include <meniscus/grid/field.hpp>
#include <meniscus/interface/front_mesh.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace meniscus::detail {

/// The part of an element that lies in one cell, with that cell as the unit of length.
template <int D> struct FrontPiece {
  Cell<D> cell;
  int element;
  /// The piece before this one in its row of cells, or -1.
  int previous;
  /// The integrals of the normal, and of each of its components times the place in the cell.
  Point<D> area;
  Point<D> moment;
  /// Its share of all the front in the cell.
  double share;
};

template <int D> class FrontRaster {
public:
  /// Each cell of the layout is `coarseness` cells of the front's lattice wide.
  FrontRaster(const Layout<D>& layout, int coarseness)
      : box_(layout.interior()), coarseness_(coarseness), rows_(box_.rows()),
        columns_(box_.extent(0) + 1) {}

  /// Sets the interior of `fraction`. A front fixes it only up to a whole number, which follows
  /// from a rough `volume` of the gas, in cells.
  template <std::floating_point T>
  void draw(const FrontMesh<D>& front, double volume, Field<T, D>& fraction) {
    cut(front);
    const double offset = start_rows(volume);
    volume_ = 0;
    overlaps_ = false;
    for (std::ptrdiff_t row = 0; row < box_.rows(); ++row) {
      T* values = &fraction[box_.row_start(row)];
      if (rows_[row].last_piece < 0) {
        const double value = bounded(std::nearbyint(rows_[row].start + offset));
        std::fill_n(values, box_.extent(0), static_cast<T>(value));
        volume_ += value * box_.extent(0);
        continue;
      }
      double in_row = 0;
      walk(row, offset, [&](int column, double sum, bool is_cut) {
        const double value = bounded(is_cut ? sum : std::nearbyint(sum));
        values[column] = static_cast<T>(value);
        in_row += value;
      });
      volume_ += in_row;
    }
  }

  std::span<const FrontPiece<D>> pieces() const { return pieces_; }

  /// The sum of the fractions.
  double volume() const { return volume_; }

  /// Whether the front has passed through itself, so that fractions had to be cut to 0 or 1.
  bool overlaps() const { return overlaps_; }

private:
  struct Row {
    double start = 0;
    int last_piece = -1;
  };

  struct Column {
    double rise = 0;
    double front = 0;
  };

  /// Each plane adds at most one corner to a convex polygon; round-off may add more.
  struct Polygon {
    static constexpr int most = D == 3 ? 16 : 2;
    Point<D> corner[most];
    int count;

    void add(const Point<D>& place) {
      if (count < most) {
        corner[count++] = place;
      }
    }
  };

  double bounded(double value) {
    constexpr double round_off = 1e-12;
    overlaps_ = overlaps_ || std::abs(value - 0.5) > 0.5 + 1e-9;
    return value < round_off ? 0 : (value > 1 - round_off ? 1 : value);
  }

  std::ptrdiff_t row_of(const Vec<int, D>& index) const {
    std::ptrdiff_t row = 0;
    for (int axis = D - 1; axis > 0; --axis) {
      row = row * box_.extent(axis) + index[axis];
    }
    return row;
  }

  void cut(const FrontMesh<D>& front) {
    std::fill(rows_.begin(), rows_.end(), Row{});
    pieces_.clear();
    make_room(pieces_, front.elements.size() * (coarseness_ == 1 ? D + 1 : 2));
    for (int element = 0; element < std::ssize(front.elements); ++element) {
      Polygon polygon;
      polygon.count = 0;
      for (const Point<D>& corner : front.corners(front.elements[element])) {
        polygon.add((1.0 / coarseness_) * corner);
      }
      slice<0>(front, element, polygon, {});
    }
  }

  /// Cuts the polygon at the faces normal to axis `A`, and its parts along the further axes.
  template <int A>
  void slice(const FrontMesh<D>& front, int element, Polygon& polygon, Vec<int, D> index) {
    if constexpr (A == D) {
      add_piece(front.elements[element], element, polygon, index);
    } else {
      double low = polygon.corner[0][A];
      double high = low;
      for (int k = 1; k < polygon.count; ++k) {
        low = lesser(low, polygon.corner[k][A]);
        high = greater(high, polygon.corner[k][A]);
      }
      index[A] = floor_index(low);
      if (!front.periodic[A]) {
        index[A] = clamped(index[A], 0, box_.extent(A) - 1);
        high = lesser<double>(high, box_.extent(A));
      }
      for (; index[A] + 1 < high; ++index[A]) {
        Polygon below = split_off(polygon, A, index[A] + 1);
        slice<A + 1>(front, element, below, index);
      }
      slice<A + 1>(front, element, polygon, index);
    }
  }

  /// Returns what lies below a plane that crosses the polygon, and leaves what lies above.
  static Polygon split_off(Polygon& polygon, int axis, double plane) {
    Polygon below;
    Polygon above;
    below.count = above.count = 0;
    for (int k = 0; k < polygon.count; ++k) {
      const Point<D>& from = polygon.corner[k];
      const Point<D>& to = polygon.corner[k + 1 < polygon.count ? k + 1 : 0];
      (from[axis] < plane ? below : above).add(from);
      if ((from[axis] < plane) != (to[axis] < plane) && (D == 3 || k == 0)) {
        Point<D> crossing = from + (plane - from[axis]) / (to[axis] - from[axis]) * (to - from);
        crossing[axis] = plane;
        below.add(crossing);
        above.add(crossing);
      }
    }
    polygon.count = above.count;
    std::copy_n(above.corner, above.count, polygon.corner);
    return below;
  }

  void add_piece(const FrontElement<D>& element, int number, const Polygon& polygon,
                 const Vec<int, D>& index) {
    const Point<D> origin = per_axis<D>([&](int axis) { return static_cast<double>(index[axis]); });
    Point<D> area{};
    Point<D> moment{};
    for (int fan = 0; fan + D <= polygon.count; ++fan) {
      const Corners<D> at =
          per_axis<D>([&](int k) { return polygon.corner[k == 0 ? 0 : fan + k] - origin; });
      const Point<D> part = element.area(at);
      area = area + part;
      moment = moment + scaled(centroid(at), part);
    }
    const Cell<D> cell =
        box_.cell(per_axis<D>([&](int a) { return wrapped_index(index[a], box_.extent(a)); }));
    int& last = rows_[row_of(cell.index)].last_piece;
    pieces_.push_back({cell, number, last, area, moment, 0});
    last = static_cast<int>(pieces_.size()) - 1;
  }

  /// Finds each row's first fraction less that of the first row, and returns the latter.
  double start_rows(double volume) {
    const int length = box_.extent(0);
    double total = 0;
    for (const FrontPiece<D>& piece : pieces_) {
      const Vec<int, D>& index = piece.cell.index;
      total -= piece.moment[0] * (length - index[0] - 1) +
               (index[0] > 0 ? (piece.area[0] - piece.moment[0]) * (length - index[0]) : 0);
      // The sum runs along z in the first line of cells, and from there along y in the first plane.
      for (int axis = 1; axis < D && index[axis - 1] == 0; ++axis) {
        const std::ptrdiff_t row = row_of(index);
        if (index[axis] > 0) {
          rows_[row].start -= piece.area[axis] - piece.moment[axis];
        }
        if (index[axis] + 1 < box_.extent(axis)) {
          rows_[row + (axis == 1 ? 1 : box_.extent(D - 2))].start -= piece.moment[axis];
        }
      }
    }
    const int plane = D == 1 ? 1 : box_.extent(lesser(1, D - 1));
    for (std::ptrdiff_t first = 0; first < box_.rows(); first += plane) {
      for (std::ptrdiff_t row = greater<std::ptrdiff_t>(first, 1); row < first + plane; ++row) {
        rows_[row].start += rows_[row - (row == first ? plane : 1)].start;
        total += rows_[row].start * length;
      }
    }
    const double rough = (volume - total) / static_cast<double>(box_.size());
    // A cell that the front does not cut is whole.
    double excess = 0;
    bool found = false;
    for (std::ptrdiff_t row = 0; row < box_.rows() && !found; ++row) {
      walk(row, rough, [&](int /*column*/, double sum, bool is_cut) {
        excess = is_cut || found ? excess : sum - std::nearbyint(sum);
        found = found || !is_cut;
      });
    }
    return rough - excess;
  }

  /// Calls `visit(column, running sum, is cut)` along a row, and sets its pieces' shares.
  void walk(std::ptrdiff_t row, double offset, std::invocable<int, double, bool> auto&& visit) {
    constexpr double least_size = 1e-100;
    for (int item = rows_[row].last_piece; item >= 0; item = pieces_[item].previous) {
      FrontPiece<D>& piece = pieces_[item];
      const int column = piece.cell.index[0];
      piece.share = norm(piece.area) + least_size;
      columns_[column].front += piece.share;
      columns_[column].rise -= column > 0 ? piece.area[0] - piece.moment[0] : 0;
      columns_[column + 1].rise -= piece.moment[0];
    }
    for (int item = rows_[row].last_piece; item >= 0; item = pieces_[item].previous) {
      pieces_[item].share /= columns_[pieces_[item].cell.index[0]].front;
    }
    double sum = rows_[row].start + offset;
    for (int column = 0; column < box_.extent(0); ++column) {
      sum += columns_[column].rise;
      visit(column, sum, columns_[column].front > 0);
    }
    std::fill(columns_.begin(), columns_.end(), Column{});
  }

  IndexBox<D> box_;
  int coarseness_;
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  std::vector<FrontPiece<D>> pieces_;
  double volume_ = 0;
  bool overlaps_ = false;
};

} // namespace meniscus::detail
