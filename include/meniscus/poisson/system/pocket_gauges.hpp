#pragma once

// A pocket of fluid that solids shut off, and that no side, diagonal or region ties down, leaves
// the solution free up to a constant. A weak region term over the pocket gives it zero mean, and
// changes nothing else. Solid cells are rows of zeros.

#include <meniscus/grid/domain.hpp>
#include <meniscus/poisson/problem.hpp>

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class PocketGauges {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// The regions from this number on are gauges.
  std::size_t first() const { return first_; }

  /// The problem's regions, and one more for each free pocket. `coefficient` is the least one.
  [[gnu::cold]] std::optional<RegionTerm<G>>
  regions(const G& grid, const EllipticProblem<G>& problem, double coefficient) {
    first_ = problem.regions ? problem.regions->strength.size() : 0;
    if (grid.solids().empty() || !find_free_pockets(grid, problem)) {
      return problem.regions;
    }
    strength_.assign(first_, 0);
    if (problem.regions) {
      std::copy_n(problem.regions->strength.begin(), first_, strength_.begin());
    }
    bool labelled = labels_hold_ && !problem.regions;
    for (std::size_t pocket = 0; pocket < volumes_.size(); ++pocket) {
      const int number = tied_[pocket] == 0 ? static_cast<int>(strength_.size()) : -1;
      labelled = std::exchange(gauge_[pocket], number) == number && labelled;
      if (number >= 0) {
        strength_.push_back(coefficient / (dot(grid.size(), grid.size()) * volumes_[pocket]));
      }
    }
    LabelField<G>& label = label_ ? *label_ : label_.emplace(grid, -1);
    CellField<G>& weight = weight_ ? *weight_ : weight_.emplace(grid);
    if (!labelled) {
      write_labels(grid, problem, label, weight);
    }
    labels_hold_ = !problem.regions;
    return RegionTerm<G>{&label, &weight, strength_};
  }

private:
  static void find_volumes(const G& grid, std::vector<double>& volumes) {
    volumes.assign(grid.solids().pocket_count(), 0);
    for_each_in_order(grid.interior(), [&, metric = grid.metric()](Cell<D> c) {
      if (const int pocket = grid.solids().pocket(c); pocket >= 0) {
        volumes[pocket] += metric.volume(c);
      }
    });
    grid.communicator().sum(volumes);
  }

  void write_labels(const G& grid, const EllipticProblem<G>& problem, LabelField<G>& label,
                    CellField<G>& weight) const {
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      const int pocket = grid.solids().pocket(c);
      const int gauge = pocket >= 0 ? gauge_[pocket] : -1;
      const bool given = gauge < 0 && problem.regions;
      label[c] = given ? (*problem.regions->label)[c] : gauge;
      weight[c] = given ? (*problem.regions->weight)[c] : 1;
    });
  }

  /// Marks the pockets that a diagonal or a region ties down. It stops once all are tied.
  [[gnu::noinline]] void find_terms(const G& grid, const EllipticProblem<G>& problem) {
    auto left = std::count(tied_.begin(), tied_.end(), 0);
    const IndexBox<D> cells = grid.interior();
    for (std::ptrdiff_t row = 0; row < cells.rows() && left > 0; ++row) {
      const Cell<D> start = cells.row_start(row);
      for (int i = 0; i < cells.extent(0); ++i) {
        const Cell<D> c = along_row(start, i);
        const int region = problem.regions ? (*problem.regions->label)[c] : -1;
        const bool tied =
            (problem.diagonal != nullptr && (*problem.diagonal)[c] > 0) ||
            (region >= 0 && problem.regions->strength[region] * (*problem.regions->weight)[c] > 0);
        if (tied && !grid.solids().contains(c) &&
            std::exchange(tied_[grid.solids().pocket(c)], 1) == 0) {
          --left;
        }
      }
    }
  }

  bool find_free_pockets(const G& grid, const EllipticProblem<G>& problem) {
    const Solids<D>& solids = grid.solids();
    if (volumes_.empty()) {
      find_volumes(grid, volumes_);
      gauge_.resize(volumes_.size());
    }
    tied_.assign(volumes_.size(), 0);
    // A coefficient on a wall leads on into the solid, so the solids cut nothing off.
    bool leaky = false;
    for (const WallFace<D>& wall : solids.walls()) {
      leaky = leaky || (*problem.coefficient)[wall.axis][wall.face] > 0;
    }
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const int edge = end == End::low ? 0 : grid.layout().cells()[axis] - 1;
        const int layers = problem.sides.is_odd(axis, end) && grid.has_side(axis, end) ? 1 : 0;
        for_each_in_order(grid.interior().sliced(axis, edge, edge + layers), [&](Cell<D> c) {
          if (!solids.contains(c)) {
            tied_[solids.pocket(c)] = 1;
          }
        });
      }
    }
    if (problem.diagonal != nullptr || problem.regions) {
      find_terms(grid, problem);
    }
    grid.communicator().maximum(tied_);
    return !grid.communicator().any(leaky) && std::count(tied_.begin(), tied_.end(), 0) > 0;
  }

  std::size_t first_ = 0;
  /// By pocket: its volume, 1 if anything ties it down, and else the region that is its gauge.
  std::vector<double> volumes_;
  std::vector<double> tied_;
  std::vector<int> gauge_;
  std::vector<double> strength_;
  std::optional<LabelField<G>> label_;
  std::optional<CellField<G>> weight_;
  /// Whether the two fields hold the gauges and nothing else.
  bool labels_hold_ = false;
};

} // namespace meniscus::detail
