#pragma once

// A front: points in 1D, segments in 2D, triangles in 3D. Elements share vertices but know no
// neighbours. Solids count as liquid, so where gas touches one the front is closed by dry elements
// on its faces.
//
// A block holds the elements in and near it. It owns the vertices in it, and the elements that
// start at those; the others are ghosts. A value that the owners have worked out reaches the ghosts
// by `refresh`.

#include <meniscus/core/detail/room.hpp>
#include <meniscus/interface/front/lattice.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace meniscus::detail {

template <int D> using Corners = Vec<Point<D>, D>;

inline Point<3> cross(const Point<3>& a, const Point<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

template <int D> Point<D> scaled(const Point<D>& factors, const Point<D>& vector) {
  return per_axis<D>([&](int axis) { return factors[axis] * vector[axis]; });
}

/// The length of a vector in cells of those widths.
template <int D> double length_in(const Point<D>& widths, const Point<D>& vector) {
  return norm(per_axis<D>([&](int axis) { return vector[axis] / widths[axis]; }));
}

/// The unit vector along `vector`, or zero.
template <int D> Point<D> direction(const Point<D>& vector) {
  const double length = norm(vector);
  return length > 0 ? (1 / length) * vector : Point<D>{};
}

template <int D> Point<D> centroid(const Corners<D>& corners) {
  return (1.0 / D) * sum_over_axes<D>([&](int corner) { return corners[corner]; });
}

template <std::copyable T>
[[gnu::noinline]] void refill(std::vector<T>& items, std::size_t count, const T& value = {}) {
  make_room(items, count);
  items.assign(count, value);
}

template <int D> struct FrontElement {
  Vec<int, D> vertex{};
  /// The periods by which each corner lies from its vertex.
  Vec<Vec<std::int8_t, D>, D> periods{};
  /// A point has no order of corners to tell on which side the liquid is.
  std::int8_t facing = 1;
  /// It parts the gas from a solid.
  bool dry = false;
  /// That of its vertices, or -1 if all are fixed.
  int sheet = -1;

  /// The normal, out of the gas, times the size.
  Point<D> area(const Corners<D>& at) const {
    if constexpr (D == 1) {
      return {static_cast<double>(facing)};
    } else if constexpr (D == 2) {
      return {at[1][1] - at[0][1], at[0][0] - at[1][0]};
    } else {
      return 0.5 * cross(at[1] - at[0], at[2] - at[0]);
    }
  }
};

/// How a vertex is bound to solids and inlets.
enum class Footing : std::int8_t {
  free,
  /// It is on a contact line, and slides along the solid.
  sliding,
  /// It is on the line between two inlets that bring different phases, and stays there.
  anchored,
  /// It has only dry elements.
  fixed,
  /// It is on the rim of a gas inlet, and stays there until the gas spreads over the wall.
  pinned
};

template <int D> struct FrontVertex {
  /// Its name in all blocks.
  std::int64_t id = 0;
  /// The number of the connected part of the front that it belongs to, or -1 if it is fixed.
  int sheet = -1;
  /// The axes normal to the sides on which the vertex slides.
  Vec<bool, D> on_side{};
  Footing footing = Footing::free;
  bool owned = true;

  bool is_held() const { return footing == Footing::anchored || footing == Footing::pinned; }
  bool is_bound() const { return footing != Footing::free || on_side != Vec<bool, D>{}; }
};

/// The vertices that a block shares with another, in the order that both know.
struct SharedVertices {
  std::vector<int> owned;
  std::vector<int> ghosts;
};

template <int D> struct FrontMesh {
  using Element = FrontElement<D>;
  using Places = std::vector<Point<D>>;
  /// An element's area and its edges.
  using Sizes = Vec<double, D == 3 ? 4 : 1>;

  explicit FrontMesh(FrontLattice<D> built_on) : lattice(std::move(built_on)) {}

  FrontLattice<D> lattice;
  /// Along a periodic axis a vertex may lie any number of periods outside the box.
  Places places;
  std::vector<FrontVertex<D>> vertices;
  std::vector<Element> elements;
  /// Those that the elements were built with.
  std::vector<Sizes> first_sizes;
  /// In all blocks together.
  int sheets = 0;
  /// For each rank. It is empty if there is one block.
  std::vector<SharedVertices> shared;

  const Communicator& blocks() const { return lattice.communicator(); }
  bool owns(const Element& element) const { return vertices[element.vertex[0]].owned; }

  Corners<D> corners(const Element& element, const Places& at) const {
    return per_axis<D>([&](int corner) {
      const Point<D>& place = at[element.vertex[corner]];
      return per_axis<D>(
          [&](int a) { return place[a] + element.periods[corner][a] * lattice.length()[a]; });
    });
  }
  Corners<D> corners(const Element& element) const { return corners(element, places); }

  Corners<D> measures(const Element& element, const Places& at) const {
    const Corners<D> unweighted = corners(element, at);
    return per_axis<D>([&](int corner) { return lattice.measure(unweighted[corner]); });
  }

  Corners<D> indices(const Element& element) const {
    const Corners<D> at = corners(element);
    return per_axis<D>([&](int corner) { return lattice.index(at[corner]); });
  }

  /// In cells of the lattice.
  Sizes sizes(const Element& element) const {
    const Corners<D> at = indices(element);
    return per_axis<Sizes::size()>(
        [&](int k) { return norm(k == 0 ? element.area(at) : at[k % D] - at[(k - 1) % D]); });
  }

  /// Puts each owned vertex, and its ghosts, at `destination(vertex)`.
  void move_owned(std::invocable<std::size_t> auto&& destination) {
    for (std::size_t vertex = 0; vertex < places.size(); ++vertex) {
      if (vertices[vertex].owned) {
        places[vertex] = destination(vertex);
      }
    }
    refresh(places);
  }

  /// Gives the ghosts their owners' values.
  template <PlainData T> void refresh(std::vector<T>& values) const {
    if (!shared.empty()) {
      trade(reinterpret_cast<std::byte*>(values.data()), sizeof(T));
    }
  }

private:
  [[gnu::noinline]] void trade(std::byte* values, std::size_t size) const {
    std::size_t count = 0;
    for (const SharedVertices& with : shared) {
      count += with.owned.size() + with.ghosts.size();
    }
    refill(bytes_, count * size);
    outgoing_.clear();
    incoming_.clear();
    std::byte* next = bytes_.data();
    for (int peer = 0; peer < std::ssize(shared); ++peer) {
      const auto& [owned, ghosts] = shared[peer];
      if (!owned.empty()) {
        outgoing_.push_back({peer, {next, owned.size() * size}});
      }
      for (const int vertex : owned) {
        std::memcpy(std::exchange(next, next + size), values + vertex * size, size);
      }
      if (!ghosts.empty()) {
        incoming_.push_back({peer, {next, ghosts.size() * size}});
        next += ghosts.size() * size;
      }
    }
    blocks().trade(outgoing_, incoming_);
    for (const auto& [peer, bytes] : incoming_) {
      for (std::size_t item = 0; const int vertex : shared[peer].ghosts) {
        std::memcpy(values + vertex * size, &bytes[size * item++], size);
      }
    }
  }

  mutable std::vector<std::byte> bytes_;
  mutable std::vector<Processes::Outgoing> outgoing_;
  mutable std::vector<Processes::Incoming> incoming_;
};

} // namespace meniscus::detail
