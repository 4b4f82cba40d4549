#include "host/store/additions.hpp"

#include <algorithm>
#include <string>
#include <string_view>

#include "host/store/hdf5.hpp"

namespace episweep {
namespace {

// As schema.cpp writes them.
constexpr std::string_view root_attributes =
    "format_version episweep_version model sweep sweep_name overrides seed method precision design "
    "start_date replicate_seed";
constexpr std::string_view bookkeeping_attributes =
    "block_rows samples kept_samples times axes shard_index shard_count replicates saltelli";
constexpr std::string_view bookkeeping_members =
    "block checksum backend order wide_order header_checksum audit_rows audit_difference "
    "audit_advice audit_checksum byte diagnostics data_file data table checkpoint_word checkpoint";
constexpr std::string_view dataset_attributes =
    "role indices long_name coordinates flag_values flag_meanings CLASS NAME REFERENCE_LIST "
    "DIMENSION_LIST values_a_point";

void add_unknown(const Names& names, std::string_view known, const std::string& owner,
                 Names& found) {
  const Names ours = split(known, ' ');
  for (const auto& name : names) {
    if (std::ranges::count(ours, name) == 0) {
      found.push_back(owner + name);
    }
  }
}

}  // namespace

Names additions_to(const std::filesystem::path& path) {
  Names found;
  try {
    const auto root = hdf5::Object::open_file(path);
    const Names members = root.members();
    // The status is the last thing that a run makes.
    const auto status = std::ranges::find(members, "status");
    if (status == members.end()) {
      return found;
    }
    found.assign(status + 1, members.end());
    add_unknown(root.attributes(), root_attributes, "", found);
    for (auto name = members.begin(); name <= status; ++name) {
      const hdf5::Object member = root.open(*name);
      const bool is_bookkeeping = *name == "episweep";
      Names attributes = member.attributes();
      // Any other units are a user's.
      if (*name == "time" && root.has_attribute("start_date")) {
        std::erase(attributes, "units");
        std::erase(attributes, "calendar");
      }
      add_unknown(attributes, is_bookkeeping ? bookkeeping_attributes : dataset_attributes,
                  *name + ":", found);
      if (is_bookkeeping) {
        add_unknown(member.members(), bookkeeping_members, *name + "/", found);
      }
    }
  } catch (const hdf5::Error&) {
    return found;
  }
  return found;
}

}  // namespace episweep
