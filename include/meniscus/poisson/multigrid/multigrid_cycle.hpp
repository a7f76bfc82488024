#pragma once

// The choice among the multigrid cycles.

#include <meniscus/poisson/multigrid/averaged_cycle.hpp>
#include <meniscus/poisson/multigrid/black_box_interpolation.hpp>
#include <meniscus/poisson/multigrid/harmonic_coarsening.hpp>

#include <cmath>
#include <list>
#include <optional>

namespace meniscus {

/// How a multigrid makes its coarse levels.
enum class Coarsening {
  /// `averaged`, and `algebraic` for the rest of a problem on which that turns out slow.
  automatic,
  /// Sums of the face coefficients: the cheapest by far, but it joins bubbles across thin films.
  averaged,
  /// It follows the strong links, and bears thin films and any number of bubbles.
  algebraic,
  /// Operator-dependent interpolation and Galerkin matrices (Dendy, J. Comput. Phys. 48, 1982).
  black_box,
  /// Harmonic face coefficients, flux-continuous interpolation and SOR (Daru et al., appendix A).
  harmonic
};

struct MultigridOptions {
  Coarsening coarsening = Coarsening::automatic;
  /// The factor of successive over-relaxation in `black_box` and `harmonic`, between 0 and 2.
  double relaxation = 1.15;
  int max_iterations = 1000;
};

namespace detail {

template <GridPolicy G> class MultigridCycle {
  static constexpr int D = G::dimension;

public:
  using Precision = float;

  [[gnu::cold]] MultigridCycle(const G& grid, const MultigridOptions& options)
      : coarsening_(options.coarsening), averaged_(grid), sparse_(2, options.relaxation) {
    if (std::isnan(options.relaxation) || options.relaxation <= 0 || options.relaxation >= 2) {
      throw InvalidInput(
          message("relaxation is ", options.relaxation, "; it must be between 0 and 2"));
    }
    if (coarsening_ == Coarsening::black_box || coarsening_ == Coarsening::harmonic) {
      require_one_block(grid, "multigrid with black_box or harmonic coarsening");
      shapes_.emplace_back(grid, Pairing::regular);
      cells_.emplace(shapes_.front(), Vec<int, D>::filled(1));
      while (shapes_.back().size() > 1) {
        shapes_.push_back(shapes_.back().coarsened());
      }
    }
  }

  Network<float, D>& network() { return averaged_.finest().network(); }
  Field<float, D>& rhs() { return averaged_.finest().rhs(); }
  bool is_symmetric() const { return coarsening_ != Coarsening::harmonic; }
  bool strengthen() { return coarsening_ == Coarsening::automatic && averaged_.strengthen(); }

  void prepare(const EllipticOperator<G>& matrix) {
    if (cells_) {
      prepare_sparse(matrix, *cells_);
      return;
    }
    averaged_.prepare();
    if (coarsening_ == Coarsening::algebraic) {
      averaged_.strengthen();
    }
  }

  Field<float, D>& run() {
    Field<float, D>& solution = averaged_.finest().solution();
    if (cells_) {
      cells_->sum(rhs(), sparse_.finest().b);
      sparse_.run();
      solution.fill(0);
      cells_->add(sparse_.finest().x, solution);
    } else {
      averaged_.run();
    }
    return solution;
  }

private:
  [[gnu::cold]] void prepare_sparse(const EllipticOperator<G>& matrix, Aggregates<G>& cells) {
    cells.build(network(), false, sparse_.finest().matrix);
    if (coarsening_ == Coarsening::harmonic) {
      harmonic_.start(matrix, network());
    }
    auto shape = shapes_.begin();
    sparse_.prepare(network().floating, [&](SparseLevel& level, SparseMatrix& coarse) {
      const LevelShape<G>& fine = *shape++;
      if (coarsening_ == Coarsening::harmonic) {
        harmonic_(fine, *shape, level, coarse);
      } else {
        black_box_(fine, *shape, level.matrix, level.interpolation);
        sparse_.galerkin(level, coarse);
      }
    });
  }

  Coarsening coarsening_;
  AveragedCycle<G> averaged_;
  /// The rest serves `black_box` and `harmonic`.
  std::optional<Aggregates<G>> cells_;
  SparseCycle sparse_;
  std::list<LevelShape<G>> shapes_;
  BlackBoxInterpolation<G> black_box_;
  HarmonicCoarsening<G> harmonic_;
};

} // namespace detail
} // namespace meniscus
