# cmake -DFOLDER=folder -DNAMES=a,b -DOUTPUT=file.cpp -P embed.cmake
# Writes web::assets(), which holds those files of the folder.

string(REPLACE "," ";" NAMES "${NAMES}")
set(rows "")
foreach(name IN LISTS NAMES)
  file(READ "${FOLDER}/${name}" hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND rows "      Asset{\"${name}\", \"${escaped}\"sv},\n")
endforeach()
list(LENGTH NAMES count)
file(WRITE "${OUTPUT}" "#include <array>

#include \"web/files.hpp\"

std::span<const gaugeway::web::Asset> gaugeway::web::assets() {
  using namespace std::string_view_literals;
  static constexpr std::array<Asset, ${count}> kAssets = {
${rows}  };
  return kAssets;
}
")
