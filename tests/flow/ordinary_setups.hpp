#pragma once

// Seeded set-ups of air with water or oil, from millimetres to a metre, as users bring them.

#include "dice.hpp"

#include <meniscus/grid/shape.hpp>
#include <meniscus/grid/smooth_solid.hpp>
#include <meniscus/physics/fluids.hpp>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace flow_tests {

using namespace meniscus;

/// The box is `width` wide and deep, and y points up. Round an axis, x is the radius.
template <int D> struct Setup {
  std::string name;
  double width;
  double height;
  Vec<int, D> cells;
  Liquid liquid;
  double surface_tension;
  Point<3> gravity{0, -9.81, 0};
  Sides sides{};
  std::vector<Solid<D>> solids{};
  /// The box is filled with air, then with these bodies of liquid, and then the bubbles are added.
  std::vector<Shape<D>> liquids{};
  std::vector<Shape<D>> bubbles{};
  std::function<Point<D>(Point<D>)> velocity{};
  /// The largest that gravity, surface tension or the start can give.
  double speed = 0;
  double duration = 0;
  /// Nothing pumps or pushes, so the mechanical energy cannot grow.
  bool is_passive = true;
};

template <int D> class SetupMaker {
public:
  /// With `smooth` the solids are, and a floor without any becomes a slanted one.
  SetupMaker(int seed, bool round, bool smooth = false) : dice_(seed), round_(round) {
    const bool oil = dice_.below(3) == 0;
    setup_.liquid = oil ? Liquid{.density = 900, .viscosity = dice_.logarithmic(5e-3, 0.5)} : water;
    setup_.surface_tension = oil ? 0.03 : 0.072;
    width_ = dice_.logarithmic(3e-3, 1);
    const int across = D == 3 ? 16 + dice_.below(3) : (round ? 16 : 26) + dice_.below(10);
    const int up = static_cast<int>(across * (round ? dice_(1.7, 2.3) : dice_(1, 1.3)));
    setup_.width = width_;
    setup_.height = height_ = width_ * up / across;
    setup_.cells = per_axis<D>([&](int axis) { return axis == 1 ? up : across; });
    radius_ = width_ / across * (D == 3 ? dice_(3, 3.5) : dice_(4, 6));
    stream_ = dice_(0.5, 2) * std::max(capillary_speed(), std::sqrt(9.81 * radius_));
    choose_sides();
    constexpr void (SetupMaker::* scenes[])() = {
        &SetupMaker::drop_on_pool, &SetupMaker::bursting_bubble, &SetupMaker::dam_break,
        &SetupMaker::sloshing,     &SetupMaker::drop_on_floor,   &SetupMaker::collision,
        &SetupMaker::thread,       &SetupMaker::pouring,         &SetupMaker::gas_inlet,
        &SetupMaker::carried_out,  &SetupMaker::pendant_drop,    &SetupMaker::drop_on_solid};
    (this->*scenes[dice_.below(std::size(scenes))])();
    if (smooth) {
      smoothen();
    }
    const double falling = std::sqrt(norm(setup_.gravity) * height_);
    setup_.speed = std::max({falling, capillary_speed(), setup_.speed});
    setup_.duration = std::min(4 * height_ / setup_.speed, 10 * radius_ / capillary_speed());
  }

  const Setup<D>& setup() const { return setup_; }

private:
  double capillary_speed() const {
    return std::sqrt(setup_.surface_tension / (setup_.liquid.density * radius_));
  }

  Side wall() {
    const Side side = dice_.below(3) == 0 ? free_slip() : no_slip();
    return dice_.below(2) == 0 ? side : side.with_contact_angle(dice_(30, 150) * degree);
  }

  void smoothen() {
    for (Solid<D>& solid : setup_.solids) {
      solid = SmoothSolid<D>{solid.shape, solid.wall};
    }
    if (setup_.solids.empty() && setup_.sides.bottom.is_wall()) {
      Point<D> normal = upward(1);
      normal[0] = setup_.sides.left.kind == Side::Kind::periodic ? 0 : dice_(-0.3, 0.3);
      Point<D> middle = Point<D>::filled(width_ / 2);
      middle[1] = height_ * dice_(0.05, 0.09);
      const double angle = dice_(40, 140) * degree;
      const double spread = dice_.below(2) * 15 * degree;
      setup_.solids.push_back(
          SmoothSolid{HalfSpace{middle, normal},
                      no_slip().with_contact_angles(angle + spread, angle - spread)});
    }
  }

  Side opening() { return dice_.below(2) == 0 ? outflow() : at_pressure(atmosphere); }

  void choose_sides() {
    for (int axis = 0; axis < D; ++axis) {
      const int kind = axis == 1 || round_ ? 2 : dice_.below(6);
      setup_.sides(axis, End::low) = kind == 0 ? periodic() : (kind == 1 ? mirror() : wall());
      setup_.sides(axis, End::high) = kind == 0 ? periodic() : wall();
    }
    if (round_) {
      setup_.sides.left = no_slip();
    }
    setup_.sides.top = dice_.below(2) == 0 ? setup_.sides.top : opening();
  }

  /// At that share of the height: on the axis, or else near the middle.
  Point<D> place(double share) {
    return per_axis<D>([&](int axis) {
      return axis == 1 ? share * height_ : (round_ ? 0 : width_ * dice_(0.35, 0.65));
    });
  }

  static Point<D> upward(double length) {
    return per_axis<D>([=](int axis) { return axis == 1 ? length : 0; });
  }

  void pool(double share) {
    setup_.liquids.push_back(HalfSpace{upward(share * height_), upward(1)});
  }

  void throw_down(const Point<D>& centre) {
    setup_.liquids.push_back(Ball{centre, radius_});
    setup_.speed = stream_;
    setup_.velocity = [=, radius = radius_, speed = stream_](Point<D> x) {
      return upward(norm(x - centre) < 1.3 * radius ? -speed : 0);
    };
  }

  void drop_on_pool() {
    setup_.name = "drop on a pool";
    pool(dice_(0.1, 0.35));
    throw_down(place(dice_(0.63, 0.7)));
  }

  void bursting_bubble() {
    setup_.name = "bursting bubble";
    pool(dice_(0.6, 0.7));
    setup_.bubbles.push_back(Ball{place(dice_(0.3, 0.36)), radius_});
  }

  void dam_break() {
    setup_.name = "dam break";
    Point<D> corner = Point<D>::filled(width_ * dice_(0.3, 0.5));
    corner[1] = height_ * dice_(0.4, 0.7);
    setup_.liquids.push_back(Box{Point<D>::filled(0), corner});
    if (setup_.sides.right.kind != Side::Kind::periodic && dice_.below(3) == 0) {
      setup_.sides.right = outflow();
    } else if (dice_.below(2) == 0) {
      Point<D> low = Point<D>::filled(-width_);
      Point<D> high = Point<D>::filled(2 * width_);
      low[0] = 0.65 * width_;
      high[0] = 0.8 * width_;
      high[1] = height_ * dice_(0.1, 0.2);
      setup_.solids.push_back({Box{low, high}});
    }
  }

  void sloshing() {
    setup_.name = "sloshing";
    const double depth = height_ * dice_(0.3, 0.6);
    setup_.liquids.push_back([=, wave = width_ * dice_(0.02, 0.15), k = 360 * degree / width_](
                                 Point<D> x) { return x[1] - depth - wave * std::cos(k * x[0]); });
    if (!round_ && setup_.sides.left.kind != Side::Kind::periodic &&
        setup_.sides.top.kind != Side::Kind::pressure) {
      setup_.gravity[0] = dice_(-3, 3);
    }
  }

  void drop_on_floor() {
    setup_.name = "drop on the floor";
    throw_down(place(dice_(0.3, 0.5)));
  }

  void collision() {
    setup_.name = "collision";
    setup_.gravity = {};
    setup_.liquids = {Ball{place(0.27), radius_}, Ball{place(0.73), radius_ * dice_(0.8, 1)}};
    setup_.speed = dice_(0.5, 4) * capillary_speed();
    setup_.velocity = [speed = setup_.speed, height = height_](Point<D> x) {
      return upward(x[1] < height / 2 ? speed : -speed);
    };
  }

  void thread() {
    setup_.name = "thread";
    setup_.gravity = {};
    setup_.sides.bottom = setup_.sides.top = dice_.below(2) == 0 ? mirror() : periodic();
    setup_.liquids.push_back([axis = place(0), radius = 0.8 * radius_, ripple = dice_(0.1, 0.3),
                              k = 360 * degree / height_](Point<D> x) {
      return norm(x - axis - upward(x[1])) - radius * (1 + ripple * std::cos(k * x[1]));
    });
  }

  std::function<bool(Point<3>)> nozzle() {
    return [middle = detail::in_space(place(0)), radius = 0.6 * radius_](Point<3> x) {
      return std::hypot(x[0] - middle[0], x[2] - middle[2]) < radius;
    };
  }

  void pouring() {
    setup_.name = "pouring";
    setup_.is_passive = false;
    setup_.speed = stream_;
    setup_.sides.top = inflow(
        0, [hole = nozzle(), speed = stream_](Point<3> x, double) { return hole(x) ? -speed : 0; });
    setup_.sides.left = setup_.sides.left.kind == Side::Kind::periodic ? wall() : setup_.sides.left;
    setup_.sides.right = outflow();
    if (dice_.below(2) == 0) {
      pool(dice_(0.2, 0.4));
    }
  }

  void gas_inlet() {
    setup_.name = "gas inlet";
    setup_.is_passive = false;
    setup_.speed = stream_;
    const auto hole = nozzle();
    setup_.sides.bottom =
        inflow(0, [=, speed = stream_](Point<3> x, double) { return hole(x) ? speed : 0; })
            .of_gas(hole)
            .with_contact_angle(dice_(20, 90) * degree);
    setup_.sides.top = opening();
    pool(dice_.below(2) == 0 ? 2 : dice_(0.6, 0.8));
  }

  void carried_out() {
    setup_.name = "carried out";
    setup_.is_passive = false;
    setup_.gravity = {};
    setup_.speed = dice_(0.5, 3) * capillary_speed();
    setup_.velocity = [speed = setup_.speed](Point<D>) { return upward(speed); };
    setup_.sides.bottom = inflow(0, setup_.speed);
    setup_.sides.top = opening();
    const Ball body{place(dice_(0.6, 0.7)), radius_};
    if (dice_.below(2) == 0) {
      setup_.sides.bottom = setup_.sides.bottom.of_gas();
      setup_.liquids.push_back(body);
    } else {
      pool(2);
      setup_.bubbles.push_back(body);
    }
  }

  void pendant_drop() {
    setup_.name = "pendant drop";
    setup_.sides.top = wall();
    setup_.sides.bottom = dice_.below(2) == 0 ? setup_.sides.bottom : opening();
    setup_.liquids.push_back(Ball{place(1) - upward(radius_ * dice_(0, 0.8)), 1.3 * radius_});
  }

  void drop_on_solid() {
    setup_.name = "drop on a solid";
    setup_.solids.push_back({Ball{place(0.25), radius_ * dice_(0.6, 1)},
                             no_slip().with_contact_angle(dice_(40, 140) * degree)});
    if (dice_.below(2) == 0) {
      pool(dice_(0.15, 0.3));
    }
    throw_down(place(0.72));
  }

  Dice dice_;
  bool round_;
  Setup<D> setup_{};
  double width_ = 0;
  double height_ = 0;
  double radius_ = 0;
  double stream_ = 0;
};

} // namespace flow_tests
