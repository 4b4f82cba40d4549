#include "host/store/origin.hpp"

#include "host/store/schema.hpp"

namespace episweep {

void write_origin(const hdf5::Object& root, std::uint64_t format,
                  const std::string& program_version, const std::string& sweep_name,
                  const Origin& origin) {
  root.set("format_version", format);
  root.set("episweep_version", program_version);
  root.set("model", origin.model);
  root.set("sweep", origin.sweep);
  root.set("sweep_name", sweep_name);
  root.set("overrides", joined(origin.overrides, " "));
  root.set("seed", origin.seed);
  if (origin.replicate_seed) {
    root.set("replicate_seed", *origin.replicate_seed);
  }
}

void write_tables(Dimensions& records, const Origin& origin) {
  if (const auto& files = origin.files; !files.empty()) {
    Names names;
    Names texts;
    for (const auto& [name, text] : files) {
      names.push_back(name);
      texts.push_back(text);
    }
    records.add_coordinate("data_file", hdf5::Type::text, names.size()).write_texts(names);
    records.add_variable("data", hdf5::Type::text, {"data_file"}).write_texts(texts);
  }
  if (!origin.table.empty()) {
    records.add_variable("table", hdf5::Type::text, {}).write_texts({origin.table});
  }
}

Origin read_origin(const hdf5::Object& root, const std::filesystem::path& path) {
  if (const std::uint64_t version = root.number("format_version"); version > format_version) {
    throw InputError(
        fmt::format("'{}' has format version {}, and this program reads up to {}; "
                    "use a newer episweep",
                    path.string(), version, format_version));
  }
  const hdf5::Object group = root.open(records_group);
  Origin origin{root.text("model"), root.text("sweep"),
                group.has("table") ? group.open("table").read_texts().at(0) : "",
                split(root.text("overrides"), ' '), root.number("seed")};
  std::erase(origin.overrides, "");
  if (root.has_attribute("replicate_seed")) {
    origin.replicate_seed = root.number("replicate_seed");
  }
  if (group.has("data")) {
    const Names names = group.open("data_file").read_texts();
    const Names texts = group.open("data").read_texts();
    if (names.size() != texts.size()) {
      throw hdf5::Error("the list of data files is not as it was written");
    }
    for (std::size_t i = 0; i < names.size(); ++i) {
      origin.files[names[i]] = texts[i];
    }
  }
  return origin;
}

}  // namespace episweep
