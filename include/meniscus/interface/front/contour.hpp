#pragma once

// The contour 1/2 of a fraction, as a surface net (Gibson, MICCAI 1998): one facet for each face
// between a cell of gas and one without, and one vertex for each node of those faces, at the mean
// of their crossings. It is watertight, has no slivers, and needs no table of cases. A vertex and
// its id depend only on the cells round its node, so blocks that share a node make it alike.

#include <meniscus/grid/field.hpp>
#include <meniscus/interface/front/mesh.hpp>

#include <utility>
#include <vector>

namespace meniscus::detail {

/// Off the tie, so that round-off does not decide for a cell that is half full by symmetry.
inline bool counts_as_gas(double fraction) { return fraction > 0.5 + 1e-6; }

/// What stands for a fraction beyond an inlet: a little more than 1 or less than 0, as a mark.
inline double beyond_inlet(double gas) { return gas > 0.5 ? 1 + 1e-9 : -1e-9; }

/// Some vertices of a front, by the cells or nodes of the lattice.
template <int D> class VertexBins {
public:
  explicit VertexBins(const Layout<D>& layout) : last_(layout, -1) {}

  void clear() {
    for (const Entry& entry : entries_) {
      last_[entry.bin] = -1;
    }
    make_room(entries_, entries_.size());
    entries_.clear();
  }

  void add(Cell<D> bin, int vertex) {
    entries_.push_back({bin, vertex, std::exchange(last_[bin], static_cast<int>(entries_.size()))});
  }

  void for_each_in(Cell<D> bin, std::invocable<int> auto&& visit) const {
    for (int entry = last_[bin]; entry >= 0; entry = entries_[entry].previous) {
      visit(entries_[entry].vertex);
    }
  }

private:
  struct Entry {
    Cell<D> bin;
    int vertex;
    int previous;
  };

  Field<int, D> last_;
  std::vector<Entry> entries_;
};

template <int D> class FrontContour {
public:
  /// The fraction is 0 in solids and has its halo filled. Beyond a side it is mirrored, or is
  /// `beyond_inlet`; the contour then runs along that side too.
  FrontContour(const Field<double, D>& fraction, VertexBins<D>& bins, FrontMesh<D>& front)
      : f_(fraction.read()), layout_(fraction.layout()), bins_(bins), front_(front) {}

  /// Replaces the front by the facets of this block's gas.
  [[gnu::noinline]] void trace() {
    bins_.clear();
    front_.elements.clear();
    front_.vertices.clear();
    front_.places.clear();
    for_each_in_order(layout_.interior(), [&](Cell<D> cell) {
      for (int side = 0; side < 2 * D && counts_as_gas(f_[cell]); ++side) {
        try_facet(cell, side / 2, side % 2);
      }
    });
    for (int side = 0; side < 2 * D; ++side) {
      const int axis = side / 2;
      const int beyond = side % 2 == 0 ? -1 : layout_.cells()[axis];
      if (front_.lattice.grid().has_side(axis, End{side % 2})) {
        for_each_in_order(layout_.interior().sliced(axis, beyond, beyond + 1), [&](Cell<D> cell) {
          if (counts_as_gas(f_[cell])) {
            try_facet(cell, axis, 1 - side % 2);
          }
        });
      }
    }
    make_room(front_.elements, front_.elements.size());
    make_room(front_.vertices, front_.vertices.size());
    make_room(front_.places, front_.places.size());
    refill(front_.first_sizes, front_.elements.size());
  }

private:
  /// The cells around a node have one bit each. These are the ones below it along each axis.
  static constexpr unsigned all_cells = (1U << (1U << D)) - 1;
  static constexpr unsigned low_cells[] = {0x55 & all_cells, 0x33 & all_cells, 0x0f & all_cells};

  Cell<D> around(Cell<D> node, unsigned cell) const {
    return node - sum_over_axes<D>(
                      [&](int a) { return static_cast<int>(~cell >> a & 1U) * layout_.unit(a); });
  }

  /// The gas that faces join to cell `seed`. Gas cells that only touch have a vertex each.
  unsigned gas_around(Cell<D> node, unsigned seed) const {
    unsigned gas = 0;
    for (unsigned cell = 0; cell < 1U << D; ++cell) {
      gas |= counts_as_gas(f_[around(node, cell)]) ? 1U << cell : 0;
    }
    unsigned joined = 1U << seed;
    for (unsigned before = 0; before != joined;) {
      before = joined;
      for (int axis = 0; axis < D; ++axis) {
        joined |= gas & ((joined & low_cells[axis]) << (1U << axis) |
                         (joined & ~low_cells[axis]) >> (1U << axis));
      }
    }
    return joined;
  }

  /// `index` is that of the node in the whole lattice.
  int vertex_at(Cell<D> node, const Vec<int, D>& index, unsigned gas) {
    std::int64_t id = 0;
    for (int axis = D - 1; axis >= 0; --axis) {
      id = id * (front_.lattice.ruler(axis).cells() + 1) + index[axis];
    }
    id = 256 * id + gas;
    int found = -1;
    bins_.for_each_in(node,
                      [&](int other) { found = front_.vertices[other].id == id ? other : found; });
    if (found < 0) {
      found = static_cast<int>(front_.vertices.size());
      bins_.add(node, found);
      add_vertex(node, index, gas, id);
    }
    return found;
  }

  void add_vertex(Cell<D> node, const Vec<int, D>& index, unsigned gas, std::int64_t id) {
    const FrontLattice<D>& lattice = front_.lattice;
    Point<D> crossings{};
    int wet = 0;
    bool dry = false;
    for (unsigned cell = 0; cell < 1U << D; ++cell) {
      for (int axis = 0; axis < D && (gas >> cell & 1U) != 0; ++axis) {
        const unsigned other = cell ^ 1U << axis;
        if ((gas >> other & 1U) != 0) {
          continue;
        }
        if (lattice.is_solid(around(node, other).index)) {
          dry = true;
          continue;
        }
        const double own = f_[around(node, cell)];
        // Crossings close to a centre would bring their vertices close together.
        const double reach = clamped((own - 0.5) / (own - f_[around(node, other)]), 0.3, 0.7);
        crossings = crossings + per_axis<D>([&](int a) {
                      return ((cell >> a & 1U) != 0 ? 1 : -1) * (a == axis ? 0.5 - reach : 0.5);
                    });
        ++wet;
      }
    }
    FrontVertex<D> vertex{.id = id};
    vertex.footing = wet == 0 ? Footing::fixed : (dry ? Footing::sliding : Footing::free);
    Point<D> at{};
    for (int a = 0; a < D; ++a) {
      const int extent = lattice.ruler(a).cells();
      at[a] = index[a] + crossings[a] / greater(wet, 1);
      if (!lattice.periodic(a) && (index[a] == 0 || index[a] == extent)) {
        // A front that lies along an inflow is free to leave it.
        const unsigned outside = index[a] == 0 ? low_cells[a] : all_cells & ~low_cells[a];
        vertex.on_side[a] = (gas & outside) != 0 && (gas & outside) != outside;
        at[a] = vertex.on_side[a] ? index[a] : clamped<double>(at[a], 0, extent);
        if (vertex.on_side[a] && vertex.footing == Footing::free) {
          vertex.footing = footing_on_side(node, outside, a, index[a] == 0 ? End::low : End::high);
        }
      }
    }
    front_.vertices.push_back(vertex);
    front_.places.push_back(per_axis<D>(
        [&](int a) { return lattice.ruler(a).coordinate(vertex.is_held() ? index[a] : at[a]); }));
  }

  /// By the inlets among the `cells` beyond that side.
  Footing footing_on_side(Cell<D> node, unsigned cells, int axis, End end) const {
    bool all = true;
    bool has_gas_inlet = false;
    for (unsigned cell = 0; cell < 1U << D; ++cell) {
      if ((cells >> cell & 1U) != 0) {
        all = all && std::abs(f_[around(node, cell)] - 0.5) > 0.5;
        has_gas_inlet = has_gas_inlet || f_[around(node, cell)] > 1;
      }
    }
    if (front_.lattice.grid().sides()(axis, end).kind != Side::Kind::inflow) {
      return Footing::free;
    }
    return all ? Footing::anchored : (has_gas_inlet ? Footing::pinned : Footing::free);
  }

  /// On the low or `high` face of a cell of gas.
  void try_facet(Cell<D> cell, int axis, int high) {
    const Cell<D> beyond = cell + (2 * high - 1) * layout_.unit(axis);
    if (!counts_as_gas(f_[beyond])) {
      add_facet(cell, axis, high, front_.lattice.is_solid(beyond.index));
    }
  }

  [[gnu::noinline]] void add_facet(Cell<D> cell, int axis, int high, bool dry) {
    constexpr int count = 1 << (D - 1);
    const FrontLattice<D>& lattice = front_.lattice;
    Vec<int, count> vertex{};
    Vec<Vec<std::int8_t, D>, count> periods{};
    for (int k = 0; k < count; ++k) {
      // Round the face, in the sense that makes the normal leave the gas.
      const int turn = (high == 1) == (D != 2 || axis == 0) ? k : count - 1 - k;
      unsigned seed = 0;
      Vec<int, D> node = cell.index;
      Vec<int, D> index{};
      for (int across = 0; across < D; ++across) {
        const int a = (axis + across) % D;
        const int corner = across == 0 ? high : (turn + 2 - across) / 2 % 2;
        seed |= static_cast<unsigned>(1 - corner) << a;
        node[a] += corner;
        index[a] = lattice.first_cell()[a] + node[a];
        if (lattice.periodic(a) && index[a] == lattice.ruler(a).cells()) {
          periods[k][a] = 1;
          node[a] = node[a] == index[a] ? 0 : node[a];
          index[a] = 0;
        }
      }
      vertex[k] = vertex_at(layout_.cell(node), index, gas_around(layout_.cell(node), seed));
    }
    const auto element = [&](int first, int fan) {
      const auto corner = [=](int k) { return (first + (k == 0 ? 0 : fan + k)) % count; };
      return FrontElement<D>{per_axis<D>([&](int k) { return vertex[corner(k)]; }),
                             per_axis<D>([&](int k) { return periods[corner(k)]; }),
                             static_cast<std::int8_t>(2 * high - 1), dry};
    };
    const auto diagonal = [&](int first) {
      const Corners<D> at = front_.indices(element(first, 0));
      return norm(at[D - 1] - at[0]);
    };
    const int first = D == 3 && diagonal(1) < diagonal(0) - 1e-6 ? 1 : 0;
    for (int fan = 0; fan + D <= count; ++fan) {
      front_.elements.push_back(element(first, fan));
    }
  }

  View<const double, D> f_;
  Layout<D> layout_;
  VertexBins<D>& bins_;
  FrontMesh<D>& front_;
};

} // namespace meniscus::detail
