#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace meniscus {

/// What one process has sent so far.
struct Traffic {
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  /// Reductions and gathers, which all processes take part in.
  std::int64_t collectives = 0;
};

/// The processes that share a grid, and the few ways in which they talk. `mpi_processes()` makes
/// one. Each call returns when it is done, or throws `SimulationError` once any process has failed.
class Processes {
public:
  enum class Reduction { sum, maximum };

  struct Outgoing {
    int peer;
    std::span<const std::byte> bytes;
  };

  struct Incoming {
    int peer;
    std::span<std::byte> bytes;
  };

  Processes() = default;
  Processes(const Processes&) = delete;
  Processes& operator=(const Processes&) = delete;
  virtual ~Processes() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;

  /// How many of them use this one's memory, itself included.
  virtual int size_of_node() const = 0;
  virtual Traffic traffic() const = 0;

  virtual void reduce(std::span<double> values, Reduction reduction) = 0;

  /// Messages between two processes arrive in the order in which they are listed. One may arrive
  /// in the place from which another left.
  virtual void trade(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) = 0;

  /// Joins the bytes of all processes, whose lengths are `sizes`, in the order of their ranks.
  virtual void gather(std::span<const std::byte> own, std::span<const double> sizes,
                      std::span<std::byte> all) = 0;

  /// Tells each process one number, and hears one from each in its place.
  virtual void transpose(std::span<double> values) = 0;

  /// Makes every process throw this message from the call that it is in, or from its next.
  virtual void fail(std::string_view message) noexcept = 0;
};

} // namespace meniscus
