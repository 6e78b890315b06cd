# Writes OUTPUT, a C++ file that holds each of FILES (paths below ROOT, separated by commas) as a string.
string(REPLACE "," ";" files "${FILES}")
set(body "")
foreach(name IN LISTS files)
  file(READ "${ROOT}/${name}" text)
  string(APPEND body "  if (path == \"${name}\") return R\"embedded(${text})embedded\";\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"base/embedded.hpp\"

std::optional<std::string_view> lockstep::embedded_file(std::string_view path) {
${body}  return {};
}
")
