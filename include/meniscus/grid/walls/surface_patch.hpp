#pragma once

// The true wall near a place, as the quadric that best fits the points where it crosses the lines
// between the cells' centres. So a shape need be no distance, and may have facets.

#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/walls/least_squares.hpp>
#include <meniscus/grid/walls/smooth_surface.hpp>

#include <optional>
#include <unordered_map>
#include <vector>

namespace meniscus::detail {

template <int D> struct SurfacePatch {
  Point<D> foot;
  Point<D> normal;
  Vec<Point<D>, 2> tangents{};
  /// The shape operator in those tangents. It is positive on a ball.
  Vec<Point<2>, 2> bend{};
  /// The curvature round the axis, on an axisymmetric grid.
  double hoop = 0;

  Point<2> along(const Point<D>& place) const {
    return {dot(place - foot, tangents[0]), dot(place - foot, tangents[1])};
  }

  Point<D> in_space(const Point<2>& s) const { return s[0] * tangents[0] + s[1] * tangents[1]; }
  Point<2> bent(const Point<2>& s) const { return {dot(bend[0], s), dot(bend[1], s)}; }
  double curvature() const { return bend[0][0] + bend[1][1] + hoop; }

  double distance(const Point<D>& place) const {
    const double height = dot(place - foot, normal);
    const Point<2> tilt = bent(along(place));
    return height + (dot(along(place), tilt) - height * dot(tilt, tilt)) / 2;
  }

  Point<D> gradient(const Point<D>& place) const { return normal + in_space(bent(along(place))); }

  void turn_to(const Point<D>& direction) {
    normal = (1 / norm(direction)) * direction;
    const int steepest = static_cast<int>(
        std::ranges::max_element(normal, {}, [](double x) { return std::abs(x); }) -
        normal.begin());
    tangents = {};
    for (int k = 0; k < D - 1; ++k) {
      Point<D> tangent{};
      tangent[(steepest + 1 + k) % D] = 1;
      tangent = tangent - dot(tangent, normal) * normal - dot(tangent, tangents[0]) * tangents[0];
      tangents[k] = (1 / norm(tangent)) * tangent;
    }
  }
};

/// The width of a cell along a unit vector.
template <int D> double width_along(const Point<D>& widths, const Point<D>& direction) {
  return norm(per_axis<D>([&](int a) { return widths[a] * direction[a]; }));
}

/// Calls `visit(axis, face, weight)` for the faces between two cells that are less than `radius`
/// cells from the low face or edge of `anchor` along `a` and `b`. The weight falls from 1 to 0.
template <int D>
void for_each_face_near(const Mesh<D>& mesh, Cell<D> anchor, int a, int b, double radius,
                        const FunctionRef<void(int, Cell<D>, double)>& visit) {
  const Layout<D>& layout = mesh.domain.layout();
  const IndexBox<D> near{Vec<int, D>::filled(-2), Vec<int, D>::filled(3), layout.stride()};
  for_each_in_order(near, [&](Cell<D> step) {
    for (int axis = 0; axis < D; ++axis) {
      const double r2 = sum_over_axes<D>([&](int k) {
        return square(step.index[k] + (k == a || k == b ? 0.5 : 0) - (k == axis ? 0.5 : 0));
      });
      const Cell<D> face = anchor + step;
      if (r2 < square(radius) && mesh.holds(face) && mesh.holds(face - layout.unit(axis))) {
        visit(axis, face, square(1 - r2 / square(radius)));
      }
    }
  });
}

template <int D> class SurfacePatches {
public:
  explicit SurfacePatches(const Mesh<D>& mesh) : mesh_(mesh), solids_(mesh.domain.solids()) {}

  /// Where the wall lies between the centres of a fluid cell and a solid one.
  Point<D> crossing(int axis, Cell<D> fluid, Cell<D> solid) {
    const auto [entry, is_new] = crossings_.try_emplace(fluid.offset * 2 * D + 2 * axis +
                                                        (fluid.offset < solid.offset ? 1 : 0));
    if (is_new) {
      entry->second = find_crossing(fluid, solid);
    }
    return entry->second;
  }

  /// Near the low face or edge of `anchor` along `a` and `b`. `hint` points roughly to the fluid.
  /// There is none at a corner, or where the grid does not resolve the wall.
  std::optional<SurfacePatch<D>> fit(Cell<D> anchor, int a, int b, const Solid<D>& solid,
                                     const Point<D>& hint) {
    for (const double radius : {2.2, 1.6}) {
      gather(anchor, a, b, radius, solid, hint);
      if (const auto patch = fit_points(mesh_.middle(anchor, a, b), mesh_.widths(anchor))) {
        return patch;
      }
    }
    return std::nullopt;
  }

private:
  struct Sample {
    Point<D> place;
    /// That of the staircase's face.
    Point<D> area;
    double weight;
  };

  /// By the Illinois method, which needs one step if the shape is a plane's distance.
  Point<D> find_crossing(Cell<D> fluid, Cell<D> solid) const {
    const Point<D> from = mesh_.middle(fluid);
    const Point<D> step = mesh_.middle(solid) - from;
    const auto level = [&, start = from + mesh_.wrap(solid)](double share) {
      return solids_.at(solid).shape(start + share * step);
    };
    Point<2> ends{0, 1};
    Point<2> values{level(0), level(1)};
    // The wall may pass through the solid's centre, and a periodic side may cut a shape off.
    double share = std::abs(values[1]) < 1e-8 * values[0] ? 1 : 0.5;
    for (int turn = 0, last = -1; turn < 60 && values[0] >= 0 && values[1] < 0; ++turn) {
      const double before = share;
      share = ends[0] + (ends[1] - ends[0]) * values[0] / (values[0] - values[1]);
      if (turn > 0 && std::abs(share - before) < 1e-7) {
        break;
      }
      const double value = level(share);
      const int end = value < 0 ? 1 : 0;
      values[1 - end] /= end == last ? 2 : 1;
      ends[end] = share;
      values[end] = value;
      last = end;
    }
    return from + share * step;
  }

  void gather(Cell<D> anchor, int a, int b, double radius, const Solid<D>& own,
              const Point<D>& hint) {
    samples_.clear();
    for_each_face_near<D>(mesh_, anchor, a, b, radius, [&](int axis, Cell<D> face, double weight) {
      const Cell<D> below = face - mesh_.domain.layout().unit(axis);
      const bool up = solids_.contains(below);
      const Cell<D> solid = up ? below : face;
      if (up != solids_.contains(face) && &solids_.at(solid) == &own &&
          (up ? 1 : -1) * hint[axis] >= 0) {
        Point<D> area{};
        area[axis] = (up ? 1 : -1) / mesh_.width(axis, face.index[axis]);
        samples_.push_back({crossing(axis, up ? face : below, solid), area, weight});
      }
    });
  }

  std::optional<SurfacePatch<D>> fit_points(const Point<D>& anchor, const Point<D>& widths) const {
    // In cells. A ball of three cells' radius stays within it, and a corner of 20 degrees does not.
    constexpr double greatest_misfit = 0.03;
    Point<D> direction{};
    for (const Sample& sample : samples_) {
      direction = direction + sample.weight * sample.area;
    }
    if (!(norm(direction) > 0)) {
      return std::nullopt;
    }
    SurfacePatch<D> patch{};
    // Each pass turns the frame towards the foot of the anchor.
    for (int pass = 0; pass < 4; ++pass) {
      patch.foot = anchor;
      patch.turn_to(direction);
      direction = fit_heights(patch, widths);
    }
    patch.turn_to(direction);
    const double h = width_along(widths, patch.normal);
    Point<2> misfit{};
    for (const Sample& sample : samples_) {
      misfit = misfit + sample.weight * Point<2>{square(patch.distance(sample.place) / h), 1};
    }
    if (mesh_.geometry != Geometry::planar) {
      patch.hoop = patch.normal[0] / greater(patch.foot[0], h / 2);
    }
    const double sharpest = greater(norm(patch.bend[0]), norm(patch.bend[1]));
    const bool fits = misfit[0] < square(greatest_misfit) * misfit[1] && sharpest * h < 0.45 &&
                      std::abs(patch.distance(anchor)) < h;
    return fits ? std::optional(patch) : std::nullopt;
  }

  /// Fits the heights over the patch's plane, moves its foot there, and returns the normal.
  Point<D> fit_heights(SurfacePatch<D>& patch, const Point<D>& widths) const {
    constexpr std::size_t terms = D == 3 ? 6 : 3;
    const Point<2> scale{1 / width_along(widths, patch.tangents[0]),
                         D == 3 ? 1 / width_along(widths, patch.tangents[1]) : 0};
    LeastSquares<terms> squares;
    std::array<double, terms> moments{};
    for (const Sample& sample : samples_) {
      const double s = patch.along(sample.place)[0] * scale[0];
      const double t = patch.along(sample.place)[1] * scale[1];
      const double row[] = {1, s, s * s / 2, t, t * t / 2, s * t};
      squares.add(row, sample.weight);
      for (std::size_t k = 0; k < terms; ++k) {
        moments[k] += sample.weight * row[k] * dot(sample.place - patch.foot, patch.normal);
      }
    }
    std::array<double, terms> ridge{};
    for (std::size_t k = 0; k < terms; ++k) {
      ridge[k] = k == 2 || k > 3 ? 1e-4 : 1e-8;
    }
    squares.factor(ridge);
    std::array<double, 6> c{};
    std::ranges::copy(squares.solve(moments), c.begin());
    patch.foot = patch.foot + c[0] * patch.normal;
    const double twist = -c[5] * scale[0] * scale[1];
    patch.bend = {Point<2>{-c[2] * square(scale[0]), twist},
                  Point<2>{twist, -c[4] * square(scale[1])}};
    return patch.normal - patch.in_space({c[1] * scale[0], c[3] * scale[1]});
  }

  const Mesh<D>& mesh_;
  const Solids<D>& solids_;
  std::unordered_map<std::ptrdiff_t, Point<D>> crossings_;
  std::vector<Sample> samples_;
};

} // namespace meniscus::detail
