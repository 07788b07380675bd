#include "base/json_file.hpp"

#include <fmt/format.h>
#include <rapidjson/error/en.h>
#include <rapidjson/reader.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text_file.hpp"

namespace tw {
namespace {

constexpr std::size_t most_bytes = 16 << 20;
constexpr std::size_t deepest = 16;
constexpr std::size_t most_keys = 256;

/// Hears from RapidJSON, which unlike our JSON library takes a comma after the last item.
// NOLINTBEGIN(readability-identifier-naming)
class Builder : public rapidjson::BaseReaderHandler<> {
 public:
  explicit Builder(Json& root) : root_(root) {}

  bool Null() { return add(nullptr); }
  bool Bool(bool value) { return add(value); }
  bool RawNumber(const char* text, unsigned size, bool) {
    const Json number = Json::parse(text, text + size, nullptr, false);
    return number.is_number() && add(number);
  }
  bool String(const char* text, unsigned size, bool) { return add(std::string(text, size)); }
  bool StartArray() { return add(Json::array()); }
  bool StartObject() { return add(Json::object()); }
  bool EndArray(unsigned) { return open_.pop_back(), true; }
  bool EndObject(unsigned) { return open_.pop_back(), true; }

  bool Key(const char* text, unsigned size, bool) {
    key_.assign(text, size);
    for (const auto& earlier : open_.back()->items()) {
      if (folded(earlier.key()) != folded(key_)) continue;
      throw InputError(
          fmt::format("the key {} is repeated; give it once (in a study, with a list of values)",
                      in_quotes(key_)));
    }
    if (open_.back()->size() < most_keys) return true;
    throw InputError(fmt::format("an object has over {} keys; remove some", most_keys));
  }

 private:
  bool add(const Json& value) {
    Json& place = open_.empty()              ? root_
                  : open_.back()->is_array() ? open_.back()->emplace_back()
                                             : (*open_.back())[key_];
    place = value;
    if (place.is_structured()) open_.push_back(&place);
    if (open_.size() <= deepest) return true;
    throw InputError(fmt::format("it nests over {} deep; no more than 5 are needed", deepest));
  }

  Json& root_;
  std::vector<Json*> open_;
  std::string key_;
};
// NOLINTEND(readability-identifier-naming)

}  // namespace

Json read_json_file(const std::filesystem::path& path) {
  using namespace rapidjson;
  const std::string text = read_text_file(
      path, most_bytes, "check its name, and in a study use lists and ranges as axes");
  Json json;
  Builder builder(json);
  StringStream in(text.c_str());
  const ParseResult result =
      Reader()
          .Parse<kParseCommentsFlag | kParseTrailingCommasFlag | kParseValidateEncodingFlag |
                 kParseNumbersAsStringsFlag>(in, builder);
  if (!result.IsError()) return json;
  const std::string_view before = std::string_view(text).substr(0, result.Offset());
  throw InputError(fmt::format("line {}, column {}: {}", std::ranges::count(before, '\n') + 1,
                               before.size() - before.rfind('\n'),
                               result.Code() == kParseErrorStringInvalidEncoding
                                   ? "this is not UTF-8; save the file as UTF-8"
                                   : GetParseError_En(result.Code())));
}

}  // namespace tw
