#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/error.hpp>
#include <meniscus/core/vec.hpp>

#include <concepts>
#include <functional>
#include <numbers>
#include <string_view>
#include <utility>

namespace meniscus {

namespace detail {

template <int D> Point<3> in_space(const Point<D>& place) {
  return per_axis<3>([&](int axis) { return axis < D ? place[axis] : 0.0; });
}

} // namespace detail

/// A number, or a function `(place, time)`. Coordinates that the grid lacks are zero.
class SpaceTimeValue {
public:
  SpaceTimeValue(double constant = 0) : constant_(constant) {}

  template <std::invocable<Point<3>, double> Function>
  SpaceTimeValue(Function function) : function_(std::move(function)) {}

  bool is_constant() const { return !function_; }
  bool is_zero() const { return is_constant() && constant_ == 0; }
  bool is_thread_safe() const { return is_constant() || thread_safe_; }

  template <int D> double operator()(const Point<D>& place, double time) const {
    if (is_constant()) {
      return constant_;
    }
    return function_(detail::in_space(place), time);
  }

  /// The number, or zero for a function.
  double constant() const { return constant_; }

private:
  friend SpaceTimeValue thread_safe(SpaceTimeValue value);

  double constant_ = 0;
  std::function<double(Point<3>, double)> function_;
  bool thread_safe_ = false;
};

/// Declares that several threads may call the function at once. Forces and sources then use all.
inline SpaceTimeValue thread_safe(SpaceTimeValue value) {
  value.thread_safe_ = true;
  return value;
}

/// An angle in degrees, times this, is in radians.
inline constexpr double degree = std::numbers::pi / 180;

struct Side;

namespace detail {

/// If they are given: where an open side is open, and the wall that it is elsewhere.
struct Opening {
  std::function<bool(Point<3>)> test;
  std::function<Side()> rest;

  // Out of line: with all of a side's destructor inlined, GCC 12 warns falsely in users' options.
  Opening() = default;
  Opening(const Opening&) = default;
  Opening(Opening&&) noexcept = default;
  Opening& operator=(const Opening&) = default;
  Opening& operator=(Opening&&) noexcept = default;
  [[gnu::noinline]] ~Opening() {} // NOLINT(modernize-use-equals-default)
};

} // namespace detail

/// What one side of the box is. Build it from `no_slip()` and its kin below.
struct Side {
  enum class Kind {
    no_slip,
    free_slip,
    mirror,
    periodic,
    non_reflecting,
    inflow,
    outflow,
    pressure
  };
  enum class Thermal { heat_flux, temperature };
  static constexpr double right_angle = 90 * degree;

  Kind kind = Kind::no_slip;
  Vec<SpaceTimeValue, 3> velocity{};
  Thermal thermal = Thermal::heat_flux;
  SpaceTimeValue thermal_value{};
  SpaceTimeValue pressure{};
  /// Where an open side brings gas. Without it an inflow brings liquid, and the others what was
  /// inside at the start.
  std::function<bool(Point<3>)> brings_gas{};
  /// With hysteresis it is the mean of the two angles.
  double contact_angle = right_angle;
  double slip_length = 0;
  /// Where it is given, it takes the place of `contact_angle`.
  std::function<double(Point<3>)> contact_angle_at{};
  /// The advancing angle less the receding one.
  double hysteresis = 0;
  /// Of the Cox-Voinov law. At zero the angle does not depend on the speed.
  double microscopic_length = 0;
  detail::Opening opening{};

  /// Of a wall, or of what an inflow brings.
  Side at_temperature(SpaceTimeValue temperature) const {
    Side side = *this;
    side.thermal = Thermal::temperature;
    side.thermal_value = std::move(temperature);
    return side;
  }

  /// Heat per area and time that enters the fluid.
  Side with_heat_flux(SpaceTimeValue flux) const {
    Side side = at_temperature(std::move(flux));
    side.thermal = Thermal::heat_flux;
    return side;
  }

  /// In radians, through the liquid.
  Side with_contact_angle(double angle) const {
    Side side = *this;
    side.contact_angle = angle;
    return side;
  }

  /// An angle that depends on the place.
  template <std::invocable<Point<3>> Function> Side with_contact_angle(Function angle) const {
    Side side = *this;
    side.contact_angle_at = std::move(angle);
    return side;
  }

  /// A contact line is pinned while its angle lies between these two.
  Side with_contact_angles(double advancing, double receding) const {
    Side side = with_contact_angle((advancing + receding) / 2);
    side.hysteresis = advancing - receding;
    return side;
  }

  /// The angle grows with the contact line's speed by the law of Cox and Voinov, from the static
  /// one at that distance from the line.
  Side with_dynamic_angle(double length = 1e-9) const {
    Side side = *this;
    side.microscopic_length = length;
    return side;
  }

  /// Navier's condition: the fluid slips at this length times its shear rate.
  Side with_slip_length(double length) const {
    Side side = *this;
    side.slip_length = length;
    return side;
  }

  /// An open side through which gas enters: everywhere, or at the places that pass the test.
  Side of_gas(std::function<bool(Point<3>)> where = [](Point<3>) { return true; }) const {
    Side side = *this;
    side.brings_gas = std::move(where);
    return side;
  }

  /// An open side that is so only at the places that pass the test. Elsewhere its cells are a solid
  /// with that wall.
  Side only_where(std::function<bool(Point<3>)> is_open, const Side& wall) const {
    Side side = *this;
    side.opening.test = std::move(is_open);
    side.opening.rest = [wall] { return wall; };
    return side;
  }

  Side only_where(std::function<bool(Point<3>)> is_open) const {
    return only_where(std::move(is_open), {});
  }

  /// An open side through which only liquid enters.
  Side of_liquid() const {
    return of_gas([](Point<3>) { return false; });
  }

  template <int D> double static_angle(const Point<D>& place) const {
    const double angle =
        contact_angle_at ? contact_angle_at(detail::in_space(place)) : contact_angle;
    if (!(std::abs(angle - right_angle) + hysteresis / 2 <= 80 * degree)) {
      require_angle(detail::message("the contact angle at ", place), angle, hysteresis);
    }
    return angle;
  }

  /// Whether an interface may meet it otherwise than a mirror.
  bool is_wetted() const {
    return contact_angle != right_angle || contact_angle_at || has_moving_angle();
  }
  bool has_moving_angle() const { return hysteresis != 0 || microscopic_length != 0; }

  [[gnu::cold]] static void require_angle(const std::string& name, double angle, double spread) {
    for (const double value : {angle - spread / 2, angle + spread / 2}) {
      if (!(std::abs(value - right_angle) <= 80.000001 * degree)) {
        throw InvalidInput(detail::message(
            name, " is ", value, " radians; it must be from 10 * degree to 170 * degree"));
      }
    }
  }

  bool is_insulated() const { return thermal == Thermal::heat_flux && thermal_value.is_zero(); }
  bool is_wall() const { return kind == Kind::no_slip || kind == Kind::free_slip; }
  bool is_open() const { return kind == Kind::inflow || holds_pressure(); }
  bool holds_pressure() const { return kind == Kind::outflow || kind == Kind::pressure; }

  bool is_at_rest() const {
    return velocity[0].is_zero() && velocity[1].is_zero() && velocity[2].is_zero();
  }

  /// Of what enters there, or -1 if the side does not say.
  template <int D> double gas_share(const Point<D>& place) const {
    if (brings_gas) {
      return brings_gas(detail::in_space(place)) ? 1 : 0;
    }
    return kind == Kind::inflow ? 0 : -1;
  }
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

/// Liquid enters with that velocity, unless `of_gas` is added. Where the velocity is zero the side
/// is a no-slip wall, and where it points outward it draws fluid off.
inline Side inflow(SpaceTimeValue x, SpaceTimeValue y = {}, SpaceTimeValue z = {}) {
  return {.kind = Side::Kind::inflow, .velocity = {std::move(x), std::move(y), std::move(z)}};
}

/// The fluid leaves freely, against the flow's own pressure and the weight of what is above it.
/// What flows back comes from rest.
inline Side outflow() { return {.kind = Side::Kind::outflow}; }

/// An open side with that absolute static pressure.
inline Side at_pressure(SpaceTimeValue pressure) {
  return {.kind = Side::Kind::pressure, .pressure = std::move(pressure)};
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

[[gnu::cold]] inline void validate_side(const Side& side, int axis, const std::string& name) {
  const bool inflow = side.kind == Side::Kind::inflow;
  for (int component = 0; component < 3; ++component) {
    const SpaceTimeValue& velocity = side.velocity[component];
    const std::string what = name + "'s " + axis_name(component) + " velocity";
    require_finite(what, velocity.constant());
    if (!velocity.is_zero() && !inflow && (component == axis || side.kind != Side::Kind::no_slip)) {
      throw InvalidInput(what + " is not zero; only a no-slip wall moves, and only in its own " +
                         "plane, and only an inflow has a given velocity through it");
    }
  }
  if (!side.is_insulated() && !side.is_wall() && !inflow) {
    throw InvalidInput(name + " has a temperature or heat flux; only no-slip and free-slip walls " +
                       "and inflows take one");
  }
  if (side.thermal == Side::Thermal::heat_flux) {
    require_finite(name + "'s heat flux", side.thermal_value.constant());
  } else if (side.thermal_value.is_constant()) {
    require_positive(name + "'s temperature", side.thermal_value.constant());
  }
  require_finite(name + "'s pressure", side.pressure.constant());
  if (side.opening.test && !side.is_open()) {
    throw InvalidInput(name + " is to be open only in part; it must then be an open side");
  }
  if (side.brings_gas && !side.is_open()) {
    throw InvalidInput(name + " is to bring gas or liquid; only an open side does");
  }
  require_non_negative(name + "'s advancing angle less its receding one", side.hysteresis);
  Side::require_angle(name + "'s contact angle", side.contact_angle, side.hysteresis);
  if (side.is_wetted() && !side.is_wall() && !inflow) {
    throw InvalidInput(name + " has a contact angle; only walls and inflows take one");
  }
  require_non_negative(name + "'s microscopic length", side.microscopic_length);
  require_non_negative(name + "'s slip length", side.slip_length);
  if (side.slip_length != 0 && side.kind != Side::Kind::no_slip) {
    throw InvalidInput(name + " has a slip length; only no_slip() and moving() take one");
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
      validate_side(sides(axis, end), axis, message("the ", Sides::name(axis, end), " side"));
    }
  }
}

} // namespace detail
} // namespace meniscus
