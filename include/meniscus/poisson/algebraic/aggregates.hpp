#pragma once

// Groups of cells that act as one node, and the sparse matrix between them.

#include <meniscus/poisson/algebraic/node_halo.hpp>
#include <meniscus/poisson/algebraic/sparse_matrix.hpp>
#include <meniscus/poisson/system/network.hpp>

#include <utility>
#include <vector>

namespace meniscus::detail {

/// Splits blocks of cells into their well-connected parts, so that two bubbles never share a node.
template <GridPolicy G> class Aggregates {
  static constexpr int D = G::dimension;

public:
  /// Blocks of one cell give the network itself.
  [[gnu::cold]] Aggregates(const LevelShape<G>& shape, const Vec<int, D>& block)
      : shape_(shape), block_(block), node_(shape, -1) {}

  /// With `rescaled`, conductances are those over the length of a block; else they are plain sums.
  /// A level in several blocks needs `halo`, which is set up here.
  template <std::floating_point P>
  [[gnu::noinline]] void build(const Network<P, D>& network, bool rescaled, SparseMatrix& matrix,
                               NodeHalo* halo = nullptr) {
    members_.clear();
    ends_.clear();
    const IndexBox<D> blocks{
        {}, per_axis<D>([&](int a) { return (shape_.cells(a) + block_[a] - 1) / block_[a]; }), {}};
    for_each_in_order(blocks, [&](Cell<D> block) {
      IndexBox<D> box = shape_.interior();
      for (int axis = 0; axis < D; ++axis) {
        const int first = block.index[axis] * block_[axis];
        box = box.sliced(axis, first, lesser(first + block_[axis], shape_.cells(axis)));
      }
      split(network, box);
    });
    shape_.wrap(node_);
    matrix.reset(halo != nullptr && !shape_.is_whole() ? find_ghosts(*halo)
                                                       : static_cast<int>(ends_.size()));
    for (std::size_t member = 0; const std::size_t end : ends_) {
      for (; member < end; ++member) {
        add_links(network, members_[member], rescaled, matrix);
      }
      matrix.end_row();
    }
  }

  template <std::floating_point P>
  [[gnu::noinline]] void sum(const Field<P, D>& field, std::vector<double>& totals) const {
    totals.assign(ends_.size(), 0);
    for_each_in_order(shape_.interior(), [&, node = node_.read(), v = field.read()](Cell<D> c) {
      totals[node[c]] += v[c];
    });
  }

  template <std::floating_point P>
  void add(const std::vector<double>& values, Field<P, D>& field) const {
    for_each(shape_.interior(), [node = node_.read(), from = values.data(), v = field.view()](
                                    Cell<D> c) { v[c] += static_cast<P>(from[node[c]]); });
  }

private:
  /// Turns the other blocks' nodes in the halo into columns of this block. Returns how many it has.
  [[gnu::cold]] int find_ghosts(NodeHalo& halo) {
    const Communicator& blocks = shape_.communicator();
    halo.number(blocks, static_cast<int>(ends_.size()));
    for (const bool numbered : {false, true}) {
      for (int side = 0; side < 2 * D; ++side) {
        const int axis = side / 2;
        const bool low = side % 2 == 0;
        if (!shape_.periodic(axis) && blocks.holds_end(axis, low ? End::low : End::high)) {
          continue;
        }
        Vec<int, 3> place = blocks.place();
        place[axis] += low ? -1 : 1;
        const int first = halo.first(blocks.rank_at(place));
        const int layer = low ? -1 : shape_.cells(axis);
        for_each_in_order(shape_.interior().sliced(axis, layer, layer + 1), [&](Cell<D> c) {
          if (numbered) {
            node_[c] = halo.column_of(first + node_[c]);
          } else {
            halo.want(first + node_[c]);
          }
        });
      }
    }
    halo.connect();
    return halo.columns();
  }

  /// Grows groups from the best-linked cell left. A neighbour joins by a link that is strong for
  /// it.
  template <std::floating_point P>
  void split(const Network<P, D>& network, const IndexBox<D>& box) {
    const Vec<Cell<D>, D> unit = shape_.units();
    const auto strongest = [&](Cell<D> c) {
      P link = 0;
      for (int a = 0; a < D; ++a) {
        link = greater(link, greater(network.face[a][c], network.face[a][c + unit[a]]));
      }
      return link;
    };
    for_each_in_order(box, [&](Cell<D> c) { node_[c] = -1; });
    for (const std::size_t all = members_.size() + box.size(); members_.size() < all;) {
      Cell<D> seed{};
      P best = -1;
      for_each_in_order(box, [&](Cell<D> c) {
        if (node_[c] < 0 && strongest(c) > best) {
          best = strongest(c);
          seed = c;
        }
      });
      const auto join = [&](Cell<D> c) {
        node_[c] = static_cast<int>(ends_.size());
        members_.push_back(c);
      };
      join(seed);
      for (std::size_t next = members_.size() - 1; next < members_.size(); ++next) {
        for (int side = 0; side < 2 * D; ++side) {
          const auto [other, face] = across(members_[next], side);
          if (box.contains(other.index) && node_[other] < 0 &&
              network.face[side / 2][face] > strongest(other) / 10) {
            join(other);
          }
        }
      }
      ends_.push_back(members_.size());
    }
  }

  /// The neighbour and the face on one of a cell's 2 D sides.
  std::pair<Cell<D>, Cell<D>> across(Cell<D> c, int side) const {
    const Cell<D> unit = shape_.layout().unit(side / 2);
    return side % 2 == 0 ? std::pair{c - unit, c} : std::pair{c + unit, c + unit};
  }

  template <std::floating_point P>
  void add_links(const Network<P, D>& network, Cell<D> c, bool rescaled,
                 SparseMatrix& matrix) const {
    double diagonal = network.ground(c);
    for (int side = 0; side < 2 * D; ++side) {
      const int axis = side / 2;
      const auto [other, face] = across(c, side);
      double link = network.face[axis][face];
      if (node_[other] == node_[c] || link == 0) {
        continue;
      }
      link /= rescaled ? block_[axis] : 1;
      diagonal += link;
      if (node_[other] >= 0) {
        matrix.add(node_[other], -link);
      }
    }
    matrix.add(node_[c], diagonal);
  }

  LevelShape<G> shape_;
  Vec<int, D> block_;
  /// Each cell's group, and -1 beyond the walls.
  Field<int, D> node_;
  /// The cells group by group, and where each group ends among them.
  std::vector<Cell<D>> members_;
  std::vector<std::size_t> ends_;
};

} // namespace meniscus::detail
