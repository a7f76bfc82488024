#pragma once

// The first 512 bytes of a checkpoint, which HDF5 leaves to its user: lines of text with the
// format's version, the file's length and the CRC-32 of all the rest. So a damaged file is refused
// before HDF5 reads any of it.

#include <meniscus/core/detail/platform.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/io/output_file.hpp>

#include <zlib.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace meniscus {

namespace detail {

inline constexpr std::size_t seal_bytes = 512;
inline constexpr std::string_view seal_title = "Meniscus checkpoint\nversion ";

inline std::string seal_of(int version, std::uintmax_t bytes, unsigned long checksum) {
  std::string seal = message(seal_title, version, "\nbytes ", bytes, "\ncrc32 ", checksum, '\n');
  seal.resize(seal_bytes);
  return seal;
}

inline unsigned long checksum_of(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  file.seekg(seal_bytes);
  std::vector<char> chunk(1 << 20);
  unsigned long checksum = 0;
  while (file.read(chunk.data(), std::ssize(chunk)).gcount() > 0) {
    checksum = crc32(checksum, reinterpret_cast<const Bytef*>(chunk.data()), file.gcount());
  }
  return checksum;
}

inline void require_written(const std::filesystem::path& path, int error) {
  if (error != 0) {
    fail_to_write(path, {error, std::generic_category()});
  }
}

/// HDF5 does not recover from a full disk, so the room is tried first.
inline void require_room_for(const std::filesystem::path& path, double bytes) {
  make_folder(path.parent_path());
  require_written(path, reserve_file(path.string(), bytes));
}

/// Seals the draft, and puts it in the place of `path` once all of it is on the disk.
inline void seal_and_rename(const std::filesystem::path& draft, const std::filesystem::path& path) {
  const std::string seal =
      seal_of(checkpoint_version, std::filesystem::file_size(draft), checksum_of(draft));
  // Opened for reading too, the file keeps what it holds.
  require_written(
      draft, try_to_write(draft, std::ios::in, [&](std::ostream& file) { file << seal; }).value());
  require_written(draft, sync_to_disk(draft.string()));
  std::error_code error;
  std::filesystem::rename(draft, path, error);
  if (error) {
    fail_to_write(path, error);
  }
  const std::filesystem::path folder = std::filesystem::absolute(path).parent_path();
  require_written(folder, sync_to_disk(folder.string()));
}

[[noreturn]] inline void refuse_checkpoint(const std::filesystem::path& path,
                                           const std::string& cause) {
  throw InvalidInput(message("the checkpoint ", path, ' ', cause));
}

/// Returns the format's version.
inline int verify_seal(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::ifstream file(path, std::ios::binary);
  if (error || !file) {
    refuse_checkpoint(path, "cannot be read: " + (error ? error.message() : "permission denied"));
  }
  std::string seal(seal_bytes, '\0');
  seal.resize(file.read(seal.data(), seal_bytes).gcount());
  if (!seal.starts_with(seal_title.substr(0, seal.size()))) {
    refuse_checkpoint(path, "is not a Meniscus checkpoint, or its first bytes are damaged");
  }
  if (size < seal_bytes) {
    refuse_checkpoint(path, message("is truncated: it has only ", size, " bytes"));
  }
  std::istringstream lines(seal.substr(seal_title.size()));
  lines.imbue(std::locale::classic());
  int version = 0;
  std::uintmax_t bytes = 0;
  std::string word;
  lines >> version >> word >> bytes;
  if (version > checkpoint_version) {
    refuse_checkpoint(path,
                      message("has format version ", version, "; this release reads up to version ",
                              checkpoint_version, ", so use a newer one"));
  }
  if (size < bytes) {
    refuse_checkpoint(path, message("is truncated: it has ", size, " of its ", bytes, " bytes"));
  }
  if (version < 1 || seal != seal_of(version, size, checksum_of(path))) {
    refuse_checkpoint(path, "has been altered or damaged: its checksum is wrong");
  }
  return version;
}

} // namespace detail
} // namespace meniscus
