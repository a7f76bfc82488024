#pragma once

// The fast V-cycle, in single precision: Chebyshev smoothing on levels of averaged conductances.
// It is set up in about one pass over the grid. It ends in an exact solve, or sooner: in sweeps
// where the ground dominates, and in an algebraic multigrid where averaging would join bubbles.

#include <meniscus/poisson/algebraic_correction.hpp>
#include <meniscus/poisson/block_transfer.hpp>
#include <meniscus/poisson/coarsest_level.hpp>

#include <cmath>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class AveragedCycle {
  static constexpr int D = G::dimension;

public:
  explicit AveragedCycle(const G& grid)
      : levels_(make_levels(grid)), coarsest_(levels_.back().shape()), algebraic_(levels_.size()) {
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      // Coarse levels are cheap, and further from the true matrix.
      const int count = lesser(2 + static_cast<int>(depth), 4);
      sweeps_.emplace_back(count, (D == 3 ? 0.5 : 0.7) * std::pow(2.0 / count, 1.3), 2);
    }
  }

  Smoother<G>& finest() { return levels_.front(); }

  /// Builds the coarse levels from the finest network.
  void prepare() {
    for (last_ = 0; last_ + 1 < levels_.size(); ++last_) {
      Smoother<G>& level = levels_[last_];
      if (const double factor = level.prepare(); factor < 0.9) {
        end_in_sweeps(factor);
        return;
      }
      if (is_small(level.shape()) && level.blocks_join_bubbles()) {
        end_algebraically(Vec<int, D>::filled(1));
        return;
      }
      transfer(last_).coarsen();
    }
    coarsest_.prepare(levels_.back().network());
    ending_ = Ending::exact;
  }

  /// Makes all coarse levels algebraic, unless they are or there are none.
  bool strengthen() {
    if (last_ == 0) {
      return false;
    }
    last_ = 0;
    end_algebraically(finest().shape().factor());
    return true;
  }

  void run() {
    for (std::size_t depth = 0; depth < last_; ++depth) {
      transfer(depth).restrict_residual(levels_[depth].start_for_residual(sweeps_[depth]));
    }
    Smoother<G>& level = levels_[last_];
    if (ending_ == Ending::exact) {
      coarsest_.solve(level.rhs(), level.solution());
    } else if (ending_ == Ending::sweeps) {
      level.start(final_sweeps_);
    } else {
      algebraic_[last_]->add(level.start_for_residual(sweeps_[last_]), level.solution());
      level.sweep(sweeps_[last_]);
    }
    for (std::size_t depth = last_; depth-- > 0;) {
      transfer(depth).add_correction();
      levels_[depth].sweep(sweeps_[depth]);
    }
  }

private:
  enum class Ending { exact, sweeps, algebraic };

  /// Whether scalar code on this level costs little beside one pass over the finest.
  static bool is_small(const LevelShape<G>& shape, const LevelShape<G>& finest) {
    return shape.size() <= greater(finest.size(), 4096) / 48;
  }
  bool is_small(const LevelShape<G>& shape) const {
    return is_small(shape, levels_.front().shape());
  }

  static std::vector<Smoother<G>> make_levels(const G& grid) {
    const LevelShape<G> finest(grid);
    const auto is_last = [&](const LevelShape<G>& shape) {
      const double band = CoarsestLevel<G>::band_of(shape);
      return band <= 2 || (is_small(shape, finest) &&
                           shape.size() * band * band <= 160.0 * greater(finest.size(), 4096));
    };
    std::vector<Smoother<G>> levels;
    levels.emplace_back(finest);
    while (!is_last(levels.back().shape())) {
      levels.emplace_back(levels.back().shape().coarsened());
    }
    return levels;
  }

  /// `factor` bounds what a plain sweep leaves of the error.
  void end_in_sweeps(double factor) {
    const double rate = greater(factor / (1 + std::sqrt(1 - factor * factor)), 1e-4);
    const int count = clamped(static_cast<int>(std::ceil(std::log(2e-6) / std::log(rate))), 2,
                              ChebyshevWeights::most);
    final_sweeps_ = ChebyshevWeights(count, 1 - factor, 1 + factor);
    ending_ = Ending::sweeps;
  }

  void end_algebraically(const Vec<int, D>& block) {
    std::optional<AlgebraicCorrection<G>>& below = algebraic_[last_];
    (below ? *below : below.emplace(levels_[last_].shape(), block))
        .prepare(levels_[last_].network());
    ending_ = Ending::algebraic;
  }

  BlockTransfer<G> transfer(std::size_t depth) { return {levels_[depth], levels_[depth + 1]}; }

  std::vector<Smoother<G>> levels_;
  CoarsestLevel<G> coarsest_;
  std::vector<std::optional<AlgebraicCorrection<G>>> algebraic_;
  std::vector<ChebyshevWeights> sweeps_;
  ChebyshevWeights final_sweeps_;
  /// The last level in use.
  std::size_t last_ = 0;
  Ending ending_ = Ending::exact;
};

} // namespace meniscus::detail
