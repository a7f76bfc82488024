#pragma once

// A field as panels of whole lines along an axis. Where the axis is cut, the blocks along it share
// the panels out and transpose them, a few at a time, so that the buffers stay in the cache.

#include <meniscus/core/detail/platform.hpp>
#include <meniscus/core/detail/thread_count.hpp>
#include <meniscus/grid/field.hpp>
#include <meniscus/poisson/fft/line_basis.hpp>

#include <algorithm>
#include <concepts>
#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class LinePanels {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] explicit LinePanels(const G& grid) : grid_(grid) {
    const int longest = *std::max_element(grid.cells().begin(), grid.cells().end());
    values_.assign(thread_count(), LineBasis::make_panel(longest));
  }

  int workers() const { return static_cast<int>(values_.size()); }
  const Panel& panel() const { return values_.front(); }

  /// The axis along which the lines of a panel lie side by side.
  static int across(int axis) { return axis == 0 ? lesser(1, D - 1) : 0; }

  /// Takes each panel from `from`, calls `body(worker, panel, the whole grid's index of its first
  /// cell)`, and puts it into `to`, which may be the same field.
  template <std::invocable<int, Panel&, Vec<int, D>> Body>
  void update(int axis, const CellField<G>& from, CellField<G>& to, const Body& body) {
    const std::ptrdiff_t panels =
        panels_across(axis) * (grid_.interior().size() / cells(axis) / lines(axis));
    const int peers = grid_.communicator().blocks()[axis];
    const std::ptrdiff_t most =
        peers == 1 ? panels : peers * greater(round_rows / grid_.cells()[axis], workers());
    for (std::ptrdiff_t first = 0; first < panels; first += most) {
      const Round round{axis, peers, grid_.communicator().place()[axis], first,
                        lesser(most, panels - first)};
      if (peers > 1) {
        lend(round, from);
      }
      share(workers(), 4 * round.count / peers * grid_.cells()[axis] * panel_lines,
            [&](std::ptrdiff_t worker, std::ptrdiff_t end) {
              const std::ptrdiff_t count = round.share_of(round.own);
              for (std::ptrdiff_t k = count * worker / workers(); k < count * end / workers();
                   ++k) {
                Panel& values = values_[worker];
                Vec<int, D> index = global_index(grid_, start(axis, round.start(round.own) + k));
                index[axis] = 0;
                join(round, k, from, values);
                body(static_cast<int>(worker), values, index);
                part(round, k, values, to);
              }
            });
      if (peers > 1) {
        take_back(round, to);
      }
    }
  }

private:
  /// About how many rows of panels a block works on between two transposes.
  static constexpr int round_rows = 2048;

  /// Some panels, and their shares among the blocks along the axis, of which this is number `own`.
  struct Round {
    int axis;
    int peers;
    int own;
    std::ptrdiff_t first;
    std::ptrdiff_t count;

    std::ptrdiff_t start(int peer) const { return first + count * peer / peers; }
    std::ptrdiff_t share_of(int peer) const { return start(peer + 1) - start(peer); }
  };

  int cells(int axis) const { return grid_.layout().cells()[axis]; }
  int lines(int axis) const { return D > 1 ? cells(across(axis)) : 1; }
  int panels_across(int axis) const { return (lines(axis) + panel_lines - 1) / panel_lines; }

  Cell<D> start(int axis, std::ptrdiff_t panel) const {
    const int count = panels_across(axis);
    return grid_.layout().cell(per_axis<D>([&](int a) {
      return a == axis ? 0
                       : static_cast<int>(a == across(axis) ? panel % count * panel_lines
                                                            : panel / count);
    }));
  }

  /// Where a block's part of a line starts in a panel, and the size of that part.
  std::ptrdiff_t offset(int axis, int peer) const {
    return std::ptrdiff_t{grid_.cut(axis, peer)} * panel_lines;
  }
  std::ptrdiff_t size(int axis, int peer) const {
    return offset(axis, peer + 1) - offset(axis, peer);
  }

  /// This block's part of a panel that another works on, and another's part of this block's k-th.
  double* lent(const Round& round, std::ptrdiff_t panel) {
    return lent_.data() + (panel - round.first) * size(round.axis, round.own);
  }
  double* borrowed(const Round& round, int peer, std::ptrdiff_t k) {
    return borrowed_.data() + round.share_of(round.own) * offset(round.axis, peer) +
           k * size(round.axis, peer);
  }

  [[gnu::noinline]] void join(const Round& round, std::ptrdiff_t k, const CellField<G>& field,
                              Panel& values) {
    for (int peer = 0; peer < round.peers; ++peer) {
      double* const rows = values.data() + offset(round.axis, peer);
      if (peer == round.own) {
        load(round.axis, round.start(peer) + k, field, rows);
      } else {
        std::copy_n(borrowed(round, peer, k), size(round.axis, peer), rows);
      }
    }
  }

  [[gnu::noinline]] void part(const Round& round, std::ptrdiff_t k, const Panel& values,
                              CellField<G>& field) {
    for (int peer = 0; peer < round.peers; ++peer) {
      const double* const rows = values.data() + offset(round.axis, peer);
      if (peer == round.own) {
        store(round.axis, round.start(peer) + k, rows, field);
      } else {
        std::copy_n(rows, size(round.axis, peer), borrowed(round, peer, k));
      }
    }
  }

  [[gnu::noinline]] void lend(const Round& round, const CellField<G>& field) {
    const auto grow = [](std::vector<double>& buffer, std::ptrdiff_t size) {
      buffer.resize(greater(buffer.size(), static_cast<std::size_t>(size)));
    };
    grow(lent_, round.count * size(round.axis, round.own));
    grow(borrowed_, round.share_of(round.own) * offset(round.axis, round.peers));
    for (std::ptrdiff_t panel = round.first; panel < round.start(round.peers); ++panel) {
      if (panel < round.start(round.own) || panel >= round.start(round.own + 1)) {
        load(round.axis, panel, field, lent(round, panel));
      }
    }
    transpose(round, true);
  }

  [[gnu::noinline]] void take_back(const Round& round, CellField<G>& field) {
    transpose(round, false);
    for (std::ptrdiff_t panel = round.first; panel < round.start(round.peers); ++panel) {
      if (panel < round.start(round.own) || panel >= round.start(round.own + 1)) {
        store(round.axis, panel, lent(round, panel), field);
      }
    }
  }

  [[gnu::cold]] void transpose(const Round& round, bool lending) {
    outgoing_.clear();
    incoming_.clear();
    for (int peer = 0; peer < round.peers; ++peer) {
      Vec<int, 3> place = grid_.communicator().place();
      place[round.axis] = peer;
      const int rank = grid_.communicator().rank_at(place);
      const std::span<double> ours(lent(round, round.start(peer)),
                                   lent(round, round.start(peer + 1)));
      const std::span<double> theirs(borrowed(round, peer, 0),
                                     borrowed(round, peer, round.share_of(round.own)));
      if (const auto sent = lending ? ours : theirs; peer != round.own && !sent.empty()) {
        outgoing_.push_back({rank, std::as_bytes(sent)});
      }
      if (const auto due = lending ? theirs : ours; peer != round.own && !due.empty()) {
        incoming_.push_back({rank, std::as_writable_bytes(due)});
      }
    }
    grid_.communicator().trade(outgoing_, incoming_);
  }

  [[gnu::noinline]] void load(int axis, std::ptrdiff_t panel, const CellField<G>& field,
                              double* rows) const {
    const Cell<D> first = start(axis, panel);
    if (lines(axis) - first.index[across(axis)] < panel_lines) {
      std::fill_n(rows, std::ptrdiff_t{cells(axis)} * panel_lines, 0);
    }
    visit(axis, first, &field[first], [=](T value, std::ptrdiff_t place) { rows[place] = value; });
  }

  [[gnu::noinline]] void store(int axis, std::ptrdiff_t panel, const double* rows,
                               CellField<G>& field) const {
    const Cell<D> first = start(axis, panel);
    visit(axis, first, &field[first],
          [=](T& value, std::ptrdiff_t place) { value = static_cast<T>(rows[place]); });
  }

  /// Calls `copy(value in the field, place in the panel)` on this block's part of a panel.
  template <std::floating_point V, std::invocable<V&, std::ptrdiff_t> Copy>
  void visit(int axis, Cell<D> first, V* cell, const Copy copy) const {
    const int count = lesser(panel_lines, lines(axis) - first.index[across(axis)]);
    const int length = cells(axis);
    const std::ptrdiff_t along = grid_.layout().stride()[axis];
    const std::ptrdiff_t aside = grid_.layout().stride()[across(axis)];
    if (axis > 0 && count == panel_lines) {
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        // No processor foresees so many streams: these are the next panel's cells.
        prefetch(cell + i * along + panel_lines);
        prefetch(cell + i * along + panel_lines + panel_lines / 2);
        MENISCUS_INDEPENDENT_ITERATIONS
        for (int line = 0; line < panel_lines; ++line) {
          copy(cell[i * along + line], i * panel_lines + line);
        }
      }
      return;
    }
    for (std::ptrdiff_t line = 0; line < count; ++line) {
#pragma GCC unroll 8
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        MENISCUS_SCALAR_ITERATION;
        copy(cell[i * along + line * aside], i * panel_lines + line);
      }
    }
  }

  G grid_;
  /// One panel for each thread.
  std::vector<Panel> values_;
  std::vector<double> lent_;
  std::vector<double> borrowed_;
  std::vector<Processes::Outgoing> outgoing_;
  std::vector<Processes::Incoming> incoming_;
};

} // namespace meniscus::detail
