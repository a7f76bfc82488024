#pragma once

// The first 512 bytes of a checkpoint, which HDF5 leaves to its user: lines of text with the
// format's version, the file's length and the CRC-32 of all the rest. So a damaged file is refused
// before HDF5 reads any of it.

#include <meniscus/grid/archive.hpp>
#include <meniscus/io/output_file.hpp>

#include <fcntl.h>
#include <unistd.h>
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

/// Opens the file, and calls `action(descriptor)`, which returns 0 or the number of an error.
template <std::invocable<int> Action>
void with_descriptor(const std::filesystem::path& path, int flags, const Action& action) {
  const int descriptor = open(path.c_str(), flags | O_CLOEXEC, 0666); // NOLINT(*-vararg)
  const int error = descriptor < 0 ? errno : action(descriptor);
  if (descriptor >= 0) {
    close(descriptor);
  }
  if (error != 0) {
    fail_to_write(path, {error, std::generic_category()});
  }
}

/// HDF5 does not recover from a full disk, so the room is tried first.
inline void require_room_for(const std::filesystem::path& path, double bytes) {
  make_folder(path.parent_path());
  with_descriptor(path, O_WRONLY | O_CREAT | O_TRUNC, [&](int file) {
    const int error = posix_fallocate(file, 0, static_cast<off_t>(bytes));
    return error == EOPNOTSUPP || error == EINVAL ? 0 : error;
  });
}

/// Seals the draft, and puts it in the place of `path` once all of it is on the disk.
inline void seal_and_rename(const std::filesystem::path& draft, const std::filesystem::path& path) {
  const std::string seal =
      seal_of(checkpoint_version, std::filesystem::file_size(draft), checksum_of(draft));
  with_descriptor(draft, O_WRONLY, [&](int file) {
    return write(file, seal.data(), seal.size()) == std::ssize(seal) && fsync(file) == 0 ? 0
                                                                                         : errno;
  });
  std::error_code error;
  std::filesystem::rename(draft, path, error);
  if (error) {
    fail_to_write(path, error);
  }
  with_descriptor(std::filesystem::absolute(path).parent_path(), O_RDONLY,
                  [](int folder) { return fsync(folder) == 0 || errno == EINVAL ? 0 : errno; });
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
