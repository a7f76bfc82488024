#pragma once

// Solves -laplacian(p) + shift p = b exactly, by expansion in the eigenvectors along all axes but
// the last, and a tridiagonal solve along that. A periodic last axis is expanded too.

#include <meniscus/grid/halo.hpp>
#include <meniscus/poisson/line_basis.hpp>

#include <cmath>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G, TransformPolicy Transform> class Eigenexpansion {
  static constexpr int D = G::dimension;
  static constexpr int last = D - 1;
  using T = typename G::Scalar;
  using Lanes = Vec<double, panel_lines>;

public:
  explicit Eigenexpansion(const G& grid) : grid_(grid) {
    Workspace workspace;
    int longest = 0;
    for (int axis = 0; axis < D; ++axis) {
      if (std::abs(grid.smallest_spacing(axis) / spacing(axis) - 1) > 1e-9 ||
          grid.layout().cells()[axis] != cells(axis)) {
        throw InvalidInput(
            message("the cells along ", axis_name(axis),
                    " are unequal or divided; the FFT solvers need a whole uniform grid"));
      }
      longest = greater(longest, cells(axis));
      if (is_expanded(axis) && Transform::beats_matrix(cells(axis))) {
        workspace.transform[axis].emplace(cells(axis));
      }
    }
    workspace.values = workspace.spare = LineBasis::make_panel(longest);
#ifdef _OPENMP
    workspaces_.assign(omp_get_max_threads(), workspace);
#else
    workspaces_.assign(1, workspace);
#endif
  }

  /// The diagonal entry of the negative Laplacian.
  double entry() const {
    return sum_over_axes<D>([&](int axis) { return 2 / square(spacing(axis)); });
  }

  void prepare(const HaloRule& sides, double shift) {
    shift_ = shift;
    floating_ = true;
    for (int axis = 0; axis < D; ++axis) {
      const LineEnds ends{grid_.periodic(axis), sides.is_odd(axis, End::low),
                          sides.is_odd(axis, End::high)};
      floating_ = floating_ && !ends.low_fixed && !ends.high_fixed;
      last_ends_ = ends;
      if (is_expanded(axis) && !(basis_[axis] && basis_[axis]->ends() == ends)) {
        const LineBasis& basis =
            basis_[axis].emplace(cells(axis), ends, !workspaces_.front().transform[axis]);
        eigenvalues_[axis].resize(cells(axis));
        for (int mode = 0; mode < cells(axis); ++mode) {
          eigenvalues_[axis][mode] = basis.eigenvalue(mode) / square(spacing(axis));
        }
      }
    }
  }

  /// Solves in place. Where no side is fixed it ignores the mean, and the answer's is arbitrary.
  void solve(CellField<G>& field) {
    for (int turn = 0; turn < 2 * D - 1; ++turn) {
      const int axis = last - std::abs(last - turn);
      for_each_panel(field, axis, [&](Workspace& work, Cell<D> first) {
        if (D > 1 && axis < last) {
          basis_[axis]->apply(turn < last, work.transform[axis], work.values, work.spare);
        } else {
          solve_lines(work, first);
        }
      });
    }
  }

private:
  struct Workspace {
    Panel values;
    Panel spare;
    Vec<std::optional<Transform>, D> transform;
  };

  int cells(int axis) const { return grid_.cells()[axis]; }
  double spacing(int axis) const { return grid_.size()[axis] / cells(axis); }
  bool is_expanded(int axis) const { return axis < last || grid_.periodic(axis); }

  /// Calls `body(workspace, first cell)` on each panel of lines along the axis, and stores its
  /// values.
  template <std::invocable<Workspace&, Cell<D>> Body>
  void for_each_panel(CellField<G>& field, int axis, const Body& body) {
    const int across = axis == 0 ? lesser(1, last) : 0;
    const int lines = D > 1 ? cells(across) : 1;
    const int blocks = (lines + panel_lines - 1) / panel_lines;
    const std::ptrdiff_t panels = blocks * (grid_.interior().size() / cells(axis) / lines);
    const std::ptrdiff_t workers = std::ssize(workspaces_);
    share(workers, 4 * grid_.interior().size(),
          [&](std::ptrdiff_t first_worker, std::ptrdiff_t last_worker) {
            Workspace& work = workspaces_[lesser(first_worker, workers - 1)];
            for (std::ptrdiff_t panel = panels * first_worker / workers;
                 panel < panels * last_worker / workers; ++panel) {
              const Cell<D> first = grid_.layout().cell(per_axis<D>([&](int a) {
                return a == axis ? 0
                                 : static_cast<int>(a == across ? panel % blocks * panel_lines
                                                                : panel / blocks);
              }));
              const int count = D > 1 ? lesser(panel_lines, lines - first.index[across]) : 1;
              if (count < panel_lines) {
                std::fill(work.values.begin(), work.values.end(), 0);
              }
              visit(
                  field, first, axis, count,
                  [to = work.values.data()](T& value, std::ptrdiff_t place) { to[place] = value; });
              body(work, first);
              visit(field, first, axis, count,
                    [from = work.values.data()](T& value, std::ptrdiff_t place) {
                      value = static_cast<T>(from[place]);
                    });
            }
          });
  }

  template <std::invocable<T&, std::ptrdiff_t> Copy>
  void visit(CellField<G>& field, Cell<D> first, int axis, int count, const Copy copy) const {
    const auto v = field.view();
    const Cell<D> along = grid_.layout().unit(axis);
    const auto run = [&, length = cells(axis)](const int lines, const Cell<D> across) {
      for (int i = 0; i < length; ++i) {
        MENISCUS_INDEPENDENT_ITERATIONS
        for (int line = 0; line < lines; ++line) {
          copy(v[first + i * along + line * across], std::ptrdiff_t{i} * panel_lines + line);
        }
      }
    };
    if (axis > 0 && count == panel_lines) {
      run(panel_lines, Cell<D>{1, {1}});
    } else {
      run(count, grid_.layout().unit(axis == 0 ? lesser(1, last) : 0));
    }
  }

  void solve_lines(Workspace& work, Cell<D> first) const {
    Lanes shift = Lanes::filled(shift_);
    for (int axis = 0; axis < last; ++axis) {
      for (int line = 0; line < panel_lines; ++line) {
        shift[line] +=
            eigenvalues_[axis][lesser(first.index[axis] + (axis == 0 ? line : 0), cells(axis) - 1)];
      }
    }
    if (floating_ && first.offset == 0) {
      remove_mean_of_first_line(work.values);
    }
    if (!last_ends_.periodic) {
      eliminate(shift, work.values.data(), work.spare.data());
      return;
    }
    basis_[last]->apply(true, work.transform[last], work.values, work.spare);
    double* value = work.values.data();
    for (const double eigenvalue : eigenvalues_[last]) {
      for (int line = 0; line < panel_lines; ++line) {
        *value++ *= inverse(shift[line] + eigenvalue);
      }
    }
    basis_[last]->apply(false, work.transform[last], work.values, work.spare);
  }

  /// Zero for the mode that a singular problem leaves free.
  static double inverse(double pivot) { return (pivot > 0 ? 1 : 0) / (pivot > 0 ? pivot : 1); }

  void remove_mean_of_first_line(Panel& values) const {
    const auto size = static_cast<std::size_t>(cells(last));
    double total = 0;
    for (std::size_t i = 0; i < size; ++i) {
      total += values[i * panel_lines];
    }
    for (std::size_t i = 0; i < size; ++i) {
      values[i * panel_lines] -= total / cells(last);
    }
  }

  /// Thomas's algorithm, with each pivot as a sum of positive terms.
  void eliminate(const Lanes shift, double* __restrict values, double* __restrict inverses) const {
    const double link = 1 / square(spacing(last));
    const std::ptrdiff_t length = cells(last);
    Lanes ground = Lanes::filled(last_ends_.low_fixed ? 2 * link : 0);
    Lanes carried{};
    for (std::ptrdiff_t i = 0; i < length; ++i) {
      const double ahead = i + 1 < length ? link : (last_ends_.high_fixed ? 2 * link : 0);
      for (int line = 0; line < panel_lines; ++line) {
        const std::ptrdiff_t place = i * panel_lines + line;
        const double own = ground[line] + shift[line];
        inverses[place] = inverse(own + ahead);
        values[place] = inverses[place] * (values[place] + link * carried[line]);
        carried[line] = values[place];
        ground[line] = link * own * inverses[place];
      }
    }
    for (std::ptrdiff_t place = (length - 1) * panel_lines; place > 0; place -= panel_lines) {
      for (int line = 0; line < panel_lines; ++line) {
        values[place - panel_lines + line] +=
            link * inverses[place - panel_lines + line] * values[place + line];
      }
    }
  }

  G grid_;
  std::vector<Workspace> workspaces_;
  Vec<std::optional<LineBasis>, D> basis_;
  Vec<std::vector<double>, D> eigenvalues_;
  LineEnds last_ends_;
  double shift_ = 0;
  bool floating_ = false;
};

} // namespace meniscus::detail
