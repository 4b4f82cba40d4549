#include "host/store/checkpoint.hpp"

#include <unistd.h>

#include "host/store/guard.hpp"
#include "host/support/errors.hpp"
#include "host/support/hash.hpp"

namespace episweep {

std::uint64_t Checkpoint::checksum_of(const Words& words) const {
  static_assert(sizeof words == checkpoint_words * sizeof(std::uint64_t));
  return checksum(std::as_bytes(std::span(&words, 1)).first(offsetof(Words, own_checksum)), key_);
}

Checkpoint::Words Checkpoint::words() const {
  Words found{};
  (void)file_.read_some(place_, std::as_writable_bytes(std::span(&found, 1)));
  return found.own_checksum == checksum_of(found) ? found : Words{.end = file_.size()};
}

std::vector<std::byte> Checkpoint::read() const {
  const Words where = words();
  std::vector<std::byte> bytes(where.size <= file_.size() ? where.size : 0);
  bytes.resize(file_.read_some(where.offset, bytes));
  return checksum(bytes, key_) == where.checksum ? bytes : std::vector<std::byte>{};
}

void Checkpoint::write(std::span<const std::byte> bytes) const {
  const Words old = words();
  Words next{.end = old.end};
  std::uint64_t end = old.end;
  if (!bytes.empty()) {
    // The guard of the file's structure is looked for at its very end.
    const std::vector<std::byte> guard = guard_before(file_, old.end);
    const bool fits_before = old.size == 0 || old.end + bytes.size() + guard.size() <= old.offset;
    next = {old.end, fits_before ? old.end : old.offset + old.size, bytes.size(),
            checksum(bytes, key_)};
    file_.write(next.offset, bytes);
    file_.write(next.offset + next.size, guard);
    file_.sync();
    end = next.offset + next.size + guard.size();
  }
  next.own_checksum = checksum_of(next);
  file_.write(place_, std::as_bytes(std::span(&next, 1)));
  file_.sync();
  if (::ftruncate(file_.descriptor(), static_cast<off_t>(end)) != 0) {
    throw_system_error("cannot shorten '" + file_.path().string() + "'");
  }
}

}  // namespace episweep
