#pragma once

// The exact gas fraction of each cell, from a front. The indicator H obeys
//
//   grad H = -integral(n delta(x - x_s) ds),
//
// whose divergence is equation 33 of Daru et al. With a delta that is a hat along each component
// and a box across it, the right side is exactly the difference of the cells' fractions. So a
// running sum takes the place of the Poisson solve. Each block sums from its own first cell, and
// the same differences carry that cell's fraction from block to block.

#include <meniscus/grid/field.hpp>
#include <meniscus/interface/front/pieces.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontRaster {
public:
  /// The gas that a sheet has in a solid cell.
  struct Hidden {
    int sheet;
    double volume;
  };

  /// It draws on the lattice itself, or else on the grid.
  [[gnu::cold]] FrontRaster(const FrontLattice<D>& lattice, bool on_lattice)
      : cutter_(lattice, on_lattice), box_(cutter_.box()),
        to_lattice_(on_lattice ? 1 : lattice.refinement()), rows_(box_.rows()),
        columns_(box_.extent(0) + 1), beyond_(box_.extent(0) + 1) {
    for (int column = box_.extent(0) - 1; column >= 0; --column) {
      beyond_[column] = beyond_[column + 1] + cutter_.width(0, column);
    }
    for (std::ptrdiff_t row = 0; row < box_.rows(); ++row) {
      sections_.push_back(cell_volume(box_.row_start(row)) / cutter_.width(0, 0));
    }
  }

  /// Sets the interior of `fraction`. A front fixes it only up to a whole number, which follows
  /// from a rough `volume` of the gas.
  template <std::floating_point T>
  [[gnu::noinline, gnu::flatten]] void draw(const FrontMesh<D>& front, double volume,
                                            Field<T, D>& fraction) {
    volume_ = volume;
    const double offset = start(front);
    double drawn = 0;
    double cut_off = 0;
    for (std::ptrdiff_t row = 0; row < box_.rows(); ++row) {
      T* values = &fraction[box_.row_start(row)];
      if (rows_[row].last_piece < 0) {
        const double value = bounded(std::nearbyint(rows_[row].start + offset));
        std::fill_n(values, box_.extent(0), static_cast<T>(value));
        drawn += value * beyond_[0] * sections_[row];
        continue;
      }
      double in_row = 0;
      walk(front, row, offset);
      for (int column = 0; column < box_.extent(0); ++column) {
        const double sum = columns_[column].gas;
        const bool is_cut = columns_[column].is_cut();
        const double value = bounded(is_cut ? sum : std::nearbyint(sum));
        values[column] = static_cast<T>(value);
        in_row += value * cutter_.width(0, column);
        if (is_cut) {
          cut_off += (sum - value) * cutter_.width(0, column) * sections_[row];
        }
      }
      drawn += in_row * sections_[row];
    }
    double sums[] = {drawn, overlaps_ ? 1.0 : 0.0, cut_off};
    front.blocks().sum(sums);
    volume_ = sums[0];
    overlaps_ = sums[1] > 0;
    enclosed_ = volume_ + sums[2];
  }

  /// In a splash a new front may still overlap itself, and be drawn with another volume than it
  /// should have. The cut cells then make up the difference, until the front's next shift does.
  template <std::floating_point T>
  void make_up(const FrontMesh<D>& front, double volume, Field<T, D>& fraction) const {
    if (std::abs(volume - volume_) <= 1e-13 * std::abs(volume)) {
      return;
    }
    const auto leeway = [&](const FrontPiece<D>& piece) {
      const double mixed = piece.gas * (1 - piece.gas);
      return mixed > 1e-9 && !is_solid(front, piece.cell) ? piece.share * mixed : 0;
    };
    double room[] = {0};
    for (const FrontPiece<D>& piece : pieces_) {
      room[0] += leeway(piece) * cell_volume(piece.cell);
    }
    front.blocks().sum(room);
    const double part = room[0] > 0 ? clamped((volume - volume_) / room[0], -0.9, 0.9) : 0;
    for (const FrontPiece<D>& piece : pieces_) {
      fraction[piece.cell] += static_cast<T>(part * leeway(piece));
    }
  }

  /// Finds only the pieces and the hidden gas, of a front that has moved a little since `draw`.
  void survey(const FrontMesh<D>& front) {
    const double offset = start(front);
    for (std::ptrdiff_t row = 0; row < box_.rows(); ++row) {
      if (rows_[row].last_piece >= 0) {
        walk(front, row, offset);
      }
    }
  }

  /// Those in this block.
  std::span<const FrontPiece<D>> pieces() const { return pieces_; }
  std::span<const Hidden> hidden() const { return hidden_; }

  /// Volumes are in the lattice's measure. This is the gas in all blocks, with the overlaps.
  double enclosed() const { return enclosed_; }

  /// A piece's share of what its cell lost when the fraction was cut to 0 or 1.
  double overlap(const FrontMesh<D>& front, const FrontPiece<D>& piece) const {
    const double excess = piece.gas - clamped(piece.gas, 0.0, 1.0);
    return excess == 0 || is_solid(front, piece.cell)
               ? 0
               : piece.share * excess * cell_volume(piece.cell);
  }

  double cell_volume(Cell<D> cell) const {
    double volume = 1;
    for_each_axis<D>([&](int axis) { volume *= cutter_.width(axis, cell.index[axis]); });
    return volume;
  }

  /// Whether the front has passed through itself, so that fractions had to be cut to 0 or 1.
  bool overlaps() const { return overlaps_; }

private:
  struct Row {
    double start = 0;
    int last_piece = -1;
  };

  struct Column {
    double front = 0;
    double gas = 0;

    bool is_cut() const { return front > 0; }
  };

  /// What a block tells the others. Its fractions count from that of its first cell.
  struct Summary {
    /// Along each axis through the first cell, the gas's share of the block's low and high faces.
    Point<D> low_face{};
    Point<D> high_face{};
    double gas = 0;
    double volume = 0;
    /// The fraction of a cell that the front does not cut, which is whole.
    std::optional<double> whole;
    double offset = 0;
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

  /// Cuts the front, and returns the fraction of this block's first cell.
  [[gnu::noinline]] double start(const FrontMesh<D>& front) {
    cutter_.cut(front, pieces_);
    std::fill(rows_.begin(), rows_.end(), Row{});
    for (int item = 0; FrontPiece<D> & piece : pieces_) {
      piece.previous = std::exchange(rows_[row_of(piece.cell.index)].last_piece, item++);
    }
    own_.assign(1, start_rows());
    for (std::ptrdiff_t row = 0; row < box_.rows() && !own_[0].whole; ++row) {
      walk(front, row, 0);
      for (int column = 0; column < box_.extent(0) && !own_[0].whole; ++column) {
        if (!columns_[column].is_cut() &&
            !is_solid(front, along_row(box_.row_start(row), column))) {
          own_[0].whole = columns_[column].gas;
        }
      }
    }
    make_room(hidden_, hidden_.size());
    hidden_.clear();
    overlaps_ = false;
    return join_blocks(front.blocks());
  }

  /// Finds each row's first fraction less that of the first row.
  Summary start_rows() {
    Summary summary;
    for (const FrontPiece<D>& piece : pieces_) {
      const Vec<int, D>& index = piece.cell.index;
      const std::ptrdiff_t row = row_of(index);
      const Point<D> before = piece.area - piece.moment;
      summary.gas -= sections_[row] * (piece.moment[0] * beyond_[index[0] + 1] +
                                       (index[0] > 0 ? before[0] * beyond_[index[0]] : 0));
      // The sum runs along z in the first line of cells, and from there along y in the first plane.
      for (int axis = 1; axis < D && index[axis - 1] == 0; ++axis) {
        if (index[axis] > 0) {
          rows_[row].start -= before[axis];
        }
        if (index[axis] + 1 < box_.extent(axis)) {
          rows_[row + (axis == 1 ? 1 : box_.extent(D - 2))].start -= piece.moment[axis];
        }
      }
      const int steps = sum_over_axes<D>([&](int axis) { return index[axis]; });
      for_each_axis<D>([&](int axis) {
        if (index[axis] == steps) {
          summary.low_face[axis] += steps == 0 ? before[axis] : 0;
          summary.high_face[axis] -= steps == 0 ? piece.moment[axis] : piece.area[axis];
        }
      });
    }
    const int plane = D == 1 ? 1 : box_.extent(lesser(1, D - 1));
    for (std::ptrdiff_t first = 0; first < box_.rows(); first += plane) {
      for (std::ptrdiff_t row = first; row < first + plane; ++row) {
        rows_[row].start += row == 0 ? 0 : rows_[row - (row == first ? plane : 1)].start;
        summary.gas += rows_[row].start * beyond_[0] * sections_[row];
        summary.volume += beyond_[0] * sections_[row];
      }
    }
    return summary;
  }

  [[gnu::cold, gnu::noinline]] double join_blocks(const Communicator& blocks) {
    blocks.gather(own_, all_);
    double missing = volume_;
    double volume = 0;
    std::optional<double> whole;
    for (int rank = 0; rank < blocks.size(); ++rank) {
      Summary& block = all_[rank];
      if (Vec<int, 3> place = blocks.place_of(rank); rank > 0) {
        const int axis = place[0] > 0 ? 0 : (place[1] > 0 ? 1 : 2) % D;
        --place[axis];
        const Summary& below = all_[blocks.rank_at(place)];
        block.offset = below.offset + below.high_face[axis] - block.low_face[axis];
      }
      missing -= block.gas + block.offset * block.volume;
      volume += block.volume;
      if (block.whole && (!whole || rank == blocks.rank())) {
        whole = *block.whole + block.offset;
      }
    }
    const double rough = missing / volume;
    const Summary& own = all_[blocks.rank()];
    if (own.whole) {
      return std::nearbyint(rough + *whole) - *own.whole;
    }
    return own.offset + (whole ? std::nearbyint(rough + *whole) - *whole : rough);
  }

  bool is_solid(const FrontMesh<D>& front, Cell<D> cell) const {
    return front.lattice.is_solid(to_lattice_ * cell.index);
  }

  /// Sums along a row into the columns, and completes its pieces.
  [[gnu::noinline, gnu::flatten]] void walk(const FrontMesh<D>& front, std::ptrdiff_t row,
                                            double offset) {
    constexpr double least_size = 1e-100;
    std::fill(columns_.begin(), columns_.end(), Column{});
    for (int item = rows_[row].last_piece; item >= 0; item = pieces_[item].previous) {
      FrontPiece<D>& piece = pieces_[item];
      const int column = piece.cell.index[0];
      piece.share = piece.sheet >= 0 ? norm(piece.area) + least_size : 0;
      columns_[column].front += piece.share;
      columns_[column].gas -= column > 0 ? piece.area[0] - piece.moment[0] : 0;
      columns_[column + 1].gas -= piece.moment[0];
    }
    double sum = rows_[row].start + offset;
    for (Column& column : columns_) {
      column.gas = sum += column.gas;
    }
    for (int item = rows_[row].last_piece; item >= 0; item = pieces_[item].previous) {
      FrontPiece<D>& piece = pieces_[item];
      const Column& column = columns_[piece.cell.index[0]];
      piece.gas = column.gas;
      piece.share /= column.is_cut() ? column.front : 1;
    }
    if (front.lattice.has_solids()) {
      hide_in_solids(front, row);
    }
  }

  [[gnu::noinline]] void hide_in_solids(const FrontMesh<D>& front, std::ptrdiff_t row) {
    for (int item = rows_[row].last_piece; item >= 0; item = pieces_[item].previous) {
      if (const FrontPiece<D>& piece = pieces_[item];
          piece.sheet >= 0 && is_solid(front, piece.cell)) {
        hidden_.push_back({piece.sheet, piece.share * piece.gas * cell_volume(piece.cell)});
      }
    }
    const Cell<D> first = box_.row_start(row);
    for (int index = 0; index < box_.extent(0); ++index) {
      Column& column = columns_[index];
      if ((column.is_cut() || std::abs(column.gas) > 0.5) &&
          is_solid(front, along_row(first, index))) {
        overlaps_ = overlaps_ || !column.is_cut();
        column = {};
      }
    }
  }

  FrontCutter<D> cutter_;
  IndexBox<D> box_;
  int to_lattice_;
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  /// The length of a row from each column on, and each row's cross-section.
  std::vector<double> beyond_;
  std::vector<double> sections_;
  std::vector<FrontPiece<D>> pieces_;
  std::vector<Hidden> hidden_;
  std::vector<Summary> own_;
  std::vector<Summary> all_;
  /// That of the fractions.
  double volume_ = 0;
  double enclosed_ = 0;
  bool overlaps_ = false;
};

} // namespace meniscus::detail
