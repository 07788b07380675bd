#include "sim/values/kinds.hpp"

#include <cctype>
#include <string_view>

namespace tw {

std::string Kinds::name_of(std::uint64_t kind) const {
  if (const auto named = names.find(kind); named != names.end()) return named->second;
  return bytes == 0 ? "any" : std::to_string(kind);
}

void Kinds::add_name(std::uint64_t kind, const char* spelling) {
  std::string_view text = spelling;
  text = text.substr(0, text.rfind(']')).substr(text.find(" = ") + 3);
  std::size_t start = 0;  // past the scopes of a name, or the cast of a number
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    depth += (text[at] == '<' || text[at] == '(') - (text[at] == '>' || text[at] == ')');
    if (depth == 0 && (text[at] == ':' || text[at] == ')')) start = at + 1;
  }
  text.remove_prefix(start);
  if (!text.empty() && std::isdigit(static_cast<unsigned char>(text[0])) == 0 && text[0] != '-' &&
      text[0] != '\'')
    names[kind & mask] = text;
}

}  // namespace tw
