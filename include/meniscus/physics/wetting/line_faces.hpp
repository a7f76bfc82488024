#pragma once

// The faces near contact lines on which surface tension pushes, and their sums round each point of
// a line.

#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/physics/pressure_model.hpp>
#include <meniscus/physics/wetting/contact_wedges.hpp>

#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class LineFaces {
  static constexpr int D = G::dimension;
  using Survey = ContactSurvey<G>;

public:
  /// A sample's low face.
  struct Face {
    /// Times the indicator's jump.
    double area = 0;
    double curvature = 0;
    /// Of the interface above the wall, in cells.
    double height = 0;
    /// What the curvature would be without its weight, less what it is.
    double head = 0;
    /// What a wedge adds to the curvature.
    double change = 0;
    /// Its part in the force on the line.
    double weight = 0;
  };

  [[gnu::cold]] explicit LineFaces(const G& grid) : grid_(grid) {}

  const Face& face(std::size_t sample, int axis) const { return faces_[sample][axis]; }

  /// Round a point, before the wedges are taken.
  WedgeFaces means(int point) const {
    const auto& sums = sums_[point];
    return {.front = sums[front],
            .speed_squared = sums[energy] / (sums[size] + tiny),
            .outer_area = sums[outer_size],
            .curvature = sums[outer] / (sums[outer_size] + tiny),
            .head = sums[outer_head] / (sums[outer_size] + tiny)};
  }

  /// Round a point, with the wedges: the integrals over the area that faces the gas, of the
  /// curvature and of 1.
  const Point<2>& push(int point) const { return pushes_[point]; }

  [[gnu::cold]] void update(const Survey& survey, const CellField<G>& fraction,
                            const Capillarity<G>& capillarity, const FaceField<G>& inverse_density,
                            const Buoyancy<G>* buoyancy, const FaceField<G>& velocity) {
    faces_.assign(survey.samples().size(), {});
    for (std::size_t number = 0; const auto& sample : survey.samples()) {
      for (int a = 0; a < D; ++a) {
        if (inverse_density[a][sample.cell] > 0 &&
            free_faces(grid_, a).contains(sample.cell.index)) {
          faces_[number][a] = measure(sample, a, fraction, capillarity, buoyancy);
        }
      }
      ++number;
    }
    sum_round_points(survey, velocity);
  }

  [[gnu::cold]] void take_wedges(const Survey& survey, const ContactWedges<G>& wedges,
                                 const CellField<G>& fraction, const CellField<G>& curvature) {
    for (std::size_t number = 0; number < faces_.size(); ++number) {
      for (int a = 0; a < D; ++a) {
        Face& face = faces_[number][a];
        face.weight *= wedges.belonging()[number];
        face.change = face.area == 0
                          ? 0
                          : at_interface(fraction.read(), curvature.read(), wedges.change().read(),
                                         survey.samples()[number].cell, grid_.layout().unit(a));
      }
    }
    pushes_.assign(sums_.size(), {});
    for (const auto& link : survey.links()) {
      for (int a = 0; a < D; ++a) {
        const Face& face = faces_[link.sample][a];
        pushes_[link.point] = pushes_[link.point] + link.weight * face.weight * face.area *
                                                        survey.points()[link.point].forward[a] *
                                                        Point<2>{face.curvature + face.change, 1};
      }
    }
    grid_.communicator().sum(pushes_);
  }

private:
  enum Sum { front, energy, size, outer, outer_head, outer_size, count };

  Face measure(const typename Survey::Sample& sample, int axis, const CellField<G>& fraction,
               const Capillarity<G>& capillarity, const Buoyancy<G>* buoyancy) const {
    const auto& [cell, wall, view, area] = sample;
    const auto metric = grid_.metric();
    const Cell<D> unit = metric.unit(axis);
    const double jump = capillarity.indicator[cell] - capillarity.indicator[cell - unit];
    if (jump == 0) {
      return {};
    }
    const auto f = fraction.read();
    const auto kappa = capillarity.curvature.read();
    // The height is the interface's, so that the faces across it get nearly the same weight.
    const double beside =
        (0.5 - at_face(f, cell, unit)) / (norm(area) + tiny) * metric.volume(cell);
    const double height =
        (view.distance - view.normal[axis] * metric.width(axis, cell) / 2) / view.width +
        clamped(beside / view.width, -1.0, 1.0) * dot(area, view.normal) / (norm(area) + tiny);
    return {.area = jump * metric.area(axis, cell),
            .curvature = face_curvature(f, kappa, cell, unit),
            .height = height,
            .head = buoyancy != nullptr
                        ? buoyancy->per_tension() *
                              at_interface(f, kappa, buoyancy->potential().read(), cell, unit)
                        : 0,
            .weight = WallBump::beyond(height)};
  }

  void sum_round_points(const Survey& survey, const FaceField<G>& velocity) {
    sums_.assign(survey.points().size(), {});
    for (const auto& [number, point, weight, ahead, aside] : survey.links()) {
      auto& sums = sums_[point];
      for (int a = 0; a < D; ++a) {
        const Face& face = faces_[number][a];
        const double area = weight * std::abs(face.area);
        const double out = area * WallBump::at(face.height);
        sums[front] += weight * face.weight * face.area * survey.points()[point].forward[a];
        sums[energy] += area * square(velocity[a][survey.samples()[number].cell]);
        sums[size] += area;
        sums[outer] += out * face.curvature;
        sums[outer_head] += out * face.head;
        sums[outer_size] += out;
      }
    }
    grid_.communicator().sum(sums_);
  }

  G grid_;
  std::vector<Vec<Face, D>> faces_;
  std::vector<Vec<double, count>> sums_;
  std::vector<Point<2>> pushes_;
};

} // namespace meniscus::detail
