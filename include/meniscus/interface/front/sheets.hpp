#pragma once

// Numbers the connected parts of a front, by union and find: first within each block, and then on
// the parts that the blocks found. Fixed vertices join nothing, so two drops on a solid stay two.

#include <meniscus/interface/front/mesh.hpp>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontSheets {
public:
  /// The numbers follow the sheets' least ids, and so do not depend on the blocks.
  [[gnu::cold, gnu::noinline]] void number(FrontMesh<D>& front) {
    find_parts(front);
    const auto offset = static_cast<int>(front.blocks().gather(least_ids_, all_least_ids_));
    join_parts(front, offset);
    least_ids_.clear();
    for (int part = 0; part < std::ssize(root_); ++part) {
      if (root_[part] == part) {
        least_ids_.push_back(all_least_ids_[part]);
      }
    }
    std::sort(least_ids_.begin(), least_ids_.end());
    front.sheets = static_cast<int>(least_ids_.size());
    for (std::size_t vertex = 0; vertex < part_.size(); ++vertex) {
      front.vertices[vertex].sheet =
          part_[vertex] < 0
              ? -1
              : static_cast<int>(
                    std::ranges::lower_bound(least_ids_, all_least_ids_[root(part_[vertex])]) -
                    least_ids_.begin());
    }
    for (FrontElement<D>& element : front.elements) {
      element.sheet = -1;
      for (const int vertex : element.vertex) {
        element.sheet = greater(element.sheet, front.vertices[vertex].sheet);
      }
    }
  }

private:
  void find_parts(const FrontMesh<D>& front) {
    const auto moves = [&](int v) { return front.vertices[v].footing != Footing::fixed; };
    part_all(front.vertices.size());
    for (const FrontElement<D>& element : front.elements) {
      for (int k = 0; k < D; ++k) {
        if (moves(element.vertex[k]) && moves(element.vertex[(k + 1) % D])) {
          join(element.vertex[k], element.vertex[(k + 1) % D],
               [&](int vertex) { return front.vertices[vertex].id; });
        }
      }
    }
    refill(part_, root_.size(), -1);
    make_room(least_ids_, least_ids_.size());
    least_ids_.clear();
    for (int vertex = 0; vertex < std::ssize(part_); ++vertex) {
      if (int& part = part_[root(vertex)]; moves(vertex) && part < 0) {
        part = static_cast<int>(least_ids_.size());
        least_ids_.push_back(front.vertices[root(vertex)].id);
      }
      part_[vertex] = part_[root(vertex)];
    }
    make_room(all_least_ids_, least_ids_.size());
  }

  [[gnu::cold]] void join_parts(const FrontMesh<D>& front, int offset) {
    for (int& part : part_) {
      part += part >= 0 ? offset : 0;
    }
    make_room(owners_part_, part_.size());
    owners_part_ = part_;
    front.refresh(owners_part_);
    pairs_.clear();
    for (std::size_t vertex = 0; vertex < part_.size(); ++vertex) {
      if (part_[vertex] != owners_part_[vertex]) {
        pairs_.push_back(std::int64_t{part_[vertex]} << 32 | owners_part_[vertex]);
      }
    }
    std::sort(pairs_.begin(), pairs_.end());
    pairs_.erase(std::unique(pairs_.begin(), pairs_.end()), pairs_.end());
    front.blocks().gather(pairs_, all_pairs_);
    part_all(all_least_ids_.size());
    for (const std::int64_t pair : all_pairs_) {
      join(static_cast<int>(pair >> 32), static_cast<int>(pair & 0xffffffff),
           [&](int part) { return all_least_ids_[part]; });
    }
  }

  void part_all(std::size_t count) {
    refill(root_, count);
    std::iota(root_.begin(), root_.end(), 0);
  }

  /// The root with the lesser key stays one.
  void join(int a, int b, std::invocable<int> auto&& key) {
    a = root(a);
    b = root(b);
    const bool first_stays = key(a) < key(b);
    root_[first_stays ? b : a] = first_stays ? a : b;
  }

  int root(int item) {
    while (root_[item] != item) {
      root_[item] = root_[root_[item]];
      item = root_[item];
    }
    return item;
  }

  std::vector<int> root_;
  /// Each vertex's part in this block, and in the block that owns it.
  std::vector<int> part_;
  std::vector<int> owners_part_;
  std::vector<std::int64_t> least_ids_;
  std::vector<std::int64_t> all_least_ids_;
  /// Two parts that share a vertex, in 32 bits each.
  std::vector<std::int64_t> pairs_;
  std::vector<std::int64_t> all_pairs_;
};

} // namespace meniscus::detail
