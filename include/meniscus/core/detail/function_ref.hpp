#pragma once

namespace meniscus::detail {

template <class Signature> class FunctionRef;

/// A callable that outlives this reference to it. What takes one is compiled once for all callers,
/// and each caller compiles two tiny functions where `std::function` costs it twenty.
template <class Result, class... Arguments> class FunctionRef<Result(Arguments...)> {
public:
  template <class F>
    requires requires(const F& function, Arguments... arguments) { function(arguments...); }
  FunctionRef(const F& function)
      : function_(&function), call_([](const void* given, Arguments... arguments) -> Result {
          return static_cast<Result>((*static_cast<const F*>(given))(arguments...));
        }) {}

  Result operator()(Arguments... arguments) const { return call_(function_, arguments...); }

private:
  const void* function_;
  Result (*call_)(const void*, Arguments...);
};

} // namespace meniscus::detail
