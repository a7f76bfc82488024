#pragma once

// The outer loop of the solvers that work on a correction: it adds what they find, and judges the
// true residual.

#include <meniscus/poisson/system/elliptic_system.hpp>

#include <cmath>
#include <concepts>
#include <limits>
#include <string_view>

namespace meniscus::detail {

/// What one round may spend, and the root mean square that it is to leave of its residual.
struct Budget {
  int iterations;
  double target;
};

/// `improve(residual, correction, budget)` returns the iterations that it took, and may overwrite
/// the residual.
template <class I, class G>
concept Improvement =
    GridPolicy<G> && std::is_invocable_r_v<int, const I&, CellField<G>&, CellField<G>&, Budget>;

/// `precondition(residual, answer)` is an approximate inverse of the matrix.
template <class P, class G>
concept Preconditioner =
    GridPolicy<G> && std::invocable<const P&, const CellField<G>&, CellField<G>&>;

/// Tells growth of the residual from the ups and downs of a converging iteration.
class DivergenceWatch {
public:
  explicit DivergenceWatch(double first) : first_(first), last_peak_(first) {}

  bool diverges(double residual) {
    peak_ = greater(peak_, residual);
    if (++seen_ % window == 0) {
      rises_ = peak_ > greater(last_peak_, first_) ? rises_ + 1 : 0;
      last_peak_ = std::exchange(peak_, 0);
    }
    return rises_ >= 4 || !(residual < 1e10 * first_);
  }

private:
  static constexpr int window = 10;
  double first_;
  double last_peak_;
  double peak_ = 0;
  int seen_ = 0;
  int rises_ = 0;
};

template <GridPolicy G> class Refinement {
public:
  explicit Refinement(const G& grid) : residual_(grid), correction_(grid) {}

  CellField<G>& residual() { return residual_; }
  CellField<G>& correction() { return correction_; }
  const CellField<G>& correction() const { return correction_; }
  double correction_unit() const { return correction_unit_; }

  /// Adds `correction()`, which answers a residual of that size, and finds the next residual. A
  /// `gauged` correction has the right constant already.
  ResidualSize correct(EllipticSystem<G>& system, CellField<G>& x, ResidualSize size,
                       bool gauged = false) {
    correction_unit_ = size.unit;
    system.advance(
        x, size.unit, correction_,
        gauged || system.has_fixed_side() ? 0 : size.unit * system.neutral_shift(correction_));
    return system.find_residual(x, residual_, size.rms);
  }

  /// Goes on from `system.start`, which has set `residual()`. Where no side is fixed, `improve`
  /// gets a residual of zero mean, and the constant of its correction is found here.
  template <Improvement<G> Improve>
  [[gnu::cold]] SolveReport run(EllipticSystem<G>& system, CellField<G>& x, ResidualSize size,
                                const Improve& improve,
                                std::string_view advice = "raise max_iterations or the tolerance") {
    constexpr double epsilon = std::numeric_limits<typename G::Scalar>::epsilon();
    DivergenceWatch watch(size.rms);
    double floor = 0;
    double best = size.rms;
    int done = 0;
    int stagnant = 0;
    while (!(size.rms <= system.target())) {
      system.require_can_continue(done, size.rms, advice);
      size = system.remove_mean_residual(x, residual_, size);
      if (size.rms <= system.target()) {
        break;
      }
      if (!system.has_fixed_side()) {
        remove_mean(system, size.mean / size.unit);
      }
      // A round cannot gain more digits than the precision has, so it stops two short of them. It
      // aims a tenth below the target, since its own residual drifts from the true one, and at
      // least halves the residual.
      const double attainable = greater(100 * epsilon * size.rms, floor / 10);
      const double target = lesser(greater(0.9 * system.target(), attainable), size.rms / 2);
      const int spent = greater(improve(residual_, correction_,
                                        Budget{system.max_iterations() - done, target / size.unit}),
                                1);
      done += spent;
      size = correct(system, x, size);
      stagnant = size.rms < 0.9 * best ? 0 : stagnant + spent;
      best = stagnant == 0 ? size.rms : best;
      if (size.rms > system.target() && stagnant > 0) {
        floor = system.round_off(x).residual;
        // A slow iteration piles its rounding errors up.
        if (size.rms <= (stagnant > 200 ? 30 : 1) * floor && size.rms < 10 * best) {
          break;
        }
      }
      if (watch.diverges(size.rms)) {
        system.fail("diverges", done, size.rms, advice);
      }
    }
    return system.finish(x, done, size.rms);
  }

  template <Improvement<G> Improve>
  SolveReport solve(EllipticSystem<G>& system, CellField<G>& x, const CellField<G>& b,
                    const Tolerance& tolerance, const Improve& improve) {
    return run(system, x, system.start(x, b, tolerance, residual_), improve);
  }

private:
  /// Solid cells may be rows of zeros, so the fluid takes it all.
  void remove_mean(const EllipticSystem<G>& system, double mean) {
    using T = typename G::Scalar;
    const auto volume = system.relative_volume();
    const Solids<G::dimension>& solids = system.grid().solids();
    double solid[] = {0};
    for (const Cell<G::dimension> cell : solids.cells()) {
      solid[0] += volume(cell);
    }
    system.grid().communicator().sum(solid);
    const auto level =
        static_cast<T>(mean / (1 - solid[0] / static_cast<double>(cell_count(system.grid()))));
    for (const Cell<G::dimension> cell : solids.cells()) {
      residual_[cell] += volume(cell) * level;
    }
    for_each(system.grid().interior(),
             [=, r = residual_.view()](Cell<G::dimension> c) { r[c] -= volume(c) * level; });
  }

  CellField<G> residual_;
  CellField<G> correction_;
  double correction_unit_ = 1;
};

/// Sets `image` to the matrix times the preconditioned `vector`, which it leaves in
/// `preconditioned`.
template <GridPolicy G, Preconditioner<G> Precondition>
void apply_preconditioned(EllipticSystem<G>& system, const Precondition& precondition,
                          const CellField<G>& vector, CellField<G>& preconditioned,
                          CellField<G>& image) {
  precondition(vector, preconditioned);
  if (!system.has_fixed_side() && !system.is_singular()) {
    system.add_constant(preconditioned, system.neutral_shift(preconditioned));
  }
  system.apply(preconditioned, image);
}

/// Sets `y` to a x + b y, or to a x alone for b = 0.
template <GridPolicy G>
void combine(const G& grid, double a, const CellField<G>& x, double b, CellField<G>& y) {
  using T = typename G::Scalar;
  for_each(grid.interior(), [from = x.read(), to = y.view(), first = static_cast<T>(a),
                             second = static_cast<T>(b)](Cell<G::dimension> c) {
    const T kept = second * to[c];
    to[c] = first * from[c] + (second != 0 ? kept : 0);
  });
}

} // namespace meniscus::detail
