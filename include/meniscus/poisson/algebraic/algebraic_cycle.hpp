#pragma once

// Classical algebraic multigrid on a matrix whose rows may be shared among blocks. A node is
// interpolated from its own block alone, but the coarse matrices are those of the whole. Once a
// level is small, every process gathers it and goes on alone.

#include <meniscus/poisson/algebraic/algebraic_interpolation.hpp>
#include <meniscus/poisson/algebraic/node_halo.hpp>
#include <meniscus/poisson/algebraic/sparse_cycle.hpp>

#include <algorithm>
#include <memory>
#include <vector>

namespace meniscus::detail {

class AlgebraicCycle {
public:
  [[gnu::cold]] explicit AlgebraicCycle(const Communicator& blocks) : blocks_(blocks) {
    shared_.push_back(std::make_unique<SharedLevel>());
  }

  /// The caller writes the matrix and `b`, and numbers and connects the halo if there are blocks.
  SparseLevel& finest() { return blocks_.size() > 1 ? shared_[0]->rows : whole_.finest(); }
  NodeHalo& halo() { return shared_[0]->halo; }

  [[gnu::cold]] void prepare(bool floating) {
    if (blocks_.size() > 1) {
      // Coarsening ends at the rims of the blocks, so it may stall before a level is small.
      double before = HUGE_VAL;
      for (last_ = 0; shared_[last_]->halo.total() > gathered_rows &&
                      shared_[last_]->halo.total() < 0.8 * before;
           ++last_) {
        before = shared_[last_]->halo.total();
        if (last_ + 1 == shared_.size()) {
          shared_.push_back(std::make_unique<SharedLevel>());
        }
        coarsen(*shared_[last_], *shared_[last_ + 1]);
      }
      gather(*shared_[last_]);
    }
    whole_.prepare(floating, [&](SparseLevel& level, SparseMatrix& coarse) {
      interpolation_(level.matrix, level.interpolation);
      whole_.galerkin(level, coarse);
    });
  }

  /// Takes the finest `b` to its `x`.
  [[gnu::cold]] void run() {
    if (blocks_.size() == 1) {
      whole_.run();
      return;
    }
    for (std::size_t depth = 0; depth < last_; ++depth) {
      SparseLevel& level = shared_[depth]->rows;
      std::fill(level.x.begin(), level.x.end(), 0);
      level.relax(true);
      shared_[depth]->halo.fill(level.x);
      level.restrict_residual(shared_[depth + 1]->rows.b);
    }
    SparseLevel& last = shared_[last_]->rows;
    const std::size_t first = blocks_.gather(last.b, whole_.finest().b);
    whole_.run();
    std::copy_n(whole_.finest().x.data() + first, last.b.size(), last.x.data());
    for (std::size_t depth = last_; depth-- > 0;) {
      SparseLevel& level = shared_[depth]->rows;
      level.add_correction(shared_[depth + 1]->rows.x);
      shared_[depth]->halo.fill(level.x);
      level.relax(false);
    }
  }

private:
  using Entry = SparseMatrix::Entry;
  static constexpr int gathered_rows = 2048;

  struct SharedLevel {
    SparseLevel rows;
    NodeHalo halo;
  };

  /// A row of the interpolation, by the coarse nodes' numbers.
  struct Weights {
    Entry entries[AlgebraicInterpolation::most_sources];
    int count;
  };

  [[gnu::cold]] void coarsen(SharedLevel& fine, SharedLevel& coarse) {
    SparseLevel& level = fine.rows;
    level.prepare(1);
    interpolation_(level.matrix, level.interpolation);
    coarse.halo.number(blocks_, level.interpolation.columns());
    weights_.assign(level.matrix.columns(), {});
    for (int row = 0; row < level.matrix.rows(); ++row) {
      for (const auto& [column, value] : level.interpolation[row]) {
        weights_[row].entries[weights_[row].count++] = {coarse.halo.first() + column, value};
      }
    }
    fine.halo.fill(weights_);
    for (std::size_t ghost = level.matrix.rows(); ghost < weights_.size(); ++ghost) {
      for (int k = 0; k < weights_[ghost].count; ++k) {
        coarse.halo.want(weights_[ghost].entries[k].column);
      }
    }
    coarse.halo.connect();
    with_ghosts_.reset(coarse.halo.columns());
    for (const Weights& row : weights_) {
      for (int k = 0; k < row.count; ++k) {
        with_ghosts_.add(coarse.halo.column_of(row.entries[k].column), row.entries[k].value);
      }
      with_ghosts_.end_row();
    }
    whole_.galerkin(level, with_ghosts_, coarse.rows.matrix);
  }

  [[gnu::cold]] void gather(SharedLevel& part) {
    constexpr int end_of_row = -1;
    part.rows.prepare(1);
    own_.clear();
    for (int row = 0; row < part.rows.matrix.rows(); ++row) {
      for (const auto& [column, value] : part.rows.matrix[row]) {
        own_.push_back({part.halo.number_of(column), value});
      }
      own_.push_back({end_of_row, 0});
    }
    blocks_.gather(own_, all_);
    SparseMatrix& matrix = whole_.finest().matrix;
    matrix.reset(part.halo.total());
    for (const auto& [column, value] : all_) {
      if (column == end_of_row) {
        matrix.end_row();
      } else {
        matrix.add(column, value);
      }
    }
  }

  Communicator blocks_;
  std::vector<std::unique_ptr<SharedLevel>> shared_;
  /// The shared level that is gathered.
  std::size_t last_ = 0;
  SparseCycle whole_{1, 1};
  AlgebraicInterpolation interpolation_;
  std::vector<Weights> weights_;
  SparseMatrix with_ghosts_;
  std::vector<Entry> own_;
  std::vector<Entry> all_;
};

} // namespace meniscus::detail
