#pragma once

#include <meniscus/poisson/algebraic/aggregates.hpp>
#include <meniscus/poisson/algebraic/sparse_cholesky.hpp>
#include <meniscus/poisson/krylov/refinement.hpp>
#include <meniscus/poisson/solver.hpp>

#include <vector>

namespace meniscus {

struct DirectOptions {
  /// An iteration beyond the first only refines the solution's rounding.
  int max_iterations = 20;
};

/// Eigen's sparse Cholesky factorisation: the reference on small grids. Each region adds one
/// unknown, the factor of its weight, so the matrix stays sparse.
template <GridPolicy G> class Direct : public detail::SolverBase<G> {
  static constexpr int D = G::dimension;

public:
  using Options = DirectOptions;

  explicit Direct(const G& grid, const Options& options = {})
      : detail::SolverBase<G>(grid, "the direct solver", options.max_iterations), shape_(grid),
        network_(grid.layout()), cells_(shape_, Vec<int, D>::filled(1)), refinement_(grid) {
    detail::require_one_block(grid, "the direct solver");
  }

  void prepare(const EllipticProblem<G>& problem) {
    detail::EllipticSystem<G>& system = this->system();
    system.prepare(problem);
    detail::assemble(system, network_);
    cells_.build(network_, false, matrix_);
    // What the matrix makes of a constant, if no side is fixed.
    right_.assign(matrix_.rows(), 0);
    if (const auto* ground = network_.ground()) {
      cells_.sum(*ground, right_);
    }
    if (const auto& regions = system.problem().regions) {
      add_regions(*regions);
    }
    factors_.factorise(matrix_, !system.has_fixed_side());
    factors_.solve(right_, constant_answer_);
  }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    detail::EllipticSystem<G>& system = this->system();
    return refinement_.solve(
        system, p, b, tolerance,
        [&](CellField<G>& residual, CellField<G>& correction, detail::Budget /*budget*/) {
          cells_.sum(residual, right_);
          right_.resize(matrix_.rows());
          factors_.solve(right_, answer_);
          // Sherman and Morrison's formula takes the pin out again, up to the constant.
          const double unpin = system.has_fixed_side() || system.is_singular()
                                   ? 0
                                   : answer_[factors_.pin()] / constant_answer_[factors_.pin()];
          for_each_in_order(shape_.interior(),
                            [&, scale = detail::network_scale(system)](Cell<D> c) {
                              const int node = shape_.number(c.index);
                              correction[c] = static_cast<typename G::Scalar>(
                                  scale * (answer_[node] - unpin * constant_answer_[node]));
                            });
          return 1;
        });
  }

private:
  /// Borders the matrix with a row for each region.
  void add_regions(const RegionTerm<G>& term) {
    const detail::EllipticSystem<G>& system = this->system();
    const auto regions = static_cast<int>(term.strength.size());
    const auto root = [&](int region) {
      return std::sqrt(detail::network_scale(system) * system.region_strength(region));
    };
    detail::SparseMatrix weights;
    weights.reset(regions);
    for_each_in_order(shape_.interior(), [&, volume = system.relative_volume()](Cell<D> c) {
      if (const int region = (*term.label)[c]; region >= 0) {
        weights.add(region, root(region) * volume(c) * (*term.weight)[c]);
      }
      weights.end_row();
    });
    detail::SparseMatrix border;
    border.assign_transpose(weights);
    matrix_.widen(matrix_.rows() + regions);
    for (int region = 0; region < regions; ++region) {
      for (const auto& [node, value] : border[region]) {
        matrix_.add(node, value);
      }
      matrix_.add(matrix_.rows(), -1);
      matrix_.end_row();
      right_.push_back(root(region) * system.region_size(region));
    }
  }

  detail::LevelShape<G> shape_;
  detail::Network<double, D> network_;
  detail::Aggregates<G> cells_;
  detail::Refinement<G> refinement_;
  detail::SparseMatrix matrix_;
  detail::SparseCholesky<double> factors_;
  std::vector<double> right_;
  std::vector<double> answer_;
  std::vector<double> constant_answer_;
};

} // namespace meniscus
