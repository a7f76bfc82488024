#pragma once

#include <meniscus/io/output_file.hpp>

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#ifdef MENISCUS_WITH_ZLIB
#include <zlib.h>
#endif

namespace meniscus {

/// How the arrays of a VTK file are packed: `no_compression`, or with meniscus::zlib also
/// `zlib_compression`. It is a value, so that units with and without zlib can be linked together.
struct VtkCompression {
  /// Appends the block to `packed`, in zlib's format.
  void (*deflate)(std::span<const std::byte> block, std::vector<std::byte>& packed) = nullptr;
};

inline constexpr VtkCompression no_compression{};

#ifdef MENISCUS_WITH_ZLIB
namespace detail {

inline void zlib_deflate(std::span<const std::byte> block, std::vector<std::byte>& packed) {
  const std::size_t start = packed.size();
  uLongf size = compressBound(block.size());
  packed.resize(start + size);
  // The low digits of a field are noise, so the slower levels gain next to nothing.
  const int status =
      compress2(reinterpret_cast<Bytef*>(&packed[start]), &size,
                reinterpret_cast<const Bytef*>(block.data()), block.size(), Z_BEST_SPEED);
  if (status != Z_OK) {
    throw OutputError(message("zlib cannot compress a field: ", zError(status)));
  }
  packed.resize(start + size);
}

} // namespace detail

inline constexpr VtkCompression zlib_compression{detail::zlib_deflate};
#endif

struct VtkOptions {
  /// The names of the fields to write. If there are none, all are written.
  std::vector<std::string> fields{};
  /// Rounds the fields and a front's points to 32 bits. The grid's coordinates keep 64.
  bool single_precision = false;
#ifdef MENISCUS_WITH_ZLIB
  VtkCompression compression = zlib_compression;
#else
  VtkCompression compression = no_compression;
#endif
};

} // namespace meniscus
