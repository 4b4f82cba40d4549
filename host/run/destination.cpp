#include "host/run/destination.hpp"

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <system_error>
#include <utility>

#include "host/run/describe.hpp"
#include "host/store/additions.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

namespace fs = std::filesystem;

std::string remedies() {
  return "name another file with " + option("output") + ", or replace it with " +
         option("overwrite");
}

/// Fails if mending the file could lose what someone else has put there.
void spare_additions(const fs::path& path, const std::string& problem) {
  if (const Names added = additions_to(path); !added.empty()) {
    throw InputError(
        fmt::format("{}\nIt also holds '{}', which episweep did not write, so it is left alone; {}",
                    problem, added[0], remedies()));
  }
}

}  // namespace

fs::path checked_output(const fs::path& path, const Sweep& sweep) {
  std::error_code ignored;
  if (!path.has_filename() || (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored))) {
    throw EnvironmentError("cannot write the result '" + path.string() +
                           "': it is a folder or a device; name a file with " + option("output"));
  }
  const SourcePtr table = sweep.design.sampling ? sweep.design.sampling->table : nullptr;
  Names inputs{sweep.source->name, sweep.problem.model->source().name, table ? table->name : ""};
  for (const auto& [name, source] : sweep.problem.model->files()) {
    inputs.push_back(source->name);
  }
  for (const auto& input : inputs) {
    if (fs::equivalent(path, file_of_table(input), ignored)) {
      throw InputError("'" + path.string() +
                       "' is one of the sweep's inputs; name another file with " +
                       option("output"));
    }
  }
  return path;
}

std::string already_complete(const fs::path& path) {
  return "'" + path.string() + "' is already complete, and its checksums are verified";
}

Destination::Destination(fs::path path, const Sweep& sweep, Description description, bool overwrite,
                         const Context& context)
    : path_(std::move(path)),
      partial_(with_suffix(path_, partial_suffix)),
      fresh_(with_suffix(partial_, ".new")),
      sweep_(sweep),
      context_(context),
      description_(std::move(description)),
      lock_(checked_output(path_, sweep), context) {
  fs::remove(fresh_);
  if (overwrite) {
    return;
  }
  if (fs::exists(path_) || fs::exists(partial_)) {
    adopt(existing_result(path_));
  } else {
    check_room(path_, description_.bytes());
  }
}

void Destination::open(const fs::path& path, Access access) {
  file_ = std::make_unique<ResultFile>(path, access);
}

void Destination::adopt(const fs::path& existing) {
  try {
    open(existing, Access::read);
  } catch (const DamagedFile& error) {
    salvage(existing, error.what());
  } catch (const InputError& error) {
    // A file of about the right size may be ours, with its first bytes damaged.
    const double size = static_cast<double>(fs::file_size(existing)) / description_.bytes();
    if (is_hdf5_file(existing) || size < 0.2 || size > 2) {
      throw InputError(fmt::format("'{}' already exists, and is not this sweep's result; {}",
                                   existing.string(), remedies()));
    }
    salvage(existing, error.what());
  }
  const Description& there = file_->description();
  std::string difference = difference_between(there.origin, description_.origin);
  if (difference.empty() && there.shard != description_.shard) {
    difference = "another shard";
  }
  if (!difference.empty()) {
    throw InputError(fmt::format("'{}' already exists, and was made with {}; {}", existing.string(),
                                 difference, remedies()));
  }
  check_draws_are_kept(there, sweep_.design);
  found_ = scan_blocks(*file_, context_);
  if (!is_finished() && file_->is_compressed()) {
    throw InputError(fmt::format(
        "'{}' is a compressed copy with blocks that are missing or changed, and is left alone; {}",
        existing.string(), remedies()));
  }
  if (!is_finished() && existing == path_) {
    spare_additions(existing,
                    fmt::format("'{}' has blocks that are missing or changed", existing.string()));
  }
  if (!found_.damaged.empty()) {
    context_.warn(Concern::machine, fmt::format("'{}' has {}; recomputing", existing.string(),
                                                damage_text(there, found_.damaged)));
  }
  tell_of_version(*file_, context_);
  if (!is_finished() && follows_small_states(there) &&
      there.program_version != description_.program_version) {
    context_.warn(Concern::version,
                  fmt::format("'{}' was begun by episweep {}, whose last digits may differ",
                              existing.string(), there.program_version));
  }
}

/// The same sweep always gives the same structure in one format, so a new file says where the old
/// one's blocks and checksums lie.
void Destination::salvage(const fs::path& existing, const std::string& problem) {
  spare_additions(existing, problem);
  std::uint64_t kept = 0;
  bool is_ours = false;
  for (Description guess = description_; !is_ours && guess.format > (guess.has_rows ? 0 : 2);
       --guess.format) {
    guess.origin.model = guess.format > 2 ? guess.origin.model : as_released(guess.origin.model);
    fs::remove(fresh_);
    create_result(fresh_, sweep_, guess, context_);
    // A checkpoint can be of any size.
    if (guess.format == format_version && guess.has_rows &&
        fs::file_size(existing) > fs::file_size(fresh_) && is_hdf5_file(existing)) {
      fs::remove(fresh_);
      throw InputError(fmt::format(
          "{}\nIt is larger than this sweep's result, so it may hold something else, and "
          "is left alone; {}",
          problem, remedies()));
    }
    const ResultFile twin(fresh_, Access::write);
    const ResultFile damaged(existing, twin);
    kept = copy_sound_blocks(damaged, twin, context_);
    is_ours = kept > 0 || damaged.has_header_of(twin);
    if (!guess.has_rows) {
      twin.checkpoint().write(damaged.checkpoint().read());
    }
    twin.sync();
  }
  if (!is_ours) {
    fs::remove(fresh_);
    throw InputError(
        fmt::format("{}\n'{}' already exists, and holds no sound block of this sweep; {}", problem,
                    existing.string(), remedies()));
  }
  context_.warn(Concern::machine,
                fmt::format("{}; kept its {} of {}", problem, counted(kept, "sound block"),
                            description_.blocks().count));
  rename_durably(fresh_, partial_);
  fs::remove(path_);
  open(partial_, Access::read);
}

bool Destination::is_finished() const {
  return file_ && file_->path() == path_ && found_.is_whole(file_->description()) &&
         file_->audit().advice != Advice::not_audited;
}

void Destination::begin() {
  if (!file_) {
    create_result(fresh_, sweep_, description_, context_);
    fs::remove(path_);
    rename_durably(fresh_, partial_);
    found_.sound.assign(description_.blocks().count, false);
  } else if (file_->path() != partial_) {
    rename_durably(path_, partial_);
  }
  open(partial_, Access::write);
}

void Destination::finish(const Tally& tally, const AuditResult& audit, Diagnostics diagnostics,
                         const std::string& how) {
  Context keeping;
  keeping.on_diagnostic = [&](const Diagnostic& one) { diagnostics.push_back(one); };
  const auto tell_outcome = [&](const Context& context) {
    tell_of_rows(file_->description(), tally, context);
    context.note(audit_text(audit.record));
    warn_of(audit, context);
  };
  tell_outcome(keeping);
  file_->set_audit(audit.record, diagnostics);
  file_->sync();
  rename_durably(partial_, path_);
  context_.note("wrote '" + path_.string() + "'" + how);
  tell_outcome(context_);
}

}  // namespace episweep
