#include "base/text_file.hpp"

#include <fmt/format.h>
#include <rapidjson/encodedstream.h>
#include <rapidjson/stringbuffer.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "base/errors.hpp"

namespace tw {
namespace {

std::string as_utf8(const std::string& bytes) {
  rapidjson::MemoryStream stream(bytes.data(), bytes.size());
  rapidjson::AutoUTFInputStream<unsigned, rapidjson::MemoryStream> in(stream);
  if (in.GetType() == rapidjson::kUTF8) return bytes;
  rapidjson::StringBuffer out;
  while (in.Peek() != 0) {
    if (!rapidjson::Transcoder<rapidjson::AutoUTF<unsigned>, rapidjson::UTF8<>>::Transcode(in, out))
      throw InputError("it is not valid UTF-16 or UTF-32; save it as UTF-8");
  }
  return out.GetString();
}

}  // namespace

std::string read_text_file(const std::filesystem::path& path, std::size_t most_bytes,
                           std::string_view remedy) {
  std::ifstream in(path, std::ios::binary);
  std::string bytes;
  for (std::array<char, 65536> block{}; in && bytes.size() <= most_bytes;) {
    in.read(block.data(), block.size());
    bytes.append(block.data(), static_cast<std::size_t>(in.gcount()));
  }
  if (bytes.size() > most_bytes)
    throw InputError(fmt::format("it is over {} MiB; {}", most_bytes >> 20, remedy));
  if (!in.eof()) throw InputError(fmt::format("cannot read it: {}", std::strerror(errno)));
  std::string text = as_utf8(bytes);
  while (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);  // each tool may add a mark
  if (text.ends_with('\x1a')) text.pop_back();                // DOS's end of file
  for (std::size_t at = 0; (at = text.find('\r', at)) != std::string::npos; ++at)
    text[at] = text[at + 1] == '\n' ? ' ' : '\n';
  return text;
}

}  // namespace tw
