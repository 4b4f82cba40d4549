# Writes OUTPUT, a C++ file that holds the text of each of FILES (paths under ROOT).
set(entries "")
foreach(path IN LISTS FILES)
  file(READ "${ROOT}/${path}" text)
  string(APPEND entries "    {\"${path}\", R\"embedded(${text})embedded\"sv},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"host/support/embedded.hpp\"

namespace episweep {

// Measuring so much text would take more steps than Clang allows a constant.
using std::string_view_literals::operator\"\"sv;

constexpr EmbeddedFile files[] = {
${entries}};

std::span<const EmbeddedFile> embedded_files() { return files; }

}  // namespace episweep
")
