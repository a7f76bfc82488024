#pragma once

// Which gas region of this step continues which of the last.

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

namespace meniscus {

struct RegionEvent {
  enum class Kind {
    /// `region` has ended by joining `other`.
    merged,
    /// `region` is new, and came from `other`.
    split,
    /// No cell holds gas of `region` any more.
    vanished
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

class Lineage {
public:
  /// The lasting id of each region, in rising order.
  std::span<const int> ids() const { return ids_; }
  std::span<const Inheritance> inheritances() const { return shares_; }
  std::span<const RegionEvent> events() const { return events_; }

  void restart(int count) {
    ids_.resize(count);
    std::iota(ids_.begin(), ids_.end(), 0);
    next_id_ = count;
  }

  void begin_step(int cores) {
    shares_.clear();
    next_share_.clear();
    events_.clear();
    first_share_.assign(ids_.size(), -1);
    has_core_.assign(ids_.size(), false);
    cores_ = cores;
  }

  /// Counts one cell. Its `core` is -1 when it leans on none.
  void add(int parent, int core, bool in_core, double volume) {
    int share = first_share_[parent];
    while (share >= 0 && shares_[share].child != core) {
      share = next_share_[share];
    }
    if (share < 0) {
      share = static_cast<int>(shares_.size());
      shares_.push_back({parent, core, 0});
      next_share_.push_back(first_share_[parent]);
      first_share_[parent] = share;
    }
    shares_[share].volume += volume;
    has_core_[parent] = has_core_[parent] || in_core;
  }

  void end_step() {
    place_strays();
    pair_off();
    name_children();
    order_by_id();
  }

  /// After `end_step`, the region of a cell that was counted with these numbers.
  int region(int parent, int core) const { return place_[core >= 0 ? core : stray_home_[parent]]; }

private:
  /// Loose wisps stay with their region's largest heir. A region with no core left lives on in
  /// them.
  void place_strays() {
    children_ = cores_;
    find_largest(heir_, ids_.size(), &Inheritance::parent);
    stray_home_.assign(ids_.size(), -1);
    for (Inheritance& share : shares_) {
      if (share.child < 0) {
        share.child = has_core_[share.parent] ? shares_[heir_[share.parent]].child : children_++;
        stray_home_[share.parent] = share.child;
      }
    }
  }

  /// For each parent, or each child, the index of its largest share.
  void find_largest(std::vector<int>& largest, std::size_t count, int Inheritance::* owner) const {
    largest.assign(count, -1);
    for (int share = 0; share < static_cast<int>(shares_.size()); ++share) {
      if (shares_[share].child >= 0) {
        int& best = largest[shares_[share].*owner];
        best = best < 0 || shares_[share].volume > shares_[best].volume ? share : best;
      }
    }
  }

  void pair_off() {
    find_largest(heir_, ids_.size(), &Inheritance::parent);
    find_largest(source_, children_, &Inheritance::child);
  }

  void name_children() {
    child_ids_.assign(children_, -1);
    for (std::size_t parent = 0; parent < ids_.size(); ++parent) {
      if (heir_[parent] < 0) {
        events_.push_back({RegionEvent::Kind::vanished, ids_[parent]});
      } else if (int& id = child_ids_[shares_[heir_[parent]].child]; id < 0) {
        id = ids_[parent];
      } else {
        events_.push_back({RegionEvent::Kind::merged, ids_[parent], id});
      }
    }
    for (int child = 0; child < children_; ++child) {
      if (child_ids_[child] < 0) {
        child_ids_[child] = next_id_++;
        events_.push_back(
            {RegionEvent::Kind::split, child_ids_[child], ids_[shares_[source_[child]].parent]});
      }
    }
  }

  void order_by_id() {
    ids_ = child_ids_;
    std::sort(ids_.begin(), ids_.end());
    place_.resize(children_);
    for (int child = 0; child < children_; ++child) {
      place_[child] = static_cast<int>(
          std::lower_bound(ids_.begin(), ids_.end(), child_ids_[child]) - ids_.begin());
    }
    for (Inheritance& share : shares_) {
      share.child = place_[share.child];
    }
  }

  std::vector<int> ids_;
  int next_id_ = 0;
  int cores_ = 0;
  int children_ = 0;
  std::vector<Inheritance> shares_;
  std::vector<RegionEvent> events_;
  /// The shares of each parent, as a linked list.
  std::vector<int> first_share_;
  std::vector<int> next_share_;
  std::vector<bool> has_core_;
  std::vector<int> heir_;
  std::vector<int> source_;
  std::vector<int> stray_home_;
  std::vector<int> child_ids_;
  std::vector<int> place_;
};

} // namespace detail
} // namespace meniscus
