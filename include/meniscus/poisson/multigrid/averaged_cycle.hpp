#pragma once

// The fast V-cycle, in single precision: Chebyshev smoothing on levels of averaged conductances.
// It is set up in about one pass over the grid. It ends in an exact solve, or sooner: in sweeps
// where the ground dominates, and in an algebraic multigrid where averaging would join bubbles.

#include <meniscus/poisson/algebraic/algebraic_correction.hpp>
#include <meniscus/poisson/multigrid/agglomeration.hpp>
#include <meniscus/poisson/multigrid/block_transfer.hpp>
#include <meniscus/poisson/multigrid/coarsest_level.hpp>

#include <cmath>
#include <list>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class AveragedCycle {
  static constexpr int D = G::dimension;

public:
  [[gnu::cold]] explicit AveragedCycle(const G& grid)
      : levels_(make_levels(grid)), coarsest_(levels_.back().shape()), algebraic_(levels_.size()),
        transfers_(levels_.size()) {
    // Coarse levels are cheap, and further from the true matrix. In 3D the passes of an outer
    // iteration come from memory and more sweeps from the cache, so those pay on the finest too.
    int count = D == 3 ? 4 : 2;
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      sweeps_.emplace_back(count, (D == 3 ? 0.5 : 0.7) * std::pow(2.0 / count, 1.3), 2);
      if (depth + 1 == levels_.size()) {
        break;
      }
      if (levels_[depth].shape().is_whole() == levels_[depth + 1].shape().is_whole()) {
        transfers_[depth].emplace(levels_[depth].shape(), levels_[depth + 1].shape());
        count = lesser(count + 1, 4);
      }
    }
  }

  Smoother<G>& finest() { return levels_.front(); }

  /// Builds the coarse levels from the finest network.
  [[gnu::cold]] void prepare() {
    for (last_ = 0; last_ + 1 < levels_.size(); ++last_) {
      Smoother<G>& level = levels_[last_];
      const std::optional<BlockTransfer<G>>& transfer = transfers_[last_];
      if (!transfer) {
        agglomeration_.gather_network(level, levels_[last_ + 1]);
        continue;
      }
      if (const double factor = level.prepare(); factor < 0.9) {
        end_in_sweeps(factor);
        return;
      }
      if (level.shape().is_whole() && is_small(level.shape()) && level.blocks_join_bubbles()) {
        end_algebraically(Vec<int, D>::filled(1));
        return;
      }
      transfer->coarsen(level, levels_[last_ + 1]);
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

  [[gnu::cold]] void run() {
    for (std::size_t depth = 0; depth < last_; ++depth) {
      if (const std::optional<BlockTransfer<G>>& transfer = transfers_[depth]) {
        transfer->restrict_residual(levels_[depth].start_for_residual(sweeps_[depth]),
                                    levels_[depth + 1]);
      } else {
        agglomeration_.gather_rhs(levels_[depth], levels_[depth + 1]);
      }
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
      if (const std::optional<BlockTransfer<G>>& transfer = transfers_[depth]) {
        transfer->add_correction(levels_[depth + 1], levels_[depth]);
        levels_[depth].sweep(sweeps_[depth]);
      } else {
        agglomeration_.keep_block(levels_[depth + 1], levels_[depth]);
      }
    }
  }

private:
  enum class Ending { exact, sweeps, algebraic };

  /// Whether scalar code on this level costs little beside one pass over the finest.
  static bool is_small(const LevelShape<G>& shape, const LevelShape<G>& finest) {
    return shape.total_size() <= greater(finest.total_size(), 4096.0) / 48;
  }
  bool is_small(const LevelShape<G>& shape) const {
    return is_small(shape, levels_.front().shape());
  }

  [[gnu::cold]] static std::vector<Smoother<G>> make_levels(const G& grid) {
    const LevelShape<G> finest(grid);
    // Every process does the whole exact solve on one thread, so a large grid spends less on it.
    const double work_budget =
        greater(48 * finest.total_size(), 160 * clamped(finest.total_size(), 4096.0, 65536.0));
    const auto is_last = [&](const LevelShape<G>& shape) {
      const double band = CoarsestLevel<G>::band_of(shape);
      return band <= 2 || (is_small(shape, finest) && shape.size() * band * band <= work_budget);
    };
    // A list, because a growing vector has the compiler write out every move of its items.
    std::list<LevelShape<G>> shapes(1, finest);
    while (!shapes.back().is_whole()) {
      const LevelShape<G>& shape = shapes.emplace_back(shapes.back().coarsened());
      if (shape.thinnest_block() < 4 ||
          shape.total_size() <= clamped(finest.total_size() / 48, 4096.0, 65536.0)) {
        shapes.push_back(shape.whole());
      }
    }
    while (!is_last(shapes.back())) {
      shapes.push_back(shapes.back().coarsened());
    }
    return std::vector<Smoother<G>>(shapes.begin(), shapes.end());
  }

  /// `factor` bounds what a plain sweep leaves of the error.
  void end_in_sweeps(double factor) {
    // n Chebyshev sweeps leave at most 2 rate^n of the error. The count asks for rate^n = 2e-6,
    // which is near the rounding of a float.
    const double rate = greater(factor / (1 + std::sqrt(1 - factor * factor)), 1e-4);
    const int count = clamped(static_cast<int>(std::ceil(std::log(2e-6) / std::log(rate))), 2,
                              ChebyshevWeights::most);
    final_sweeps_ = ChebyshevWeights(count, 1 - factor, 1 + factor);
    ending_ = Ending::sweeps;
  }

  [[gnu::cold]] void end_algebraically(const Vec<int, D>& block) {
    std::optional<AlgebraicCorrection<G>>& below = algebraic_[last_];
    (below ? *below : below.emplace(levels_[last_].shape(), block))
        .prepare(levels_[last_].network());
    ending_ = Ending::algebraic;
  }

  std::vector<Smoother<G>> levels_;
  CoarsestLevel<G> coarsest_;
  std::vector<std::optional<AlgebraicCorrection<G>>> algebraic_;
  /// To the next level. The one level without it is gathered into the next.
  std::vector<std::optional<BlockTransfer<G>>> transfers_;
  Agglomeration<G> agglomeration_;
  std::vector<ChebyshevWeights> sweeps_;
  ChebyshevWeights final_sweeps_;
  /// The last level in use.
  std::size_t last_ = 0;
  Ending ending_ = Ending::exact;
};

} // namespace meniscus::detail
