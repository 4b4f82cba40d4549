// Whole numbers as a compact stream of bytes. Small ones of either sign, and runs of zeros, are
// short.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

namespace episweep {

class WordWriter {
 public:
  void put(std::uint64_t word) {
    if (word == 0) {
      ++zeros_;
      return;
    }
    end_zeros();
    put_groups((word << 1U) ^ (0 - (word >> 63U)));
  }

  std::vector<std::byte> take() {
    end_zeros();
    return std::move(bytes_);
  }

 private:
  void end_zeros() {
    if (zeros_ > 0) {
      put_groups(0);
      put_groups(zeros_);
      zeros_ = 0;
    }
  }

  /// Seven bits at a time, the lowest first.
  void put_groups(std::uint64_t bits) {
    for (; bits >= 128; bits >>= 7U) {
      bytes_.push_back(static_cast<std::byte>(bits | 128U));
    }
    bytes_.push_back(static_cast<std::byte>(bits));
  }

  std::vector<std::byte> bytes_;
  std::uint64_t zeros_ = 0;
};

/// The bytes must outlive it.
class WordReader {
 public:
  struct Malformed : std::runtime_error {
    Malformed() : std::runtime_error("its sums make no sense") {}
  };

  explicit WordReader(std::span<const std::byte> bytes) : bytes_(bytes) {}

  std::uint64_t get() {
    if (zeros_ == 0) {
      if (const std::uint64_t bits = get_groups(); bits != 0) {
        return (bits >> 1U) ^ (0 - (bits & 1U));
      }
      zeros_ = get_groups();
    }
    --zeros_;
    return 0;
  }

  std::uint64_t get_up_to(std::uint64_t most) {
    const std::uint64_t word = get();
    return word <= most ? word : throw Malformed();
  }

 private:
  std::uint64_t get_groups() {
    std::uint64_t bits = 0;
    for (unsigned place = 0; place < 64 && next_ < bytes_.size(); place += 7) {
      const auto group = std::to_integer<std::uint64_t>(bytes_[next_++]);
      bits |= (group & 127U) << place;
      if (group < 128) {
        return bits;
      }
    }
    throw Malformed();
  }

  std::span<const std::byte> bytes_;
  std::size_t next_ = 0;
  std::uint64_t zeros_ = 0;
};

}  // namespace episweep
