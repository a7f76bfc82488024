#pragma once

// A front: points in 1D, segments in 2D, triangles in 3D. Elements share vertices but know no
// neighbours. Lengths are in cells of the lattice on which the front was built.

#include <meniscus/core/vec.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace meniscus::detail {

template <int D> using Corners = Vec<Point<D>, D>;

inline Point<3> cross(const Point<3>& a, const Point<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

template <int D> Point<D> scaled(const Point<D>& factors, const Point<D>& vector) {
  return per_axis<D>([&](int axis) { return factors[axis] * vector[axis]; });
}

/// The unit vector along `vector`, or zero.
template <int D> Point<D> direction(const Point<D>& vector) {
  const double length = norm(vector);
  return length > 0 ? (1 / length) * vector : Point<D>{};
}

template <int D> Point<D> centroid(const Corners<D>& corners) {
  return (1.0 / D) * sum_over_axes<D>([&](int corner) { return corners[corner]; });
}

inline int floor_index(double coordinate) { return static_cast<int>(std::floor(coordinate)); }

/// The index from 0 up to `period` that lies whole periods from `index`.
inline int wrapped_index(int index, int period) {
  return index >= 0 && index < period ? index : (index % period + period) % period;
}

/// Keeps spare capacity, so that a front that only wobbles in size never allocates.
template <std::movable T> void make_room(std::vector<T>& items, std::size_t count) {
  if (items.capacity() < count + count / 2 + 16) {
    items.reserve(3 * count + 64);
  }
}

template <std::copyable T>
void refill(std::vector<T>& items, std::size_t count, const T& value = {}) {
  make_room(items, count);
  items.assign(count, value);
}

template <int D> struct FrontElement {
  Vec<int, D> vertex{};
  /// The periods by which each corner lies from its vertex.
  Vec<Vec<std::int8_t, D>, D> periods{};
  /// A point has no order of corners to tell on which side the liquid is.
  std::int8_t facing = 1;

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

template <int D> struct FrontVertex {
  /// The axes normal to the walls on which the vertex slides.
  Vec<bool, D> on_wall{};
  /// The number of the connected part of the front that it belongs to.
  int sheet = 0;
};

template <int D> struct FrontMesh {
  using Element = FrontElement<D>;
  using Places = std::vector<Point<D>>;

  Vec<int, D> extent{};
  Vec<bool, D> periodic{};
  /// Along a periodic axis a vertex may lie any number of periods outside the box.
  Places places{};
  std::vector<FrontVertex<D>> vertices{};
  std::vector<Element> elements{};
  int sheets = 0;

  int sheet(const Element& element) const { return vertices[element.vertex[0]].sheet; }

  Corners<D> corners(const Element& element, const Places& at) const {
    return per_axis<D>([&](int corner) {
      const Point<D>& place = at[element.vertex[corner]];
      return per_axis<D>([&](int a) { return place[a] + element.periods[corner][a] * extent[a]; });
    });
  }
  Corners<D> corners(const Element& element) const { return corners(element, places); }

  /// The place nearest to `wanted` that the walls allow the vertex.
  Point<D> confined(std::size_t vertex, const Point<D>& wanted) const {
    return per_axis<D>([&](int axis) {
      if (vertices[vertex].on_wall[axis]) {
        return places[vertex][axis];
      }
      return periodic[axis] ? wanted[axis] : clamped<double>(wanted[axis], 0, extent[axis]);
    });
  }

  /// The unit normals at the vertices, once lengths are multiplied by `scale`. Max's weights
  /// (J. Graphics Tools 4, 1999) make them exact on a sphere. Walls act as mirrors.
  void find_normals(Places& normals, const Point<D>& scale = Point<D>::filled(1)) const {
    refill(normals, places.size());
    const double shortest = 1e-6 * dot(scale, scale);
    for (const Element& element : elements) {
      const Corners<D> unscaled = corners(element);
      const Corners<D> at = per_axis<D>([&](int k) { return scaled(scale, unscaled[k]); });
      const Point<D> area = element.area(at);
      const auto nearness = per_axis<D>([&](int k) {
        const Point<D> edge = at[(k + 1) % D] - at[k];
        return 1 / greater(dot(edge, edge), shortest);
      });
      for_each_axis<D>([&](int k) {
        Point<D>& normal = normals[element.vertex[k]];
        normal = normal + nearness[k] * (D == 3 ? nearness[(k + 2) % D] : 1) * area;
      });
    }
    for (std::size_t vertex = 0; vertex < places.size(); ++vertex) {
      normals[vertex] = direction(per_axis<D>(
          [&](int axis) { return vertices[vertex].on_wall[axis] ? 0 : normals[vertex][axis]; }));
    }
  }

  /// Numbers the sheets, by union and find on the vertices.
  void number_sheets() {
    const int count = static_cast<int>(vertices.size());
    for (int vertex = 0; vertex < count; ++vertex) {
      vertices[vertex].sheet = vertex;
    }
    const auto root = [&](int vertex) {
      while (vertices[vertex].sheet != vertex) {
        vertices[vertex].sheet = vertices[vertices[vertex].sheet].sheet;
        vertex = vertices[vertex].sheet;
      }
      return vertex;
    };
    for (const Element& element : elements) {
      for (int corner = 1; corner < D; ++corner) {
        const int a = root(element.vertex[0]);
        const int b = root(element.vertex[corner]);
        vertices[greater(a, b)].sheet = lesser(a, b);
      }
    }
    // A vertex points to an earlier one, which has its number by then.
    sheets = 0;
    for (int vertex = 0; vertex < count; ++vertex) {
      const int parent = vertices[vertex].sheet;
      vertices[vertex].sheet = parent == vertex ? sheets++ : vertices[parent].sheet;
    }
  }
};

} // namespace meniscus::detail
