#pragma once

// The separate bodies of gas, followed through time. A region is a core of cells that are more
// than half gas, and the cells that lean on it: those from which the fraction rises to that core.
// So the tails of two profiles may touch without joining their regions.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/detail/connected_sets.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/lineage.hpp>
#include <meniscus/poisson/problem.hpp>

#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

template <GridPolicy G> class GasRegions {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit GasRegions(const G& grid)
      : grid_(grid), label_(grid, -1), parent_(grid, -1), cells_(grid.layout()),
        pending_(grid.layout()), cores_(grid, detail::Touch::corner) {}

  /// Starts anew from `count` bodies of gas, whose cells `seeds` marks with their number.
  void restart(const LabelField<G>& seeds, int count, const CellField<G>& fraction) {
    label_ = seeds;
    lineage_.restart(count);
    touching_.assign(count, 0);
    update(fraction);
  }

  /// Follows the gas to its new place, a cell or so away. The gas in the cells `seeded` is newborn,
  /// and so is any that is apart from all other gas. Every block gives a list, or none does.
  [[gnu::cold]] void update(const CellField<G>& fraction,
                            std::optional<std::span<const Cell<D>>> seeded = {}) {
    std::swap(label_, parent_);
    std::swap(touching_, was_touching_);
    label_.fill(-1);
    select_gas(fraction);
    for (const Cell<D> cell : seeded.value_or(std::span<const Cell<D>>{})) {
      parent_[cell] = fraction[cell] > 0 ? count() : -1;
    }
    spread(fraction, parent_, false);
    admit_newborn(fraction, seeded.has_value());
    for_each_in_order(cells_, [f = fraction.read(), core = label_.view()](Cell<D> cell) {
      core[cell] = f[cell] > 0.5 ? 0 : -1;
    });
    lineage_.begin_step(cores_.find(cells_, label_), newborn_ >= 0);
    spread(fraction, label_, true);
    const auto metric = grid_.metric();
    for_each_in_order(cells_, [&](Cell<D> cell) {
      if (parent_[cell] >= 0) {
        lineage_.add(parent_[cell], label_[cell], fraction[cell], metric.volume(cell));
      } else if (fraction[cell] > 0.5 || label_[cell] >= 0) {
        throw SimulationError(detail::message(
            "gas has appeared in cell ", global_index(grid_, cell), ", apart from all other gas"));
      }
    });
    lineage_.end_step(grid_.communicator(), 1 << D);
    for_each(cells_, [&](Cell<D> cell) {
      label_[cell] = parent_[cell] < 0 ? -1 : lineage_.region(parent_[cell], label_[cell]);
    });
    fill_halo(grid_, label_, {.width = 1});
    find_contacts(fraction);
    sum_inheritances();
  }

  /// Makes the next update lose the regions whose gas is, on average, fainter than that.
  [[gnu::cold]] void forget_fainter(const CellField<G>& fraction, double faintest) {
    integrate(strengths_, [&](Cell<D> cell, int /*region*/) {
      return double{fraction[cell]} * Point<2>{fraction[cell], 1};
    });
    for_each_in_order(cells_, [&](Cell<D> cell) {
      const int region = label_[cell];
      label_[cell] =
          region >= 0 && strengths_[region][0] < faintest * strengths_[region][1] ? -1 : region;
    });
  }

  int count() const { return static_cast<int>(ids().size()); }

  /// The lasting id of each region. Regions are numbered from 0 to `count()` in the ids' order.
  std::span<const int> ids() const { return lineage_.ids(); }
  std::span<const double> volumes() const { return volume_; }

  /// The number of each cell's region, or -1.
  const LabelField<G>& label() const { return label_; }

  /// For a cell with gas, the number that the gas's region had before the last update.
  const LabelField<G>& parent() const { return parent_; }

  int parent_count() const { return static_cast<int>(was_touching_.size()); }

  /// The parent of the gas that an inflow or a seed has brought apart from all other gas, or -1.
  int newborn() const { return newborn_; }

  std::span<const Inheritance> inheritances() const { return lineage_.inheritances(); }
  std::span<const RegionEvent> events() const { return lineage_.events(); }

  /// Whether the region may have traded gas with another in the last update.
  bool has_traded(int region) const { return traded_[region] != 0; }

  /// Runs `kernel(cell, region)` over the cells with gas, threaded.
  template <std::invocable<Cell<D>, int> K> void for_each_cell(const K& kernel) const {
    for_each(cells_, [&kernel, label = label_.read()](Cell<D> cell) {
      if (label[cell] >= 0) {
        kernel(cell, label[cell]);
      }
    });
  }

  /// For each region, the integral of `value(cell, region)`, a Vec, over the cells with its gas.
  template <int N, std::invocable<Cell<D>, int> Value>
  void integrate(std::vector<Vec<double, N>>& totals, const Value& value) const {
    totals.assign(count(), {});
    const auto metric = grid_.metric();
    const auto label = label_.read();
    // Summing along a run of one region keeps the total in registers.
    int current = -1;
    Vec<double, N> run{};
    const auto switch_to = [&](int region) {
      if (current >= 0) {
        totals[current] = totals[current] + run;
      }
      run = {};
      current = region;
    };
    for_each_in_order(cells_, [&](Cell<D> cell) {
      if (label[cell] != current) {
        switch_to(label[cell]);
      }
      if (current >= 0) {
        run = run + double{metric.volume(cell)} * Vec<double, N>(value(cell, current));
      }
    });
    switch_to(-1);
    grid_.communicator().sum(totals);
  }

  /// Raises the entry of each pocket that holds gas to at least 1.
  [[gnu::cold]] void mark_pockets(std::span<double> pockets) const {
    if (pockets.size() == 1) {
      pockets[0] += count();
      return;
    }
    for_each_in_order(cells_, [&](Cell<D> cell) { pockets[grid_.solids().pocket(cell)] = 1; });
    grid_.communicator().maximum(pockets);
  }

  /// The fraction has been loaded before.
  [[gnu::cold]] void keep(Archive& archive, const CellField<G>& fraction) {
    archive("region_label", label_);
    archive("region_volumes", volume_);
    archive("regions_touching", touching_);
    archive.part("lineage", lineage_);
    select_gas(fraction);
    if (archive.changes_grid() && archive.is_loading()) {
      for_each(grid_.interior(), [label = label_.view(), f = fraction.read()](Cell<D> cell) {
        label[cell] = f[cell] > 0 ? label[cell] : -1;
      });
      spread(fraction, label_, false);
      fill_halo(grid_, label_, {.width = 1});
    }
  }

private:
  void select_gas(const CellField<G>& fraction) {
    cells_.select(grid_.interior(), [f = fraction.read()](Cell<D> cell) { return f[cell] > 0; });
  }

  void admit_newborn(const CellField<G>& fraction, bool seeded) {
    bool found = false;
    for (std::ptrdiff_t item = 0; seeded && item < cells_.size(); ++item) {
      parent_[cells_[item]] = parent_[cells_[item]] < 0 ? count() : parent_[cells_[item]];
    }
    for (const OpenFace<D>& open : grid_.open_faces()) {
      // Backflow brings gas too, but there a faint trace is the tail of what is leaving.
      const double least = open.given_gas > 0 ? 0 : 0.5;
      if (open.given_gas != 0 && fraction[open.cell] > least && parent_[open.cell] < 0) {
        parent_[open.cell] = count();
        found = true;
      }
    }
    newborn_ = seeded || (grid_.has_open_side() && grid_.communicator().any(found)) ? count() : -1;
    if (newborn_ >= 0) {
      was_touching_.push_back(0);
      spread(fraction, parent_, false);
    }
  }

  /// Gives unlabelled gas cells the label of their fullest face neighbour. With `uphill`, that
  /// neighbour must hold more gas than the cell; without, only labelled neighbours count.
  void spread(const CellField<G>& fraction, LabelField<G>& labels, bool uphill) {
    const auto f = fraction.read();
    const auto label = labels.view();
    const auto metric = grid_.metric();
    pending_.clear();
    for_each_in_order(cells_, [&](Cell<D> cell) {
      if (label[cell] < 0) {
        pending_.push_back(cell);
      }
    });
    const auto adopt = [&](Cell<D> cell) {
      T fullest = uphill ? f[cell] : -1;
      for_each_axis<D>([&](int axis) {
        for (const Cell<D> other : {cell - metric.unit(axis), cell + metric.unit(axis)}) {
          if (f[other] > fullest && (uphill || label[other] >= 0)) {
            fullest = f[other];
            label[cell] = label[other];
          }
        }
      });
    };
    // Sweeps go up and down in turn, so that a label runs down a whole tail in one of them.
    for (int sweep = 0, changed = 1; sweep == 0 || grid_.communicator().any(changed > 0); ++sweep) {
      fill_halo(grid_, labels, {.width = 1});
      changed = 0;
      for (std::ptrdiff_t item = 0; item < pending_.size(); ++item) {
        const Cell<D> cell = pending_[sweep % 2 == 0 ? item : pending_.size() - 1 - item];
        if (label[cell] < 0) {
          adopt(cell);
          changed += label[cell] >= 0 ? 1 : 0;
        }
      }
    }
  }

  void find_contacts(const CellField<G>& fraction) {
    touching_.assign(count(), 0);
    const auto metric = grid_.metric();
    for_each_in_order(pending_, [&, label = label_.read()](Cell<D> cell) {
      if (fraction[cell] < detail::faint_fraction) {
        return;
      }
      for_each_axis<D>([&](int axis) {
        for (const int other : {label[cell - metric.unit(axis)], label[cell + metric.unit(axis)]}) {
          if (other >= 0 && label[cell] >= 0 && other != label[cell]) {
            touching_[other] = touching_[label[cell]] = 1;
          }
        }
      });
    });
  }

  void sum_inheritances() {
    grid_.communicator().maximum(touching_);
    traded_ = touching_;
    volume_.assign(count(), 0);
    heir_.assign(was_touching_.size(), -1);
    source_.assign(count(), -1);
    for (const auto& [parent, child, volume] : inheritances()) {
      volume_[child] += volume;
      if (heir_[parent] >= 0 && heir_[parent] != child) {
        traded_[child] = traded_[heir_[parent]] = 1;
      }
      if (was_touching_[parent] != 0 || (source_[child] >= 0 && source_[child] != parent)) {
        traded_[child] = 1;
      }
      heir_[parent] = child;
      source_[child] = parent;
    }
  }

  G grid_;
  LabelField<G> label_;
  LabelField<G> parent_;
  CellList<D> cells_;
  /// After an update, the gas cells outside the cores.
  CellList<D> pending_;
  /// The sets of cells that are more than half gas.
  detail::ConnectedSets<D> cores_;
  detail::Lineage lineage_;
  std::vector<double> volume_;
  /// Flags, as the numbers that the blocks reduce.
  std::vector<double> touching_;
  std::vector<double> was_touching_;
  std::vector<double> traded_;
  int newborn_ = -1;
  std::vector<Point<2>> strengths_;
  std::vector<int> heir_;
  std::vector<int> source_;
};

} // namespace meniscus
