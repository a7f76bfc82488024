#pragma once

#include <meniscus/poisson/averaged_cycle.hpp>
#include <meniscus/poisson/conjugate_gradient.hpp>
#include <meniscus/poisson/solver.hpp>

namespace meniscus {

struct MultigridOptions {
  int max_iterations = 500;
};

template <GridPolicy G> class Multigrid {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = MultigridOptions;

  explicit Multigrid(const G& grid, const Options& options = {})
      : options_(options), matrix_(grid), cycle_(grid), cg_(grid) {}

  void prepare(const EllipticProblem<G>& problem) {
    matrix_.prepare(problem);
    scale_ = detail::network_scale(matrix_);
    detail::assemble(matrix_, scale_, cycle_.network());
    const double length = norm(matrix_.grid().size());
    floating_ = !matrix_.has_fixed_side() && matrix_.constant_response() * length * length <
                                                 0.1 * matrix_.smallest_coefficient();
    cycle_.prepare(floating_);
  }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    return matrix_.solve("multigrid", p, b, tolerance,
                         [&](detail::ResidualSize size, double target) {
                           return cg_(matrix_,
                                      [&](const CellField<G>& r, detail::ResidualSize now) {
                                        return precondition(r, now);
                                      },
                                      p, size, {"multigrid", options_.max_iterations, target});
                         });
  }

  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) const {
    matrix_.subtract_flux(u, p, factor);
  }

private:
  auto precondition(const CellField<G>& residual, detail::ResidualSize size) {
    using P = typename detail::AveragedCycle<G>::Precision;
    const G& grid = matrix_.grid();
    const IndexBox<D> level = cycle_.rhs().layout().interior();
    const double unit = size.rms * matrix_.volume() / static_cast<double>(cell_count(grid));
    for_each(grid.interior(), [=, metric = grid.metric(), r = residual.read(),
                               b = cycle_.rhs().view(), inverse = 1 / unit,
                               mean = static_cast<T>(floating_ ? size.mean : 0)](Cell<D> c) {
      b[level.cell(c.index)] = static_cast<P>((r[c] - mean) * (inverse * metric.volume(c)));
    });
    cycle_.run();
    const double constant =
        floating_ && !matrix_.is_singular() ? size.mean / matrix_.constant_response() : 0;
    return [=, x = cycle_.solution().read(), factor = static_cast<T>(unit * scale_),
            shift = static_cast<T>(constant)](Cell<D> c) {
      return factor * static_cast<T>(x[level.cell(c.index)]) + shift;
    };
  }

  Options options_;
  detail::EllipticOperator<G> matrix_;
  detail::AveragedCycle<G> cycle_;
  detail::ConjugateGradient<G> cg_;
  double scale_ = 1;
  bool floating_ = false;
};

} // namespace meniscus
