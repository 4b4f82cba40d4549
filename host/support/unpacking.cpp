#include "host/support/unpacking.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <new>
#include <system_error>
#include <utility>

#include "host/support/errors.hpp"

namespace episweep {

void SizeLimit::check(std::size_t size, const std::string& name) const {
  if (size > bytes) {
    throw InputError(
        fmt::format("'{}' is larger than the limit of {} MiB for a {}; is it the right file?", name,
                    bytes >> 20U, what));
  }
}

std::string unpacked(std::string bytes, const std::string& name, SizeLimit limit) {
  if (!bytes.starts_with("\x1F\x8B")) {
    return bytes;
  }
  z_stream stream{};
  constexpr int gzip_window = 16 + MAX_WBITS;
  if (inflateInit2(&stream, gzip_window) != Z_OK) {
    throw std::bad_alloc();
  }
  const std::unique_ptr<z_stream, int (*)(z_stream*)> ender(&stream, &inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(bytes.data());
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string text;
  std::array<char, 65536> piece{};
  for (int status = Z_OK; status != Z_STREAM_END || stream.avail_in > 0;) {
    if (status == Z_STREAM_END) {
      inflateReset(&stream);  // files that were joined
    }
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = piece.size();
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw InputError("'" + name + "' is gzipped, but damaged or cut short; copy it again");
    }
    text.append(piece.data(), piece.size() - stream.avail_out);
    limit.check(text.size(), name);
  }
  return text;
}

std::string read_unpacked(const std::filesystem::path& path, SizeLimit limit) {
  const auto fail = [&] {
    throw InputError(fmt::format("cannot read the {} '{}': {}; check the path", limit.what,
                                 path.string(), std::generic_category().message(errno)));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"),
                                                             &std::fclose);
  if (!file) {
    fail();
  }
  std::string bytes;
  std::array<char, 65536> piece{};
  while (std::feof(file.get()) == 0) {
    bytes.append(piece.data(), std::fread(piece.data(), 1, piece.size(), file.get()));
    if (std::ferror(file.get()) != 0) {
      fail();
    }
    limit.check(bytes.size(), path.string());
  }
  return unpacked(std::move(bytes), path.string(), limit);
}

}  // namespace episweep
