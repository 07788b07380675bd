#include <algorithm>
#include <fstream>
#include <sstream>
#include <string_view>
#include <vector>

#include "ross/runtime/runtime.hpp"

namespace tw::ross {
namespace {

std::vector<tw_optdef>& known_options() {
  static auto& all = *new std::vector<tw_optdef>;
  return all;
}

/// Calls `visit` with the option's variable, if that is a number.
template <class Visit>
void with_number(const tw_optdef& option, Visit visit) {
  switch (option.type) {
    case TWOPTTYPE_ULONG:
    case TWOPTTYPE_ULONGLONG:
      return visit(*static_cast<unsigned long*>(option.value));
    case TWOPTTYPE_UINT:
    case TWOPTTYPE_FLAG:
      return visit(*static_cast<unsigned*>(option.value));
    case TWOPTTYPE_STIME:
    case TWOPTTYPE_DOUBLE:
      return visit(*static_cast<double*>(option.value));
    default:
      return;
  }
}

void list_options(FILE* file, bool with_help) {
  for (const tw_optdef& option : known_options()) {
    if (option.type == TWOPTTYPE_GROUP) {
      fprintf(file, "\n%s:\n", option.help);
    } else if (option.help != nullptr) {
      std::ostringstream value;
      with_number(option, [&](auto number) { value << number; });
      if (option.type == TWOPTTYPE_CHAR) value << static_cast<const char*>(option.value);
      const std::string setting = text_of("--%s=%s", option.name, value.str().c_str());
      fprintf(file, "  %-26s  %s\n", setting.c_str(), with_help ? option.help : "");
    }
  }
}

void take_option(const std::string& word, bool is_in_file);

/// It has options between spaces, and comments from a # to the end of a line.
void read_options(const char* name) {
  std::ifstream file(name);
  if (!file) rank->refuse_argument(text_of("the program cannot read %s; check --args-file", name));
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("\xef\xbb\xbf")) line.erase(0, 3);
    std::istringstream words(line.substr(0, line.find('#')));
    for (std::string word; words >> word;) take_option(word, true);
  }
}

bool store(const tw_optdef& option, const char* text, bool is_in_file) {
  if (option.type == TWOPTTYPE_FLAG) text = "1";
  if (text == nullptr) return false;
  if (option.type == TWOPTTYPE_CHAR)
    strcpy(static_cast<char*>(option.value), text);  // NOLINT: as ROSS
  if (option.type == TWOPTTYPE_ARGSFILE) {
    if (is_in_file) rank->refuse_argument("a file of options names another; join the two");
    read_options(text);
  }
  char* end = nullptr;
  with_number(option, [&]<class Number>(Number& number) {
    number = std::is_integral_v<Number> ? static_cast<Number>(strtoul(text, &end, 10))
                                        : static_cast<Number>(strtod(text, &end));
  });
  return end == nullptr || (*end == '\0' && end != text);
}

/// With a value, a name may be cut short. It then stands for the first option that starts so.
void take_option(const std::string& word, bool is_in_file) {
  if (word == "--help") {
    if (tw_ismaster()) list_options(stdout, true);
    rank->exit(0, true);
  }
  const size_t equals = word.find('=');
  const bool has_value = equals != word.npos;
  const std::string name =
      word.starts_with("--") ? word.substr(2, has_value ? equals - 2 : equals) : "";
  const auto found = std::ranges::find_if(known_options(), [&](const tw_optdef& option) {
    return option.name != nullptr && !name.empty() &&
           (has_value ? std::string_view(option.name).starts_with(name) : option.name == name);
  });
  if (found == known_options().end())
    rank->refuse_argument(
        text_of("the program has no option %s; -- --help lists its options", word.c_str()));
  if (!store(*found, has_value ? word.c_str() + equals + 1 : nullptr, is_in_file)) {
    rank->refuse_argument(text_of("the program cannot read %s; write --%s=%s", word.c_str(),
                                  found->name, found->type == TWOPTTYPE_CHAR ? "TEXT" : "NUMBER"));
  }
}

}  // namespace
}  // namespace tw::ross

void tw_opt_add(const tw_optdef* options) {
  for (; options != nullptr && options->type != TWOPTTYPE_END; ++options)
    tw::ross::known_options().push_back(*options);
}

void tw_opt_settings(FILE* file) { tw::ross::list_options(file, false); }

/// The words move down, and the places that they leave keep their values. Programs read those.
void tw_opt_parse(int* argc, char*** argv) {
  char** const words = *argv;
  for (bool is_last = false; !is_last && *argc > 1 && strncmp(words[1], "--", 2) == 0; --*argc) {
    is_last = words[1][2] == '\0';
    if (!is_last) tw::ross::take_option(words[1], false);
    std::copy(words + 2, words + *argc, words + 1);
  }
}
