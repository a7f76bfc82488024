#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/error.hpp>
#include <meniscus/core/vec.hpp>

#include <concepts>
#include <functional>
#include <string_view>
#include <utility>

namespace meniscus {

/// A number, or a function `(place, time)`. Coordinates that the grid lacks are zero.
class SpaceTimeValue {
public:
  SpaceTimeValue(double constant = 0) : constant_(constant) {}

  template <std::invocable<Point<3>, double> Function>
  SpaceTimeValue(Function function) : function_(std::move(function)) {}

  bool is_constant() const { return !function_; }
  bool is_zero() const { return is_constant() && constant_ == 0; }

  template <int D> double operator()(const Point<D>& place, double time) const {
    if (is_constant()) {
      return constant_;
    }
    return function_(per_axis<3>([&](int axis) { return axis < D ? place[axis] : 0.0; }), time);
  }

  /// The number, or zero for a function.
  double constant() const { return constant_; }

private:
  double constant_ = 0;
  std::function<double(Point<3>, double)> function_;
};

/// What one side of the box is. Build it from `no_slip()` and its kin below.
struct Side {
  enum class Kind { no_slip, free_slip, mirror, periodic, non_reflecting };
  enum class Thermal { heat_flux, temperature };

  Kind kind = Kind::no_slip;
  Vec<SpaceTimeValue, 3> velocity{};
  Thermal thermal = Thermal::heat_flux;
  SpaceTimeValue thermal_value{};

  Side at_temperature(SpaceTimeValue temperature) const {
    return {kind, velocity, Thermal::temperature, std::move(temperature)};
  }

  /// Heat per area and time that enters the box.
  Side with_heat_flux(SpaceTimeValue flux) const {
    return {kind, velocity, Thermal::heat_flux, std::move(flux)};
  }

  bool is_insulated() const { return thermal == Thermal::heat_flux && thermal_value.is_zero(); }
};

inline Side no_slip() { return {}; }
inline Side free_slip() { return {.kind = Side::Kind::free_slip}; }
inline Side mirror() { return {.kind = Side::Kind::mirror}; }
inline Side periodic() { return {.kind = Side::Kind::periodic}; }

/// An open side that lets waves leave. Only the compressible solver takes it.
inline Side non_reflecting() { return {.kind = Side::Kind::non_reflecting}; }

/// A no-slip wall that slides in its own plane.
inline Side moving(SpaceTimeValue x, SpaceTimeValue y = {}, SpaceTimeValue z = {}) {
  return {.velocity = {std::move(x), std::move(y), std::move(z)}};
}

/// The sides at the low and high ends of x, y and z: insulated no-slip walls unless given.
struct Sides {
  Side left{};
  Side right{};
  Side bottom{};
  Side top{};
  Side back{};
  Side front{};

  static Sides all(const Side& side) { return {side, side, side, side, side, side}; }

  const Side& operator()(int axis, End end) const { return this->*member(axis, end); }
  Side& operator()(int axis, End end) { return this->*member(axis, end); }

  static std::string_view name(int axis, End end) {
    constexpr std::string_view names[3][2] = {
        {"left", "right"}, {"bottom", "top"}, {"back", "front"}};
    return names[axis][static_cast<int>(end)];
  }

private:
  static Side Sides::* member(int axis, End end) {
    constexpr Side Sides::* members[3][2] = {{&Sides::left, &Sides::right},
                                             {&Sides::bottom, &Sides::top},
                                             {&Sides::back, &Sides::front}};
    return members[axis][static_cast<int>(end)];
  }
};

namespace detail {

inline void validate_side(const Side& side, int axis, std::string_view name) {
  for (int component = 0; component < 3; ++component) {
    const SpaceTimeValue& velocity = side.velocity[component];
    const std::string what = message("the ", name, " side's ", axis_name(component), " velocity");
    require_finite(what, velocity.constant());
    if (!velocity.is_zero() && (component == axis || side.kind != Side::Kind::no_slip)) {
      throw InvalidInput(what +
                         " is not zero; only a no-slip wall moves, and only in its own plane");
    }
  }
  if (!side.is_insulated() && side.kind != Side::Kind::no_slip &&
      side.kind != Side::Kind::free_slip) {
    throw InvalidInput(message("the ", name, " side has a temperature or heat flux; only no-slip ",
                               "and free-slip walls take one"));
  }
  if (side.thermal == Side::Thermal::heat_flux) {
    require_finite(message("the ", name, " side's heat flux"), side.thermal_value.constant());
  } else if (side.thermal_value.is_constant()) {
    require_positive(message("the ", name, " side's temperature"), side.thermal_value.constant());
  }
}

inline void validate(const Sides& sides, int dimension) {
  for (int axis = 0; axis < dimension; ++axis) {
    if ((sides(axis, End::low).kind == Side::Kind::periodic) !=
        (sides(axis, End::high).kind == Side::Kind::periodic)) {
      throw InvalidInput(message("only one of the ", Sides::name(axis, End::low), " and ",
                                 Sides::name(axis, End::high),
                                 " sides is periodic; both must be, or neither"));
    }
    for (const End end : both_ends) {
      validate_side(sides(axis, end), axis, Sides::name(axis, end));
    }
  }
}

} // namespace detail
} // namespace meniscus
