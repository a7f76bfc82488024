#pragma once

// The contour 1/2 of a fraction, as a surface net (Gibson, MICCAI 1998): one facet for each face
// between a cell of gas and one of liquid, and one vertex for each node of those faces, at the mean
// of their crossings. It is watertight, has no slivers, and needs no table of cases.

#include <meniscus/grid/field.hpp>
#include <meniscus/interface/front_mesh.hpp>

#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontContour {
public:
  explicit FrontContour(const Layout<D>& layout) : layout_(layout), last_vertex_(layout, -1) {}

  /// Replaces the front. The fraction has its halo filled.
  void trace(const Field<double, D>& fraction, FrontMesh<D>& front) {
    for (const Node& node : nodes_) {
      last_vertex_[node.cell] = -1;
    }
    nodes_.clear();
    front.elements.clear();
    const auto f = fraction.read();
    for_each_in_order(layout_.interior(), [&](Cell<D> cell) {
      for (int side = 0; side < 2 * D && f[cell] > 0.5; ++side) {
        const double beyond = f[cell + (side % 2 == 0 ? -1 : 1) * layout_.unit(side / 2)];
        if (beyond <= 0.5) {
          // Crossings close to a centre would bring their vertices close together.
          const double reach = clamped((f[cell] - 0.5) / (f[cell] - beyond), 0.3, 0.7);
          add_facet(f, front, cell, side / 2, side % 2, reach);
        }
      }
    });
    make_room(nodes_, nodes_.size());
    make_room(front.elements, front.elements.size());
    refill(front.places, nodes_.size());
    refill(front.vertices, nodes_.size());
    for (std::size_t vertex = 0; vertex < nodes_.size(); ++vertex) {
      const Node& node = nodes_[vertex];
      for (int axis = 0; axis < D; ++axis) {
        const int index = node.cell.index[axis];
        const bool on_wall = !front.periodic[axis] && (index == 0 || index == front.extent[axis]);
        front.vertices[vertex].on_wall[axis] = on_wall;
        front.places[vertex][axis] = index + (on_wall ? 0 : node.crossings[axis] / node.faces);
      }
    }
    if constexpr (D == 3) {
      take_shorter_diagonals(front);
    }
  }

  /// Calls `visit(vertex)` for the vertices of the last contour that belong to a node.
  void for_each_vertex_of(Cell<D> node, std::invocable<int> auto&& visit) const {
    for (int vertex = last_vertex_[node]; vertex >= 0; vertex = nodes_[vertex].previous) {
      visit(vertex);
    }
  }

private:
  /// What a vertex is made from. Gas cells that only touch at the node have a vertex each.
  struct Node {
    Cell<D> cell;
    unsigned gas;
    int previous;
    int faces;
    Point<D> crossings;
  };

  /// Of the cells around a node, one bit each, the gas that faces join to cell `seed`.
  unsigned gas_around(View<const double, D> f, Cell<D> node, unsigned seed) const {
    unsigned gas = 0;
    for (unsigned cell = 0; cell < 1U << D; ++cell) {
      const Cell<D> step = sum_over_axes<D>(
          [&](int a) { return static_cast<int>(~cell >> a & 1U) * layout_.unit(a); });
      gas |= f[node - step] > 0.5 ? 1U << cell : 0;
    }
    constexpr unsigned low_cells[] = {0x55, 0x33, 0x0f};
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

  int vertex_at(Cell<D> node, unsigned gas) {
    int found = -1;
    for_each_vertex_of(node,
                       [&](int vertex) { found = nodes_[vertex].gas == gas ? vertex : found; });
    if (found < 0) {
      found = static_cast<int>(nodes_.size());
      nodes_.push_back({node, gas, std::exchange(last_vertex_[node], found), 0, {}});
    }
    return found;
  }

  /// The contour crosses at `reach` from the gas cell's centre, towards its low or `high` face.
  void add_facet(View<const double, D> f, FrontMesh<D>& front, Cell<D> cell, int axis, int high,
                 double reach) {
    constexpr int count = 1 << (D - 1);
    Vec<int, count> vertex{};
    Vec<Vec<std::int8_t, D>, count> periods{};
    for (int k = 0; k < count; ++k) {
      // Round the face, in the sense that makes the normal leave the gas.
      const int turn = (high == 1) == (D != 2 || axis == 0) ? k : count - 1 - k;
      Vec<int, D> corner{};
      unsigned seed = 0;
      Point<D> crossing{};
      Vec<int, D> node = cell.index;
      for (int across = 0; across < D; ++across) {
        const int a = (axis + across) % D;
        corner[a] = across == 0 ? high : (turn + 2 - across) / 2 % 2;
        seed |= static_cast<unsigned>(1 - corner[a]) << a;
        crossing[a] = 0.5 - corner[a] + (across == 0 ? (2 * high - 1) * reach : 0);
        periods[k][a] = front.periodic[a] && node[a] + corner[a] == front.extent[a] ? 1 : 0;
        node[a] += corner[a] - periods[k][a] * front.extent[a];
      }
      vertex[k] = vertex_at(layout_.cell(node), gas_around(f, layout_.cell(node), seed));
      nodes_[vertex[k]].crossings = nodes_[vertex[k]].crossings + crossing;
      ++nodes_[vertex[k]].faces;
    }
    for (int fan = 0; fan + D <= count; ++fan) {
      front.elements.push_back({per_axis<D>([&](int k) { return vertex[k == 0 ? 0 : fan + k]; }),
                                per_axis<D>([&](int k) { return periods[k == 0 ? 0 : fan + k]; }),
                                static_cast<std::int8_t>(2 * high - 1)});
    }
  }

  /// Triangles come in pairs, a b c and a c d.
  static void take_shorter_diagonals(FrontMesh<D>& front) {
    for (std::size_t pair = 0; pair < front.elements.size(); pair += 2) {
      FrontElement<D>& first = front.elements[pair];
      FrontElement<D>& second = front.elements[pair + 1];
      const Corners<D> at = front.corners(first);
      if (norm(front.corners(second)[2] - at[1]) < norm(at[2] - at[0]) - 1e-9) {
        first.vertex[2] = second.vertex[2];
        first.periods[2] = second.periods[2];
        second.vertex[0] = first.vertex[1];
        second.periods[0] = first.periods[1];
      }
    }
  }

  Layout<D> layout_;
  Field<int, D> last_vertex_;
  std::vector<Node> nodes_;
};

} // namespace meniscus::detail
