#pragma once

// Which gas region of this step continues which of the last.

#include <meniscus/grid/archive.hpp>

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

struct RegionEvent {
  enum class Kind {
    /// `region` has ended by joining `other`.
    merged,
    /// `region` is new, and came from `other`.
    split,
    /// No cell holds gas of `region` any more.
    vanished,
    /// `region` is new, and came in through a side.
    entered
  };

  Kind kind;
  int region;
  int other = -1;
};

/// The gas that one region of the last step has in one of this step. Both go by their place in
/// the list of regions, not by their id.
struct Inheritance {
  int parent;
  int child;
  double volume;
};

namespace detail {

/// Tails thinner than this are too little gas to count as trade between regions.
inline constexpr double faint_fraction = 1e-2;

class Lineage {
public:
  /// The lasting id of each region, in rising order.
  std::span<const int> ids() const { return ids_; }
  std::span<const Inheritance> inheritances() const { return inheritances_; }
  std::span<const RegionEvent> events() const { return events_; }

  void restart(int count) {
    ids_.resize(count);
    std::iota(ids_.begin(), ids_.end(), 0);
    next_id_ = count;
  }

  /// With `newborn`, one more parent stands for gas that has come in apart from all other.
  void begin_step(int cores, bool newborn) {
    shares_.clear();
    events_.clear();
    if (newborn) {
      events_.push_back({RegionEvent::Kind::entered, next_id_});
      ids_.push_back(next_id_++);
    }
    parents_.assign(ids_.size(), {});
    children_.assign(cores, {});
  }

  /// Counts one cell. Its `core` is -1 when it leans on none.
  void add(int parent, int core, double fraction, double cell_volume) {
    merge({parent, core, -1, fraction, fraction * cell_volume, fraction});
  }

  /// A fragment of fewer than `least_cells` stays part of the region that shed it.
  [[gnu::cold]] void end_step(const Communicator& blocks, double least_cells) {
    if (blocks.size() > 1) {
      join_blocks(blocks);
    }
    place_strays();
    name_children(least_cells);
    order_by_id();
    list_inheritances();
  }

  /// After `end_step`, the region of a cell that was counted with these numbers.
  int region(int parent, int core) const {
    return children_[core >= 0 ? core : parents_[parent].stray_home].region;
  }

  [[gnu::cold]] void keep(Archive& archive) {
    archive("ids", ids_);
    archive("next_id", next_id_);
    if (archive.is_loading()) {
      events_.clear();
    }
  }

private:
  struct Share {
    int parent;
    int child;
    /// The parent's next share.
    int next;
    double cells = 0;
    double volume = 0;
    double peak = 0;
  };

  struct Parent {
    int first_share = -1;
    /// Its largest share.
    int heir = -1;
    /// The child that gets its cells that lean on no core.
    int stray_home = -1;
    bool has_core = false;
  };

  struct Child {
    /// Its largest share.
    int source = -1;
    double cells = 0;
    int id = -1;
    int region = -1;
  };

  void merge(const Share& part) {
    int share = parents_[part.parent].first_share;
    while (share >= 0 && shares_[share].child != part.child) {
      share = shares_[share].next;
    }
    if (share < 0) {
      share = static_cast<int>(shares_.size());
      shares_.push_back(
          {part.parent, part.child, std::exchange(parents_[part.parent].first_share, share)});
    }
    shares_[share].cells += part.cells;
    shares_[share].volume += part.volume;
    shares_[share].peak = std::max(shares_[share].peak, part.peak);
  }

  [[gnu::cold]] void join_blocks(const Communicator& blocks) {
    blocks.gather(shares_, all_shares_);
    shares_.clear();
    parents_.assign(parents_.size(), {});
    for (const Share& part : all_shares_) {
      merge(part);
    }
  }

  void keep_larger(int& best, int share) const {
    best = best < 0 || shares_[share].volume > shares_[best].volume ? share : best;
  }

  [[gnu::cold]] void find_largest_shares() {
    for (int share = 0; share < static_cast<int>(shares_.size()); ++share) {
      if (shares_[share].child >= 0) {
        Parent& parent = parents_[shares_[share].parent];
        parent.has_core = parent.has_core || shares_[share].peak > 0.5;
        keep_larger(parent.heir, share);
        keep_larger(children_[shares_[share].child].source, share);
      }
    }
  }

  /// Loose wisps stay with their region's largest heir. A region with no core left lives on in
  /// them.
  [[gnu::cold]] void place_strays() {
    find_largest_shares();
    for (Share& share : shares_) {
      if (share.child < 0) {
        Parent& parent = parents_[share.parent];
        share.child =
            parent.has_core ? shares_[parent.heir].child : static_cast<int>(children_.size());
        parent.stray_home = share.child;
        if (!parent.has_core) {
          children_.emplace_back();
        }
      }
      children_[share.child].cells += share.cells;
    }
    find_largest_shares();
  }

  Child& heir_of(const Parent& parent) { return children_[shares_[parent.heir].child]; }

  [[gnu::cold]] void name_children(double least_cells) {
    for (std::size_t parent = 0; parent < parents_.size(); ++parent) {
      if (parents_[parent].heir < 0) {
        events_.push_back({RegionEvent::Kind::vanished, ids_[parent]});
      } else if (int& id = heir_of(parents_[parent]).id; id < 0) {
        id = ids_[parent];
      } else {
        events_.push_back({RegionEvent::Kind::merged, ids_[parent], id});
      }
    }
    for (Child& child : children_) {
      const int parent = shares_[child.source].parent;
      if (child.id < 0 && child.cells < least_cells) {
        child.id = heir_of(parents_[parent]).id;
      } else if (child.id < 0) {
        child.id = next_id_++;
        events_.push_back({RegionEvent::Kind::split, child.id, ids_[parent]});
      }
    }
  }

  [[gnu::cold]] void order_by_id() {
    ids_.clear();
    for (const Child& child : children_) {
      ids_.push_back(child.id);
    }
    std::sort(ids_.begin(), ids_.end());
    ids_.erase(std::unique(ids_.begin(), ids_.end()), ids_.end());
    for (Child& child : children_) {
      child.region =
          static_cast<int>(std::lower_bound(ids_.begin(), ids_.end(), child.id) - ids_.begin());
    }
  }

  [[gnu::cold]] void list_inheritances() {
    inheritances_.clear();
    for (int number = 0; number < static_cast<int>(shares_.size()); ++number) {
      const Share& share = shares_[number];
      const Child& child = children_[share.child];
      const bool faint = share.peak < faint_fraction && parents_[share.parent].heir != number;
      inheritances_.push_back(
          {faint ? shares_[child.source].parent : share.parent, child.region, share.volume});
    }
  }

  std::vector<int> ids_;
  int next_id_ = 0;
  std::vector<Share> shares_;
  std::vector<Share> all_shares_;
  std::vector<Parent> parents_;
  std::vector<Child> children_;
  std::vector<Inheritance> inheritances_;
  std::vector<RegionEvent> events_;
};

} // namespace detail
} // namespace meniscus
