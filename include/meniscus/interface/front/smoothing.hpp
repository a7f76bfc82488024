#pragma once

// Damps the ripples of a front that are too short for the grid to feel. On a smooth surface an edge
// is square to the mean of its two normals, and on a sphere exactly so. Each vertex moves along its
// normal by what its edges lack of that, which is a hyperdiffusion: a wave of phase angle t from
// vertex to vertex loses (1 - cos t)^2 / 2, or t^4 / 8, times the strength.

#include <meniscus/interface/front/walls.hpp>

#include <cmath>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontSmoothing {
public:
  using Places = typename FrontMesh<D>::Places;

  /// Sets `places` to those of the front after a wave has lost `damping` times t^4. With
  /// `wetting` a front that misses a static contact angle counts as rippled there.
  void smooth(FrontMesh<D>& front, double damping, bool wetting, Places& places) {
    refill(places, front.places.size());
    places = front.places;
    const int passes = static_cast<int>(std::ceil(8 * damping / greatest_strength));
    for (int pass = 0; pass < passes; ++pass) {
      relax(front, 8 * damping / passes, wetting);
    }
    std::swap(places, front.places);
  }

private:
  /// More would overshoot.
  static constexpr double greatest_strength = 0.6;

  [[gnu::noinline, gnu::flatten]] void relax(FrontMesh<D>& front, double strength, bool wetting) {
    find_normals(front, normals_, wetting ? WallNormals::at_static_angle : WallNormals::on_mirrors);
    refill(sums_, front.places.size());
    for (const FrontElement<D>& element : front.elements) {
      const Corners<D> at = front.corners(element);
      for (int k = 0; k < (D == 3 ? 3 : D - 1) && !element.dry; ++k) {
        const int from = element.vertex[k];
        const int to = element.vertex[(k + 1) % D];
        // Where the angle is free, the surface may bend as it likes up to the wall.
        if (dot(normals_[from], normals_[from]) * dot(normals_[to], normals_[to]) == 0) {
          continue;
        }
        const Point<D> edge = at[(k + 1) % D] - at[k];
        const double rise = dot(edge, normals_[from] + normals_[to]) / 2;
        const double weight = front.lattice.is_cubic() ? 1 : shortness(front.lattice, at[k], edge);
        sums_[from] = sums_[from] + weight * Point<2>{rise, 1};
        sums_[to] = sums_[to] + weight * Point<2>{-rise, 1};
      }
    }
    front.move_owned([&](std::size_t vertex) {
      const double move = sums_[vertex][1] > 0 ? strength * sums_[vertex][0] / sums_[vertex][1] : 0;
      return stepped(front, vertex, move * normals_[vertex]);
    });
  }

  /// In long cells the short edges set the normals. Long ones that counted alike would overshoot.
  [[gnu::noinline]] static double shortness(const FrontLattice<D>& lattice, const Point<D>& from,
                                            const Point<D>& edge) {
    return square(length_in(lattice.widths(from + 0.5 * edge), direction(edge)));
  }

  Places normals_;
  /// The rises of each vertex's edges, and their weights.
  std::vector<Point<2>> sums_;
};

} // namespace meniscus::detail
