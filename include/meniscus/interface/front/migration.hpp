#pragma once

// Hands each element of a front to the blocks that it is in or near. What a block then holds, and
// in which order, depends on the front alone and not on where it came from. So a front can be saved
// as a list of elements, and loaded by any blocks.

#include <meniscus/grid/archive.hpp>
#include <meniscus/interface/front/mesh.hpp>

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontMigration {
public:
  void migrate(FrontMesh<D>& front) {
    if (front.blocks().size() > 1) {
      send_and_receive(front);
      assemble(front);
    }
  }

  /// The places that it loads are multiplied by `scale`.
  [[gnu::cold]] void keep(Archive& archive, FrontMesh<D>& front, double scale) {
    const auto loaded = [&](std::span<const double> numbers) {
      Row row = Row::from(numbers);
      for (int k = 0; k < D && archive.changes_grid(); ++k) {
        row.corners[k].place = on_lattice(front.lattice, scale * row.corners[k].place);
      }
      return row;
    };
    std::vector<double> rows;
    for (std::size_t number = 0; number < front.elements.size(); ++number) {
      if (!archive.is_loading() && front.owns(front.elements[number])) {
        Row row{parcel(front, number)};
        for (int k = 0; k < D; ++k) {
          const int vertex = front.elements[number].vertex[k];
          row.corners[k] = {front.vertices[vertex], front.places[vertex]};
          // One block keeps its vertices in the order in which they were made.
          row.corners[k].vertex.id = front.shared.empty() ? vertex : front.vertices[vertex].id;
        }
        row.visit([&](auto& value) { rows.push_back(static_cast<double>(value)); });
      }
    }
    std::size_t width = 0;
    Row{}.visit([&](auto& /*value*/) { ++width; });
    archive("sheets", front.sheets);
    archive.rows("elements", static_cast<int>(width), rows, [&](std::span<const double> numbers) {
      bool mine = false;
      for_each_holder(front.lattice, loaded(numbers).places(front.lattice),
                      [&](int rank) { mine = mine || rank == front.blocks().rank(); });
      return mine;
    });
    if (archive.is_loading()) {
      elements_.clear();
      vertices_.clear();
      for (std::size_t first = 0; first < rows.size(); first += width) {
        const Row row = loaded(std::span(rows).subspan(first));
        elements_.push_back(row.element);
        vertices_.insert(vertices_.end(), row.corners.begin(), row.corners.end());
      }
      assemble(front);
    }
  }

private:
  /// In cells of the grid: what a delta function or the fit of a reconstruction reaches.
  static constexpr int margin = 3;

  struct VertexParcel {
    FrontVertex<D> vertex;
    Point<D> place;
  };

  struct ElementParcel {
    FrontElement<D> element;
    Vec<std::int64_t, D> ids;
    typename FrontMesh<D>::Sizes first_sizes;
  };

  /// An element in an archive.
  struct Row {
    ElementParcel element{};
    Vec<VertexParcel, D> corners{};

    void visit(std::invocable<double&> auto&& visit) {
      for (int k = 0; k < D; ++k) {
        FrontVertex<D>& vertex = corners[k].vertex;
        visit(vertex.id);
        visit(vertex.sheet);
        visit(vertex.footing);
        for (int axis = 0; axis < D; ++axis) {
          visit(corners[k].place[axis]);
          visit(vertex.on_side[axis]);
          visit(element.element.periods[k][axis]);
        }
        element.ids[k] = vertex.id;
      }
      visit(element.element.facing);
      visit(element.element.dry);
      visit(element.element.sheet);
      std::for_each(element.first_sizes.begin(), element.first_sizes.end(), visit);
    }

    static Row from(std::span<const double> numbers) {
      Row row;
      row.visit([next = numbers.begin()]<std::copyable T>(T& value) mutable {
        value = static_cast<T>(*next++);
      });
      return row;
    }

    Corners<D> places(const FrontLattice<D>& lattice) const {
      return per_axis<D>([&](int k) {
        return per_axis<D>([&](int a) {
          return corners[k].place[a] + element.element.periods[k][a] * lattice.length()[a];
        });
      });
    }
  };

  struct Request {
    std::int64_t id;
    std::int64_t rank;
  };

  /// Two grids round the box's length otherwise, and a place on its far side must stay there.
  static Point<D> on_lattice(const FrontLattice<D>& lattice, const Point<D>& place) {
    return per_axis<D>([&](int axis) {
      const double length = lattice.length()[axis];
      return std::abs(place[axis] - length) < 1e-12 * length ? length : place[axis];
    });
  }

  static ElementParcel parcel(const FrontMesh<D>& front, std::size_t number) {
    const FrontElement<D>& element = front.elements[number];
    return {element, per_axis<D>([&](int k) { return front.vertices[element.vertex[k]].id; }),
            front.first_sizes[number]};
  }

  /// Calls `visit(rank)` for each block that must hold an element with those corners.
  static void for_each_holder(const FrontLattice<D>& lattice, const Corners<D>& at,
                              std::invocable<int> auto&& visit) {
    const Domain<D>& grid = lattice.grid();
    const Communicator& blocks = grid.communicator();
    IndexBox<3> holders{{}, Vec<int, 3>::filled(1), {}};
    for (int axis = 0; axis < D; ++axis) {
      const int count = blocks.blocks()[axis];
      const int cells = grid.cells()[axis];
      const auto block = [&](double place, int beyond) {
        const int cell =
            floor_index(lattice.ruler(axis).index(place) / lattice.refinement()) + beyond;
        const int home =
            grid.periodic(axis) ? wrapped_index(cell, cells) : clamped(cell, 0, cells - 1);
        return grid.block_at(axis, home) +
               (grid.periodic(axis) ? (cell - home) / cells * count : 0);
      };
      if (count > 1) {
        const auto [low, high] =
            std::ranges::minmax(per_axis<D>([&](int k) { return at[k][axis]; }));
        const int first = block(low, -margin);
        holders.low[axis] = wrapped_index(first, count);
        holders.high[axis] = holders.low[axis] + lesser(block(high, margin) + 1 - first, count);
      }
    }
    for_each_in_order(holders, [&](Cell<3> place) { visit(blocks.rank_at(place.index)); });
  }

  [[gnu::noinline]] void send_and_receive(const FrontMesh<D>& front) {
    const Communicator& blocks = front.blocks();
    empty_all(outgoing_elements_, blocks.size());
    empty_all(outgoing_vertices_, blocks.size());
    refill(packed_for_, 2 * front.vertices.size(), -1);
    for (std::size_t number = 0; number < front.elements.size(); ++number) {
      const FrontElement<D>& element = front.elements[number];
      if (!front.owns(element)) {
        continue;
      }
      for_each_holder(front.lattice, front.corners(element), [&](int rank) {
        outgoing_elements_[rank].push_back(parcel(front, number));
        for (const int vertex : element.vertex) {
          if (std::exchange(packed_for_[2 * vertex + int{rank == blocks.rank()}], rank) != rank) {
            outgoing_vertices_[rank].push_back({front.vertices[vertex], front.places[vertex]});
          }
        }
      });
    }
    blocks.all_to_all(outgoing_elements_, elements_);
    blocks.all_to_all(outgoing_vertices_, vertices_);
  }

  template <std::movable T> static void empty_all(std::vector<std::vector<T>>& lists, int count) {
    lists.resize(count);
    for (std::vector<T>& list : lists) {
      make_room(list, list.size());
      list.clear();
    }
  }

  int find(std::int64_t id) const {
    return static_cast<int>(std::lower_bound(ids_.begin(), ids_.end(), id) - ids_.begin());
  }

  /// Makes the front of the parcels. A vertex may have come several times.
  [[gnu::noinline]] void assemble(FrontMesh<D>& front) {
    refill(order_, vertices_.size());
    for (std::size_t item = 0; item < order_.size(); ++item) {
      order_[item] = {vertices_[item].vertex.id, static_cast<int>(item)};
    }
    std::sort(order_.begin(), order_.end());
    ids_.clear();
    front.vertices.clear();
    front.places.clear();
    for (const auto& [id, item] : order_) {
      if (ids_.empty() || ids_.back() != id) {
        ids_.push_back(id);
        front.vertices.push_back(vertices_[item].vertex);
        front.places.push_back(vertices_[item].place);
      }
    }
    refill(order_, elements_.size());
    for (std::size_t item = 0; item < order_.size(); ++item) {
      ElementParcel& parcel = elements_[item];
      parcel.element.vertex = per_axis<D>([&](int k) { return find(parcel.ids[k]); });
      order_[item] = {std::int64_t{parcel.element.vertex[0]} << 32 | parcel.element.vertex[1 % D],
                      static_cast<int>(item)};
    }
    if (front.blocks().size() > 1) {
      // Elements that start at one vertex come from one block, and keep their order.
      std::sort(order_.begin(), order_.end());
      find_ghosts(front);
    }
    refill(front.elements, order_.size());
    refill(front.first_sizes, order_.size());
    for (std::size_t number = 0; number < order_.size(); ++number) {
      front.elements[number] = elements_[order_[number].second].element;
      front.first_sizes[number] = elements_[order_[number].second].first_sizes;
    }
  }

  [[gnu::cold, gnu::noinline]] void find_ghosts(FrontMesh<D>& front) {
    const Communicator& blocks = front.blocks();
    const FrontLattice<D>& lattice = front.lattice;
    empty_all(outgoing_requests_, blocks.size());
    front.shared.resize(blocks.size());
    for (SharedVertices& with : front.shared) {
      with.owned.clear();
      with.ghosts.clear();
    }
    for (int vertex = 0; vertex < std::ssize(ids_); ++vertex) {
      const Vec<int, D> cell = lattice.cell(lattice.into_box(front.places[vertex]));
      const int owner = blocks.rank_at(per_axis<3>([&](int axis) {
        return axis < D ? lattice.grid().block_at(axis, cell[axis] / lattice.refinement()) : 0;
      }));
      front.vertices[vertex].owned = owner == blocks.rank();
      if (owner != blocks.rank()) {
        front.shared[owner].ghosts.push_back(vertex);
        outgoing_requests_[owner].push_back({ids_[vertex], blocks.rank()});
      }
    }
    blocks.all_to_all(outgoing_requests_, requests_);
    for (const auto& [id, rank] : requests_) {
      front.shared[rank].owned.push_back(find(id));
    }
  }

  std::vector<std::vector<ElementParcel>> outgoing_elements_;
  std::vector<std::vector<VertexParcel>> outgoing_vertices_;
  std::vector<std::vector<Request>> outgoing_requests_;
  std::vector<ElementParcel> elements_;
  std::vector<VertexParcel> vertices_;
  std::vector<Request> requests_;
  /// For each vertex, the last other block that it was packed for, and this one if it was.
  std::vector<int> packed_for_;
  /// Keys to sort by, and their parcels.
  std::vector<std::pair<std::int64_t, int>> order_;
  std::vector<std::int64_t> ids_;
};

} // namespace meniscus::detail
