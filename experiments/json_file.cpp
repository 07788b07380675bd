#include "experiments/json_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <set>

#include "experiments/parse.hpp"
#include "sim/errors.hpp"

namespace tw {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t most_bytes = 16 << 20;
constexpr std::size_t deepest = 16;
constexpr std::size_t most_keys = 256;

std::string read_bytes(const std::filesystem::path& path) {
  std::ifstream in(path, std::ios::binary);
  std::string bytes;
  for (std::array<char, 65536> block{}; in && bytes.size() <= most_bytes;) {
    in.read(block.data(), block.size());
    bytes.append(block.data(), static_cast<std::size_t>(in.gcount()));
  }
  if (bytes.size() > most_bytes)
    throw InputError(
        "it is over 16 MiB; check its name, and in a study use lists and ranges as axes");
  if (!in.eof()) throw InputError(fmt::format("cannot read it: {}", std::strerror(errno)));
  return bytes;
}

/// JSON starts with an ASCII character, so without a mark its zero bytes tell the encoding.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 4) return nullptr;
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  if (bytes.substr(2, 2) == "\0\0"sv) return "UTF-32LE";
  if (bytes.starts_with("\xfe\xff") || bytes[0] == '\0') return "UTF-16BE";
  return bytes.starts_with("\xff\xfe") || bytes[1] == '\0' ? "UTF-16LE" : nullptr;
}

std::string as_utf8(std::string bytes) {
  if (const char* encoding = wide_encoding(bytes)) {
    std::string text(2 * bytes.size(), '\0');
    char* from = bytes.data();
    char* to = text.data();
    std::size_t unread = bytes.size();
    std::size_t room = text.size();
    if (iconv_t converter = iconv_open("UTF-8", encoding);
        std::bit_cast<std::intptr_t>(converter) != -1) {
      iconv(converter, &from, &unread, &to, &room);
      iconv_close(converter);
    }
    if (unread != 0)
      throw InputError(fmt::format("it is not valid {}; save it as UTF-8", encoding));
    bytes = text.substr(0, text.size() - room);
  }
  while (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  if (bytes.ends_with('\x1a')) bytes.pop_back();  // DOS's end of file
  for (std::size_t at = 0; (at = bytes.find('\r', at)) != std::string::npos; ++at) {
    bytes[at] = bytes[at + 1] == '\n' ? ' ' : '\n';
  }
  return bytes;
}

/// Checks what the library's parser lets through, before anything is built.
class Checker final : public nlohmann::json_sax<Json> {
 public:
  bool null() override { return true; }
  bool boolean(bool) override { return true; }
  bool number_integer(number_integer_t) override { return true; }
  bool number_unsigned(number_unsigned_t) override { return true; }
  bool number_float(number_float_t, const string_t&) override { return true; }
  bool string(string_t&) override { return true; }
  bool binary(binary_t&) override { return true; }
  bool start_array(std::size_t) override { return open(); }
  bool start_object(std::size_t) override { return open(); }
  bool end_array() override { return close(); }
  bool end_object() override { return close(); }

  bool key(string_t& name) override {
    if (!keys_.back().insert(folded(name)).second) {
      throw InputError(
          fmt::format("the key {} is repeated; give it once (in a study, with a list of values)",
                      in_quotes(name)));
    }
    if (keys_.back().size() > most_keys)
      throw InputError(fmt::format("an object has over {} keys; remove some", most_keys));
    return true;
  }

  bool parse_error(std::size_t, const std::string&,
                   const nlohmann::detail::exception& error) override {
    std::string text = error.what();
    const std::size_t place = text.find("line ");
    text = text.substr(place != std::string::npos ? place : text.find(']') + 2, 300);
    throw InputError(text.find("UTF-8") != std::string::npos
                         ? text.substr(0, text.find(':')) +
                               ": this is not UTF-8; save the file as UTF-8"
                         : text);
  }

 private:
  bool open() {
    if (keys_.size() == deepest)
      throw InputError(fmt::format("it nests over {} deep; no more than 5 are needed", deepest));
    keys_.emplace_back();
    return true;
  }

  bool close() {
    keys_.pop_back();
    return true;
  }

  std::vector<std::set<std::string>> keys_;
};

}  // namespace

Json read_json_file(const std::filesystem::path& path) {
  const std::string text = as_utf8(read_bytes(path));
  Checker checker;
  Json::sax_parse(text, &checker, Json::input_format_t::json, true, true);
  return Json::parse(text, nullptr, true, true);
}

}  // namespace tw
