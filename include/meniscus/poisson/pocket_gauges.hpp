#pragma once

// A pocket of fluid that solids shut off, and that no side, diagonal or region ties down, leaves
// the solution free up to a constant. A weak region term over the pocket gives it zero mean, and
// changes nothing else. Solid cells are rows of zeros.

#include <meniscus/grid/domain.hpp>
#include <meniscus/poisson/problem.hpp>

#include <algorithm>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class PocketGauges {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// The regions from this number on are gauges.
  std::size_t first() const { return first_; }

  /// The problem's regions, and one more for each free pocket. `coefficient` is the least one.
  [[gnu::noinline]] std::optional<RegionTerm<G>>
  regions(const G& grid, const EllipticProblem<G>& problem, double coefficient) {
    first_ = problem.regions ? problem.regions->strength.size() : 0;
    if (grid.solids().empty() || !find_free_pockets(grid, problem)) {
      return problem.regions;
    }
    strength_.assign(first_, 0);
    if (problem.regions) {
      std::copy_n(problem.regions->strength.begin(), first_, strength_.begin());
    }
    gauge_.clear();
    for (const Vec<double, 2>& pocket : pockets_) {
      gauge_.push_back(pocket[ties] == 0 ? static_cast<int>(strength_.size()) : -1);
      if (pocket[ties] == 0) {
        strength_.push_back(coefficient / (dot(grid.size(), grid.size()) * pocket[volume]));
      }
    }
    LabelField<G>& label = label_ ? *label_ : label_.emplace(grid, -1);
    CellField<G>& weight = weight_ ? *weight_ : weight_.emplace(grid);
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      const int pocket = grid.solids().pocket(c);
      const int gauge = pocket >= 0 ? gauge_[pocket] : -1;
      const bool given = gauge < 0 && problem.regions;
      label[c] = given ? (*problem.regions->label)[c] : gauge;
      weight[c] = given ? (*problem.regions->weight)[c] : 1;
    });
    return RegionTerm<G>{&label, &weight, strength_};
  }

private:
  enum Sum { volume, ties };

  bool find_free_pockets(const G& grid, const EllipticProblem<G>& problem) {
    const Solids<D>& solids = grid.solids();
    pockets_.assign(solids.pocket_count(), {});
    const auto metric = grid.metric();
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      if (const int pocket = solids.pocket(c); pocket >= 0) {
        const int region = problem.regions ? (*problem.regions->label)[c] : -1;
        const bool tied =
            (problem.diagonal != nullptr && (*problem.diagonal)[c] > 0) ||
            (region >= 0 && problem.regions->strength[region] * (*problem.regions->weight)[c] > 0);
        pockets_[pocket] = pockets_[pocket] + Vec<double, 2>{metric.volume(c), tied ? 1.0 : 0.0};
      }
    });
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
            ++pockets_[solids.pocket(c)][ties];
          }
        });
      }
    }
    grid.communicator().sum(pockets_);
    return !grid.communicator().any(leaky) &&
           std::any_of(pockets_.begin(), pockets_.end(),
                       [](const Vec<double, 2>& pocket) { return pocket[ties] == 0; });
  }

  std::size_t first_ = 0;
  std::vector<Vec<double, 2>> pockets_;
  std::vector<int> gauge_;
  std::vector<double> strength_;
  std::optional<LabelField<G>> label_;
  std::optional<CellField<G>> weight_;
};

} // namespace meniscus::detail
