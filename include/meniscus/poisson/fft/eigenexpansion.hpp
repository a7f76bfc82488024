#pragma once

// Solves -laplacian(p) + shift p = b exactly, by expansion in the eigenvectors along all axes but
// one, and a tridiagonal solve along that. It is the stretched or radial axis, or else the last.

#include <meniscus/grid/halo.hpp>
#include <meniscus/poisson/fft/line_elimination.hpp>
#include <meniscus/poisson/fft/line_panels.hpp>

#include <cmath>
#include <optional>
#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G, TransformPolicy Transform> class Eigenexpansion {
  static constexpr int D = G::dimension;

public:
  [[gnu::cold]] explicit Eigenexpansion(const G& grid)
      : grid_(grid), eliminated_(eliminated_axis(grid)), elimination_(grid, eliminated_),
        panels_(grid) {
    Workspace workspace{panels_.panel(), panels_.panel(), {}};
    for (int axis = 0; axis < D; ++axis) {
      if (axis != eliminated_ && Transform::beats_matrix(cells(axis))) {
        workspace.transform[axis].emplace(cells(axis));
      }
    }
    workspaces_.assign(panels_.workers(), workspace);
  }

  void prepare(const HaloRule& sides, double shift) {
    shift_ = shift;
    floating_ = true;
    for (int axis = 0; axis < D; ++axis) {
      const LineEnds ends{grid_.periodic(axis), sides.is_odd(axis, End::low),
                          sides.is_odd(axis, End::high)};
      floating_ = floating_ && !ends.low_fixed && !ends.high_fixed;
      if (axis == eliminated_) {
        elimination_.set_ends(ends);
      } else if (!basis_[axis] || basis_[axis]->ends() != ends) {
        find_modes(axis, ends);
      }
    }
  }

  /// Solves for `factor` times `b`, which is weighted by each cell's volume over the mean and may
  /// be the same field as `p`. Where no side is fixed, the mean of `b` is ignored and that of `p`
  /// is zero.
  void solve(double factor, const CellField<G>& b, CellField<G>& p) {
    for (int stage = 0; stage < 2 * D - 1; ++stage) {
      const int depth = lesser(stage, 2 * D - 2 - stage);
      const int axis = depth == D - 1 ? eliminated_ : depth + int{depth >= eliminated_};
      panels_.update(axis, stage == 0 ? b : p, p,
                     [&](int worker, Panel& values, Vec<int, D> first) {
                       Workspace& work = workspaces_[worker];
                       if (axis == eliminated_) {
                         for (double& value :
                              std::span(values).first(std::size_t{panel_lines} * cells(axis))) {
                           value *= factor;
                         }
                         solve_lines(work, values, first);
                       } else {
                         basis_[axis]->apply(stage < D, work.transform[axis], values, work.spare);
                       }
                     });
    }
  }

private:
  struct Workspace {
    Panel spare;
    Panel second_spare;
    Vec<std::optional<Transform>, D> transform;
  };

  static int eliminated_axis(const G& grid) {
    int found = -1;
    const auto kind = [&](int axis) {
      return grid.geometry(axis) == Geometry::planar ? " is stretched" : " is a radius";
    };
    for (int axis = 0; axis < D; ++axis) {
      const double evenness = grid.smallest_spacing(axis) * grid.cells()[axis] / grid.size()[axis];
      if (grid.geometry(axis) != Geometry::planar || evenness < 1 - 1e-9) {
        if (found >= 0) {
          throw InvalidInput(message(axis_name(found), kind(found), " and ", axis_name(axis),
                                     kind(axis),
                                     "; the FFT solvers take one stretched or radial axis, so make "
                                     "the cells along the others equal, or use Multigrid"));
        }
        found = axis;
      }
    }
    return found >= 0 ? found : D - 1;
  }

  int cells(int axis) const { return grid_.cells()[axis]; }

  [[gnu::cold]] void find_modes(int axis, const LineEnds& ends) {
    const LineBasis& basis =
        basis_[axis].emplace(cells(axis), ends, !workspaces_.front().transform[axis]);
    eigenvalues_[axis].resize(cells(axis));
    for (int mode = 0; mode < cells(axis); ++mode) {
      eigenvalues_[axis][mode] = basis.eigenvalue(mode) * square(cells(axis) / grid_.size()[axis]);
    }
  }

  void solve_lines(Workspace& work, Panel& values, const Vec<int, D>& first) const {
    auto shift = LineElimination::Lanes::filled(shift_);
    for (int axis = 0; axis < D; ++axis) {
      const int step = axis == LinePanels<G>::across(eliminated_) ? 1 : 0;
      for (int line = 0; line < panel_lines && axis != eliminated_; ++line) {
        shift[line] += eigenvalues_[axis][lesser(first[axis] + step * line, cells(axis) - 1)];
      }
    }
    const bool holds_mean = floating_ && first == Vec<int, D>{};
    if (holds_mean) {
      elimination_.remove_mean(values, true);
    }
    elimination_.solve(shift, values, work.spare, work.second_spare);
    if (holds_mean) {
      elimination_.remove_mean(values, false);
    }
  }

  G grid_;
  int eliminated_;
  LineElimination elimination_;
  LinePanels<G> panels_;
  std::vector<Workspace> workspaces_;
  Vec<std::optional<LineBasis>, D> basis_;
  Vec<std::vector<double>, D> eigenvalues_;
  double shift_ = 0;
  bool floating_ = false;
};

} // namespace meniscus::detail
