#pragma once

#include <meniscus/grid/field.hpp>

#include <algorithm>
#include <limits>
#include <vector>

namespace meniscus::detail {

/// Which cells the next level joins along an axis: all, in pairs, or only pairs of narrow ones.
enum class Pairing { regular, narrow };

/// The grid of one multigrid level, and this process's block of it. The next level joins cells in
/// pairs; an odd last cell of a block stays single. Long cells are joined only across until they
/// are no longer long, so the strong links of every cell lie along axes that are coarsened there.
template <GridPolicy G> class LevelShape {
  static constexpr int D = G::dimension;

public:
  static constexpr int dimension = D;

  [[gnu::cold]] explicit LevelShape(const G& grid, Pairing pairing = Pairing::narrow)
      : communicator_(grid.communicator()), layout_(grid.layout()), size_(grid.size()),
        regular_(G::is_uniform || pairing == Pairing::regular) {
    for (int axis = 0; axis < D; ++axis) {
      Line& line = lines_[axis];
      line.periodic = grid.periodic(axis);
      for (int i = -grid.first_cell()[axis]; std::ssize(line.widths) < grid.cells()[axis]; ++i) {
        line.widths.push_back(grid.face_coordinate(axis, i + 1) - grid.face_coordinate(axis, i));
      }
      for (int block = 0; block <= communicator_.blocks()[axis]; ++block) {
        line.cuts.push_back(grid.cut(axis, block));
      }
    }
    choose_pairs();
  }

  const Layout<D>& layout() const { return layout_; }
  IndexBox<D> interior() const { return layout_.interior(); }
  int cells(int axis) const { return layout_.cells()[axis]; }
  int size() const { return static_cast<int>(interior().size()); }
  bool periodic(int axis) const { return lines_[axis].periodic; }
  const Communicator& communicator() const { return communicator_; }
  bool is_whole() const { return communicator_.size() == 1; }
  double width(int axis, int index) const { return lines_[axis].widths[first(axis) + index]; }

  /// The cells of all blocks together.
  double total_size() const {
    double total = 1;
    for (const Line& line : lines_) {
      total *= line.cuts.back();
    }
    return total;
  }

  /// The fewest cells that any block has along an axis that is cut.
  int thinnest_block() const {
    int thinnest = std::numeric_limits<int>::max();
    for (const Line& line : lines_) {
      for (std::size_t block = 1; line.cuts.size() > 2 && block < line.cuts.size(); ++block) {
        thinnest = lesser(thinnest, line.cuts[block] - line.cuts[block - 1]);
      }
    }
    return thinnest;
  }

  /// The cells of that rank's block, in a field of the `whole()` level.
  IndexBox<D> block_of(int rank, const Layout<D>& whole) const {
    IndexBox<D> box = whole.interior();
    for (int axis = 0; axis < D; ++axis) {
      const int place = communicator_.place_of(rank)[axis];
      box = box.sliced(axis, lines_[axis].cuts[place], lines_[axis].cuts[place + 1]);
    }
    return box;
  }

  /// 2 along the axes on which the next level joins any cells, and else 1.
  const Vec<int, D>& factor() const { return factor_; }

  /// Whether the next level joins the cell to the one before it.
  bool is_second(int axis, int index) const {
    return lines_[axis].second[first(axis) + index] != 0;
  }

  Vec<Cell<D>, D> units() const {
    return per_axis<D>([&](int axis) { return layout_.unit(axis); });
  }

  /// A cell's place in memory order, without the halo.
  int number(const Vec<int, D>& index) const {
    int place = 0;
    for (int axis = D - 1; axis >= 0; --axis) {
      place = place * cells(axis) + index[axis];
    }
    return place;
  }

  /// The index one step up or down an axis of the whole level, or -1 beyond a wall.
  int beside(int axis, int index, int step) const {
    const int next = index + step;
    const int count = lines_[axis].cuts.back();
    if (next >= 0 && next < count) {
      return next;
    }
    return periodic(axis) ? next - step * count : -1;
  }

  /// Between the centres on both sides of a face, or from the centre to a wall. It is infinite
  /// where a periodic cell meets itself.
  double distance(int axis, int face) const {
    const int below = beside(axis, first(axis) + face, -1);
    const int above = beside(axis, first(axis) + face - 1, 1);
    const auto half = [&](int cell) { return cell >= 0 ? lines_[axis].widths[cell] / 2 : 0; };
    return below == above ? std::numeric_limits<double>::infinity() : half(below) + half(above);
  }

  [[gnu::cold]] LevelShape coarsened() const {
    LevelShape coarse = *this;
    for (int axis = 0; axis < D; ++axis) {
      const Line& line = lines_[axis];
      std::vector<double>& widths = coarse.lines_[axis].widths;
      widths.clear();
      for (std::size_t block = 1; block < line.cuts.size(); ++block) {
        for (int i = line.cuts[block - 1]; i < line.cuts[block]; ++i) {
          (line.second[i] != 0 ? widths.back() : widths.emplace_back(0)) += line.widths[i];
        }
        coarse.lines_[axis].cuts[block] = static_cast<int>(widths.size());
      }
    }
    coarse.narrow_ = 2 * narrow_;
    coarse.lay_out();
    return coarse;
  }

  /// The same cells as one block.
  [[gnu::cold]] LevelShape whole() const {
    LevelShape all = *this;
    all.communicator_ = {};
    for (Line& line : all.lines_) {
      line.cuts = {0, line.cuts.back()};
    }
    all.lay_out();
    return all;
  }

  /// Fills one layer of the halo from other blocks and across periodic sides. Beyond walls it stays
  /// zero.
  template <Number V> void wrap(Field<V, D>& field) const {
    for (int axis = 0; axis < D; ++axis) {
      wrap(field, interior(), axis);
    }
  }

  /// The same at both ends of a box that spans the block along that axis.
  template <Number V>
  [[gnu::noinline]] void wrap(Field<V, D>& field, const IndexBox<D>& box, int axis) const {
    communicator_.exchange(field.view(), box, axis, 1, periodic(axis));
  }

private:
  /// One axis of the whole level.
  struct Line {
    std::vector<double> widths;
    /// Where each block starts, and the last ends.
    std::vector<int> cuts;
    std::vector<char> second;
    bool periodic = false;
  };

  int first(int axis) const { return lines_[axis].cuts[communicator_.place()[axis]]; }

  void lay_out() {
    layout_ = Layout<D>(
        per_axis<D>([&](int a) { return lines_[a].cuts[communicator_.place()[a] + 1] - first(a); }),
        1);
    choose_pairs();
  }

  /// The mean width of a cell and the one before it, or of all cells of a regular axis.
  double pair_width(int axis, int cell) const {
    const Line& line = lines_[axis];
    if (std::binary_search(line.cuts.begin(), line.cuts.end(), cell)) {
      return std::numeric_limits<double>::infinity();
    }
    return regular_ ? size_[axis] / line.cuts.back()
                    : (line.widths[cell - 1] + line.widths[cell]) / 2;
  }

  [[gnu::cold]] void choose_pairs() {
    double narrowest = std::numeric_limits<double>::infinity();
    for (int axis = 0; axis < D; ++axis) {
      for (int cell = 1; cell < lines_[axis].cuts.back(); ++cell) {
        narrowest = lesser(narrowest, pair_width(axis, cell));
      }
    }
    // Joining a pair doubles its width. So it comes nearer to the narrowest pair's new width only
    // if it is under sqrt(2) times as wide, and 1.45 lies just above that.
    narrow_ = greater(regular_ ? 0 : narrow_, 1.45 * narrowest);
    for (int axis = 0; axis < D; ++axis) {
      std::vector<char>& second = lines_[axis].second;
      second.assign(lines_[axis].widths.size() + 1, 0);
      factor_[axis] = 1;
      for (int cell = 1; cell < lines_[axis].cuts.back(); ++cell) {
        if (second[cell - 1] == 0 && pair_width(axis, cell) < narrow_) {
          second[cell] = 1;
          factor_[axis] = 2;
        }
      }
    }
  }

  Communicator communicator_;
  Layout<D> layout_;
  Point<D> size_;
  bool regular_;
  /// The width below which cells are joined.
  double narrow_ = 0;
  Vec<Line, D> lines_;
  Vec<int, D> factor_{};
};

} // namespace meniscus::detail
